"""The paper's algorithm and bound, term by term on dense arrays, with no code of the engine."""

from types import SimpleNamespace

import numpy as np
from scipy import integrate, stats
from scipy.special import digamma, entr, gammaln, multigammaln, softmax


def blocks(base):
    """The features of each independent normal-inverse-Wishart, and its prior scale."""
    n_features, width = base.scale.shape
    if width == n_features:
        return [(np.arange(n_features), base.scale)]
    return [(np.array([a]), base.scale[[a]]) for a in range(n_features)]


def fit_atom(X, weights, base):
    kappa0, nu0, count = base.mean_precision[0], base.degrees_of_freedom[0], weights.sum()
    parts = []
    for features, scale0 in blocks(base):
        x, mean0 = X[:, features], base.mean[features]
        mean = (kappa0 * mean0 + weights @ x) / (kappa0 + count)
        scale = scale0 + (weights * (x - mean).T) @ (x - mean)
        scale = scale + kappa0 * np.outer(mean - mean0, mean - mean0)
        part = SimpleNamespace(features=features, mean=mean, kappa=kappa0 + count, nu=nu0 + count)
        part.scale, part.mean0, part.scale0, part.kappa0, part.nu0 = (
            scale,
            mean0,
            scale0,
            kappa0,
            nu0,
        )
        part.precision, d = part.nu * np.linalg.inv(scale), len(features)
        part.log_det = digamma((part.nu - np.arange(d)) / 2).sum() - np.linalg.slogdet(scale / 2)[1]
        parts.append(part)
    return parts


def expected_log_density(X, parts):
    total = 0.0
    for q in parts:
        gap, d = X[:, q.features] - q.mean, len(q.features)
        square = np.einsum("ia,ab,ib->i", gap, q.precision, gap)
        total = total + (q.log_det - d * np.log(2 * np.pi) - d / q.kappa - square) / 2
    return total


def atom_terms(q):
    """E log p(μ, Λ) - E log q(μ, Λ)."""
    d, gap = len(q.features), q.mean - q.mean0
    normal = d * np.log(q.kappa0 / q.kappa) + d - d * q.kappa0 / q.kappa
    normal -= q.kappa0 * gap @ q.precision @ gap
    wishart = q.nu0 * np.linalg.slogdet(q.scale0 / 2)[1] / 2 - multigammaln(q.nu0 / 2, d)
    wishart += (q.nu0 - d - 1) / 2 * q.log_det - np.trace(q.scale0 @ q.precision) / 2
    return normal / 2 + wishart + stats.wishart(q.nu, np.linalg.inv(q.scale)).entropy()


def fit_sticks(counts, hyper):
    taken = 1 + counts[:, :-1]
    later = np.array([[row[k + 1 :].sum() for k in range(len(row) - 1)] for row in counts])
    q = SimpleNamespace(kind="sticks", hyper=hyper, taken=taken, terms=0.0)
    mean, mean_log = hyper.value, np.log(hyper.value)
    for _ in range(20_000):
        q.left = mean + later
        log_left = digamma(q.left) - digamma(taken + q.left)
        if not hyper.learned:
            break
        q.shape, q.rate = hyper.a + taken.size, hyper.b - log_left.sum()
        before, mean = mean, q.shape / q.rate
        mean_log = digamma(q.shape) - np.log(q.rate)
        if abs(mean - before) < 1e-14:
            break
    if hyper.learned:
        q.terms += hyper.a * np.log(hyper.b) - gammaln(hyper.a) + (hyper.a - 1) * mean_log
        q.terms += stats.gamma(q.shape, scale=1 / q.rate).entropy() - hyper.b * mean
    q.terms += (mean_log + (mean - 1) * log_left + stats.beta(taken, q.left).entropy()).sum()
    q.expected_log = np.pad(digamma(taken) - digamma(taken + q.left), ((0, 0), (0, 1)))
    q.expected_log += np.pad(log_left.cumsum(axis=1), ((0, 0), (1, 0)))
    return q


def fit_dirichlet(counts, hyper):
    def given(b):
        logs = digamma(b + counts) - digamma((b + counts).sum(axis=1))[:, None]
        log_prior = gammaln(b * counts.shape[1]) - counts.shape[1] * gammaln(b)
        terms = sum(log_prior + stats.dirichlet(b + row).entropy() for row in counts)
        return logs, terms + (b - 1) * logs.sum()

    q = SimpleNamespace(kind="dirichlet", hyper=hyper, counts=counts)
    if not hyper.learned:
        q.expected_log, q.terms = given(hyper.value)
        return q
    q.grid = np.exp(np.linspace(-11, 4, 240))  # q(b) is free in form; the weights depend on b
    logs, terms = map(np.array, zip(*map(given, q.grid), strict=True))
    log_prior = stats.gamma(hyper.a, scale=1 / hyper.b).logpdf(q.grid)
    log_q = log_prior + terms + (logs * counts).sum(axis=(1, 2))
    log_q -= log_q.max()
    q.log_density = log_q - np.log(integrate.trapezoid(np.exp(log_q) * q.grid, np.log(q.grid)))
    q.mass = softmax(log_q + np.log(q.grid))
    q.expected_log = np.tensordot(q.mass, logs, 1)
    q.terms = q.mass @ (terms + log_prior - q.log_density)
    return q


def fit_globals(X, groups, xi, rho, model):
    def fit(prior, counts):
        method = fit_sticks if type(prior).__name__ == "Sticks" else fit_dirichlet
        return method(counts, prior.concentration)

    q = SimpleNamespace(xi=xi, rho=rho, atoms=[fit_atom(X, w, model.base.gaussian) for w in xi.T])
    q.pi = fit(model.over_distributions, rho.sum(axis=0)[None])
    q.omega = fit(model.over_atoms, rho[groups].T @ xi)
    q.log_density = np.array([expected_log_density(X, parts) for parts in q.atoms]).T
    q.bound = (xi * (q.log_density + rho[groups] @ q.omega.expected_log)).sum()
    q.bound += (rho * q.pi.expected_log).sum() + entr(xi).sum() + entr(rho).sum()
    q.bound += q.pi.terms + q.omega.terms + sum(atom_terms(p) for parts in q.atoms for p in parts)
    return q


def iterate(X, groups, q, model):
    xi = softmax(q.log_density + q.rho[groups] @ q.omega.expected_log, axis=1)
    group_counts = np.eye(len(q.rho))[groups].T @ xi
    rho = softmax(q.pi.expected_log + group_counts @ q.omega.expected_log.T, axis=1)
    return fit_globals(X, groups, xi, rho, model)


def _draw_weights(q, n, rng):
    """Draws of the log weights, (n, rows, length), and of log p - log q."""
    hyper, ratio = q.hyper, np.zeros(n)
    value, prior = np.full(n, hyper.value), stats.gamma(hyper.a, scale=1 / hyper.b)
    if q.kind == "sticks":
        if hyper.learned:
            factor = stats.gamma(q.shape, scale=1 / q.rate)
            value = factor.rvs(n, random_state=rng)
            ratio += prior.logpdf(value) - factor.logpdf(value)
        v = rng.beta(q.taken, q.left, (n, *q.taken.shape)).clip(max=1 - 1e-16)
        terms = stats.beta.logpdf(v, 1, value[:, None, None]) - stats.beta.logpdf(
            v, q.taken, q.left
        )
        logs = np.pad(np.log(v), ((0, 0), (0, 0), (0, 1)))
        logs[..., 1:] += np.log1p(-v).cumsum(axis=2)
        return logs, ratio + terms.sum(axis=(1, 2))
    if hyper.learned:
        node = rng.choice(len(q.grid), n, p=q.mass)
        value = q.grid[node]
        ratio += prior.logpdf(value) - q.log_density[node]
    posterior = value[:, None, None] + q.counts
    logs = stats.loggamma.rvs(posterior, random_state=rng)
    logs -= np.logaddexp.reduce(logs, axis=2, keepdims=True)
    for sign, b in ((1, posterior - q.counts), (-1, posterior)):
        density = gammaln(b.sum(axis=2)) + ((b - 1) * logs - gammaln(b)).sum(axis=2)
        ratio += sign * density.sum(axis=1)
    return logs, ratio


def _log_normal(gap, precision):
    square = np.einsum("s...a,sab,s...b->s...", gap, precision, gap)
    return ((np.linalg.slogdet(precision / (2 * np.pi))[1] - square.T) / 2).T


def sample_log_ratio(X, groups, q, n, rng):
    """Draws from q of log p(X, everything) - log q(everything), whose mean defines the bound."""
    (log_pi, first), (log_omega, second) = (
        _draw_weights(q.pi, n, rng),
        _draw_weights(q.omega, n, rng),
    )
    S = np.array([rng.choice(len(p), n, p=p) for p in q.rho]).T
    M = np.array([rng.choice(len(p), n, p=p) for p in q.xi]).T
    draw = np.arange(n)[:, None]
    ratio = first + second + (log_pi[draw, 0, S] - np.log(q.rho[np.arange(len(q.rho)), S])).sum(1)
    ratio += (log_omega[draw, S[:, groups], M] - np.log(q.xi[np.arange(len(X)), M])).sum(axis=1)
    for atom, parts in enumerate(q.atoms):
        for p in parts:
            d, factor = len(p.features), stats.wishart(p.nu, np.linalg.inv(p.scale))
            precision = factor.rvs(n, random_state=rng).reshape(n, d, d)
            root = np.linalg.cholesky(np.linalg.inv(p.kappa * precision))
            mean = p.mean + (root @ rng.normal(size=(n, d, 1)))[..., 0]
            ratio += stats.wishart(p.nu0, np.linalg.inv(p.scale0)).logpdf(precision.T)
            ratio -= factor.logpdf(precision.T) + _log_normal(mean - p.mean, p.kappa * precision)
            ratio += _log_normal(mean - p.mean0, p.kappa0 * precision)
            ratio += (_log_normal(X[:, p.features] - mean[:, None], precision) * (atom == M)).sum(1)
    return ratio

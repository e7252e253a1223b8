"""The kernel's options against posteriors that integrate them out by quadrature or Monte Carlo."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

from skbnp import DirichletProcessMixture
from skbnp._kernels.gaussian.base_measure import Hyperprior
from skbnp._kernels.gaussian.stored import covariances
from skbnp.diagnostics import mcse
from tests import exact

RUN = {"concentration": 0.8, "n_draws": 20_000, "random_state": 0}


def log_prior(n_rows):
    return np.array([exact.log_dirichlet_prior(labels, 0.8) for labels in exact.partitions(n_rows)])


def mean_terms(rows, precision):
    """For a zero prior mean and an array of κ: the log factor, and what the rows add to Ψ."""
    n, mean = len(rows), rows.mean(axis=0)
    shrinkage = precision / (precision + n)
    added = (rows - mean).T @ (rows - mean) + n * shrinkage[:, None, None] * np.outer(mean, mean)
    return rows.shape[1] / 2 * np.log(shrinkage), added


def wishart_ratio(n, freedom, scale, added):
    d = scale.shape[-1]
    value = special.multigammaln((freedom + n) / 2, d) - special.multigammaln(freedom / 2, d)
    value += freedom / 2 * np.linalg.slogdet(scale)[1]
    return value - (freedom + n) / 2 * np.linalg.slogdet(scale + added)[1]


@pytest.mark.parametrize("covariance_type", ["full", "diag", "tied"])
@pytest.mark.parametrize(
    ("prior", "thin", "size"),
    [
        # Five rows leave the default priors so open that the chain needs far longer.
        pytest.param(Hyperprior(2.0, 4.0, 1e-6, 2.0, 10.0, 4.0, 1.0), 2, 30_000, id="narrow"),
        pytest.param(Hyperprior(), 40, 300_000, id="default", marks=pytest.mark.slow),
    ],
)
def test_the_learned_parts_of_the_base_measure(covariance_type, prior, thin, size, monkeypatch):
    monkeypatch.setattr("skbnp._input.base_prior.Hyperprior", lambda: prior)
    X = exact.X[:5]
    model = DirichletProcessMixture(covariance_type=covariance_type, thin=thin, **RUN).fit(X)

    rng = np.random.default_rng(0)
    width = 1 if covariance_type == "diag" else 2
    precision = rng.gamma(prior.precision_shape, 1 / prior.precision_rate, size)
    freedom = width + 1 + rng.lognormal(np.log(prior.excess_median), prior.excess_spread, size)
    if covariance_type == "tied":
        freedom = np.full(size, 5.0)
    variances = rng.gamma(prior.variance_shape, 1 / prior.variance_rate, (size, 2))
    scale = (freedom[:, None] * variances)[:, :, None] * np.eye(2)
    standard = (X - X.mean(axis=0)) / X.std(axis=0)

    def log_likelihood(labels):
        total = 0.0
        for columns in [slice(0, 1), slice(1, 2)] if width == 1 else [slice(0, 2)]:
            sizes, psi = np.bincount(labels), scale[:, columns, columns]
            parts = [standard[rows, columns] for rows in exact.blocks(labels)]
            factors, added = zip(*(mean_terms(p, precision) for p in parts), strict=True)
            if covariance_type == "tied":
                sizes, added = [len(X)], [sum(added)]
            total += sum(factors) + sum(
                wishart_ratio(n, freedom, psi, a) for n, a in zip(sizes, added, strict=True)
            )
        return special.logsumexp(total)

    joint = log_prior(5) + [log_likelihood(labels) for labels in exact.partitions(5)]
    exact.assert_matches(exact.label_draws(model), joint)


def test_the_learned_parts_have_their_own_exact_posteriors():
    """The partition of a few rows hardly feels them, so hold it at one cluster and look at them."""
    X, prior, size = stats.zscore(exact.X), Hyperprior(), 200_000
    draws = DirichletProcessMixture(**RUN | {"concentration": 1e-10}).fit(X)._posterior().draws
    freedom = draws.degrees_of_freedom[:, 1]  # the component after the occupied one is the prior
    variances = covariances(draws.whitener[:, 1]).diagonal(axis1=1, axis2=2) / freedom[:, None]
    found = np.log([freedom - 3, draws.mean_precision[:, 1], *variances.T])

    rng = np.random.default_rng(0)
    excess = rng.lognormal(np.log(prior.excess_median), prior.excess_spread, size)
    precision = rng.gamma(prior.precision_shape, 1 / prior.precision_rate, size)
    variances = rng.gamma(prior.variance_shape, 1 / prior.variance_rate, (size, 2))
    scale = ((3 + excess)[:, None] * variances)[:, :, None] * np.eye(2)
    factor, added = mean_terms(X, precision)
    weights = special.softmax(factor + wishart_ratio(len(X), 3 + excess, scale, added))
    for chain, proposed in zip(found, np.log([excess, precision, *variances.T]), strict=True):
        mean = weights @ proposed
        spread = np.sqrt(weights @ (proposed - mean) ** 2)
        assert mcse(chain) < 0.025 * spread
        assert chain.mean() == pytest.approx(mean, abs=0.1 * spread)
        assert chain.std() == pytest.approx(spread, rel=0.07)


def box_log_likelihoods(counts, scales, base, covariance_type):
    """Of every partition, for rounded Gaussians, by Monte Carlo over the base measure."""
    rng, size, d = np.random.default_rng(0), 100_000, counts.shape[1]
    freedom, psi = base["degrees_of_freedom_prior"], np.array(base["covariance_prior"], float)
    if covariance_type == "diag":
        roots = np.sqrt(psi / rng.chisquare(freedom, (size, d)))[:, :, None] * np.eye(d)
    else:
        roots = np.linalg.cholesky(stats.invwishart(freedom, psi).rvs(size, rng).reshape(-1, d, d))
    noise = rng.standard_normal((size, d)) / np.sqrt(base["mean_precision_prior"])
    means = base["mean_prior"] + np.einsum("sij,sj->si", roots, noise)

    def box(count, scale):  # an unbiased estimate: one conditional path for each parameter
        lower, upper = np.where(count > 0, count - 1, -np.inf) / scale, count / scale
        path, probability = np.zeros((size, d)), 1.0
        for f in range(d):
            center = means[:, f] + (roots[:, f] * path).sum(axis=1)
            below, above = (
                special.ndtr((end[f] - center) / roots[:, f, f]) for end in (lower, upper)
            )
            probability = probability * (above - below)
            path[:, f] = special.ndtri(below + rng.random(size) * (above - below)).clip(-30, 30)
        return probability

    boxes = np.array(list(itertools.starmap(box, zip(counts, scales, strict=True))))
    return np.array(
        [
            sum(np.log(boxes[rows].prod(axis=0).mean()) for rows in exact.blocks(labels))
            for labels in exact.partitions(len(counts))
        ]
    )


@pytest.mark.parametrize(
    ("counts", "covariance_type", "covariance", "count_scale"),
    [
        ([[0], [4], [3], [20], [9]], "full", [[1.5]], "mean"),
        ([[0, 1], [2, 3], [1, 0], [4, 3], [2, 2]], "full", [[4, 3], [3, 4]], None),
        ([[0, 1], [2, 3], [1, 0], [9, 6], [4, 4]], "diag", [1.5, 1.0], "mean"),
    ],
)
def test_counts(counts, covariance_type, covariance, count_scale):
    """The last row is held out: its predictive is the ratio of two evidences."""
    counts, groups = np.array(counts), np.array([0, 0, 1, 1, 1])
    base = {"mean_prior": [1.0] * counts.shape[1], "mean_precision_prior": 0.5}
    base |= {"degrees_of_freedom_prior": 5.0, "covariance_prior": covariance}
    model = DirichletProcessMixture(
        kernel="count", count_scale=count_scale, covariance_type=covariance_type, **base, **RUN
    ).fit(counts[:4], groups=groups[:4])

    scales = np.array([counts[:2].mean(), counts[2:4].mean()] if count_scale else [1, 1])[groups]
    seen, extended = (
        log_prior(n) + box_log_likelihoods(counts[:n], scales[:n], base, covariance_type)
        for n in (4, 5)
    )
    exact.assert_matches(exact.label_draws(model), seen)
    expected = special.logsumexp(extended) - special.logsumexp(seen)
    assert model.score(counts[4:], groups=groups[4:]) == pytest.approx(expected, abs=0.03)

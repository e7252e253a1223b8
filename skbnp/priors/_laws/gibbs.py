"""Gibbs-type laws: the Dirichlet and σ-stable Poisson-Kingman processes, and finite mixtures."""

from functools import cache, lru_cache

import numpy as np
from scipy.special import betaln, gammaln, logsumexp

from skbnp._engines.mcmc.finite_mixture import log_coefficient_terms, poisson_reach
from skbnp._jit import Floats, Ints
from skbnp._stable.stirling import log_stirling_row, log_stirling_table
from skbnp._stable.tilting import POWER, Tilting
from skbnp._stable.weights import log_weights


def sample_pitman_yor(n: int, sigma: float, theta: float, rng: np.random.Generator) -> Ints:
    """Draw cluster sizes: the first row left starts a cluster, and a stick's share follows it."""
    sizes: list[int] = []
    while n > 0:
        stick = rng.beta(1.0 - sigma, theta + (len(sizes) + 1) * sigma)
        sizes.append(1 + rng.binomial(n - 1, stick))
        n -= sizes[-1]
    return np.array(sizes, dtype=np.int64)


class PoissonKingman:
    """One distribution, with values (σ, θ, τ). The power tilting with σ = 0 is Dirichlet's."""

    def __init__(self, tilting: Tilting) -> None:
        self.tilting = tilting
        # Draws that share their values come in a run, and share this work.
        self._log_pmf = lru_cache(maxsize=1)(self.log_n_clusters_pmf)
        self._stirling = lru_cache(maxsize=1)(log_stirling_table)

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        sigma, theta, tau = values
        weight = log_weights(self.tilting, sigma, theta, tau, int(counts.sum()), counts.size)[0]
        return weight + (gammaln(counts - sigma) - gammaln(1.0 - sigma)).sum()

    def log_n_clusters_pmf(self, n: int, values: tuple[float, ...]) -> Floats:
        """Return the log probabilities of 1, ..., n clusters."""
        sigma, theta, tau = values
        weights = log_weights(self.tilting, sigma, theta, tau, n, np.arange(1, n + 1))
        log_pmf = weights + log_stirling_row(sigma, n)
        total = np.logaddexp.reduce(log_pmf)
        if not abs(total) < 1e-3:
            raise ValueError(
                f"The tilting could not be integrated with sigma={sigma:.3g}: the probabilities "
                f"sum to {np.exp(total):.4g}. Use a smoother one, positive on a wider range of t."
            )
        return log_pmf - total

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        n, sigma = int(sizes[0]), values[0]
        if self.tilting.family == POWER:
            return sample_pitman_yor(n, sigma, values[1], rng)[None]
        log_pmf = self._log_pmf(n, values)
        n_clusters = 1 + _choose(log_pmf, rng)
        usual_most = int(np.flatnonzero(log_pmf > -20.0)[-1]) + 1
        stirling = self._stirling(sigma, n, max(n_clusters, usual_most))
        # Given k, the tilting drops out: the first row's cluster has m rows with probability
        # proportional to C(n - 1, m - 1) (1 - σ)...(m - 1 - σ) S(n - m, k - 1).
        log_factorials = gammaln(np.arange(1, n + 1))
        own = stirling[1:, 1] - log_factorials
        result = np.empty((1, n_clusters), dtype=np.int64)
        for k in reversed(range(n_clusters)):
            result[0, k] = 1 + _choose(own[:n] + (stirling[:n, k] - log_factorials[:n])[::-1], rng)
            n -= result[0, k]
        return result


def _choose(log_weights: Floats, rng: np.random.Generator) -> int:
    cumulative = np.exp(log_weights - log_weights.max()).cumsum()
    return int(cumulative.searchsorted(rng.random() * cumulative[-1], side="right"))


class FiniteDirichlet:
    """Each distribution weighs the same L atoms by Dirichlet(b, ..., b). The value is b."""

    def __init__(self, n_atoms: int) -> None:
        self.n_atoms = n_atoms

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        if counts.shape[1] > self.n_atoms:
            return -np.inf
        return float(_log_finite(counts, np.array([self.n_atoms]), np.array(values))[0])

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        return rng.multinomial(sizes, rng.dirichlet(np.full(self.n_atoms, values[0]), len(sizes)))


class RandomFiniteDirichlet:
    """The same with L - 1 ~ beta-negative-binomial(1, 4, 3), and b / L in place of b."""

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        n_clusters = counts.shape[1]
        n_atoms, log_prior = _atom_counts(n_clusters, 3000 + 30 * n_clusters)
        return logsumexp(log_prior + _log_finite(counts, n_atoms, values[0] / n_atoms))

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        n_atoms = int(rng.geometric(rng.beta(4.0, 3.0)))
        return FiniteDirichlet(n_atoms).sample(sizes, (values[0] / n_atoms,), rng)


class PoissonFiniteDirichlet:
    """One distribution on L - 1 ~ Poisson(λ) atoms. The values are (λ, b)."""

    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        terms = log_coefficient_terms(int(counts.sum()), counts.size, *values)
        return logsumexp(terms) + (gammaln(counts) - betaln(values[1], counts)).sum()

    def log_n_clusters_pmf(self, n: int, values: tuple[float, ...]) -> Floats:
        """Return the log probabilities of 1, ..., n clusters. Rising factorials make σ = -b."""
        extra, shape = values
        log_pmf = np.full(n, -np.inf)
        for k in range(min(n, poisson_reach(extra))):
            log_pmf[k] = logsumexp(log_coefficient_terms(n, k + 1, extra, shape))
        return log_pmf + np.arange(1, n + 1) * np.log(shape) + log_stirling_row(-shape, n)

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        return FiniteDirichlet(1 + rng.poisson(values[0])).sample(sizes, values[1:], rng)


@cache
def _atom_counts(least: int, n_terms: int) -> tuple[Ints, Floats]:
    """Return values of L and their log prior. It falls as L^-5, so the rest is below 1e-8."""
    n_atoms = np.arange(least, least + n_terms)
    return n_atoms, betaln(5.0, 2.0 + n_atoms) - betaln(4.0, 3.0)


def _log_finite(counts: Ints, n_atoms: Ints, shape: Floats) -> Floats:
    result = gammaln(n_atoms + 1) - gammaln(n_atoms + 1 - counts.shape[1])
    for count in counts[counts > 0]:
        result += gammaln(shape + count) - gammaln(shape)
    for size in counts.sum(axis=1):
        result -= gammaln(n_atoms * shape + size) - gammaln(n_atoms * shape)
    return result

"""The Pitman-Yor process: atom k, from 1, takes a Beta(1 - σ, θ + k σ) share of what is left.

The family is a Beta for each share, and independently of them any joint density of σ and θ. That
density has no closed form, so it is integrated on a fixed grid of the priors' quantiles.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaincinv, gammainccinv, gammaln, ndtr

from skbnp._engines.hyper import LARGEST, SMALLEST, Hyper
from skbnp._engines.variational.weights.factors import Betas
from skbnp._engines.variational.weights.ordered import largest_first, later_counts
from skbnp._engines.variational.weights.pooled import PooledWeights
from skbnp._jit import Floats, Ints

# The grid, as normal scores. It resolves a posterior ten times as narrow as its prior.
_SCORES = np.linspace(-8.0, 8.0, 129)
_ROUNDS_AFRESH = 3  # updates that settle weights which are fitted anew


class PitmanYorPrior(NamedTuple):
    sigma: Hyper
    theta: Hyper

    def start(self, counts: Floats, rng: Generator) -> "PitmanYorWeights":
        return _fit(self, counts, self.sigma.value, self.theta.value)


def _fit(prior: PitmanYorPrior, counts: Floats, sigma: float, theta: float) -> "PitmanYorWeights":
    found = PitmanYorWeights(prior, counts, largest_first(counts), sigma, theta)
    for _ in range(_ROUNDS_AFRESH * (prior.sigma.learned or prior.theta.learned)):
        found = found.update(counts)
    return found


class PitmanYorWeights(PooledWeights):
    """The best q of the shares given the means of σ and θ, and then the best q of those."""

    def __init__(
        self, prior: PitmanYorPrior, counts: Floats, order: Ints, sigma: float, theta: float
    ) -> None:
        self.prior, self.counts, self.order = prior, counts, order
        here, rank = counts.sum(axis=0)[order], np.arange(1, order.size + 1)
        later = later_counts(here)
        self.sticks = Betas(1 - sigma + here, theta + rank * sigma + later)
        log_taken, log_left = self.sticks.logs()

        sigmas, thetas, log_mass = _grid(prior, order.size)
        log_mass = log_mass + sigmas[:, None] * (rank @ log_left - log_taken.sum())
        log_mass += (thetas - 1) * log_left.sum()
        mass = np.exp(np.maximum(log_mass - log_mass.max(), -100.0))
        self.sigma = float(mass.sum(axis=1) @ sigmas / mass.sum())
        self.theta = float(mass.sum(axis=0) @ thetas / mass.sum())
        bound = log_mass.max() + np.log(mass.sum()) - self.sticks.divergence().sum()
        self.bound = float(bound + here @ log_taken + later @ log_left)
        self._set_expected_log(log_taken, log_left)

    def _afresh(self, counts: Floats) -> "PitmanYorWeights":
        return _fit(self.prior, counts, self.sigma, self.theta)

    def _onward(self, counts: Floats, order: Ints) -> "PitmanYorWeights":
        return PitmanYorWeights(self.prior, counts, order, self.sigma, self.theta)

    def _mean_fractions(self) -> Floats:
        return self.sticks.mean()

    def _draw_fractions(self, n_draws: int, rng: Generator) -> Floats:
        return rng.beta(*self.sticks, (n_draws, self.order.size))


@functools.lru_cache(maxsize=64)
def _grid(prior: PitmanYorPrior, n_sticks: int) -> tuple[Floats, Floats, Floats]:
    """The nodes of σ and of θ, and the log of their prior mass times the Betas' normalisers."""
    (sigma, theta), log_weights = prior, -(_SCORES**2) / 2
    log_weights -= np.logaddexp.reduce(log_weights)
    sigmas, thetas, log_mass = np.array([sigma.value]), np.array([theta.value]), np.zeros((1, 1))
    if sigma.learned:
        sigmas = np.clip(betaincinv(sigma.a, sigma.b, ndtr(_SCORES)), SMALLEST, 1 - SMALLEST)
        log_mass = log_mass + log_weights[:, None]
    if theta.learned:
        thetas = np.clip(gammainccinv(theta.a, ndtr(_SCORES)) / theta.b, SMALLEST, LARGEST)
        log_mass = log_mass + log_weights
    column = sigmas[:, None]
    log_mass += gammaln(thetas + 1) - gammaln(thetas + n_sticks * column)  # the rest telescopes
    log_mass -= n_sticks * gammaln(1 - column)
    for rank in range(1, n_sticks):
        log_mass += np.log(thetas + rank * column)
    return sigmas, thetas, log_mass

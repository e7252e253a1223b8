"""The fractional stick-breaking process, and with a fraction of 1 the Dirichlet process.

Atom k takes the share p v_k of what is left, where v_k ~ Beta(1, γ). A row passes it with
probability (1 - p) + p (1 - v_k): it was not offered the atom, or it declined. With that choice as
a latent variable, everything is conjugate. The family is a Beta for each v_k and for p, a Gamma for
γ, and for each atom one probability that a passing row declined, all independent.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import entr, expit, logit

from skbnp._engines.hyper import Hyper
from skbnp._engines.variational.weights.factors import Betas, fit_concentration
from skbnp._engines.variational.weights.ordered import largest_first, later_counts
from skbnp._engines.variational.weights.pooled import PooledWeights
from skbnp._jit import Floats, Ints

# The data fix each p v_k, so plain updates creep along p. These leaps of its logit are tried too.
_LEAPS = np.array([-8, -4, -2, -1, -0.3, 0, 0.3, 1, 2, 4, 8, 16])
_ROUNDS_AFRESH = 4  # updates that settle weights which are fitted anew


class FractionalPrior(NamedTuple):
    concentration: Hyper
    fraction: Hyper = Hyper(1.0)

    def start(self, counts: Floats, rng: Generator) -> "FractionalWeights":
        return _fit(self, counts, self.concentration.value)


def _fit(prior: FractionalPrior, counts: Floats, concentration: float) -> "FractionalWeights":
    order, odds = largest_first(counts), float(logit(prior.fraction.value))
    found = FractionalWeights(prior, counts, order, concentration, odds, np.ones(order.size))
    for _ in range(_ROUNDS_AFRESH):
        found = found.update(counts)
    return found


class FractionalWeights(PooledWeights):
    """One round of updates from a mean of γ, the log odds of p, and the chances of declining."""

    def __init__(
        self,
        prior: FractionalPrior,
        counts: Floats,
        order: Ints,
        concentration: float,
        log_odds: float,
        declining: Floats,
    ) -> None:
        self.prior, self.counts, self.order = prior, counts, order
        here, fraction = counts.sum(axis=0)[order], prior.fraction
        later, tried = later_counts(here), declining[None]  # each row of `tried` is a candidate
        if fraction.value < 1:
            leaps = _LEAPS if fraction.learned else np.zeros(1)
            guesses = _guess_declining(here, later, concentration, expit(log_odds + leaps)[:, None])
            tried = np.vstack([tried, guesses])

        sticks = Betas(1 + here + 0 * tried, concentration + later * tried)
        log_taken, log_left = sticks.logs()
        bounds, concentrations = fit_concentration(prior.concentration, log_left)
        bounds = bounds - sticks.divergence().sum(axis=1)
        n_offered, n_others = (here + later * tried).sum(axis=1), (1 - tried) @ later
        offers = Betas(fraction.a + n_offered[:, None], fraction.b + n_others[:, None])
        if fraction.learned:
            log_offer, log_none = offers.logs()
            bounds -= offers.divergence(fraction.a, fraction.b)[:, 0]
        else:  # if p is 1, every passing row has declined, and `log_none` has no weight
            log_offer = np.full((len(tried), 1), math.log(fraction.value))
            log_none = np.full_like(log_offer, math.log(max(1 - fraction.value, 1e-300)))
        own = log_offer + log_taken
        passing = tried * (log_offer + log_left) + (1 - tried) * log_none
        passing += entr(tried) + entr(1 - tried)
        bounds += own @ here + passing @ later

        best = int(bounds.argmax())
        self.bound, self.concentration = float(bounds[best]), float(concentrations[best])
        self.sticks = Betas(sticks.taken[best], sticks.left[best])
        self.offers = Betas(offers.taken[best], offers.left[best])  # q(p), if that is learned
        self.log_odds = float(log_offer[best, 0] - log_none[best, 0])
        self.declining = expit(self.log_odds + log_left[best]) if fraction.value < 1 else declining
        self._set_expected_log(own[best], passing[best])

    def _afresh(self, counts: Floats) -> "FractionalWeights":
        return _fit(self.prior, counts, self.concentration)

    def _onward(self, counts: Floats, order: Ints) -> "FractionalWeights":
        declining = self.declining[: order.size]
        return FractionalWeights(
            self.prior, counts, order, self.concentration, self.log_odds, declining
        )

    def _mean_fractions(self) -> Floats:
        fraction = self.prior.fraction
        return self.sticks.mean() * (self.offers.mean() if fraction.learned else fraction.value)

    def _draw_fractions(self, n_draws: int, rng: Generator) -> Floats:
        fraction = self.prior.fraction
        offers = rng.beta(*self.offers, (n_draws, 1)) if fraction.learned else fraction.value
        return offers * rng.beta(*self.sticks, (n_draws, self.order.size))


def _guess_declining(here: Floats, later: Floats, concentration: float, fraction: Floats) -> Floats:
    """The updates' fixed point if exp ψ(x) were x: the rows that declined solve a quadratic."""
    linear = (1 - fraction) * (1 + here + concentration) - fraction * (later - concentration)
    declined = (np.sqrt(linear**2 + 4 * fraction * later * concentration) - linear) / 2
    return np.clip(declined / np.maximum(later, 1e-300), 0.0, 1.0)

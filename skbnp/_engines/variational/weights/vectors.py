"""The two priors on a vector of weights, and their variational posteriors given expected counts.

Either serves either level. Counts have one row per weight vector: one row over the distributions,
or one row per distribution over the atoms. All rows share the concentration, fixed or learned.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, gammaln

from skbnp._engines.hyper import Hyper
from skbnp._engines.variational.weights.concentration import integrate_concentration
from skbnp._engines.variational.weights.interface import WHOLE
from skbnp._jit import Floats, compiled, jit
from skbnp._numerics.special import digamma, log_beta, log_gamma, trigamma

_MOST_NEWTON_STEPS = 200  # each moves the logarithm by 1 at most
_LAST_STEP = 1e-5  # the error left is about its square


class Vectors(NamedTuple):
    """The best q(weights, concentration) for given counts."""

    expected_log: Floats  # shaped like the counts
    bound: float  # E log p(labels, weights, concentration) - E log q(weights, concentration)
    concentration: float  # its mean under q


@dataclass(frozen=True)
class Sticks:
    """GEM(concentration), cut off by a last stick that takes all that is left."""

    concentration: Hyper

    def fit(self, counts: Floats, guess: float) -> Vectors:
        """Steps 4 and 6 of Algorithm 1, run to their joint fixed point from `guess`."""
        expected_log = np.empty(counts.shape)
        return Vectors(expected_log, *_fit_sticks(counts, self.concentration, guess, expected_log))

    def log_evidence(self, counts: Floats, concentration: float) -> Floats:
        """Per row, the log probability of labels with these counts, the weights integrated out."""
        here, later = _here_and_later(counts)
        return (betaln(1 + here, concentration + later) + math.log(concentration)).sum(axis=-1)

    def entry_terms(self, counts: Floats, concentration: float) -> Floats:
        """Roughly each count's share of `log_evidence`, wherever it stands in its row."""
        return gammaln(np.maximum(counts, 1.0)) + np.minimum(counts, 1.0) * math.log(concentration)

    def relabellings(self, sizes: Floats) -> float:
        return 0.0

    def mean(self, counts: Floats, concentration: float) -> Floats:
        here, later = _here_and_later(counts)
        return _break_stick((1 + here) / (1 + here + concentration + later))

    def sample(self, counts: Floats, concentration: float, n: int, rng: Generator) -> Floats:
        here, later = _here_and_later(counts)
        return _break_stick(rng.beta(1 + here, concentration + later, (n, *here.shape)))


def _here_and_later(counts: Floats) -> tuple[Floats, Floats]:
    return counts[..., :-1], np.cumsum(counts[..., :0:-1], axis=-1)[..., ::-1]


def _break_stick(fractions: Floats) -> Floats:
    weights = np.ones((*fractions.shape[:-1], fractions.shape[-1] + 1))
    weights[..., :-1] = fractions
    weights[..., 1:] *= np.cumprod(1 - fractions, axis=-1)
    return weights


@compiled
def _fit_sticks(
    counts: Floats, prior: Hyper, guess: float, expected_log: Floats
) -> tuple[float, float]:
    """Fill `expected_log`, and return the bound and the concentration."""
    later, (n_rows, length) = expected_log, counts.shape  # it holds the later counts at first
    for row in range(n_rows):
        later[row, length - 1] = 0.0
        for stick in range(length - 1, 0, -1):
            later[row, stick - 1] = later[row, stick] + counts[row, stick]
    mean, n_sticks = prior.value, n_rows * (length - 1)
    bound = n_sticks * math.log(mean)
    if prior.learned:
        mean = _learn_stick_concentration(counts, later, prior, guess)
        shape = prior.a + n_sticks  # q is Gamma(shape, ...): the terms in its E log cancel
        bound = prior.a * math.log(prior.b) - log_gamma(prior.a) - prior.b * mean
        bound += log_gamma(shape) + shape * (1 + math.log(mean / shape))
    for row in range(n_rows):
        log_rest = 0.0
        for stick in range(length - 1):
            taken, left = 1 + counts[row, stick], mean + later[row, stick]
            both = digamma(taken + left)
            expected_log[row, stick] = log_rest + digamma(taken) - both
            log_rest += digamma(left) - both
            bound += log_beta(taken, left)
        expected_log[row, length - 1] = log_rest
    return bound, mean


@jit
def _learn_stick_concentration(counts: Floats, later: Floats, prior: Hyper, mean: float) -> float:
    """Newton's method in log(mean), where the bound is concave. Unused sticks drop out."""
    for _ in range(_MOST_NEWTON_STEPS):
        shape, rate, slope = prior.a, prior.b, 0.0
        for row in range(counts.shape[0]):
            for stick in range(counts.shape[1] - 1):
                if counts[row, stick] + later[row, stick] > 0.0:
                    left = mean + later[row, stick]
                    shape += 1.0
                    rate += digamma(left + 1 + counts[row, stick]) - digamma(left)
                    slope += trigamma(left + 1 + counts[row, stick]) - trigamma(left)
        step = (shape - mean * rate) / (mean * max(rate + mean * slope, prior.b))
        mean *= math.exp(min(max(step, -1.0), 1.0))
        if abs(step) < _LAST_STEP:
            break
    return mean


@dataclass(frozen=True)
class Dirichlet:
    """The symmetric Dirichlet, with `concentration` on each coordinate."""

    concentration: Hyper

    def fit(self, counts: Floats, guess: float) -> Vectors:
        """Step 3 of Algorithm 1."""
        if self.concentration.learned:
            return Vectors(*integrate_concentration(counts, *self.concentration[2:]))
        value, expected_log = self.concentration.value, np.empty(counts.shape)
        return Vectors(expected_log, _fit_dirichlet(counts, value, expected_log), value)

    def log_evidence(self, counts: Floats, concentration: float) -> Floats:
        """Per row, the log probability of labels with these counts, the weights integrated out."""
        whole = concentration * counts.shape[-1]
        parts = self.entry_terms(counts, concentration).sum(axis=-1)
        return parts + gammaln(whole) - gammaln(whole + counts.sum(axis=-1))

    def entry_terms(self, counts: Floats, concentration: float) -> Floats:
        """Each count's share of `log_evidence`."""
        return gammaln(concentration + counts) - gammaln(concentration)

    def relabellings(self, sizes: Floats) -> float:
        """K clusters in L places have L! / (L - K)! equal modes."""
        return math.lgamma(sizes.size + 1) - math.lgamma(np.count_nonzero(sizes < WHOLE) + 1)

    def mean(self, counts: Floats, concentration: float) -> Floats:
        posterior = concentration + counts
        return posterior / posterior.sum(axis=-1, keepdims=True)

    def sample(self, counts: Floats, concentration: float, n: int, rng: Generator) -> Floats:
        return np.stack([rng.dirichlet(concentration + row, n) for row in counts], axis=1)


@compiled
def _fit_dirichlet(counts: Floats, concentration: float, expected_log: Floats) -> float:
    """Fill `expected_log`, and return the bound."""
    whole, bound = concentration * counts.shape[1], 0.0
    digamma_empty, log_gamma_empty = digamma(concentration), log_gamma(concentration)
    for row in range(counts.shape[0]):
        total = whole
        for count in counts[row]:
            total += count
        bound += log_gamma(whole) - log_gamma(total)
        normaliser = digamma(total)
        for column, count in enumerate(counts[row]):
            expected_log[row, column] = digamma_empty - normaliser
            if count > 0.0:
                expected_log[row, column] = digamma(concentration + count) - normaliser
                bound += log_gamma(concentration + count) - log_gamma_empty
    return bound

"""The two priors on a vector of weights, and their variational posteriors given expected counts.

Either serves either level. Counts have one row per weight vector: one row over the distributions,
or one row per distribution over the atoms. All rows share the concentration, fixed or learned.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, digamma, gammaincc, gammaln, zeta

from skbnp._engines.hyper import LARGEST, SMALLEST, Hyper
from skbnp._jit import Floats


class Weights(NamedTuple):
    """The best q(weights, concentration) for given counts."""

    expected_log: Floats  # shaped like the counts
    bound: float  # E log p(labels, weights, concentration) - E log q(weights, concentration)
    concentration: float  # its mean under q


@dataclass(frozen=True)
class Sticks:
    """GEM(concentration), cut off by a last stick that takes all that is left."""

    concentration: Hyper

    def fit(self, counts: Floats, guess: float) -> Weights:
        """Steps 4 and 6 of Algorithm 1, run to their joint fixed point from `guess`."""
        here, later = _here_and_later(counts)
        if self.concentration.learned:
            shape, rate = self.concentration.a, self.concentration.b
            mean = _learn_stick_concentration(here, later, shape, rate, guess)
            # q is Gamma(shape + sticks, ...): the terms in its E log cancel
            learned = shape + here.size
            bound = shape * math.log(rate) - math.lgamma(shape) - rate * mean
            bound += math.lgamma(learned) + learned * (1 + math.log(mean / learned))
        else:
            mean = self.concentration.value
            bound = here.size * math.log(mean)
        taken, left = 1 + here, mean + later
        both = digamma(taken + left)
        expected_log = np.zeros_like(counts)
        expected_log[:, :-1] = digamma(taken) - both
        expected_log[:, 1:] += np.cumsum(digamma(left) - both, axis=1)
        return Weights(expected_log, bound + betaln(taken, left).sum(), mean)

    def log_evidence(self, counts: Floats, concentration: float) -> Floats:
        """Per row, the log probability of labels with these counts, the weights integrated out."""
        here, later = _here_and_later(counts)
        return (betaln(1 + here, concentration + later) + math.log(concentration)).sum(axis=-1)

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


def _learn_stick_concentration(
    here: Floats, later: Floats, shape: float, rate: float, mean: float
) -> float:
    """Newton's method in log(mean), where the bound is concave. Unused sticks drop out."""
    used = here + later > 0
    offsets = np.array([later[used], (1 + here + later)[used]])
    for _ in range(200):
        points = offsets + mean
        low, high = digamma(points).sum(axis=1)
        low_slope, high_slope = zeta(2, points).sum(axis=1)
        pull = mean * (rate + high - low)
        step = (shape + offsets.shape[1] - pull) / max(
            pull + mean**2 * (high_slope - low_slope), mean * rate
        )
        mean *= math.exp(min(max(step, -1.0), 1.0))
        if abs(step) < 1e-5:  # the error left is about its square
            break
    return mean


@dataclass(frozen=True)
class Dirichlet:
    """The symmetric Dirichlet, with `concentration` on each coordinate."""

    concentration: Hyper

    def fit(self, counts: Floats, guess: float) -> Weights:
        """Step 3 of Algorithm 1."""
        if self.concentration.learned:
            return _integrate_concentration(counts, self.concentration.a, self.concentration.b)
        value = self.concentration.value
        posterior = value + counts
        expected_log = digamma(posterior) - digamma(posterior.sum(axis=1, keepdims=True))
        bound = self.log_evidence(counts, value).sum()
        return Weights(expected_log, bound, value)

    def log_evidence(self, counts: Floats, concentration: float) -> Floats:
        """Per row, the log probability of labels with these counts, the weights integrated out."""
        whole = concentration * counts.shape[-1]
        parts = (gammaln(concentration + counts) - gammaln(concentration)).sum(axis=-1)
        return parts + gammaln(whole) - gammaln(whole + counts.sum(axis=-1))

    def mean(self, counts: Floats, concentration: float) -> Floats:
        posterior = concentration + counts
        return posterior / posterior.sum(axis=-1, keepdims=True)

    def sample(self, counts: Floats, concentration: float, n: int, rng: Generator) -> Floats:
        return np.stack([rng.dirichlet(concentration + row, n) for row in counts], axis=1)


_N_NODES, _NEGLIGIBLE = 65, 28.0


def _integrate_concentration(counts: Floats, shape: float, rate: float) -> Weights:
    """Keep the weights conditional on a concentration that has no conjugate update.

    The best q(concentration) is then its prior times the evidence of the counts. Its integrals
    are taken in its logarithm by the trapezoid rule, on a grid narrowed until it spans the mass.
    """
    used = counts > 1e-12
    values, totals = counts[used], counts.sum(axis=1)
    ends = np.log([SMALLEST, LARGEST])
    while True:
        logs, spacing = np.linspace(ends[0], ends[1], _N_NODES, retstep=True)
        nodes = np.exp(logs)[:, None]
        whole = nodes * counts.shape[1]
        log_mass = shape * (logs + math.log(rate)) - rate * nodes[:, 0] - math.lgamma(shape)
        log_mass += (gammaln(nodes + values) - gammaln(nodes)).sum(axis=1)
        log_mass += (gammaln(whole) - gammaln(whole + totals)).sum(axis=1)
        first, last = np.flatnonzero(log_mass >= log_mass.max() - _NEGLIGIBLE)[[0, -1]]
        if last - first > 0.75 * _N_NODES or spacing < 1e-9:
            break
        ends = logs[[max(first - 1, 0), min(last + 1, _N_NODES - 1)]]
    log_mass[[0, -1]] -= math.log(2.0)
    total = np.logaddexp.reduce(log_mass)
    mass = np.exp(log_mass - total)
    kept = gammaincc(shape, rate * SMALLEST) - gammaincc(shape, rate * LARGEST)  # of the prior
    bound = total + math.log(spacing / kept)
    expected_log = np.full(counts.shape, mass @ digamma(nodes[:, 0]))
    expected_log[used] = mass @ digamma(nodes + values)
    expected_log -= (mass @ digamma(whole + totals))[:, None]
    return Weights(expected_log, bound, mass @ nodes[:, 0])

"""The Beta and Gamma factors of which the stick-breaking priors' q are made."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, digamma, gammaln

from skbnp._engines.hyper import Hyper
from skbnp._jit import Floats


class Betas(NamedTuple):
    """Independent Beta distributions."""

    taken: Floats
    left: Floats

    def mean(self) -> Floats:
        return self.taken / (self.taken + self.left)

    def logs(self) -> tuple[Floats, Floats]:
        """E log v and E log(1 - v)."""
        both = digamma(self.taken + self.left)
        return digamma(self.taken) - both, digamma(self.left) - both

    def divergence(self, a: float | Floats = 1.0, b: float | Floats = 1.0) -> Floats:
        """Each one's Kullback-Leibler divergence from Beta(a, b): by default, minus its entropy."""
        log_taken, log_left = self.logs()
        normalisers = betaln(a, b) - betaln(self.taken, self.left)
        return normalisers + (self.taken - a) * log_taken + (self.left - b) * log_left


def fit_concentration(prior: Hyper, log_left: Floats) -> tuple[Floats, Floats]:
    """For sticks v ~ Beta(1, γ) with these E log(1 - v), along the last axis, the best q(γ).

    Return E log p(v, γ) - E log q(γ), and the mean of γ.
    """
    n_sticks, total = log_left.shape[-1], log_left.sum(axis=-1)
    if not prior.learned:
        value = prior.value
        return n_sticks * math.log(value) + (value - 1) * total, np.full_like(total, value)
    shape, rate = prior.a + n_sticks, prior.b - total
    normaliser = prior.a * math.log(prior.b) - gammaln(prior.a)
    return normaliser + gammaln(shape) - shape * np.log(rate) - total, shape / rate


def gamma_divergence(shape: float, mean: float, prior: Hyper) -> float:
    """The Kullback-Leibler divergence of a Gamma distribution from the prior."""
    value = (shape - prior.a) * digamma(shape) - gammaln(shape) + gammaln(prior.a)
    return float(value + prior.a * math.log(shape / (mean * prior.b)) + prior.b * mean - shape)

"""Stored components' rates, of shape (M, m, 3) as in `Draws.rates`."""

import math

import numpy as np
from numpy.random import Generator
from scipy import special

from skbnp._jit import Floats, compiled
from skbnp._kernels.rates.slots import log_constant, log_integral
from skbnp._kernels.rows import GAP

_LEAST, _MOST = 1e-100, 1e15  # for a drawn rate; counts end below the second


def log_counts(stored: Floats, counts: Floats, exposure: Floats) -> Floats:
    """The log probabilities of some rows' counts, (components, n)."""
    logs = np.zeros((len(stored), len(counts)))
    _add_logs(np.ascontiguousarray(stored), counts, exposure, logs)
    return logs


@compiled
def _add_logs(stored: Floats, counts: Floats, exposure: Floats, logs: Floats) -> None:
    for component in range(len(stored)):
        for column in range(stored.shape[1]):
            ratio, beta = stored[component, column, 0], stored[component, column, 1]
            size = stored[component, column, 2]
            is_poisson, before = size == math.inf, log_integral(ratio * beta, beta, size)
            for row in range(len(counts)):
                count, trials = counts[row, column], exposure[row] * (1.0 if is_poisson else size)
                if count == GAP:
                    continue
                if beta < math.inf:
                    value = log_integral(ratio * beta + count, beta + trials, size) - before
                elif is_poisson:
                    value = count * math.log(ratio) - trials * ratio
                else:
                    value = count * math.log(ratio) - (count + trials) * math.log1p(ratio)
                logs[component, row] += value + log_constant(count, exposure[row], size)


def moments(stored: Floats) -> tuple[Floats, Floats]:
    """The mean count at exposure 1, and the variance at that mean, each (M, m)."""
    ratio, beta, size = np.moveaxis(stored, -1, 0)
    is_poisson = np.isinf(size)
    means = ratio * np.where(is_poisson, 1.0, size) / (1 - ~is_poisson / beta)
    return means, means + means**2 / size


def sample_parameters(stored: Floats, rng: Generator) -> Floats:
    """A draw of each one's rates, as components that are known exactly."""
    ratio, beta, size = np.moveaxis(stored, -1, 0)
    if np.isinf(beta).all():
        return stored
    below = np.where(np.isinf(size), beta, rng.gamma(beta))
    drawn = np.clip(rng.gamma(ratio * beta) / np.maximum(below, _LEAST), _LEAST, _MOST)
    return np.stack([drawn, np.full(drawn.shape, np.inf), size], axis=-1)


def sample_counts(stored: Floats, exposure: Floats, rng: Generator) -> Floats:
    """A row of counts from each one's predictive, (M, m)."""
    ratio, _, size = np.moveaxis(sample_parameters(stored, rng), -1, 0)
    trials = exposure[:, None] * np.where(np.isinf(size), 1.0, size)
    means = ratio * np.where(np.isinf(size), trials, rng.gamma(trials))
    return rng.poisson(np.minimum(means, _MOST)).astype(np.float64)


def cdf(known: Floats, exposure: float, points: Floats) -> Floats:
    """P(count ≤ point), for known rates of shape (..., 3) that broadcast against the points."""
    ratio, _, size = np.moveaxis(known, -1, 0)
    above = np.floor(np.maximum(points, 0.0)) + 1
    if np.isinf(size).any():
        return special.gammaincc(above, exposure * ratio) * (points >= 0)
    return special.betainc(exposure * size, above, 1 / (1 + ratio)) * (points >= 0)

"""Counts in a variational fit, as `_kernels/expected.py` asks.

The tallies are each column's total count, and then each column's total exposure.
"""

import math

import numpy as np

from skbnp._jit import Floats, Ints, compiled
from skbnp._kernels.rates.slots import RatePrior, log_constant, log_normaliser, posterior
from skbnp._kernels.rows import GAP, Rows
from skbnp._kernels.tuning import log_normal_penalty, tune
from skbnp._numerics.special import digamma

FIELD = "rates"


def n_tallies(prior: RatePrior) -> int:
    return 2 * prior.mean.size


def entries(prior: RatePrior, rows: Rows) -> tuple[Ints, Floats]:
    exposures = (rows.counts != GAP) * rows.exposure[:, None]
    amounts = np.hstack([np.maximum(rows.counts, 0.0), exposures])
    return np.broadcast_to(np.arange(amounts.shape[1]), amounts.shape), amounts


def census(rows: Rows) -> Floats:
    """Lines of a column, a count above zero, its exposure, and the number of such cells."""
    exposures, kinds = np.unique(rows.exposure, return_inverse=True)
    lines = [np.zeros((0, 4))]
    for column, counts in enumerate(rows.counts.T):
        distinct, codes = np.unique(counts[counts > 0], return_inverse=True)
        keys, n_cells = np.unique(codes * exposures.size + kinds[counts > 0], return_counts=True)
        code, kind = np.divmod(keys, exposures.size)
        lines.append(np.column_stack([0 * keys + column, distinct[code], exposures[kind], n_cells]))
    return np.vstack(lines)


def _fit(prior: RatePrior, tallies: Floats) -> tuple[Floats, Floats, Floats]:
    slopes, evidences = np.empty(tallies.shape), np.empty((len(tallies), prior.mean.size))
    stored = np.empty((*evidences.shape, 3))
    if tallies.size:
        _fill(prior, np.ascontiguousarray(tallies), slopes, evidences, stored)
    return slopes, evidences, stored


@compiled
def _fill(
    prior: RatePrior, tallies: Floats, slopes: Floats, evidences: Floats, stored: Floats
) -> None:
    n_columns = prior.mean.size
    for column in range(n_columns):
        size, before = prior.size[column], log_normaliser(prior, column, 0.0, 0.0)
        for atom in range(len(tallies)):
            total, exposure = tallies[atom, column], tallies[atom, n_columns + column]
            alpha, beta = posterior(prior, column, total, exposure)
            if size < math.inf:  # E log of the chances of a success and of a failure
                both = digamma(alpha + beta)
                of_count, of_exposure = digamma(alpha) - both, size * (digamma(beta) - both)
            else:
                of_count, of_exposure = digamma(alpha) - math.log(beta), -alpha / beta
            slopes[atom, column], slopes[atom, n_columns + column] = of_count, of_exposure
            evidences[atom, column] = log_normaliser(prior, column, total, exposure) - before
            own = stored[atom, column]
            own[0], own[1], own[2] = alpha / beta, beta, size


def fit(prior: RatePrior, tallies: Floats) -> tuple[Floats, Floats]:
    slopes, evidences, _ = _fit(prior, tallies)
    return slopes, evidences.sum(axis=1)


def _constants(sizes: Floats, census: Floats) -> Floats:
    constants = np.zeros(sizes.size)
    _add_constants(sizes, census, constants)
    return constants


@compiled
def _add_constants(sizes: Floats, census: Floats, constants: Floats) -> None:
    for line in census:
        column = int(line[0])
        constants[column] += line[3] * log_constant(line[1], line[2], sizes[column])


def _finite_sizes(prior: RatePrior) -> tuple[Floats, float, Floats]:
    """The sizes as `tune` takes them. A Poisson column's stands at the median, and is fixed."""
    is_finite = np.isfinite(prior.size)
    sizes = np.where(is_finite, prior.size, prior.size_median)
    return sizes, prior.size_median, prior.spread * is_finite


def offset(prior: RatePrior, census: Floats) -> float:
    penalties = log_normal_penalty(prior.shape, prior.shape_median, prior.spread)
    penalties += log_normal_penalty(*_finite_sizes(prior))
    return float((penalties + _constants(prior.size, census)).sum())


def learn(prior: RatePrior, tallies: Floats, census: Floats) -> RatePrior:
    def with_sizes(sizes: Floats) -> RatePrior:
        return prior._replace(size=np.where(np.isfinite(prior.size), sizes, np.inf))

    def of_sizes(sizes: Floats) -> Floats:
        tried = with_sizes(sizes)
        return _fit(tried, tallies)[1].sum(axis=0) + _constants(tried.size, census)

    def of_shapes(shapes: Floats) -> Floats:
        return _fit(prior._replace(shape=shapes), tallies)[1].sum(axis=0)

    if np.isfinite(prior.size).any():
        prior = with_sizes(tune(*_finite_sizes(prior), of_sizes))
    return prior._replace(shape=tune(prior.shape, prior.shape_median, prior.spread, of_shapes))


def variation(prior: RatePrior, means: Floats) -> Floats:
    counts = means[:, : prior.mean.size]
    return np.hstack([np.sqrt(1 / (1 + counts) + 1 / (1 + prior.size)), 0 * counts])


def export(prior: RatePrior, tallies: Floats) -> Floats:
    return _fit(prior, tallies)[2]

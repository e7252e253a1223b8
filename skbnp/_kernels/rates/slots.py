"""Poisson and negative binomial counts, whose rates are integrated out unless a slot is drawn.

With exposure s, a Poisson count has mean s λ, and λ ~ Gamma(α, rate β). A negative binomial count
has size s r and mean s r λ, where the odds λ are the ratio of a Gamma(α) to a Gamma(β). The size r
belongs to the column. Either way a row adds its count to α, and to β its exposure, times any r.

The factors of a count's probability that do not depend on λ are the same in every slot. They are
left out here, and their sum over all the rows is kept in `constant`.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats, Ints, jit
from skbnp._kernels.rows import GAP, Rows
from skbnp._kernels.slots import EMPTY, OWN_ROW, propose_log_normal
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_beta, log_gamma, log_shares
from skbnp._numerics.variates import log_gamma_variate

_LEAST_LOG = -200.0  # for a drawn Gamma, so that sums of logs stay finite


@by_reference
class RatePrior(NamedTuple):
    """By column. The shapes and the finite sizes are log-normal, and change in place."""

    mean: Floats  # of a count at exposure 1, over the components
    shape: Floats  # α before any rows: the lower, the more the components' means differ
    size: Floats  # r; infinite for a Poisson column
    shape_median: float = 1.0
    size_median: float = 5.0
    spread: float = 1.5  # the log-scale of both; 0 fixes them

    @classmethod
    def none(cls) -> "RatePrior":
        """The prior of no columns."""
        return cls(*np.zeros((3, 0)))


@by_reference
class RateSlots(NamedTuple):
    """Sums, by slot and column."""

    prior: RatePrior
    total: Floats  # of the counts, (slots, m)
    exposure: Floats  # of the rows that have a count, (slots, m)
    normaliser: Floats  # `log_normaliser` of the posterior, (slots, m)
    drawn: Floats  # what a count and its exposure multiply in the log likelihood, (slots, m, 2)
    constant: Floats  # (m,)


def allocate(prior: RatePrior, n_slots: int) -> RateSlots:
    """Empty slots, with a copy of the prior of their own."""
    shape = n_slots, prior.mean.size
    total, exposure, normaliser = (np.zeros(shape) for _ in range(3))
    drawn, constant = np.zeros((*shape, 2)), np.zeros(prior.mean.size)
    return RateSlots(copy.deepcopy(prior), total, exposure, normaliser, drawn, constant)


@jit
def posterior(prior: RatePrior, column: int, total: float, exposure: float) -> tuple[float, float]:
    """α and β, after counts with this total and exposure."""
    shape, size = prior.shape[column], prior.size[column]
    rate = shape / prior.mean[column] + exposure
    return shape + total, (rate * size + 1.0 if size < math.inf else rate)


@jit
def log_normaliser(prior: RatePrior, column: int, total: float, exposure: float) -> float:
    """`log_integral` of that posterior."""
    alpha, beta = posterior(prior, column, total, exposure)
    return log_integral(alpha, beta, prior.size[column])


@jit
def log_integral(alpha: float, beta: float, size: float) -> float:
    """The log of what normalises the density of λ."""
    if size < math.inf:
        return log_beta(alpha, beta)
    return log_gamma(alpha) - alpha * math.log(beta)


@jit
def log_constant(count: float, exposure: float, size: float) -> float:
    """The factors of a count's probability that do not depend on λ."""
    if count == 0.0:
        return 0.0
    if size < math.inf:
        return -math.log(count) - log_beta(count, size * exposure)
    return count * math.log(exposure) - log_gamma(count + 1.0)


@jit
def clear(block: RateSlots, slot: int) -> None:
    """Forget all rows."""
    for column in range(block.constant.size):
        block.total[slot, column], block.exposure[slot, column] = 0.0, 0.0


@jit
def count_row(block: RateSlots, slot: int, rows: Rows, row: int, sign: int) -> None:
    """Add (+1) or remove (-1) a row."""
    for column in range(block.constant.size):
        if rows.counts[row, column] != GAP:
            block.total[slot, column] += sign * rows.counts[row, column]
            exposure = block.exposure[slot, column] + sign * rows.exposure[row]
            block.exposure[slot, column] = max(exposure, 0.0)


@jit
def absorb(block: RateSlots, slot: int, other: int) -> None:
    """Add all the rows of `other`."""
    for column in range(block.constant.size):
        block.total[slot, column] += block.total[other, column]
        block.exposure[slot, column] += block.exposure[other, column]


@jit
def _log_normaliser_with(
    block: RateSlots, slot: int, column: int, count: float, exposure: float
) -> float:
    total = max(block.total[slot, column] + count, 0.0)
    exposure = max(block.exposure[slot, column] + exposure, 0.0)
    return log_normaliser(block.prior, column, total, exposure)


@jit
def refresh(block: RateSlots, slot: int) -> None:
    """Recompute the normalisers from the sums."""
    for column in range(block.constant.size):
        block.normaliser[slot, column] = _log_normaliser_with(block, slot, column, 0.0, 0.0)


@jit
def log_predictive(block: RateSlots, slot: int, rows: Rows, row: int, own: int) -> float:
    """The log probability of the row's counts, given the slot's rows."""
    total, sign = 0.0, -1.0 if own == OWN_ROW else 1.0
    for column in range(block.constant.size):
        if rows.counts[row, column] != GAP:
            count, exposure = sign * rows.counts[row, column], sign * rows.exposure[row]
            changed = _log_normaliser_with(block, slot, column, count, exposure)
            total += sign * (changed - block.normaliser[slot, column])
    return total


@jit
def log_likeness(block: RateSlots, host: int, guest: int) -> float:
    """The host's log predictive at the guest's mean counts."""
    total = 0.0
    for column in range(block.constant.size):
        if block.exposure[guest, column] > 1e-6:  # less is the rounding that removals leave
            mean = block.total[guest, column] / block.exposure[guest, column]
            total += _log_normaliser_with(block, host, column, mean, 1.0)
            total -= block.normaliser[host, column]
    return total


@jit
def log_evidence(block: RateSlots, slot: int) -> float:
    """The log marginal likelihood of the slot's rows. The slot and EMPTY must be fresh."""
    total = 0.0
    for column in range(block.constant.size):
        total += block.normaliser[slot, column] - block.normaliser[EMPTY, column]
    return total


@jit
def draw(block: RateSlots, slot: int, rng: Generator) -> None:
    """Draw the slot's rates or odds from their posterior."""
    prior, drawn = block.prior, block.drawn[slot]
    for column in range(block.constant.size):
        total, exposure = block.total[slot, column], block.exposure[slot, column]
        alpha, beta = posterior(prior, column, total, exposure)
        log_above = max(log_gamma_variate(alpha, rng), _LEAST_LOG)
        if prior.size[column] < math.inf:
            log_success, log_failure = log_shares(log_above - log_gamma_variate(beta, rng))
            drawn[column, 0], drawn[column, 1] = log_success, prior.size[column] * log_failure
        else:
            drawn[column, 0] = log_above - math.log(beta)
            drawn[column, 1] = -math.exp(drawn[column, 0])


@jit
def log_likelihood(block: RateSlots, slot: int, rows: Rows, row: int) -> float:
    """The log probability of the row's counts, given the slot's drawn rates."""
    total = 0.0
    for column in range(block.constant.size):
        if rows.counts[row, column] != GAP:
            total += rows.counts[row, column] * block.drawn[slot, column, 0]
            total += rows.exposure[row] * block.drawn[slot, column, 1]
    return total


@jit
def _sum_constants(rows: Rows, column: int, size: float) -> float:
    total = 0.0
    for row in range(rows.group.size):
        if rows.counts[row, column] != GAP:
            total += log_constant(rows.counts[row, column], rows.exposure[row], size)
    return total


@jit
def _log_column_evidence(block: RateSlots, slots: Ints, column: int) -> float:
    total = -slots.size * log_normaliser(block.prior, column, 0.0, 0.0)
    for slot in slots:
        total += _log_normaliser_with(block, slot, column, 0.0, 0.0)
    return total


@jit
def update_prior(block: RateSlots, slots: Ints, rows: Rows, rng: Generator) -> None:
    """Metropolis steps for each shape and size, with the rates integrated out."""
    prior = block.prior
    for column in range(block.constant.size):
        if block.constant[column] == 0.0:  # not summed yet
            block.constant[column] = _sum_constants(rows, column, prior.size[column])
        n_learned = (1 + (prior.size[column] < math.inf)) * (prior.spread > 0.0)
        for is_size in range(n_learned):
            values = prior.size if is_size else prior.shape
            median = prior.size_median if is_size else prior.shape_median
            old, constant = values[column], block.constant[column]
            needed = _log_column_evidence(block, slots, column) + constant
            values[column], gain = propose_log_normal(old, median, prior.spread, rng)
            if is_size:
                constant = _sum_constants(rows, column, values[column])
            if _log_column_evidence(block, slots, column) + constant > needed + gain:
                block.constant[column] = constant
            else:
                values[column] = old


@jit
def export(block: RateSlots, slot: int, stored: Floats) -> None:
    """Write a slot as `Draws.rates` holds it, (m, 3)."""
    for column in range(block.constant.size):
        total, exposure = block.total[slot, column], block.exposure[slot, column]
        alpha, beta = posterior(block.prior, column, total, exposure)
        stored[column, 0], stored[column, 1] = alpha / beta, beta
        stored[column, 2] = block.prior.size[column]

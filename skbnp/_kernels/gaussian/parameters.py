"""Draws of the components' parameters, and updates of the base measure's learned parts.

`slots` lists the occupied block. A draw overwrites a slot's location with μ, its whitener with
the triangular T of Σ⁻¹ = Tᵀ T, and its log determinant with Σ's. So the slot needs a `refresh`
before it predicts again.
"""

import math

from numpy.random import Generator

from skbnp._jit import Floats, Ints, inline, jit, shared
from skbnp._kernels.gaussian.base_measure import least_variance
from skbnp._kernels.gaussian.statistics import (
    GaussianSlots,
    log_evidence,
    refresh,
    shrink,
    weight_of,
)
from skbnp._kernels.slots import EMPTY, log_step
from skbnp._numerics.triangular import (
    add_outer,
    copy_matrix,
    diagonal_entry,
    squared_distance,
)
from skbnp._numerics.variates import log_gamma_variate, log_uniform, normal, random_index, uniform
from skbnp._numerics.whitening import whiten

LOG_TWO_PI = math.log(2.0 * math.pi)
_ONE_FEATURE = 0.7  # the share of stretches that take one feature, and not all together


@jit
def draw_precision(whitener: Floats, freedom: float, rng: Generator) -> float:
    """Turn the whitener of Ψ into that of a Σ ~ InvWishart(freedom, Ψ); return log det Σ.

    It is multiplied by Bartlett's triangular factor, from the last row up.
    """
    size, width = whitener.shape
    log_det = 0.0
    for i in range(size - 1, -1, -1):
        lost = size - 1 - i if width > 1 else 0
        log_chi_square = max(log_gamma_variate(0.5 * (freedom - lost), rng), -200.0) + math.log(2.0)
        chi = math.exp(0.5 * log_chi_square)
        for j in range(min(i + 1, width)):
            whitener[i, j] *= chi
        for k in range(i if width > 1 else 0):
            z = normal(rng)
            for j in range(k + 1):
                whitener[i, j] += z * whitener[k, j]
        log_det -= 2.0 * math.log(diagonal_entry(whitener, i))
    return log_det


@jit
def add_noise(x: Floats, whitener: Floats, scale: float, work: Floats, rng: Generator) -> None:
    """Add a draw of N(0, scale² Σ) to x, given the whitener of Σ."""
    for i in range(x.size):
        z = normal(rng)
        for j in range(i if whitener.shape[1] > 1 else 0):
            z -= whitener[i, j] * work[j]
        work[i] = z / diagonal_entry(whitener, i)
        x[i] += scale * work[i]


@jit
def draw_parameters(block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    """Draw every μ and Σ from the posterior. The slots must be fresh."""
    if block.base.tied:
        _draw_tied_covariance(block, slots, rng)
    for slot in slots:
        draw_component(block, slot, rng)


@shared
def draw_component(block: GaussianSlots, slot: int, rng: Generator) -> None:
    """Draw one fresh slot's μ, and its Σ unless that is tied."""
    base, size, whitener = block.base, block.size[slot], block.whitener[slot]
    if base.tied:
        copy_matrix(block.whitener[EMPTY], whitener)
        block.log_det[slot] = block.log_det[EMPTY]
    else:
        block.log_det[slot] = draw_precision(whitener, base.degrees_of_freedom[0] + size, rng)
    scale = 1.0 / math.sqrt(base.mean_precision[0] + weight_of(block, slot))
    add_noise(block.location[slot], whitener, scale, block.work, rng)


@shared
def _draw_tied_covariance(block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    """Gibbs step for the common Σ, with the means integrated out. It is kept in the EMPTY slot."""
    matrix = block.whitener[EMPTY]
    copy_matrix(block.base.scale, matrix)
    freedom = block.base.degrees_of_freedom[0]
    for slot in slots:
        freedom += block.size[slot]
        shrink(block, slot)
        add_outer(matrix, block.work, 1.0)
        for i in range(matrix.shape[0]):
            block.work[i] = 0.0
            for j in range(min(i + 1, matrix.shape[1])):
                matrix[i, j] += block.scatter[slot, i, j]
    whiten(matrix, block.work, block.scratch.tableau)
    block.log_det[EMPTY] = draw_precision(matrix, freedom, rng)


@jit
def precision_entry(whitener: Floats, feature: int) -> float:
    """A diagonal entry of Σ⁻¹."""
    if whitener.shape[1] == 1:
        return whitener[feature, 0] * whitener[feature, 0]
    total = 0.0
    for i in range(feature, whitener.shape[0]):
        total += whitener[i, feature] * whitener[i, feature]
    return total


@jit
def standardise(block: GaussianSlots, slot: int, x: Floats) -> float:
    """Put T (x - μ) in `work`, for drawn parameters, and return its squared length."""
    return squared_distance(block.whitener[slot], block.location[slot], x, block.work)


@inline
def log_density(block: GaussianSlots, slot: int, x: Floats) -> float:
    """The log density of x, for drawn parameters."""
    return -0.5 * (block.log_det[slot] + x.size * LOG_TWO_PI + standardise(block, slot, x))


@jit
def update_scale(block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    """Gibbs step for the diagonal of Ψ given the drawn covariances. Below the floor it stays."""
    base, prior = block.base, block.base.hyperprior
    freedom = base.degrees_of_freedom[0]
    n_covariances = 1 if base.tied else slots.size
    for feature in range(base.mean.size):
        rate = prior.variance_rate / freedom
        for index in range(n_covariances):
            rate += 0.5 * precision_entry(block.whitener[slots[index]], feature)
        shape = prior.variance_shape + 0.5 * freedom * n_covariances
        value = math.exp(log_gamma_variate(shape, rng)) / rate
        if value > least_variance(base, feature) * freedom:
            base.scale[feature, min(feature, base.scale.shape[1] - 1)] = value


@jit
def update_mean_precision(block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    """Gibbs step for κ given the drawn parameters."""
    base = block.base
    shape = base.hyperprior.precision_shape + 0.5 * base.mean.size * slots.size
    rate = base.hyperprior.precision_rate
    for slot in slots:
        rate += 0.5 * standardise(block, slot, base.mean)
    base.mean_precision[0] = math.exp(log_gamma_variate(shape, rng)) / rate


@jit
def refresh_all(block: GaussianSlots, slots: Ints) -> float:
    """Refresh EMPTY and the slots, and return their total log evidence."""
    refresh(block, EMPTY)
    total = 0.0
    for slot in slots:
        refresh(block, slot)
        total += log_evidence(block, slot)
    return total


@jit
def update_degrees_of_freedom(
    block: GaussianSlots, slots: Ints, evidence: float, rng: Generator
) -> float:
    """Metropolis step for ν at fixed Ψ / ν, with the parameters integrated out.

    It takes the slots' total log evidence, and returns the new one.
    """
    base, prior = block.base, block.base.hyperprior
    before, fewest = base.degrees_of_freedom[0], base.scale.shape[1] + 1.0
    score = math.log((before - fewest) / prior.excess_median) / prior.excess_spread
    proposed = score + log_step(rng)
    freedom = fewest + prior.excess_median * math.exp(prior.excess_spread * proposed)
    level = evidence + log_uniform(rng) - 0.5 * (score**2 - proposed**2)
    return _try_base(block, slots, freedom, 0, base.mean.size, freedom / before, level)


@jit
def stretch_scale(block: GaussianSlots, slots: Ints, evidence: float, rng: Generator) -> float:
    """The like step for one feature's Ψ, or all. Gibbs crawls where ν is far above the sizes."""
    base, prior = block.base, block.base.hyperprior
    freedom, first, stop = base.degrees_of_freedom[0], 0, base.mean.size
    if uniform(rng) < _ONE_FEATURE:
        first = random_index(stop, rng)
        stop = first + 1
    step, level = log_step(rng), evidence + log_uniform(rng)
    for feature in range(first, stop):
        variance = diagonal_entry(base.scale, feature) / freedom
        if variance * math.exp(step) < least_variance(base, feature):
            return evidence
        level -= prior.variance_shape * step - prior.variance_rate * variance * math.expm1(step)
    return _try_base(block, slots, freedom, first, stop, math.exp(step), level)


@jit
def _try_base(
    block: GaussianSlots,
    slots: Ints,
    freedom: float,
    first: int,
    stop: int,
    factor: float,
    level: float,
) -> float:
    """Set ν and multiply a range of Ψ's diagonal; undo it unless the evidence tops `level`."""
    base, evidence = block.base, 0.0
    for _ in range(2):
        base.degrees_of_freedom[0], freedom = freedom, base.degrees_of_freedom[0]
        for feature in range(first, stop):
            base.scale[feature, min(feature, base.scale.shape[1] - 1)] *= factor
        evidence, factor = refresh_all(block, slots), 1.0 / factor
        if evidence > level:
            break
    return evidence

"""Gaussian cells that are only known to lie in an interval, and the block's update in a sweep.

Gaps, rounded values, values at a bound and latent counts are all such cells. One is *open* if its
interval has an infinite end.
"""

import math

from numpy.random import Generator

from skbnp._jit import Ints, inline, jit, shared
from skbnp._kernels.gaussian.parameters import (
    draw_parameters,
    precision_entry,
    refresh_all,
    standardise,
    stretch_scale,
    update_degrees_of_freedom,
    update_mean_precision,
    update_scale,
)
from skbnp._kernels.gaussian.shift_updates import update_shifts
from skbnp._kernels.gaussian.shifts import clear, count_row, enter_site, leave_site
from skbnp._kernels.gaussian.statistics import GaussianSlots, prior_sharpness
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.special import log_normal_tail
from skbnp._numerics.triangular import diagonal_entry
from skbnp._numerics.variates import truncated_normal


@jit
def update_block(
    block: GaussianSlots, slots: Ints, rows: Rows, labels: Ints, rng: Generator
) -> None:
    """Update the latent values, shifts, a tied Σ and the base measure. The slots end up fresh."""
    base, has_latent = block.base, rows.lower.shape[0] > 0
    evidence = refresh_all(block, slots)
    is_learned = base.tied or base.learn_scale or base.learn_mean_precision
    if has_latent or is_learned or block.is_shifted:
        draw_parameters(block, slots, rng)
        if base.learn_scale:
            update_scale(block, slots, rng)
        if base.learn_mean_precision:
            update_mean_precision(block, slots, rng)
        if block.is_shifted:
            update_shifts(block, slots, rng)
        if has_latent:
            redraw_latent_values(rows, labels, block, slots, rng)
            for slot in slots:
                clear(block, slot)
            for row in range(labels.size):
                count_row(block, labels[row], rows, row, 1)
        evidence = refresh_all(block, slots)
    if base.learn_degrees_of_freedom:
        evidence = update_degrees_of_freedom(block, slots, evidence, rng)
    if base.learn_scale and not base.tied:
        stretch_scale(block, slots, evidence, rng)


@shared
def redraw_latent_values(
    rows: Rows, labels: Ints, block: GaussianSlots, slots: Ints, rng: Generator
) -> None:
    """Gibbs step for each latent value in turn, given the drawn parameters of its row's slot."""
    residual = block.work
    for row in range(rows.lower.shape[0]):
        if block.is_shifted and rows.site[row] != block.pairs.entered[0]:
            enter_site(block, slots, rows.site[row], rng)
        x, whitener = rows.values[row], block.whitener[labels[row]]
        diagonal = whitener.shape[1] == 1
        has_residual = False
        for feature in range(x.size):
            if rows.lower[row, feature] == rows.upper[row, feature]:
                continue
            if not has_residual:
                standardise(block, labels[row], x)
                has_residual = True
            column, stop = (0, feature + 1) if diagonal else (feature, x.size)
            precision = precision_entry(whitener, feature)
            pull = 0.0
            for i in range(feature, stop):
                pull += whitener[i, column] * residual[i]
            mean, root = x[feature] - pull / precision, math.sqrt(precision)
            lower, upper = rows.lower[row, feature] - mean, rows.upper[row, feature] - mean
            value = mean + truncated_normal(lower * root, upper * root, rng) / root
            for i in range(feature, stop):
                residual[i] += whitener[i, column] * (value - x[feature])
            x[feature] = value
    leave_site(block)


@inline
def _is_open(rows: Rows, row: int, feature: int) -> bool:
    return rows.upper[row, feature] - rows.lower[row, feature] == math.inf


@jit
def has_open_cell(rows: Rows, row: int) -> bool:
    """Whether the row has a gap, or a value at a bound. The rows must have intervals."""
    n_open = 0
    for feature in range(rows.lower.shape[1]):
        n_open += _is_open(rows, row, feature)
    return n_open > 0


@jit
def propose_cells(
    block: GaussianSlots, slot: int, rows: Rows, row: int, is_new: bool, rng: Generator
) -> float:
    """Put the row in `proposed`, with its open cells drawn if `is_new`. Return their log density.

    Each is normal given the cells before it, under a drawn slot or a fresh EMPTY, and cut to its
    interval. The density lacks a constant that is the same for all slots.
    """
    whitener, location, x = block.whitener[slot], block.location[slot], block.proposed
    total, sharpness = 0.0, prior_sharpness(block) if slot == EMPTY else 1.0
    for i in range(x.size):
        x[i] = rows.values[row, i]
        if _is_open(rows, row, i):
            pull = 0.0
            for j in range(i if whitener.shape[1] > 1 else 0):
                pull += whitener[i, j] * (x[j] - location[j])
            mean = location[i] - pull / diagonal_entry(whitener, i)
            root = sharpness * diagonal_entry(whitener, i)
            lower, upper = (rows.lower[row, i] - mean) * root, (rows.upper[row, i] - mean) * root
            if is_new:
                x[i] = mean + truncated_normal(lower, upper, rng) / root
            z = (x[i] - mean) * root
            total += math.log(root) - 0.5 * z * z - log_normal_tail(max(lower, -upper))
    return total


@jit
def adopt_cells(block: GaussianSlots, slot: int, rows: Rows, row: int) -> None:
    """Give the row, which is counted in the slot, the values in `proposed`."""
    for sign in (-1, 1):
        count_row(block, slot, rows, row, sign)
        for feature in range(block.proposed.size):
            rows.values[row, feature] = block.proposed[feature]

"""Updates of the offsets and of the shifts' variances, given each component's drawn μ and Σ.

The shifts stay integrated out: a pair's mean is then N(μ + o, (s + 1 / n) Σ).
"""

import math

from numpy.random import Generator

from skbnp._jit import Ints, jit, shared
from skbnp._kernels.gaussian.parameters import standardise
from skbnp._kernels.gaussian.shifts import keep_centre, pair_weight, put_back_pairs, take_out_pairs
from skbnp._kernels.gaussian.statistics import GaussianSlots
from skbnp._kernels.slots import propose_log_normal
from skbnp._numerics.variates import normal

_STEPS = 2  # of Metropolis for each variance


@shared
def update_shifts(block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    """The slots must be drawn, and stay so."""
    prior = block.pairs.prior
    for slot in slots:
        take_out_pairs(block, slot)
    for feature in range(prior.offset_variances.size):
        _update_offsets(block, slots, feature, rng)
    _update_variance(block, slots, rng)
    for slot in slots:
        put_back_pairs(block, slot)
        keep_centre(block, slot, rng)


@jit
def _update_offsets(block: GaussianSlots, slots: Ints, feature: int, rng: Generator) -> None:
    """Draw one feature's variance with its offsets integrated out, and then the offsets.

    Drawn in turn, small offsets and a small variance would hold each other down.
    """
    pairs, prior = block.pairs, block.pairs.prior
    precisions, pulls = pairs.offset_precisions, pairs.offset_pulls
    for site in range(precisions.size):
        precisions[site], pulls[site] = 0.0, 0.0
    for slot in slots:
        _precision_column(block, slot, feature)
        own = pairs.point[feature]
        for site in range(precisions.size):
            place = pairs.place[slot, site]
            if place:
                weight, pull = pair_weight(pairs, pairs.size[place]), 0.0
                for i in range(pairs.point.size):
                    pull += pairs.point[i] * (pairs.mean[place, i] - block.location[slot, i])
                precisions[site] += weight * own
                pulls[site] += weight * (pull + own * prior.offsets[site, feature])

    for _ in range(_STEPS):
        old = prior.offset_variances[feature]
        new, needed = propose_log_normal(old, prior.offset_variance_median, prior.spread, rng)
        for site in range(precisions.size):
            before, after = precisions[site] + 1.0 / old, precisions[site] + 1.0 / new
            needed -= 0.5 * pulls[site] ** 2 * (1.0 / after - 1.0 / before)
            needed += 0.5 * math.log(after * new / (before * old))
        if needed < 0.0:
            prior.offset_variances[feature] = new

    for site in range(precisions.size):
        precision = precisions[site] + 1.0 / prior.offset_variances[feature]
        offset = (pulls[site] + normal(rng) * math.sqrt(precision)) / precision
        pairs.offset_steps[site] = offset - prior.offsets[site, feature]
    _move_offsets(block, slots, feature, rng)


@jit
def _precision_column(block: GaussianSlots, slot: int, feature: int) -> None:
    """Put a column of a drawn slot's Σ⁻¹ in `point`."""
    whitener, point = block.whitener[slot], block.pairs.point
    for i in range(point.size):
        point[i] = 0.0
    if whitener.shape[1] == 1:
        point[feature] += whitener[feature, 0] ** 2
    for row in range(feature, point.size if whitener.shape[1] > 1 else 0):
        for i in range(row + 1):
            point[i] += whitener[row, i] * whitener[row, feature]


@jit
def _move_offsets(block: GaussianSlots, slots: Ints, feature: int, rng: Generator) -> None:
    """Add `offset_steps`, and one more to all offsets that every μ takes back.

    The rows cannot tell that common step, so it is drawn from the two priors alone.
    """
    pairs, prior, base = block.pairs, block.pairs.prior, block.base
    steps, inverse = pairs.offset_steps, 1.0 / prior.offset_variances[feature]
    precision, pull = steps.size * inverse, 0.0
    for site in range(steps.size):
        pull -= (prior.offsets[site, feature] + steps[site]) * inverse
    for slot in slots:
        _precision_column(block, slot, feature)
        precision += base.mean_precision[0] * pairs.point[feature]
        for i in range(pairs.point.size):
            pull += (
                base.mean_precision[0] * pairs.point[i] * (block.location[slot, i] - base.mean[i])
            )
    common = (pull + normal(rng) * math.sqrt(precision)) / precision
    for site in range(steps.size):
        prior.offsets[site, feature] += steps[site] + common
    for slot in slots:
        block.location[slot, feature] -= common
        for site in range(steps.size):
            if pairs.place[slot, site]:
                pairs.mean[pairs.place[slot, site], feature] -= steps[site] + common


@jit
def _update_variance(block: GaussianSlots, slots: Ints, rng: Generator) -> None:
    pairs, prior = block.pairs, block.pairs.prior
    for slot in slots:
        for place in pairs.place[slot]:
            if place:
                pairs.misfit[place] = standardise(block, slot, pairs.mean[place])
    for _ in range(_STEPS):
        old = prior.variance[0]
        new, needed = propose_log_normal(old, prior.variance_median, prior.spread, rng)
        for slot in slots:
            for place in pairs.place[slot]:
                if place:
                    before, after = old + 1.0 / pairs.size[place], new + 1.0 / pairs.size[place]
                    needed += 0.5 * pairs.point.size * math.log(after / before)
                    needed += 0.5 * pairs.misfit[place] * (1.0 / after - 1.0 / before)
        if needed < 0.0:
            prior.variance[0] = new

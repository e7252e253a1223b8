"""Gaussian slots whose components are shifted in each group: see `shift_prior.py` for the model.

With its shift integrated out, the mean of a pair of n rows is one observation of μ, of weight
n / (1 + s n). A slot's `mean` is the weighted mean of its pairs' means. Its `scatter` is their
weighted scatter plus that within the pairs. So its posterior has the form of an unshifted one.
"""

import math

from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints, OutOfRoom, inline, jit, shared
from skbnp._kernels.gaussian import statistics
from skbnp._kernels.gaussian.parameters import add_noise
from skbnp._kernels.gaussian.shift_prior import NO_SITE, Pairs
from skbnp._kernels.gaussian.statistics import GaussianSlots
from skbnp._kernels.rows import Rows
from skbnp._numerics.triangular import add_outer


@inline
def pair_weight(pairs: Pairs, size: float) -> float:
    """How many unshifted rows would tell as much of μ as a pair's do."""
    return size / (1.0 + pairs.prior.variance[0] * size)


@jit
def empty_pool(pairs: Pairs) -> None:
    """Take back every place, also from the slots that were closed with their pairs in them."""
    pairs.n_taken[0], pairs.n_vacated[0] = 0, 0
    for slot in range(pairs.place.shape[0]):
        for site in range(pairs.place.shape[1]):
            pairs.place[slot, site] = 0


@jit
def _take_place(pairs: Pairs, slot: int, site: int) -> int:
    if pairs.n_vacated[0] > 0:
        pairs.n_vacated[0] -= 1
        place = pairs.vacated[pairs.n_vacated[0]]
    elif pairs.n_taken[0] + 1 == pairs.size.size:
        raise OutOfRoom("clusters")
    else:
        pairs.n_taken[0] += 1
        place = pairs.n_taken[0]
    pairs.place[slot, site], pairs.size[place] = place, 0.0
    for i in range(pairs.point.size):
        pairs.mean[place, i] = 0.0
    return place


@jit
def _vacate(pairs: Pairs, slot: int, site: int) -> None:
    pairs.vacated[pairs.n_vacated[0]] = pairs.place[slot, site]
    pairs.n_vacated[0] += 1
    pairs.place[slot, site] = 0


@jit
def clear(block: GaussianSlots, slot: int) -> None:
    """Forget all rows."""
    statistics.clear(block, slot)
    if block.is_shifted:
        _clear_pairs(block.pairs, slot)


@shared
def _clear_pairs(pairs: Pairs, slot: int) -> None:
    pairs.weight[slot] = 0.0
    for site in range(pairs.place.shape[1]):
        if pairs.place[slot, site]:
            _vacate(pairs, slot, site)


@jit
def _observe(block: GaussianSlots, slot: int, point: Floats, weight: float) -> None:
    """Welford's update, for an observation of μ of any weight and sign."""
    before = block.pairs.weight[slot]
    after = before + weight if before + weight > 1e-12 * before else 0.0
    share = weight / after if after > 0.0 else 0.0
    block.pairs.weight[slot] = after
    for i in range(point.size):
        block.work[i] = point[i] - block.mean[slot, i]
        block.mean[slot, i] += share * block.work[i]
    add_outer(block.scatter[slot], block.work, share * before)


@jit
def _count_in_pair(block: GaussianSlots, slot: int, site: int, size: float) -> None:
    """Add `size` rows whose mean is in `point`, or remove them if that is negative.

    What they add to the pair's other rows is one observation of μ, with the weight that it gains.
    """
    pairs, point = block.pairs, block.pairs.point
    place = pairs.place[slot, site]
    if place == 0:
        place = _take_place(pairs, slot, site)
    before, variance = pairs.size[place], pairs.prior.variance[0]
    pairs.size[place] = after = before + size
    stretch = 1.0 + variance * min(before, after)
    share = size / after if after > 0.0 else 0.0
    for i in range(point.size):
        old = pairs.mean[place, i]
        pairs.mean[place, i] = new = old + share * (point[i] - old)
        others = old if size > 0.0 else new
        point[i] = others + stretch * (point[i] - others)
    _observe(block, slot, point, size / ((1.0 + variance * before) * (1.0 + variance * after)))
    if after == 0.0:
        _vacate(pairs, slot, site)


@shared
def _count_shifted(block: GaussianSlots, slot: int, x: Floats, site: int, sign: int) -> None:
    block.size[slot] += sign
    for i in range(x.size):
        block.pairs.point[i] = x[i] - block.pairs.prior.offsets[site, i]
    _count_in_pair(block, slot, site, float(sign))


@inline
def count_row(block: GaussianSlots, slot: int, rows: Rows, row: int, sign: int) -> None:
    """Add (+1) or remove (-1) a row."""
    if block.is_shifted:
        _count_shifted(block, slot, rows.values[row], rows.site[row], sign)
    else:
        statistics.count_row(block, slot, rows.values[row], sign)


@jit
def absorb(block: GaussianSlots, slot: int, other: int) -> None:
    """Add all the rows of `other`, which keeps them too."""
    if block.is_shifted:
        _absorb_shifted(block, slot, other)
    else:
        statistics.absorb(block, slot, other)


@shared
def _absorb_shifted(block: GaussianSlots, slot: int, other: int) -> None:
    pairs, scatter = block.pairs, block.scatter
    block.size[slot] += block.size[other]
    for i in range(scatter.shape[1]):
        for j in range(scatter.shape[2]):
            scatter[slot, i, j] += scatter[other, i, j]
    for site in range(pairs.place.shape[1]):
        place = pairs.place[other, site]
        if place:  # only the scatter within this pair stays, and its mean enters anew
            for i in range(pairs.point.size):
                pairs.point[i] = pairs.mean[place, i]
                block.work[i] = pairs.mean[place, i] - block.mean[other, i]
            add_outer(scatter[slot], block.work, -pair_weight(pairs, pairs.size[place]))
            _count_in_pair(block, slot, site, pairs.size[place])


@jit
def take_out_pairs(block: GaussianSlots, slot: int) -> None:
    """Leave the slot only the scatter within its pairs, so that s and their means may change."""
    pairs = block.pairs
    pairs.weight[slot] = 0.0
    for place in pairs.place[slot]:
        if place:
            for i in range(pairs.point.size):
                block.work[i] = pairs.mean[place, i] - block.mean[slot, i]
            add_outer(block.scatter[slot], block.work, -pair_weight(pairs, pairs.size[place]))


@jit
def put_back_pairs(block: GaussianSlots, slot: int) -> None:
    """Undo `take_out_pairs`."""
    pairs = block.pairs
    for place in pairs.place[slot]:
        if place:
            _observe(block, slot, pairs.mean[place], pair_weight(pairs, pairs.size[place]))


@shared
def _shifted_factors(
    block: GaussianSlots, slot: int, x: Floats, site: int, own: int
) -> tuple[float, float, float]:
    pairs, variance = block.pairs, block.pairs.prior.variance[0]
    place = pairs.place[slot, site]
    left = 1.0 / (1.0 + variance * pairs.size[place])  # the share of the shift that is still open
    for i in range(x.size):
        shift = (1.0 - left) * (pairs.mean[place, i] - block.location[slot, i])
        pairs.point[i] = x[i] - pairs.prior.offsets[site, i] - shift
    doubt = left * (variance + left / (block.base.mean_precision[0] + pairs.weight[slot]))
    return statistics.factors_given_doubt(block, slot, pairs.point, own, doubt)


@inline
def predictive_factors(
    block: GaussianSlots, slot: int, x: Floats, rows: Rows, row: int, own: int
) -> tuple[float, float, float]:
    """`statistics.predictive_factors` at x, in this row's group."""
    if block.is_shifted:
        return _shifted_factors(block, slot, x, rows.site[row], own)
    return statistics.predictive_factors(block, slot, x, own)


@shared
def log_evidence(block: GaussianSlots, slot: int) -> float:
    """What the shifts add to `statistics.log_evidence`. It depends on neither ν nor Ψ."""
    pairs, total, product = block.pairs, 0.0, 1.0
    for place in pairs.place[slot]:
        product *= 1.0 + pairs.prior.variance[0] * pairs.size[place]
        if product > 1e200:  # one log serves many pairs
            total, product = total + math.log(product), 1.0
    return -0.5 * pairs.point.size * (total + math.log(product))


@shared
def keep_centre(block: GaussianSlots, slot: int, rng: Generator) -> None:
    """Note a μ that was just drawn, and shift it if a group is entered."""
    for i in range(block.pairs.point.size):
        block.pairs.centre[slot, i] = block.location[slot, i]
    if block.pairs.entered[0] != NO_SITE:
        _draw_shift(block, slot, rng)


@shared
def enter_site(block: GaussianSlots, slots: Ints, site: int, rng: Generator) -> None:
    """Draw one group's shifts for the drawn slots, and put them in their locations.

    The shifts of the group before are forgotten. So rows that are sorted by group need one set of
    shifts at a time. Whoever enters a group ends with `leave_site`.
    """
    block.pairs.entered[0] = site
    for slot in slots:
        _draw_shift(block, slot, rng)


@inline
def leave_site(block: GaussianSlots) -> None:
    """Let later draws of μ stay unshifted."""
    block.pairs.entered[0] = NO_SITE


@jit
def _draw_shift(block: GaussianSlots, slot: int, rng: Generator) -> None:
    pairs, location = block.pairs, block.location[slot]
    site, variance = pairs.entered[0], pairs.prior.variance[0]
    place = pairs.place[slot, site]
    left = 1.0 / (1.0 + variance * pairs.size[place])
    for i in range(location.size):
        location[i] = left * pairs.centre[slot, i] + (1.0 - left) * pairs.mean[place, i]
        location[i] += pairs.prior.offsets[site, i]
    add_noise(location, block.whitener[slot], math.sqrt(variance * left), block.work, rng)


@shared
def export(block: GaussianSlots, slots: Ints, draws: Draws, draw: int) -> None:
    """Write the offsets, the variances, and the pairs of the occupied slots, into the record."""
    pairs, prior, n_written = block.pairs, block.pairs.prior, 0
    draws.shift_variances[draw, 0] = prior.variance[0]
    for i in range(pairs.point.size):
        draws.shift_variances[draw, 1 + i] = prior.offset_variances[i]
    for site in range(len(prior.offsets)):
        for i in range(pairs.point.size):
            draws.offsets[draw, site, i] = prior.offsets[site, i]
        for position in range(slots.size):
            place = pairs.place[slots[position], site]
            if place:
                entry = draws.pairs[draw, n_written]
                entry[0], entry[1], entry[2] = site, position, pairs.size[place]
                for i in range(pairs.point.size):
                    entry[3 + i] = pairs.mean[place, i]
                n_written += 1

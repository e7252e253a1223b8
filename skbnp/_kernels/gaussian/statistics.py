"""Gaussian components with their parameters integrated out: statistics, predictive, evidence.

With tied covariance only the means are integrated out, and the common Σ is part of the state.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints, inline, jit, shared
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.gaussian.shift_prior import Pairs, ShiftPrior, allocate_pairs
from skbnp._kernels.slots import EMPTY, NEW_ROW
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_gamma, log_multigamma
from skbnp._numerics.triangular import add_outer, copy_matrix, diagonal_entry
from skbnp._numerics.whitening import allocate_tableau, whiten

_CONSTANT, _GAIN, _POWER = 0, 1, 2
_FREEDOM, _PRECISION, _OFFSET, _SHRUNK, _WIDENED = range(5)
_MEMO_SIZE = 512  # cluster sizes whose log-gammas are remembered, by their remainder
_LOG_PI = math.log(math.pi)


@by_reference
class Scratch(NamedTuple):
    """What is not saved with a chain."""

    tableau: Floats  # for `whiten`


@by_reference
class GaussianSlots(NamedTuple):
    """Sufficient statistics and posteriors, by slot."""

    base: BaseMeasure
    size: Ints  # (slots,)
    mean: Floats  # of the rows, (slots, d)
    scatter: Floats  # about that mean, (slots, d, width)
    location: Floats  # posterior mean of μ, (slots, d)
    whitener: Floats  # inverse Cholesky factor of the posterior Ψ, or of the tied Σ
    log_det: Floats  # of the same matrix, (slots,)
    terms: Floats  # the predictive's constant, gain and power, (slots, 2, 3)
    memo: Floats  # by size, the parts of `terms` that do not depend on the rows; see `_recall`
    work: Floats  # (d,)
    proposed: Floats  # a row with other values in its open cells, (d,)
    is_shifted: bool  # if so, rows are counted and predicted through `shifts.py`
    pairs: Pairs
    scratch: Scratch


def allocate(base: BaseMeasure, n_slots: int, pairs: Pairs | None = None) -> GaussianSlots:
    """Empty slots, with a copy of the base measure of their own."""
    n_features, width = base.scale.shape
    pairs = allocate_pairs(ShiftPrior.none(), 0, 0) if pairs is None else pairs
    whitener = np.zeros((n_slots, n_features, width))
    whitener[EMPTY] = np.eye(n_features) if width > 1 else 1.0
    return GaussianSlots(
        base=copy.deepcopy(base),
        size=np.zeros(n_slots, np.int64),
        mean=np.zeros((n_slots, n_features)),
        scatter=np.zeros_like(whitener),
        location=np.zeros((n_slots, n_features)),
        whitener=whitener,
        log_det=np.zeros(n_slots),
        terms=np.zeros((n_slots, 2, 3)),
        memo=np.zeros((_MEMO_SIZE, 5)),
        work=np.zeros(n_features),
        proposed=np.zeros(n_features),
        is_shifted=pairs.place.size > 0,
        pairs=pairs,
        scratch=Scratch(allocate_tableau(n_features, width)),
    )


@jit
def clear(block: GaussianSlots, slot: int) -> None:
    """Forget all rows."""
    block.size[slot] = 0
    for i in range(block.scatter.shape[1]):
        block.mean[slot, i] = 0.0
        for j in range(block.scatter.shape[2]):
            block.scatter[slot, i, j] = 0.0


@inline
def count_row(block: GaussianSlots, slot: int, x: Floats, sign: int) -> None:
    """Add (+1) or remove (-1) a row, by Welford's update."""
    before = block.size[slot]
    block.size[slot] = before + sign
    # Removing the last row leaves the mean behind; the next row overwrites it.
    share = sign / (before + sign) if before + sign > 0 else 0.0
    for i in range(x.size):
        block.work[i] = x[i] - block.mean[slot, i]
        block.mean[slot, i] += share * block.work[i]
    add_outer(block.scatter[slot], block.work, share * before)


@jit
def absorb(block: GaussianSlots, slot: int, other: int) -> None:
    """Add all the rows of `other`, which keeps them too."""
    before = block.size[slot]
    block.size[slot] += block.size[other]
    share = block.size[other] / max(block.size[slot], 1)
    for i in range(block.scatter.shape[1]):
        block.work[i] = block.mean[other, i] - block.mean[slot, i]
        block.mean[slot, i] += share * block.work[i]
        for j in range(block.scatter.shape[2]):
            block.scatter[slot, i, j] += block.scatter[other, i, j]
    add_outer(block.scatter[slot], block.work, share * before)


@inline
def weight_of(block: GaussianSlots, slot: int) -> float:
    """What the slot's rows add to κ."""
    return block.pairs.weight[slot] if block.is_shifted else float(block.size[slot])


@inline
def shrink(block: GaussianSlots, slot: int) -> None:
    """Set the location, and leave in `work` the vector whose square the mean adds to Ψ."""
    base, weight = block.base, weight_of(block, slot)
    share = weight / (base.mean_precision[0] + weight)
    root = math.sqrt(base.mean_precision[0] * share)
    for i in range(base.mean.size):
        offset = block.mean[slot, i] - base.mean[i]
        block.location[slot, i] = base.mean[i] + share * offset
        block.work[i] = root * offset


@shared
def refresh(block: GaussianSlots, slot: int) -> None:
    """Recompute the posterior and the predictive from the statistics."""
    base, whitener, terms = block.base, block.whitener[slot], block.terms[slot]
    n_features, width = base.scale.shape
    shrink(block, slot)
    if base.tied:
        copy_matrix(block.whitener[EMPTY], whitener)
        block.log_det[slot] = block.log_det[EMPTY]
    else:
        for i in range(n_features):
            for j in range(min(i + 1, width)):
                whitener[i, j] = base.scale[i, j] + block.scatter[slot, i, j]
        block.log_det[slot] = whiten(whitener, block.work, block.scratch.tableau)

    for own in range(2 if block.size[slot] > 0 else 1):
        known = block.memo[_recall(block, block.size[slot] - own)]
        terms[own, _CONSTANT] = known[_OFFSET] - 0.5 * block.log_det[slot]
        # Taking a row out is a rank-one downdate of Ψ, so the same whitener serves.
        gain = -known[_WIDENED] if own else known[_SHRUNK]
        terms[own, _GAIN] = gain
        if base.tied:
            terms[own, _POWER] = -0.5 * abs(gain)
        else:
            terms[own, _POWER] = 0.5 * known[_FREEDOM] if own else -0.5 * (known[_FREEDOM] + 1.0)


@inline
def _recall(block: GaussianSlots, size: int) -> int:
    """The entry of the memo for predicting from `size` rows, filled in if it was another's."""
    base, memo, entry = block.base, block.memo, size % _MEMO_SIZE
    freedom, precision = base.degrees_of_freedom[0] + size, base.mean_precision[0] + size
    if memo[entry, _FREEDOM] != freedom or memo[entry, _PRECISION] != precision:
        n_features, width = base.scale.shape
        gain = precision / (precision + 1.0)
        offset = 0.5 * n_features * (math.log(gain) - _LOG_PI)
        if base.tied:
            offset -= 0.5 * n_features * math.log(2.0)
        else:
            ratio = log_gamma(0.5 * (freedom + 1)) - log_gamma(0.5 * (freedom + 1 - width))
            offset += n_features / width * ratio
        memo[entry, _FREEDOM], memo[entry, _PRECISION] = freedom, precision
        memo[entry, _OFFSET], memo[entry, _SHRUNK], memo[entry, _WIDENED] = offset, gain, 1.0 / gain
    return entry


@inline
def predictive_factors(
    block: GaussianSlots, slot: int, x: Floats, own: int
) -> tuple[float, float, float]:
    """`log_predictive` as offset + power * log(base), for callers that take many logs at once."""
    terms = block.terms
    constant, gain = terms[slot, own, _CONSTANT], terms[slot, own, _GAIN]
    return _factors(block, slot, x, constant, gain, terms[slot, own, _POWER])


@inline
def factors_given_doubt(
    block: GaussianSlots, slot: int, x: Floats, own: int, doubt: float
) -> tuple[float, float, float]:
    """The same, if x's mean has the posterior variance `doubt` Σ, whatever the slot's size."""
    terms = block.terms[slot, own]
    gain = -1.0 / max(1.0 - doubt, 1e-30) if own else 1.0 / (1.0 + doubt)
    constant = terms[_CONSTANT] + (0.5 - own) * x.size * math.log(gain / terms[_GAIN])
    power = -0.5 * abs(gain) if block.base.tied else terms[_POWER]
    return _factors(block, slot, x, constant, gain, power)


@inline
def _factors(
    block: GaussianSlots, slot: int, x: Floats, constant: float, gain: float, power: float
) -> tuple[float, float, float]:
    whitener, location, tied = block.whitener, block.location, block.base.tied
    if x.size != 1 and whitener.shape[2] == 1 and not tied:
        product = 1.0
        for i in range(x.size):  # one log serves many features
            z = whitener[slot, i, 0] * (x[i] - location[slot, i])
            product *= max(1.0 + gain * z * z, 1e-30)
            if not 1e-100 < product < 1e100:
                constant += power * math.log(product)
                product = 1.0
        return constant, power, product
    distance = (whitener[slot, 0, 0] * (x[0] - location[slot, 0])) ** 2
    for i in range(1, x.size):
        z = 0.0
        for j in range(i + 1):
            z += whitener[slot, i, j] * (x[j] - location[slot, j])
        distance += z * z
    return _factors_at(block, distance, constant, gain, power)


@inline
def factors_at_distance(
    block: GaussianSlots, slot: int, distance: float, own: int
) -> tuple[float, float, float]:
    """`predictive_factors` from the squared distance, which is all that a full covariance needs."""
    terms = block.terms
    constant, gain = terms[slot, own, _CONSTANT], terms[slot, own, _GAIN]
    return _factors_at(block, distance, constant, gain, terms[slot, own, _POWER])


@inline
def _factors_at(
    block: GaussianSlots, distance: float, constant: float, gain: float, power: float
) -> tuple[float, float, float]:
    if block.base.tied:
        return constant + power * distance, 0.0, 1.0
    return constant, power, max(1.0 + gain * distance, 1e-30)


@inline
def log_predictive(block: GaussianSlots, slot: int, x: Floats, own: int) -> float:
    """The log density of x given the slot's rows: all of them (NEW_ROW), or all but x (OWN_ROW)."""
    offset, power, base = predictive_factors(block, slot, x, own)
    return offset + power * math.log(base)


@jit
def prior_sharpness(block: GaussianSlots) -> float:
    """The factor that turns EMPTY's whitener into that of the prior predictive's shape."""
    base, gain = block.base, block.terms[EMPTY, NEW_ROW, _GAIN]
    freedom = 1.0 if base.tied else base.degrees_of_freedom[0] - base.scale.shape[1] + 1.0
    return math.sqrt(gain * freedom)


@jit
def export(block: GaussianSlots, slot: int, draws: Draws, draw: int, position: int) -> None:
    """Write a fresh slot into the record."""
    base, size = block.base, block.size[slot]
    for feature in range(base.mean.size):
        draws.location[draw, position, feature] = block.location[slot, feature]
    copy_matrix(block.whitener[slot], draws.whitener[draw, position])
    draws.mean_precision[draw, position] = base.mean_precision[0] + weight_of(block, slot)
    freedom = math.inf if base.tied else base.degrees_of_freedom[0] + size
    draws.degrees_of_freedom[draw, position] = freedom


@shared
def log_evidence(block: GaussianSlots, slot: int) -> float:
    """The log marginal likelihood of the slot's rows. The slot and EMPTY must be fresh."""
    base, size, log_det = block.base, float(block.size[slot]), block.log_det
    value = log_marginal(base, size, log_det[slot], log_det[EMPTY])
    if block.is_shifted:
        precision = base.mean_precision[0]
        value += (
            0.5
            * base.mean.size
            * math.log((precision + size) / (precision + weight_of(block, slot)))
        )
    return value - 0.5 * _tied_misfit(block, slot) if base.tied else value


@inline
def log_marginal(base: BaseMeasure, size: float, log_det: float, prior_log_det: float) -> float:
    """The same from the log determinants of Ψ, after and before. A tied Σ's misfit is left out."""
    n_features, width = base.scale.shape
    precision, freedom = base.mean_precision[0], base.degrees_of_freedom[0]
    value = -0.5 * (n_features * (size * _LOG_PI + math.log1p(size / precision)) + size * log_det)
    if base.tied:
        return value - 0.5 * size * n_features * math.log(2.0)
    ratio = log_multigamma(freedom + size, width) - log_multigamma(freedom, width)
    return value + n_features / width * ratio + 0.5 * freedom * (prior_log_det - log_det)


@shared
def _tied_misfit(block: GaussianSlots, slot: int) -> float:
    """The trace of Σ⁻¹ times what the slot adds to Ψ."""
    whitener, scatter = block.whitener[slot], block.scatter[slot]
    shrink(block, slot)
    total = 0.0
    for i in range(whitener.shape[0]):
        z = 0.0
        for j in range(i + 1):
            z += whitener[i, j] * block.work[j]
            inner = whitener[i, j] * diagonal_entry(scatter, j)
            for k in range(j):
                inner += 2.0 * whitener[i, k] * scatter[j, k]
            total += whitener[i, j] * inner
        total += z * z
    return total

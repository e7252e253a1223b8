"""Stored components at rows whose cells are a mix of exact values, intervals and gaps.

Each component's Student t is conditioned on one cell after another: the exact ones, and then
the intervals. That is exact for values and gaps. An interval's probability comes
from Wallace's map of a t to a normal ("Bounds on normal approximations to Student's and the
chi-square distributions"), and the later cells see only its mean and variance, as in Mendell and
Elston, "Multifactorial qualitative traits". The probabilities of cells that tile the space still
sum to 1.
"""

import math
from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints, compiled, inline, jit
from skbnp._kernels.gaussian.density import NORMAL_FREEDOM
from skbnp._kernels.gaussian.stored import StoredGaussians, covariances
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_gamma, log_normal_tail

_NARROW = 1e-3  # standard deviations; over such an interval the density is as good as constant
_FARTHEST = 1e60  # standard deviations, so that squares stay finite
_ROUNDING = 1e-15  # a conditional variance is kept above this share of the marginal one
_HALF_LOG_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@by_reference
class _Students(NamedTuple):
    location: Floats  # (M, d)
    shape: Floats  # (M, d, width)
    freedom: Floats  # (M,)


@by_reference
class _Scratch(NamedTuple):
    mean: Floats  # in the row's order of cells, (d,)
    shape: Floats  # likewise; the upper triangle, (d, width)
    log_peak: Floats  # of a standard t, by the number of cells that it is conditioned on, (d,)


class Conditioned:
    """Takes the ends of the rows' cells, each of shape (n, d)."""

    def __init__(self, components: StoredGaussians) -> None:
        freedom, whitener = components.student()
        arrays = components.location, covariances(whitener), np.minimum(freedom, NORMAL_FREEDOM)
        self.students = _Students(*map(np.ascontiguousarray, arrays))

    def log_density(self, lower: Floats, upper: Floats) -> Floats:
        """(components, n): a density in the exact cells, and a probability in the others."""
        return self._run(lower, upper, 0)[0]

    def expected_cells(self, lower: Floats, upper: Floats) -> Floats:
        """(components, n, d): the mean of each gap, given the row's other cells."""
        return self._run(lower, upper, lower.shape[1])[1]

    def _run(self, lower: Floats, upper: Floats, n_filled: int) -> tuple[Floats, Floats]:
        n_components, n_features, width = self.students.shape.shape
        kinds = (lower < upper).astype(np.int64) + (np.isinf(lower) & np.isinf(upper))
        order = np.argsort(kinds, axis=1, kind="stable")
        lower, upper = (np.take_along_axis(ends, order, axis=1) for ends in (lower, upper))
        logs = np.zeros((n_components, len(order)))
        filled = np.zeros((*logs.shape, n_filled))
        scratch = _Scratch(
            *(np.zeros(each) for each in (n_features, (n_features, width), n_features))
        )
        _condition(
            self.students, order, (kinds < 2).sum(axis=1), lower, upper, scratch, logs, filled
        )
        return logs, filled


@compiled
def _condition(
    students: _Students,
    order: Ints,
    n_seen: Ints,
    lower: Floats,
    upper: Floats,
    scratch: _Scratch,
    logs: Floats,
    filled: Floats,
) -> None:
    is_full = students.shape.shape[2] > 1
    for component in range(len(logs)):
        for cell in range(scratch.log_peak.size):
            freedom = students.freedom[component] + cell * is_full
            ratio = log_gamma(0.5 * (freedom + 1.0)) - log_gamma(0.5 * freedom)
            peak = ratio - 0.5 * math.log(math.pi * freedom)
            scratch.log_peak[cell] = peak if freedom < NORMAL_FREEDOM else -_HALF_LOG_TWO_PI
        for row in range(len(order)):
            n_cells = max(n_seen[row], filled.shape[2])
            _load(students, component, order[row], n_cells, scratch)
            freedom, distance = students.freedom[component], students.freedom[component]
            for cell in range(n_seen[row]):
                marginal = students.shape[component, order[row, cell], order[row, cell] * is_full]
                variance = max(scratch.shape[cell, cell * is_full], _ROUNDING * marginal)
                deviation = math.sqrt(variance * distance / freedom)
                ends, mean = (lower[row, cell], upper[row, cell]), scratch.mean[cell]
                log_mass, z, spread = _weigh(ends, mean, deviation, freedom, scratch.log_peak[cell])
                logs[component, row] += log_mass
                if is_full:
                    _absorb(
                        scratch, cell, n_cells, z * deviation / variance, (1 - spread) / variance
                    )
                    distance *= 1.0 + (z * z + spread) / freedom
                    distance, freedom = min(distance, _FARTHEST**2), freedom + 1.0
            for cell in range(filled.shape[2]):
                filled[component, row, order[row, cell]] = scratch.mean[cell]


@inline
def _load(
    students: _Students, component: int, order: Ints, n_cells: int, scratch: _Scratch
) -> None:
    shape = students.shape[component]
    for i in range(n_cells):
        scratch.mean[i] = students.location[component, order[i]]
        if shape.shape[1] == 1:
            scratch.shape[i, 0] = shape[order[i], 0]
        else:
            for j in range(i, n_cells):
                scratch.shape[i, j] = shape[order[i], order[j]]


@inline
def _absorb(scratch: _Scratch, cell: int, n_cells: int, pull: float, shrinkage: float) -> None:
    """Move and narrow the later cells by what one cell has told."""
    for i in range(cell + 1, n_cells):
        scratch.mean[i] += scratch.shape[cell, i] * pull
        factor = scratch.shape[cell, i] * shrinkage
        for j in range(i, n_cells):
            scratch.shape[i, j] -= factor * scratch.shape[cell, j]


@jit
def _weigh(
    ends: tuple[float, float], mean: float, deviation: float, freedom: float, log_peak: float
) -> tuple[float, float, float]:
    """A cell's log density or probability under a t, and its standardised mean and variance."""
    low, high = (ends[0] - mean) / deviation, (ends[1] - mean) / deviation
    length = (ends[1] - ends[0]) / deviation
    if length < _NARROW or length < 1e-7 * abs(low):
        z = min(max(low + 0.5 * length, -_FARTHEST), _FARTHEST)
        log_height = log_peak - 0.5 * (freedom + 1.0) * math.log1p(z * z / freedom)
        return log_height + math.log(length if length > 0.0 else 1.0 / deviation), z, 0.0
    sign = 1.0
    if low + high < 0.0:  # the upper tail keeps its digits
        sign, low, high = -1.0, -high, -low
    weight = max(freedom - 0.5, 0.5 * freedom)
    a, b = _as_normal(low, freedom, weight), _as_normal(high, freedom, weight)
    log_mass, at_b = log_normal_tail(a), 0.0
    if high < math.inf:
        log_mass += math.log(max(-math.expm1(log_normal_tail(b) - log_mass), 1e-300))
        at_b = math.exp(-0.5 * b * b - _HALF_LOG_TWO_PI - log_mass)
    at_a = math.exp(-0.5 * a * a - _HALF_LOG_TWO_PI - log_mass)
    middle = min(max(at_a - at_b, a), b)
    spread = min(max(1.0 + a * at_a - b * at_b - middle * middle, 0.0), 1.0)
    z = math.copysign(math.sqrt(freedom * math.expm1(middle * middle / weight)), middle)
    return log_mass, sign * min(z, _FARTHEST), spread if spread >= 0.0 else 0.0


@inline
def _as_normal(t: float, freedom: float, weight: float) -> float:
    t = min(max(t, -_FARTHEST), _FARTHEST)
    return math.copysign(math.sqrt(weight * math.log1p(t * t / freedom)), t)

"""How a numeric column was recorded: to what step, within what bounds, and with what heaps.

A continuous model gains without bound by giving a repeated value a component of no width. So each
kind of repetition is read as what it is. Only the sorted values are looked at.
"""

from typing import Any, NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints

# Rounding is modelled if two rows tie more often than this. Below it, even four clusters each span
# two steps a standard deviation, and rounding adds 2% to their variance.
_COARSE = 1 / 30
_TOWER = 4  # times the rows of the values around it
_MOST_HEAPS = 3  # in a column; more common values than this are its grid
_LONGEST_SCALE = 7  # values; on a rating scale, a common value is a measurement like the others
_FEWEST_ROWS, _LEAST_SHARE = 5, 0.01  # of a heap, or of the values at a bound
_ISOLATED = 3.5  # steps from any other value
_LONGEST_TAIL = 3.0  # standard deviations; see `_is_cut_off`
_NEIGHBOURS = 10  # values, of which the nearest lies within half the way to the last
_COPIED = 0.05  # the share of the rows that must be copies before they get boxes
_WIDEST_BOX = 0.5  # standard deviations
_SAMPLE_SIZE = 5000  # distinct rows, among which neighbours are sought for a box
_ROUND_NUMBERS = (10, 5, 2)  # of steps, which people favour when they round by hand
_ON_GRID = 0.01  # of a step; a value this near to a point of the grid is on it
_ONE_STEP = 1.01  # a step, with room for the arithmetic's rounding
_ONE_DEVIATION = (0.16, 0.84)  # a Gaussian's quantiles at one standard deviation
_NEAR_RANK = 5  # the neighbour whose distance measures the density at a row


class Recording(NamedTuple):
    """In the data's units."""

    step: float = 0.0  # a value stands for an interval this wide around it
    origin: float = np.nan  # a point of the grid, if the values lie on one
    low: float = -np.inf  # a value here stands for "there or beyond"
    high: float = np.inf
    heaps: tuple[float, ...] = ()  # values that are levels of their own, and no measurements


def find_recording(values: Floats, may_bound: bool, may_heap: bool) -> Recording:
    """Read a column's values, which have no gaps."""
    distinct, counts = np.unique(values + 0.0, return_counts=True)
    if distinct.size < 2 or counts.max() == 1:
        return Recording()
    is_large = counts >= max(_FEWEST_ROWS, _LEAST_SHARE * values.size)
    towers = np.zeros(distinct.size, bool)
    if distinct.size > _MOST_HEAPS + 1:
        towers = is_large & (counts > _TOWER * np.sort(counts)[-1 - _MOST_HEAPS])
    step = _find_step(distinct[~towers], counts[~towers])
    is_scale = distinct.size <= _LONGEST_SCALE
    is_heap, is_isolated = towers, np.zeros_like(towers)
    if step:
        is_isolated, towers = _heaps_on_grid(distinct, counts, step)
        is_isolated &= is_large & ((is_isolated & is_large).sum() <= _MOST_HEAPS)
        towers &= is_large & ((towers & is_large).sum() <= _MOST_HEAPS) & (not is_scale)
        is_heap = is_isolated | towers

    ends, inner = [-np.inf, np.inf], np.flatnonzero(~is_isolated)
    for side, (end, beside) in enumerate([inner[:2], inner[:-3:-1]] if inner.size > 2 else []):
        piles_up = is_heap[end] or (
            step > 0 and is_large[end] and 2 * counts[end] >= counts[beside]
        )
        if piles_up and may_bound and end in (0, distinct.size - 1):
            others = ~is_heap & (np.arange(distinct.size) != end)
            if _is_cut_off(
                abs(distinct[others] - distinct[end]), counts[others], counts[end], step
            ):
                ends[side], is_heap[end] = distinct[end], False
    heaps = tuple(distinct[is_heap].tolist()) if may_heap else ()
    origin = _find_origin(distinct[~is_heap], counts[~is_heap], step)
    return Recording(step, origin, ends[0], ends[1], heaps)


def _find_step(distinct: Floats, counts: Ints) -> float:
    """The typical gap between values, or 0 if ties are rare."""
    n_rows = counts.sum()
    if distinct.size < 2 or (counts * (counts - 1.0)).sum() <= _COARSE * n_rows * (n_rows - 1):
        return 0.0
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    nearest = np.minimum(gaps[:-1], gaps[1:])
    step = float(np.quantile(nearest, 0.5, weights=counts, method="inverted_cdf"))
    places = distinct / step
    return step * next(
        (each for each in _ROUND_NUMBERS if _are_favoured(places / each, counts, each)), 1
    )


def _are_favoured(places: Floats, counts: Ints, n_between: int) -> bool:
    """Whether many rows were rounded to whole places, as blood pressures are to multiples of ten.

    Several of these must tower, and yet rows must lie midway, unlike between narrow clusters.
    """
    whole, offsets = places.round(), abs(places - places.round())
    is_round = offsets < _ON_GRID / n_between
    cells = np.unique(whole, return_inverse=True)[1]
    at, around = (np.bincount(cells, counts * each) for each in (is_round, ~is_round))
    towering = (at * (n_between - 1) >= _TOWER * around) & (at >= _FEWEST_ROWS)
    is_spread = 4 * counts[offsets > 0.25].sum() >= around.sum() > 0
    return bool(
        is_spread and towering.sum() > _MOST_HEAPS and 3 * at[towering].sum() > counts.sum()
    )


def _heaps_on_grid(distinct: Floats, counts: Ints, step: float) -> tuple[Any, Any]:
    """The values with none near, and those that tower over a plain.

    A narrow cluster towers too, but beyond its neighbours there is nothing.
    """
    below = np.append(0, counts.cumsum())

    def rows_within(near: float, far: float) -> Ints:
        """By side and value."""
        windows = [(-far, -near), (near, far)]
        ends = [
            np.searchsorted(distinct, distinct + step * np.array(each)[:, None]) for each in windows
        ]
        return np.array([below[last] - below[first] for first, last in ends])

    beside, beyond = rows_within(0.5, 1.5), rows_within(1.5, _ISOLATED)
    is_isolated = rows_within(1e-6, _ISOLATED).sum(axis=0) == 0
    is_plain = ((beyond >= beside) & (beyond > 0)).any(axis=0)
    highest = np.maximum(beside, beyond / (_ISOLATED - 1.5)).max(axis=0)
    # Heaps are mostly at zero or at an end. Anywhere else, a skewed cluster's peak is likelier.
    is_usual = np.isin(distinct, [0.0, distinct[0], distinct[-1]])
    return is_isolated, is_plain & (counts > np.where(is_usual, _TOWER - 1, 2 * _TOWER) * highest)


def _find_origin(distinct: Floats, counts: Ints, step: float) -> float:
    if not (step and distinct.size):
        return np.nan
    origin = distinct[counts.argmax()]
    places = (distinct - origin) / step
    return origin if (abs(places - places.round()) < _ON_GRID).all() else np.nan


def _is_cut_off(offsets: Floats, counts: Ints, n_piled: int, step: float) -> bool:
    """Whether the rows piled at an end could be the tail of those beside it.

    Other values must come right up to the end. And spread out at the density just inside it, the
    piled rows must not reach far beyond it.
    """
    nearest = np.sort(offsets)[:_NEIGHBOURS]
    if not offsets.size or nearest[0] > max(1.5 * step, nearest[-1] / 2):
        return False
    reach = np.quantile(offsets, _ONE_DEVIATION, weights=counts, method="inverted_cdf")
    deviation = max((reach[1] - reach[0]) / 2, step)
    window = max(deviation / 4, _ONE_STEP * step)
    return bool(n_piled * window <= _LONGEST_TAIL * deviation * counts[offsets <= window].sum())


def find_box(points: Floats) -> float:
    """The side of the box that each row stands for, if many rows are copies and no grid says why.

    Users repeat rows to weight or resample them. A box that holds several distinct rows leaves a
    component nothing to gain from fitting one of them. The points are in standard units.
    """
    from scipy.spatial import KDTree

    if not points.size or np.unique(points[:, 0]).size > (1 - _COPIED) * len(points):
        return 0.0
    distinct, counts = np.unique(points, axis=0, return_counts=True)
    # One row with many copies is a heap in every column, so each counts only as a few.
    if len(distinct) < 3 or np.minimum(counts - 1, 3).sum() <= _COPIED * len(distinct):
        return 0.0
    gaps = [np.diff(np.unique(column)) for column in distinct.T]
    cell = np.linalg.norm([each.min() for each in gaps if each.size])
    sample = distinct[:: -(-len(distinct) // _SAMPLE_SIZE)]
    n_far, root = min(int(2 * np.sqrt(len(sample))), len(sample) - 1), 1 / points.shape[1]
    n_near = min(_NEAR_RANK, n_far)
    ranks = [2, n_near + 1, n_far + 1]  # the first is the row itself
    nearest, near, far = np.median(KDTree(sample).query(sample[::4], k=ranks)[0], axis=0)
    if nearest * (len(sample) / len(distinct)) ** root <= _ONE_STEP * cell:
        return 0.0
    reach = min(far, near * (n_far / n_near) ** root)  # a small cluster ends before `far`
    return float(min(2 * reach * np.sqrt(root), _WIDEST_BOX))

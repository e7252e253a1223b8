"""Many draws from each of many categorical distributions."""

import numpy as np
from numba import uint64
from numpy.random import Generator

from skbnp._jit import Floats, Ints, compiled, inline
from skbnp._numerics.variates import uniform

_PLACES = 256  # equal parts of the unit interval, so that a random byte chooses one
_ROWS = 64  # are drawn, and then written draw by draw, a cache line at a time
_BYTES = 6  # that one uniform gives


def sample_columns(chances: Floats, n_draws: int, rng: Generator) -> np.ndarray:
    """Draws of one column for each row: (draws, rows)."""
    columns = np.empty((n_draws, len(chances)), np.uint8 if chances.shape[1] < 256 else np.uint32)
    fill_columns(columns, np.arange(len(chances)), chances, rng)
    return columns


def fill_columns(columns: np.ndarray, rows: Ints, chances: Floats, rng: Generator) -> None:
    """Write such draws for some rows."""
    cumulative = np.ascontiguousarray(chances.cumsum(axis=1))
    cumulative /= cumulative[:, -1:].copy()
    order = np.argsort(rows)
    drawn = np.empty((_ROWS, len(columns) + _BYTES), columns.dtype)
    _fill_columns(columns, rows, order, cumulative, np.empty(_PLACES, np.int64), drawn, rng)


@compiled
def _fill_columns(
    columns: np.ndarray,
    rows: Ints,
    order: Ints,
    cumulative: Floats,
    guide: Ints,
    drawn: np.ndarray,
    rng: Generator,
) -> None:
    for start in range(0, order.size, _ROWS):
        some = order[start : start + _ROWS]
        for at in range(some.size):
            _draw(cumulative[some[at]], guide, drawn[at], rng)
            some[at] = rows[some[at]]
        for draw in range(len(columns)):
            for at in range(some.size):
                columns[draw, uint64(some[at])] = drawn[at, draw]


@inline
def _draw(cumulative: Floats, guide: Ints, drawn: np.ndarray, rng: Generator) -> None:
    """Most places lie within one column. The guide has -1 less the first column for the others."""
    place = 0
    for column in range(cumulative.size):
        end = cumulative[column] * _PLACES
        while place < end:
            guide[uint64(place)] = column if place + 1 <= end else -1 - column
            place += 1
    for first in range(0, drawn.size - _BYTES, _BYTES):
        bits = int(uniform(rng) * float(_PLACES) ** _BYTES)
        for byte in range(_BYTES):
            place = (bits >> 8 * byte) & (_PLACES - 1)
            column = guide[uint64(place)]
            if column < 0:
                column, level = -1 - column, (place + uniform(rng)) / _PLACES
                while cumulative[uint64(column)] < level:
                    column += 1
            drawn[uint64(first + byte)] = column

"""Many draws from each of many categorical distributions."""

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats, Ints, compiled
from skbnp._numerics.variates import uniform

_GUIDE = 64  # places in the table that says where a uniform's search begins


def sample_columns(chances: Floats, n_draws: int, rng: Generator) -> np.ndarray:
    """Draws of one column for each row: (draws, rows)."""
    columns = np.empty((len(chances), n_draws), np.uint8 if chances.shape[1] < 256 else np.uint32)
    cumulative = np.ascontiguousarray(chances.cumsum(axis=1))
    _fill_columns(columns, cumulative / cumulative[:, -1:], np.empty(_GUIDE, np.int64), rng)
    return columns.T


@compiled
def _fill_columns(columns: np.ndarray, cumulative: Floats, guide: Ints, rng: Generator) -> None:
    for row in range(len(cumulative)):
        own, column = cumulative[row], 0
        for place in range(_GUIDE):
            while own[column] <= place / _GUIDE:
                column += 1
            guide[place] = column
        for draw in range(columns.shape[1]):
            level = uniform(rng)
            column = guide[int(level * _GUIDE)]
            while own[column] <= level:
                column += 1
            columns[row, draw] = column

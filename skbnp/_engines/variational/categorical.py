"""Many draws from each of many categorical distributions."""

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats, compiled
from skbnp._numerics.variates import pick, uniform


def sample_columns(chances: Floats, n_draws: int, rng: Generator) -> np.ndarray:
    """Draws of one column for each row: (draws, rows)."""
    columns = np.empty((len(chances), n_draws), np.int32)
    _fill_columns(columns, np.ascontiguousarray(chances / chances.sum(axis=1, keepdims=True)), rng)
    return columns.T


@compiled
def _fill_columns(columns: np.ndarray, chances: Floats, rng: Generator) -> None:
    for row in range(len(chances)):
        own, best = chances[row], 0
        for column in range(own.size):
            if own[column] > own[best]:
                best = column
        # Most draws take the best column, and need no search among the others.
        likeliest, own[best] = own[best], 0.0
        for draw in range(columns.shape[1]):
            stays = uniform(rng) < likeliest
            columns[row, draw] = best if stays else pick(own, own.size, 1.0 - likeliest, rng)

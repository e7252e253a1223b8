"""Stored components' levels, of shape (M, levels, 2) as in `Draws.levels`."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from skbnp._jit import Floats, Ints
from skbnp._kernels.rows import GAP

_LEAST = 1e-100  # a drawn probability may underflow


class LogLevels:
    """Called with `Rows.levels`, it returns the log probabilities, (components, n)."""

    def __init__(self, stored: Floats) -> None:
        self.logs = np.log(np.maximum(stored[:, :, 0].T, _LEAST), order="C")

    def __call__(self, levels: NDArray[Any]) -> Floats:
        row, cell = np.nonzero(levels != GAP)
        shape = len(levels), len(self.logs)
        return (
            sparse.csr_array((np.ones(row.size), (row, levels[row, cell])), shape) @ self.logs
        ).T


def sample_parameters(stored: Floats, start: Ints, rng: Generator) -> Floats:
    """A draw of each one's probabilities, as components that are known exactly."""
    if not stored.size or np.isinf(stored[:, :, 1]).all():
        return stored
    shapes, lengths = stored.prod(axis=2), np.diff(start)
    # Gamma(a) is Gamma(a + 1) U^(1 / a), whose log does not underflow for a tiny a.
    logs = np.log(rng.gamma(shapes + 1)) - rng.standard_exponential(shapes.shape) / shapes
    logs -= np.repeat(np.logaddexp.reduceat(logs, start[:-1], axis=1), lengths, axis=1)
    return np.stack([np.exp(logs), np.full(logs.shape, np.inf)], axis=2)


def path_proba(stored: Floats, paths: NDArray[Any]) -> Floats:
    """The probability of each row of cells, (M, paths). The choices are independent."""
    with_gap = np.column_stack([stored[:, :, 0], np.ones(len(stored))])  # GAP indexes the ones
    proba = np.ones((len(stored), len(paths)))
    for levels in paths.T:
        proba *= with_gap[:, levels]
    return proba

"""The package's one way to number a partition, and to sum up its parts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints


def by_size(labels: NDArray[Any]) -> Ints:
    """The same partition, numbered from 0 by falling size, and ties by first item."""
    _, first, codes, sizes = np.unique(labels, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[codes].astype(np.int64)


def label_means(values: Floats, labels: Ints) -> Floats:
    """The mean row of each label that has rows, in the labels' order."""
    sizes = np.bincount(labels)
    sums = np.array([np.bincount(labels, column) for column in values.T]).reshape(-1, sizes.size)
    return sums.T[sizes > 0] / sizes[sizes > 0, None]


def find_copies(*arrays: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first of each set of equal rows in arrays that lie side by side, and each row's set."""
    table = np.hstack(arrays, dtype=np.float64) + 0.0  # so that the two zeros have equal bytes
    table[np.isnan(table)] = np.nan
    rows = np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}").ravel()
    return np.unique(rows, return_index=True, return_inverse=True)[1:]

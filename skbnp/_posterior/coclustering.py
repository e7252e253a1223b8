"""Probabilities that two items share a label."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats
from skbnp._memory import require_memory

_BLOCK_ENTRIES = 2**24


def coclustering(labels: NDArray[Any], remedy: str) -> Floats:
    """Items x items, from draws of shape (draws, items)."""
    n_draws, n_items = labels.shape
    require_memory(12.0 * n_items**2, f"A {n_items:,} x {n_items:,} co-clustering matrix", remedy)
    together = np.zeros((n_items, n_items))
    length = max(1, _BLOCK_ENTRIES // max(n_items**2, 1))
    for start in range(0, n_draws, length):
        block = labels[start : start + length]
        same = block[:, :, None] == block[:, None, :]
        together += same[0] if len(block) == 1 else same.sum(axis=0, dtype=np.int32)
    together /= n_draws
    return together

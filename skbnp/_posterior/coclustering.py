"""Probabilities that two items share a label."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats
from skbnp._memory import require_memory

_BLOCK_ENTRIES = 2**24  # of a temporary array, which bounds the memory
_MOST_LABELS = 200  # up to here, a product of indicators beats comparing every pair
_BYTES_A_PAIR = 13.0  # the result's 8, and the 4 and 1 of a block's counts and comparisons


def coclustering(labels: NDArray[Any], remedy: str) -> Floats:
    """Items x items, from draws of shape (draws, items)."""
    n_draws, n_items = labels.shape
    require_memory(
        _BYTES_A_PAIR * n_items**2, f"A {n_items:,} x {n_items:,} co-clustering matrix", remedy
    )
    together, width = np.zeros((n_items, n_items)), int(labels.max(initial=0)) + 1
    by_product = width <= _MOST_LABELS
    length = max(1, _BLOCK_ENTRIES // max(n_items * (width if by_product else n_items), 1))
    for start in range(0, n_draws, length):
        block = labels[start : start + length].T
        if by_product:
            member = (block[:, :, None] == np.arange(width)).reshape(
                n_items, block.shape[1] * width
            )
            member = member[:, member.any(axis=0)].astype(np.float32)
            together += member @ member.T
        else:
            together += (block[:, None] == block).sum(axis=2, dtype=np.int32)
    together /= n_draws
    return together

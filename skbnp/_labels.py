"""The package's one way to number a partition."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Ints


def by_size(labels: NDArray[Any]) -> Ints:
    """The same partition, numbered from 0 by falling size, and ties by first item."""
    _, first, codes, sizes = np.unique(labels, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[codes].astype(np.int64)

"""Two things that the partition of least expected loss may say, and no user would."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Ints
from skbnp._labels import by_size
from skbnp._posterior.posterior import crosstab

_MOST_STRAYS = 3  # rows, in a cluster that only doubt may have made
_MOST_DRAWS = 200  # for a stray's chances, of which only the largest matters


def unite_copies(labels: Ints, copies: Ints) -> Ints:
    """Give all the rows of each set of copies their commonest label."""
    n_labels = labels.max() + 1
    pairs, counts = np.unique(copies * n_labels + labels, return_counts=True)
    order = np.lexsort((-counts, pairs // n_labels))
    commonest = pairs[order][np.diff(pairs[order] // n_labels, prepend=-1) > 0] % n_labels
    return by_size(commonest[copies])


def seat_vague_rows(labels: Ints, draws: NDArray[Any], is_vague: NDArray[np.bool_]) -> Ints:
    """Give the likeliest cluster to rows with gaps that stand alone because any might hold them."""
    sizes = np.bincount(labels)
    is_stray = (sizes <= _MOST_STRAYS) & (np.bincount(labels, is_vague) == sizes)
    strays, others = np.flatnonzero(is_stray[labels]), np.flatnonzero(~is_stray[labels])
    if not (strays.size and others.size):
        return labels
    draws = draws[:: -(-len(draws) // _MOST_DRAWS)]
    table = crosstab(draws[:, others], int(draws.max()) + 1, labels[others], sizes.size)
    company = table[np.arange(len(draws))[:, None], draws[:, strays]]
    chances = (company / np.maximum(company.sum(axis=2, keepdims=True), 1)).mean(axis=0)
    labels, has_company = labels.copy(), chances.sum(axis=1) > 0.5
    labels[strays[has_company]] = chances[has_company].argmax(axis=1)
    return by_size(labels)

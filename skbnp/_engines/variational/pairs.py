"""Candidates for merging, atoms or distributions, and the batches that they are tried in."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints

_SHRINKAGE = 3  # of a batch that failed


class Pairs(NamedTuple):
    first: Ints
    second: Ints
    gain: Floats  # of the bound, before the rows have answered the merge

    def take(self, chosen: Any) -> "Pairs":
        return Pairs(*(array[chosen] for array in self))


def disjoint_pairs(pairs: Pairs) -> Pairs:
    """In falling order of gain, the pairs that share no member with an earlier one."""
    order, taken, chosen = np.argsort(-pairs.gain, kind="stable"), set[int](), []
    members = zip(pairs.first[order].tolist(), pairs.second[order].tolist(), strict=True)
    for index, pair in zip(order.tolist(), members, strict=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            chosen.append(index)
    return pairs.take(np.array(chosen, np.int64))


def ever_fewer(pairs: Pairs) -> Iterator[Pairs]:
    """The first third of the pairs, then the first ninth, and so on down to one."""
    n_pairs = pairs.gain.size
    while n_pairs:
        n_pairs = -(-n_pairs // _SHRINKAGE)
        yield pairs.take(slice(n_pairs))
        n_pairs *= n_pairs > 1

"""What splits and merges do alike at both levels: to rows in clusters, and groups in distributions.

Either way, items are labelled with slots, and `members` lists those that a proposal moves.
"""

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import NONE, Clusters
from skbnp._jit import Ints, inline, jit
from skbnp._kernels.rows import Rows
from skbnp._numerics.prefetch import prefetch
from skbnp._numerics.variates import random_index, shuffle, uniform

_AHEAD = 8  # members, so that a row is in the cache by the time that it is read


@jit
def pick_slots(slots: Ints, n_occupied: int, sizes: Ints, rng: Generator) -> tuple[int, int]:
    """Return (slot, NONE) to split, (first, second) to merge, or (NONE, NONE) to do nothing."""
    position = random_index(n_occupied, rng)
    first = slots[position]
    if uniform(rng) < 0.5:
        return (first if sizes[first] > 1 else NONE), NONE
    if n_occupied == 1:
        return NONE, NONE
    return first, slots[(position + 1 + random_index(n_occupied - 1, rng)) % n_occupied]


@jit
def list_for_split(labels: Ints, members: Ints, slot: int, rng: Generator) -> int:
    """List the slot's items in random order, and return their number."""
    size = _gather(labels, members, slot, 0)
    shuffle(members, 0, size, rng)
    return size


@jit
def list_for_merge(labels: Ints, members: Ints, first: int, second: int, rng: Generator) -> int:
    """List an item of `first`, one of `second`, and their others, at random. Return the number."""
    n_first = _gather(labels, members, first, 0)
    size = _gather(labels, members, second, n_first)
    shuffle(members, 0, n_first, rng)
    anchor = n_first + random_index(size - n_first, rng)
    members[1], members[anchor] = members[anchor], members[1]
    shuffle(members, 2, size, rng)
    return size


@inline
def read_member(clusters: Clusters, rows: Rows, members: Ints, index: int) -> int:
    """`members[index]`. Scattered rows of large data miss the cache, so a later one is fetched."""
    later = members[min(index + _AHEAD, members.size - 1)]
    prefetch(rows.values, later)
    prefetch(rows.group, later)
    prefetch(clusters.labels, later)
    return members[index]


@jit
def relabel(labels: Ints, old: int, new: int) -> None:
    """Give the items of one slot to another."""
    for item in range(labels.size):
        if labels[item] == old:
            labels[item] = new


@jit
def _gather(labels: Ints, members: Ints, slot: int, size: int) -> int:
    for item in range(labels.size):
        if labels[item] == slot:
            members[size] = item
            size += 1
    return size

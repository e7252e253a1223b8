"""Sets of components that are one population, a little shifted in some of the groups.

The pooled rows then show a valley that no one group has. Such sets touch, and lie in different
groups: the less they share their groups, the further apart they may be.
"""

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.linkage import Links
from skbnp._posterior.tree.pieces import Pieces
from skbnp._posterior.tree.valleys import BOTH, find_seams

_LONGEST_SHIFT = 4.5  # standard deviations; any further apart, two sets have empty space between


def link_shifted_copies(pieces: Pieces, links: Links, sets: Ints) -> Ints:
    """The pairs of components, (2, P), through which such sets join, given each one's set."""
    worth = np.repeat(pieces.worth, [groups.size for groups in pieces.groups])
    group_sizes = np.bincount(np.concatenate(pieces.groups), worth).astype(np.float64)
    close = links.take(np.flatnonzero(links.separations < _LONGEST_SHIFT))
    close = close.take(np.argsort(close.separations, kind="stable"))
    sets, copies = sets.copy(), []
    claims: dict[tuple[int, int], float] = {}
    while np.count_nonzero(group_sizes) > 1:
        nearest: dict[tuple[int, int], int] = {}
        for link, (first, second) in enumerate(np.sort(sets[close.pairs], axis=0).T):
            if first != second:
                nearest.setdefault((first, second), link)
        for key in nearest.keys() - claims.keys():
            wholes = pieces.pooled([np.flatnonzero(sets == each) for each in key])
            claims[key] = _claim(wholes, close.separations[nearest[key]], group_sizes)
        best = max(nearest, key=claims.__getitem__, default=None)
        if best is None or claims[best] <= 0:
            break
        copies.append(close.pairs[:, nearest[best]])
        sets[np.isin(sets, best)] = sets.max() + 1
    return np.array(copies, np.int64).reshape(-1, 2).T


def _claim(wholes: Pieces, nearest: float, group_sizes: Floats) -> float:
    """Positive if two sets are copies, and the larger the more rows speak for that.

    `nearest` is the separation of their nearest components. It keeps a ring apart from what it
    surrounds, though their means agree.
    """
    if wholes.parts.max() < 1.5:  # two plain Gaussians are what the models mean by two clusters
        return 0.0
    first, second = wholes.groups
    shuffled = np.random.default_rng(0).permutation(np.append(first, second))
    # Sets seldom meet in a small group by chance alone, so their overlap is set against chance's.
    by_chance = _overlap(shuffled[: first.size], shuffled[first.size :], group_sizes)
    noise = min(first.size, second.size) ** -0.5
    shared = (_overlap(first, second, group_sizes) + noise) / (by_chance + noise)
    separation = max(nearest, find_seams(wholes.gaussians, BOTH).separations[0])
    return float((_LONGEST_SHIFT * (1 - shared) - separation) * wholes.sizes.min())


def _overlap(first: Ints, second: Ints, group_sizes: Floats) -> float:
    """From 0 if two lists of rows' groups have none in common, to 1 if their shares agree."""
    shares = [
        np.bincount(each, 1 / group_sizes[each], group_sizes.size) for each in (first, second)
    ]
    return float(np.minimum(*(share / share.sum() for share in shares)).sum())

"""Sets of components that are one population, a little shifted in some of the groups.

The pooled rows then show a valley that no one group has. Such sets touch, and lie in different
groups: the less they share their groups, the further apart they may be.

`group_shift` does not prevent them. It takes the groups' shifts to be independent, so where many
groups share one, as the samples of a batch do, a copy explains them better.
"""

import numpy as np

from skbnp._jit import Ints
from skbnp._posterior.tree.links import Links
from skbnp._posterior.tree.pieces import Pieces, shared_groups
from skbnp._posterior.tree.valleys import BOTH, find_seams

_LONGEST_SHIFT = 4.5  # standard deviations; any further apart, two sets have empty space between


def link_shifted_copies(pieces: Pieces, links: Links, sets: Ints) -> Ints:
    """The pairs of components, (2, P), through which such sets join, given each one's set."""
    close = links.take(np.flatnonzero(links.separations < _LONGEST_SHIFT + pieces.shift))
    close = close.take(np.argsort(close.separations, kind="stable"))
    sets, copies = sets.copy(), []
    claims: dict[tuple[int, int], float] = {}
    while np.count_nonzero(pieces.group_sizes) > 1:
        nearest: dict[tuple[int, int], int] = {}
        for link, (first, second) in enumerate(np.sort(sets[close.pairs], axis=0).T):
            if first != second:
                nearest.setdefault((first, second), link)
        for key in nearest.keys() - claims.keys():
            wholes = pieces.pooled([np.flatnonzero(sets == each) for each in key])
            claims[key] = _claim(wholes, close.separations[nearest[key]])
        best = max(nearest, key=claims.__getitem__, default=None)
        if best is None or claims[best] <= 0:
            break
        copies.append(close.pairs[:, nearest[best]])
        sets[np.isin(sets, best)] = sets.max() + 1
    return np.array(copies, np.int64).reshape(-1, 2).T


def _claim(wholes: Pieces, nearest: float) -> float:
    """Positive if two sets are copies, and the larger the more rows speak for that.

    `nearest` is the separation of their nearest components. It keeps a ring apart from what it
    surrounds, though their means agree.
    """
    longest = _LONGEST_SHIFT + wholes.shift
    if wholes.are_plain:  # what the models mean by two clusters, as far as nothing else has moved
        longest *= min(wholes.shift, 1.0)
    if not longest:
        return 0.0
    separation = max(nearest, find_seams(wholes.gaussians, BOTH).separations[0])
    return float((longest * (1 - shared_groups(wholes)) - separation) * wholes.sizes.min())

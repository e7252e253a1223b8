"""Valleys that are narrower than the distance from a row to its nearest neighbour.

Among many features that distance is several standard deviations, and some direction through a real
population nearly always has a dip: a gene that is on or off, a way of writing a digit. The rows on
its two sides are still each other's neighbours. So are those of classes that touch, which is why
such a dip is passed over only where the data have a far deeper valley.
"""

import numpy as np
from scipy.spatial.distance import cdist

from skbnp._jit import Ints
from skbnp._posterior.tree.linkage import joins
from skbnp._posterior.tree.links import VALLEY, Links
from skbnp._posterior.tree.pieces import Pieces
from skbnp._posterior.tree.valleys import BOTH, find_seams, valley_depths

# In standard deviations. The ordinary windows are as wide as the first, and one that is wider than
# the second would reach over empty space.
_NARROWEST, _WIDEST = 1.6, 4.0
_BODIES = 4.0  # of the way between two centres, what the components themselves take up
_SLIGHT = 0.5  # of the log depth of the valley beside which another is slight
_PROBES = 20  # rows of each component, whose nearest neighbours are found


def fill_narrow_valleys(pieces: Pieces, spanning: Links) -> Links:
    """Make shallow each slight valley that closes in a window as wide as the rows' spacing."""
    width = min(_spacing(pieces), _WIDEST)
    if width <= _NARROWEST:
        return spanning
    depths, level = spanning.depths.copy(), np.log(VALLEY)
    smaller = _smaller_sides(spanning, pieces.sizes)
    # A deep valley around a few far rows says nothing of what parts the populations.
    deepest = np.where(smaller >= smaller[:, None], depths, 0.0).max(axis=1)
    touching = spanning.separations < width + _BODIES
    slight = np.flatnonzero((depths > level) & (depths < _SLIGHT * deepest) & touching)
    waiting = list(slight[np.argsort(depths[slight])])
    while True:
        now = spanning._replace(depths=depths)
        link = next((each for each in waiting if _closes(pieces, now, each, width)), None)
        if link is None:
            return now
        waiting.remove(link)
        # They keep their order, so that they are the first to open in a finer cut.
        depths[link] = level - 1e-3 / depths[link]


def _spacing(pieces: Pieces) -> float:
    """From a typical row to the nearest other of its component, in standard deviations."""
    gaps = np.zeros(pieces.sizes.size)
    for piece, rows in enumerate(pieces.rows):
        if len(rows) > 1:
            white = pieces.gaussians.whiten(piece, rows)
            gaps[piece] = np.median(np.partition(cdist(white[:_PROBES], white), 1)[:, 1])
    return float(np.quantile(gaps, 0.5, weights=pieces.sizes, method="inverted_cdf"))


def _smaller_sides(spanning: Links, sizes: Ints) -> Ints:
    """For each link, the rows of the smaller set that it joins, after all shallower links."""
    smaller = np.zeros(spanning.depths.size, np.int64)
    for link, _, rows in joins(spanning.pairs, spanning.depths, sizes):
        smaller[link] = rows
    return smaller


def _closes(pieces: Pieces, spanning: Links, link: int, width: float) -> bool:
    """Whether all the rows of the link's two sets show no valley, along its seam or theirs."""
    sets, pair = spanning.shallow().sets(pieces.sizes.size), spanning.pairs[:, [link]]
    wholes = pieces.pooled([np.flatnonzero(sets == sets[end]) for end in pair[:, 0]])
    if wholes.are_plain:  # what the models mean by two clusters
        return False
    seams = find_seams(pieces.gaussians, pair), find_seams(wholes.gaussians, BOTH)
    return all(
        valley_depths(wholes, BOTH, each, width=width)[0] <= np.log(VALLEY) for each in seams
    )

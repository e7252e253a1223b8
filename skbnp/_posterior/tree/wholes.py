"""Valleys that show only when the two sides of a link are seen as wholes."""

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.links import VALLEY, Links
from skbnp._posterior.tree.pieces import STRAYS, Pieces
from skbnp._posterior.tree.valleys import BOTH, find_seams, valley_depths

# Large wholes have no ripples, so a far weaker valley counts between them: unless more than this
# share of their rows lie in heaps, which make weak valleys of their own.
_WHOLE_VALLEY, _MANY_ROWS, _HEAPED = 1.05, 500, 0.1
_INSIDE = 2.0  # standard deviations from a component
_SKIRT = 3.0  # the log of how many times denser a peak must be for another to hide on its slope
_STOPS = 5  # on the straight way between two sets, at which it must be among the rows


def check_wholes(
    pieces: Pieces, spanning: Links, heights: Floats, heaps: NDArray[np.bool_]
) -> Links:
    """Deepen each link whose two sides, seen as wholes, show a valley that no one seam does.

    A chain of pieces can lead gently from one population to another. And with several features, a
    wide population's peak can lie below a dense one's slope.
    """
    depths = spanning.depths.copy()
    unchecked, found = depths <= np.log(VALLEY), np.full(depths.size, -np.inf)
    while unchecked.any():
        shallow = np.flatnonzero(depths <= np.log(VALLEY))
        for link in np.flatnonzero(unchecked):
            sets = spanning.take(shallow[shallow != link]).sets(heights.size)
            sides = [np.flatnonzero(sets == sets[end]) for end in spanning.pairs[:, link]]
            found[link] = _depth_of_wholes(pieces, sides, heights, heaps)
        # The deepest in each set is cut, which changes what the set's other links part.
        sets = spanning.take(shallow).sets(heights.size)[spanning.pairs[0]]
        unchecked[:] = False
        for label in np.unique(sets[found > np.log(VALLEY)]):
            own = shallow[sets[shallow] == label]
            deepest = own[found[own].argmax()]
            depths[deepest], found[deepest] = found[deepest], -np.inf
            unchecked[own[own != deepest]] = True
    return spanning._replace(depths=depths)


def _depth_of_wholes(
    pieces: Pieces, sides: list[Ints], heights: Floats, heaps: NDArray[np.bool_]
) -> float:
    is_skirt = abs(heights[sides[0]].max() - heights[sides[1]].max()) > _SKIRT
    sizes = [pieces.sizes[side] for side in sides]
    if min(map(np.max, sizes)) <= STRAYS or not (is_skirt or min(map(np.size, sides)) > 1):
        return -np.inf
    wholes = pieces.pooled(sides)
    seams = find_seams(wholes.gaussians, BOTH)
    depth = valley_depths(wholes, BOTH, seams)[0]
    if depth <= np.log(_WHOLE_VALLEY):
        return -np.inf
    # The halves of an arc show a valley too, but the straight way between them leaves the rows.
    members = np.concatenate(sides)
    way = np.linspace(wholes.gaussians.means[0], wholes.gaussians.means[1], _STOPS)
    if pieces.gaussians.take(members).squared_distances(way).min(axis=0).max() > _INSIDE**2:
        return float(depth) if is_skirt else -np.inf
    heaped = np.average(heaps[members], weights=pieces.sizes[members]) > _HEAPED
    if heaped or wholes.sizes.min() < _MANY_ROWS:
        return float(depth)
    return float(depth + np.log(VALLEY / _WHOLE_VALLEY))

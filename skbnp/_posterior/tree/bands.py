"""Bands: long components that lie end to end, as the pieces of an arc or a ring do."""

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Ints
from skbnp._posterior.tree.links import DOUBTFUL, VALLEY, Links
from skbnp._posterior.tree.pieces import Gaussians, Pieces
from skbnp._posterior.tree.valleys import find_seams, valley_depths

_LEVEL = 0.7  # the largest log ratio between the densities of neighbours in an even band
_LONG = 1.6  # the least ratio of length to thickness of a band's piece
_SHORTEST_BAND = 4  # seams


def allow_for_bands(pieces: Pieces, spanning: Links) -> Links:
    """Ask more of a valley between two pieces of a long, even band.

    Of a ring's many seams some look deep by chance, so the chance is shared among them.
    """
    depths, even = spanning.depths.copy(), spanning.steps < _LEVEL
    bands = spanning.take(np.flatnonzero(even & (depths < DOUBTFUL))).sets(pieces.sizes.size)
    chosen = np.flatnonzero(even & (depths > np.log(VALLEY)) & (depths < DOUBTFUL))
    if pieces.gaussians.can_tilt:
        chosen = chosen[are_end_to_end(pieces.gaussians, spanning.pairs[:, chosen])]
    if chosen.size:
        pairs = spanning.pairs[:, chosen]
        seams = find_seams(pieces.gaussians, pairs)
        n_seams = np.bincount(bands)[bands[pairs[0]]] - 1
        n_seams[n_seams < _SHORTEST_BAND] = 1
        strict = valley_depths(pieces, pairs, seams, n_seams)
        depths[chosen] -= valley_depths(pieces, pairs, seams) - strict
    return spanning._replace(depths=depths)


def are_end_to_end(gaussians: Gaussians, pairs: Ints) -> NDArray[np.bool_]:
    """Whether both of a pair are long towards each other, as round classes in a row are not."""
    gaps = gaussians.means[pairs[1]] - gaussians.means[pairs[0]]
    ends = [gaussians.take(side) for side in pairs]
    thinnest = [end.least_variances() * (gaps**2).sum(axis=1) for end in ends]
    along = np.array([end.variances_along(gaps) for end in ends])
    return np.all(along > _LONG**2 * np.array(thinnest), axis=0)

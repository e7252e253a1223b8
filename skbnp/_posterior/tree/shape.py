"""Whether components that no valley parts are the pieces of one population, or Gaussian classes.

Overlapping Gaussian classes have no valley between them either. So joining needs a sign that the
populations are not Gaussian, and each kind of shape leaves its own.
"""

import numpy as np

from skbnp._posterior.tree.links import Links
from skbnp._posterior.tree.pieces import Pieces, fit_gaussians
from skbnp._posterior.tree.sets import FEWEST_ROWS, SetSample, is_clear, sample_set
from skbnp._posterior.tree.single import gain_as_one
from skbnp._posterior.tree.valleys import find_seams

# Towards a crowd, a join counts for the share of its set's rows that are in doubt, and a little
# even if none are. Four Gaussians in a row, three standard deviations apart, come to about 0.6.
_CROWD, _SHARP_JOIN = 0.8, 0.05
_HIDDEN_JOIN = 0.3  # for one that the partition made itself, where the doubt was greatest
_BENT = 3.0  # standard errors
_EVEN = 1.5  # the largest log ratio between the densities of two pieces of one band
_SPARE_ROWS = 5  # beyond the columns of its covariance, that a component needs to show a bend


def shows_other_shapes(pieces: Pieces, links: Links, shallow: Links) -> bool:
    """Whether the sets that the `shallow` links would make are unlike Gaussian classes."""
    labels = shallow.sets(pieces.sizes.size)
    joined = np.flatnonzero(np.bincount(labels) > 1)
    sets = [sample_set(pieces, np.flatnonzero(labels == label)) for label in joined]
    # To leave no clusters at all is a strong claim, for which such indirect signs do not count.
    hidden = np.round(pieces.parts - 1).sum() if labels.any() else 0.0
    if sum(map(_crowding, sets)) + _HIDDEN_JOIN * hidden > _CROWD:
        return True
    if pieces.n_contrasts:  # the other signs would read the shape of the levels' noise
        return False
    if _bend(pieces, shallow.take(np.flatnonzero(shallow.steps < _EVEN)), sets) > _BENT:
        return True
    width = pieces.gaussians.matrices.shape[2]
    sizeable = (each for each in sets if len(each.points) >= FEWEST_ROWS)
    whole = (each for each in sizeable if is_clear(each.members, links, pieces.sizes))
    return sum(max(gain_as_one(each, width), 0.0) for each in whole) > 1.0


def _crowding(one: SetSample) -> float:
    """Classes overlap by accident, a few at a time. Pieces come in crowds, and blur together."""
    return (one.members.size - 1) * (one.doubt + _SHARP_JOIN)


def _bend(pieces: Pieces, even: Links, sets: list[SetSample]) -> float:
    """How much the pieces of a band curve as they near their neighbours, as a z-score.

    In a Gaussian, the square of the position along any line tells nothing of the offset from it.
    """
    n_features, width = pieces.gaussians.matrices.shape[1:]
    if even.steps.size < 2 or n_features == 1:
        return 0.0
    directions = find_seams(pieces.gaussians, even.pairs).directions
    chi_square, freedom = 0.0, 0
    for one in sets:
        for member, chances in zip(one.members, one.chances, strict=True):
            own = (even.pairs == member).any(axis=0)
            if own.any() and chances.sum() > width + _SPARE_ROWS:
                fitted = fit_gaussians(one.points, chances[None], width)
                white, along = fitted.whiten(0, one.points), fitted.roots()[0]
                along = (
                    along[:, 0] * directions[own][0] if width == 1 else directions[own][0] @ along
                )
                along /= np.linalg.norm(along)
                contrast = chances * ((white @ along) ** 2 - 1)
                offset = contrast @ white
                chi_square += (offset @ offset - (offset @ along) ** 2) / (contrast @ contrast)
                freedom += n_features - 1
    return (chi_square - freedom) / np.sqrt(2 * max(freedom, 1))

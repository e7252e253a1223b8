"""How deep a valley the rows show between two components.

The fitted mixture cannot tell: it has ripples wherever it tiles a flat or curved population. So the
two components' rows are projected on the line that best parts them, and counted. In one dimension
the counts mean the same however many features there are.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.pieces import Gaussians, Pieces

BOTH = np.array([[0], [1]])  # the one pair of two pieces
_BLENDS = (0.03, 0.15, 0.5, 0.85, 0.97)  # of two covariances, tried for the parting direction
_BLOCK_ENTRIES = 2**22  # of a temporary array, which bounds the memory
_CHANCE = 0.02  # that sampling noise alone makes a valley look as deep as it is reported
# The windows in which a valley is looked for, in standard deviations.
_HALF_WIDTHS = (0.4, 0.6, 0.8)  # at the least
_CLEARANCES = (np.inf, 3.0, 2.0)  # each widens until it is this near to the centres
_PLACES = np.array([[-0.25], [0.0], [0.25]])  # from the middle, as shares of the way to a centre
_LONGEST_WAY = 2.0  # that those are shares of


class Seams(NamedTuple):
    """For P pairs of Gaussians, the direction that best parts them, and how they lie along it."""

    directions: Floats  # (P, d)
    centres: Floats  # (2, P), the first below the second
    deviations: Floats  # (2, P)

    @property
    def separations(self) -> Floats:
        """The distance between the centres, in their mean standard deviation."""
        return (self.centres[1] - self.centres[0]) / self.deviations.mean(axis=0)

    @property
    def middles(self) -> Floats:
        """The points that are equally many standard deviations from both centres."""
        return self.centres[0] + self.deviations[0] * self.separations / 2


def find_seams(gaussians: Gaussians, pairs: Ints) -> Seams:
    """The seams of pairs of shape (2, P).

    The best direction solves a blend of the two covariances against the gap between the means:
    Anderson and Bahadur, "Classification into two multivariate normal distributions with different
    covariance matrices".
    """
    n_blocks = -(-pairs.shape[1] * gaussians.matrices[0].size // _BLOCK_ENTRIES)
    directions, deviations = [], []
    for block in np.array_split(pairs, max(n_blocks, 1), axis=1):
        first, second = gaussians.take(block[0]), gaussians.take(block[1])
        gap = second.means - first.means
        gap[~gap.any(axis=1), 0] = 1.0  # any direction serves equal means
        tried = np.array([_solve(first, second, blend, gap) for blend in _BLENDS])
        spreads = np.sqrt([[each.variances_along(v) for v in tried] for each in (first, second)])
        best = ((tried * gap).sum(axis=2) / spreads.sum(axis=0)).argmax(axis=0)
        directions.append(tried[best, np.arange(best.size)])
        deviations.append(spreads[:, best, np.arange(best.size)])
    along = np.concatenate(directions)
    return Seams(along, (gaussians.means[pairs] * along).sum(axis=2), np.hstack(deviations))


def _solve(first: Gaussians, second: Gaussians, blend: float, gap: Floats) -> Floats:
    solution: Any
    matrices = blend * first.matrices + (1 - blend) * second.matrices
    if matrices.shape[2] == 1:
        solution = gap / matrices[:, :, 0]
    else:
        solution = np.linalg.solve(matrices, gap[:, :, None])[:, :, 0]
    return solution / abs(solution).max(axis=1, keepdims=True)


def valley_depths(
    pieces: Pieces, pairs: Ints, seams: Seams, n_looks: Any = 1, width: float = 0.0
) -> Floats:
    """A lower confidence bound on the log of the lower peak's density over the valley's, (P,).

    It is negative where the rows are too few, or too evenly spread, to show any valley. The bound
    holds for `n_looks` seams at once: one number, or one for each pair. A valley is counted over
    at least `width` standard deviations.
    """
    edges = np.concatenate([_peak_windows(seams), _valley_windows(seams, width)], axis=2)
    counts, worth = count_rows(pieces, pairs, seams, edges), pieces.worth[pairs]

    # Given the rows in both windows, the peak's share of them is binomial.
    unit = np.hstack([worth.T, worth.max(axis=0)[:, None].repeat(counts.shape[1] - 2, axis=1)])
    sampled, volume = counts / unit + 0.5, np.maximum(edges[1] - edges[0], 1e-300) / unit
    chance = _CHANCE / np.reshape(n_looks, (-1, 1, 1))
    share = betaincinv(sampled[:, :2, None], sampled[:, None, 2:], chance)
    depths = np.log(share / (1 - share)) + np.log(volume[:, None, 2:]) - np.log(volume[:, :2, None])
    return depths.min(axis=1).max(axis=1)


def count_rows(pieces: Pieces, pairs: Ints, seams: Seams, edges: Floats) -> Floats:
    """Each pair's rows in windows along its direction, from their edges, (2, P, windows)."""
    counts, worth = np.zeros_like(edges[0]), pieces.worth
    for index, direction in enumerate(seams.directions):
        for piece in pairs[:, index]:
            below = np.searchsorted(np.sort(pieces.rows[piece] @ direction), edges[:, index])
            counts[index] += worth[piece] * (below[1] - below[0])
    return counts


def _peak_windows(seams: Seams) -> Floats:
    """One standard deviation to either side of each centre: (2 ends, P, 2)."""
    return np.array([(seams.centres - seams.deviations).T, (seams.centres + seams.deviations).T])


def _valley_windows(seams: Seams, width: float) -> Floats:
    """Three widths at three places between the centres: (2 ends, P, 9).

    They are laid out from the middle, each side in its own standard deviations. The wide
    ones grow with the gap, so that a few rows far away still stand apart.
    """
    reach = seams.separations[:, None, None] / 2
    half_widths = np.maximum(reach - _CLEARANCES, _HALF_WIDTHS).clip(width / 2)
    places = _PLACES * np.minimum(reach, _LONGEST_WAY)
    steps = np.array([places - half_widths, places + half_widths]).reshape(2, len(reach), -1)
    below, above = seams.deviations[:, :, None]
    return seams.middles[:, None] + steps * np.where(steps < 0, below, above)

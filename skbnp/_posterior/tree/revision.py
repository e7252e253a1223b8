"""Second looks at doubtful seams, with the evidence of the whole set that they lie in."""

import numpy as np

from skbnp._jit import Ints
from skbnp._posterior.tree.bands import are_end_to_end
from skbnp._posterior.tree.links import DOUBTFUL, VALLEY, Links
from skbnp._posterior.tree.pieces import Pieces
from skbnp._posterior.tree.sets import FEWEST_ROWS, SetSample, is_clear, sample_set
from skbnp._posterior.tree.single import gain_as_one
from skbnp._posterior.tree.valleys import Seams, count_rows, find_seams

_DECISIVE = 5.0  # the gain in log likelihood that outweighs a doubtful valley
_ALIKE = 1.0  # the largest log ratio between the densities of two classes of one kind
_MOST_SEAMS = 0.6  # the share of a set's seams that must lie between such classes
_HALF_WINDOW = 0.6  # standard deviations
_SURE, _FLAT = 3.3, 2.2  # standard errors: of the pooled valley, and of the lack of kurtosis


def fill_chance_valleys(pieces: Pieces, links: Links, spanning: Links) -> Links:
    """Make shallow each doubtful link within what one simple population explains better.

    Components end where rows happen to be sparse, which no count at a seam allows for.
    """
    depths, width = spanning.depths.copy(), pieces.gaussians.matrices.shape[2]
    doubtful = np.flatnonzero((depths > np.log(VALLEY)) & (depths < DOUBTFUL))
    for link in doubtful[np.argsort(depths[doubtful])]:
        sets = spanning._replace(depths=depths).shallow().sets(pieces.sizes.size)
        sides = [np.flatnonzero(sets == sets[end]) for end in spanning.pairs[:, link]]
        union = np.concatenate(sides)
        if union.size > 2 and is_clear(union, links, pieces.sizes):
            gains = (gain_as_one(sample_set(pieces, each), width) for each in (union, *sides))
            together = next(gains)
            if together > _DECISIVE and together > sum(max(gain, 0.0) for gain in gains):
                depths[link] = np.log(VALLEY)
    return spanning._replace(depths=depths)


def open_shared_valleys(pieces: Pieces, spanning: Links) -> Links:
    """Part the round, Gaussian classes of a row or a grid, if their seams together show a valley.

    One seam between classes three standard deviations apart is too shallow to be sure of. The tiles
    of a flat population have such seams too, but end more abruptly than Gaussians do.
    """
    if not pieces.gaussians.can_tilt:  # the pieces of any oblique band are round then
        return spanning
    depths, labels = spanning.depths.copy(), spanning.shallow().sets(pieces.sizes.size)
    within = depths <= np.log(VALLEY)
    classlike = (spanning.steps < _ALIKE) & ~are_end_to_end(pieces.gaussians, spanning.pairs)
    classlike &= within & (pieces.sizes[spanning.pairs].min(axis=0) >= FEWEST_ROWS)
    of_link = labels[spanning.pairs[0]]
    for label in np.unique(of_link[classlike]):
        chosen = classlike & (of_link == label)
        if chosen.sum() >= _MOST_SEAMS * (within & (of_link == label)).sum():
            pairs = spanning.pairs[:, chosen]
            seams = find_seams(pieces.gaussians, pairs)
            depth, error = _pooled_depth(pieces, pairs, seams)
            if depth > max(np.log(VALLEY), _SURE * error):
                one = sample_set(pieces, np.flatnonzero(labels == label))
                depths[chosen] = depth if _flatness(one, pairs, seams) < _FLAT else depths[chosen]
    return spanning._replace(depths=depths)


def _pooled_depth(pieces: Pieces, pairs: Ints, seams: Seams) -> tuple[float, float]:
    """The log ratio of the peaks' density to the seams', and its standard error."""
    widths = _HALF_WINDOW * np.vstack([seams.deviations, seams.deviations.mean(axis=0)]).T
    places = np.vstack([seams.centres, seams.middles]).T
    counts = count_rows(pieces, pairs, seams, np.array([places - widths, places + widths]))
    counts /= pieces.worth[pairs].mean(axis=0)[:, None]
    peaks = np.sqrt((counts[:, :2] * widths[:, 2:] / widths[:, :2]).prod(axis=1)).sum() + 0.5
    valleys = counts[:, 2].sum() + 0.5
    return np.log(peaks / valleys), np.sqrt(0.5 / peaks + 1 / valleys)


def _flatness(one: SetSample, pairs: Ints, seams: Seams) -> float:
    """How far the components' kurtosis across the seams is below a Gaussian's, as a z-score."""
    shortfall, n_rows = 0.0, 0.0
    for pair, direction in zip(pairs.T, seams.directions, strict=True):
        along = one.points @ direction
        for chances in one.chances[np.isin(one.members, pair)]:
            size = chances.sum() + 1e-300
            squares = (along - chances @ along / size) ** 2
            kurtosis = size * (chances @ squares**2) / ((chances @ squares) ** 2 + 1e-300)
            shortfall, n_rows = shortfall + size * (3 - 6 / (size + 1) - kurtosis), n_rows + size
    return shortfall / np.sqrt(24 * n_rows)  # a Gaussian sample's kurtosis has variance 24 / n

"""Linking the components from the highest pass down, with the depth of each link."""

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.bands import allow_for_bands
from skbnp._posterior.tree.links import VALLEY, Links
from skbnp._posterior.tree.pieces import STRAYS, Gaussians, Pieces, diagonals
from skbnp._posterior.tree.valleys import find_seams, valley_depths
from skbnp._posterior.tree.wholes import check_wholes

_NEIGHBOURS = 10  # whose valleys are measured, for each component
_SMOOTHING = 0.1  # of the mean covariance, so that a heap of equal values is no towering peak
_HEAP = 0.01  # how much thinner than in its other features a component is in one where it heaps
_PEERS = 1.5  # the largest log ratio, in density and in size, between two classes of one kind
_FAR = 5.5  # standard deviations; the pieces of a band lie about 3.5 to 5 apart


def link_components(pieces: Pieces) -> tuple[Links, Links]:
    """The links between all neighbours, and those of them that span the components.

    Sets are joined from the highest pass down, and a join's depth is how far the lower of the two
    sets' peaks stands above that pass. So a thin, wide component that touches two dense ones does
    not make them one. This is the persistence of Chazal, Guibas, Oudot and Skraba,
    "Persistence-based clustering in Riemannian manifolds".
    """
    gaussians, sizes = pieces.gaussians, pieces.sizes
    typical = gaussians.typical(sizes)
    smooth = gaussians._replace(matrices=gaussians.matrices + _SMOOTHING * typical)
    pairs = _neighbours(smooth, sizes)
    noise = _heap_noise(gaussians, typical)
    pieces = pieces._replace(gaussians=gaussians.widened(noise))
    seams = find_seams(pieces.gaussians, pairs)
    heights = np.log(sizes) - smooth.log_volumes()
    steps = np.ptp(heights[pairs], axis=0)
    links = Links(pairs, valley_depths(pieces, pairs, seams), seams.separations, steps)
    links = _trust_small_classes(links, sizes)

    errors = np.sqrt((1 + gaussians.means.shape[1] / 2) / sizes)  # of a count and of a volume
    # A few stray rows are no peak, and no way from one set to another: the fewer, the later.
    drop = 2 * errors.max() + links.depths.max(initial=0.0)
    heights = np.where(sizes > STRAYS, heights, heights.min() - drop * (STRAYS + 1 - sizes))
    spanning = allow_for_bands(pieces, _span(links, heights, errors))
    return links, check_wholes(pieces, spanning, heights, noise.max(axis=1) > 0)


def _span(links: Links, heights: Floats, errors: Floats) -> Links:
    """The links that first connect two sets, given each component's log density and its error."""
    peaks, shoulders = heights - errors, (heights + errors)[links.pairs].min(axis=0)
    passes = shoulders - np.maximum(links.depths, 0.0)
    leader, spanning, depths = np.arange(heights.size), [], []
    for link in np.lexsort((links.separations, -passes)):
        lower, higher = sorted(leader[links.pairs[:, link]], key=peaks.__getitem__)
        if lower != higher:
            leader[leader == lower] = higher
            spanning.append(link)
            descends = peaks[lower] > shoulders[link]
            depths.append(peaks[lower] - passes[link] if descends else links.depths[link])
    return links.take(np.array(spanning))._replace(depths=np.array(depths))


def _trust_small_classes(links: Links, sizes: Ints) -> Links:
    """Put a valley between like components that are far apart, however few their rows.

    A handful of rows can show no valley by themselves, but many such handfuls have taught the
    model how wide a cluster is.
    """
    alike = np.maximum(links.steps, np.ptp(np.log(sizes[links.pairs]), axis=0)) < _PEERS
    alike &= sizes[links.pairs[1]] > 1
    least = np.log(VALLEY * np.maximum(links.separations, 1e-300) / _FAR)
    raised = alike & (links.separations > _FAR) & (links.depths < least)
    return links._replace(depths=np.where(raised, least, links.depths))


def _heap_noise(gaussians: Gaussians, typical: Floats) -> Floats:
    """Variances, (K, d), that widen the components that sit on one value of a feature, like 0.

    The step from that value to the next parts no populations.
    """
    usual = diagonals(typical[None])
    relative = diagonals(gaussians.matrices) / usual
    widest = relative.max(axis=1, keepdims=True)
    return (relative < _HEAP * widest) * np.minimum(widest, 1.0) * usual


def _neighbours(gaussians: Gaussians, sizes: Ints) -> Ints:
    """Each component with the nearest of those that are larger, so that strays crowd out none."""
    reach = 1 / np.sqrt(gaussians.squared_distances(gaussians.means) + 1e-12)
    order = np.argsort(-sizes, kind="stable")
    closeness = (reach + reach.T)[np.ix_(order, order)]
    pairs = [
        (larger, rank)
        for rank in range(1, sizes.size)
        for larger in np.argsort(-closeness[rank, :rank])[:_NEIGHBOURS]
    ]
    return order[np.transpose(pairs)]

"""The tree over the components, in which the sets that the shallowest valley parts join first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.pieces import STRAYS, Gaussians, Pieces, diagonals
from skbnp._posterior.tree.valleys import BOTH, find_seams, valley_depths

#: Sets are one population unless the lower peak is surely this many times as dense as the valley.
VALLEY = 1.25
#: A valley whose log ratio is below this gets a second look.
DOUBTFUL = 0.7
_LEVEL = 0.7  # the largest log ratio between the densities of neighbours in an even band
_LONG = 1.6  # the least ratio of length to thickness of a band's piece
_SHORTEST_BAND = 4  # seams
_PEERS = 1.5  # the largest log ratio, in density and in size, between two classes of one kind
_FAR = 5.5  # standard deviations; the pieces of a band lie about 3.5 to 5 apart
_NEIGHBOURS = 10  # whose valleys are measured, for each component
_SMOOTHING = 0.1  # of the mean covariance, so that a heap of equal values is no towering peak
_SKIRT = 3.0  # the log of how many times denser a peak must be for another to hide on its slope
_HEAP = 0.01  # how much thinner than in its other features a component is in one where it heaps
# Between populations a valley counts for less the smaller one side is, so that a cut into a few
# clusters does not spend them on handfuls of far rows.
_SIZE_POWER = 0.25


class Tree(NamedTuple):
    """Joins in rising order, as in scikit-learn's `AgglomerativeClustering`."""

    children: Ints  # (K - 1, 2); K + i stands for what join i made
    distances: Floats  # (K - 1,); up to 1 within a population, and more the deeper the valley

    @property
    def n_populations(self) -> int:
        """The sets that valleys part."""
        return 1 + int((self.distances > 1.0).sum())

    def cut(self, n_clusters: int, sizes: Ints) -> Ints:
        """Each component's cluster, numbered by falling size, given the components' sizes."""
        n_leaves = sizes.size
        top = np.arange(2 * n_leaves - 1)
        for join in reversed(range(n_leaves - n_clusters)):
            top[self.children[join]] = top[n_leaves + join]
        sets = np.unique(top[:n_leaves], return_inverse=True)[1]
        return np.argsort(np.argsort(-np.bincount(sets, sizes), kind="stable"))[sets]


class Links(NamedTuple):
    """Pairs of neighbouring components."""

    pairs: Ints  # (2, P), the larger component first
    depths: Floats  # the log ratio of peak to valley between the sets that each pair links
    separations: Floats  # between the pair itself, in standard deviations
    steps: Floats  # the log of how many times denser one of the pair is than the other

    def take(self, chosen: Ints) -> "Links":
        """Some of the links."""
        return Links(self.pairs[:, chosen], *(array[chosen] for array in self[1:]))

    def shallow(self) -> "Links":
        """Those that cross no valley."""
        return self.take(np.flatnonzero(self.depths <= np.log(VALLEY)))

    def sets(self, n_components: int) -> Ints:
        """A label for each component, equal where the links connect them."""
        labels = np.arange(n_components)
        for first, second in self.pairs.T:
            labels[labels == labels[second]] = labels[first]
        return np.unique(labels, return_inverse=True)[1]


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
    pieces = pieces._replace(gaussians=_without_heaps(gaussians, typical))
    seams = find_seams(pieces.gaussians, pairs)
    heights = np.log(sizes) - smooth.log_volumes()
    steps = np.ptp(heights[pairs], axis=0)
    links = Links(pairs, valley_depths(pieces, pairs, seams), seams.separations, steps)
    links = _trust_small_classes(links, sizes)

    errors = np.sqrt((1 + gaussians.means.shape[1] / 2) / sizes)  # of a count and of a volume
    # A few stray rows are no peak, and no way from one set to another: the fewer, the later.
    floor = heights.min() - (2 * errors.max() + links.depths.max(initial=0.0)) * (
        STRAYS + 1 - sizes
    )
    heights = np.where(sizes > STRAYS, heights, floor)
    peaks, shoulders = heights - errors, (heights + errors)[pairs].min(axis=0)
    passes = shoulders - np.maximum(links.depths, 0.0)
    leader, spanning, depths = np.arange(sizes.size), [], []
    for link in np.lexsort((links.separations, -passes)):
        lower, higher = sorted(leader[pairs[:, link]], key=peaks.__getitem__)
        if lower != higher:
            leader[leader == lower] = higher
            spanning.append(link)
            descends = peaks[lower] > shoulders[link]
            depths.append(peaks[lower] - passes[link] if descends else links.depths[link])
    spanned = links.take(np.array(spanning))._replace(depths=np.array(depths))
    return links, _check_skirts(pieces, _allow_for_chains(pieces, spanned), heights)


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


def _without_heaps(gaussians: Gaussians, typical: Floats) -> Gaussians:
    """Widen the components that sit on one value of a feature, such as a detector's zero.

    The step from that value to the next parts no populations.
    """
    usual = diagonals(typical[None])
    relative = diagonals(gaussians.matrices) / usual
    widest = relative.max(axis=1, keepdims=True)
    return gaussians.widened((relative < _HEAP * widest) * np.minimum(widest, 1.0) * usual)


def _allow_for_chains(pieces: Pieces, spanning: Links) -> Links:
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
        seams, n_seams = (
            find_seams(pieces.gaussians, pairs),
            np.bincount(bands)[bands[pairs[0]]] - 1,
        )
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


def _check_skirts(pieces: Pieces, spanning: Links, heights: Floats) -> Links:
    """Deepen the links to any thin population that passed for the skirt of a dense one.

    With several features a wide population's peak can lie below the dense one's slope, so that the
    density has no valley. Seen as wholes from the side, the two still show one.
    """
    depths = spanning.depths.copy()
    while True:
        shallow = np.flatnonzero(depths <= np.log(VALLEY))
        found = np.full(depths.size, -np.inf)
        for link in shallow:
            sets = spanning.take(shallow[shallow != link]).sets(heights.size)
            sides = [np.flatnonzero(sets == sets[end]) for end in spanning.pairs[:, link]]
            step = abs(heights[sides[0]].max() - heights[sides[1]].max())
            if step > _SKIRT and min(pieces.sizes[side].max() for side in sides) > STRAYS:
                wholes = pieces.pooled(sides)
                found[link] = valley_depths(wholes, BOTH, find_seams(wholes.gaussians, BOTH))[0]
        if found.max() <= np.log(VALLEY):
            return spanning._replace(depths=depths)
        depths[found.argmax()] = found.max()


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


def make_tree(spanning: Links, copies: Ints, sizes: Ints) -> Tree:
    """Join along the links by rising distance. Copies are the last joins within populations."""
    pairs = np.hstack([spanning.pairs, copies])
    excess = np.append(spanning.depths - np.log(VALLEY), np.zeros(copies.shape[1]))
    distances = np.exp(np.minimum(excess, 0.0))
    for link, _, smaller in _joins(pairs, excess, sizes):
        if excess[link] > 0:
            distances[link] += excess[link] * (2 * smaller / sizes.sum()) ** _SIZE_POWER
    joins = list(_joins(pairs, distances, sizes))
    children = np.array([nodes for _, nodes, _ in joins], np.int64).reshape(-1, 2)
    return Tree(children, distances[[link for link, _, _ in joins]])


def _joins(pairs: Ints, keys: Floats, sizes: Ints) -> Iterator[tuple[int, Ints, int]]:
    """Kruskal's algorithm: each link that joins two nodes, those nodes, and the smaller's rows."""
    node, rows = np.arange(sizes.size), sizes.tolist()
    for link in np.argsort(keys, kind="stable"):
        first, second = nodes = np.sort(node[pairs[:, link]])
        if first != second:
            node[(node == first) | (node == second)] = len(rows)
            rows.append(rows[first] + rows[second])
            yield link, nodes, min(rows[first], rows[second])

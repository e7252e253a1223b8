"""Classes within populations that no valley parts, where levels or counts tell them apart.

A few yes/no answers cannot draw a valley: their classes show only in how the answers go together.
Yet a component takes answers as independent, so answers that go together also cut one class into
pieces. The two are told apart by how much of the rows' differences a division explains. Components
are joined by a form of Ward's method, in "Hierarchical grouping to optimize an objective function".
"""

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.linkage import Tree
from skbnp._posterior.tree.pieces import Gaussians, Pieces

_NEARLY_ALL = 0.9  # of the rows; such a population is divided at least once
# A join is not made if it costs more than this: about what joining two classes does that are 1.6
# standard deviations apart, and have half of the rows each.
_DEAR = 0.5
_DEAR_AMONG_FEW = 0.35  # where nothing shows that the components are pieces
_GAUSSIAN_CLASSES = 2.5  # standard deviations; there, measurements this far apart are not joined
_ACROSS_GROUPS = 0.1  # what differences between the groups count for, beside those within them


def divide(tree: Tree, pieces: Pieces, crowded: bool, classes: NDArray[np.bool_]) -> Tree:
    """The tree with the joins within its populations made anew, the dear ones above 1.

    If the components are `crowded`, they are surely pieces, and only a lone population is divided.
    But pairs that are known to be different `classes`, (K, K), are parted in any.
    """
    sizes, shares = pieces.sizes, pieces.sizes / pieces.sizes.sum()
    sets, places = tree.cut(tree.n_populations, sizes), _places(pieces)
    measured = _measured_places(pieces) * (not crowded) / _GAUSSIAN_CLASSES
    is_lone = shares[sets == 0].sum() > _NEARLY_ALL
    leaf = np.arange(2 * sizes.size - 1)  # one component of each node
    for join, children in enumerate(tree.children):
        leaf[sizes.size + join] = leaf[children[0]]
    links, distances, highest = leaf[tree.children], tree.distances.copy(), 1.0
    for label in range(sets.max() + 1):
        members, own = np.flatnonzero(sets == label), (sets[links] == label).all(axis=1)
        parted = classes[np.ix_(members, members)]
        if members.size > 1 and (not crowded or (is_lone and label == 0) or parted.any()):
            dear = _DEAR if crowded else _DEAR_AMONG_FEW
            pairs, costs = _ward(places[members], measured[members], shares[members], parted, dear)
            costs = np.maximum.accumulate(costs)
            costs[-1] = max(costs[-1], np.nextafter(1.0, 2.0) * (is_lone and label == 0))
            links[own], distances[own], highest = members[pairs], costs, max(highest, costs[-1])
    # A valley, however slight, parts two sets more surely than any cost does.
    distances[tree.distances > 1] += highest - 1
    return Tree.of_links(links.T, distances, sizes)


def _places(pieces: Pieces) -> Floats:
    """The means in units of the typical spread, shrunk on axes along which no group's rows vary.

    Sites record things differently, and that should not be the first division of their rows.
    """
    sizes, means = pieces.sizes, _whitened(pieces.gaussians, pieces.sizes)
    n_groups = pieces.group_sizes.size
    table = (
        np.array([np.bincount(own, None, n_groups) for own in pieces.groups])
        * pieces.worth[:, None]
    )
    means -= sizes @ means / sizes.sum()
    by_group = table.T @ means / np.sqrt(np.maximum(table.sum(axis=0), 1e-300))[:, None]
    scatter = means.T @ (sizes[:, None] * means) - (1 - _ACROSS_GROUPS) * by_group.T @ by_group
    variances, axes = np.linalg.eigh(scatter)
    return means @ axes * np.sqrt(np.maximum(variances, 0.0) / max(variances[-1], 1e-300))


def _measured_places(pieces: Pieces) -> Floats:
    """The means of the Gaussian columns alone, in units of their typical spread."""
    means, matrices = pieces.gaussians
    size = means.shape[1] - pieces.n_contrasts
    own = Gaussians(means[:, :size], matrices[:, :size, : max(size, 1)])
    return _whitened(own, pieces.sizes) if size else own.means


def _whitened(gaussians: Gaussians, sizes: Ints) -> Floats:
    typical = Gaussians(np.zeros_like(gaussians.means[:1]), gaussians.typical(sizes)[None])
    return typical.whiten(0, gaussians.means)


def _ward(
    places: Floats, measured: Floats, shares: Floats, parted: NDArray[np.bool_], dear: float
) -> tuple[Ints, Floats]:
    """Each join, by a component of each side, and its cost.

    That is twice the log likelihood a row that it loses, over `dear`, or if greater the squared
    distance in `measured`. It is 1 more for sides that hold a `parted` pair.
    """
    size, places = places.shape[1], np.hstack([places, measured])
    shares, parted, alive = shares.copy(), parted.copy(), list(range(len(places)))
    pairs, costs = [], []
    while len(alive) > 1:
        own, both = places[alive], np.add.outer(shares[alive], shares[alive])
        squares, apart = (each.sum(axis=2) for each in np.dsplit((own[:, None] - own) ** 2, [size]))
        losses = both * np.log1p(squares * np.outer(shares[alive], shares[alive]) / both**2)
        losses = np.maximum(losses / dear, apart) + parted[np.ix_(alive, alive)]
        np.fill_diagonal(losses, np.inf)
        pair = [alive[at] for at in np.unravel_index(losses.argmin(), losses.shape)]
        places[pair[0]] = np.average(places[pair], axis=0, weights=shares[pair])
        shares[pair[0]] += shares[pair[1]]
        parted[pair[0]] = parted[:, pair[0]] = parted[pair].any(axis=0)
        alive.remove(pair[1])
        pairs.append(pair)
        costs.append(losses.min())
    return np.array(pairs), np.array(costs)

"""From a posterior to its tree, and to the cut that the user asked for."""

from typing import NamedTuple

import numpy as np

from skbnp._jit import Ints
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.tree.answers import read_answers
from skbnp._posterior.tree.classes import divide
from skbnp._posterior.tree.copies import link_shifted_copies
from skbnp._posterior.tree.linkage import Tree, make_tree
from skbnp._posterior.tree.narrow import fill_narrow_valleys
from skbnp._posterior.tree.persistence import link_components
from skbnp._posterior.tree.pieces import gather_pieces
from skbnp._posterior.tree.revision import fill_chance_valleys, open_shared_valleys
from skbnp._posterior.tree.shape import shows_other_shapes
from skbnp._posterior.tree.space import Space


class Request(NamedTuple):
    """How the components are to be clustered, and with the help of which rows."""

    shape: str  # "gaussian", "flexible" or "auto"
    n_clusters: int | None
    space: Space | None  # None if the rows are not at hand


def cluster_components(posterior: Posterior, request: Request) -> tuple[Tree, Ints]:
    """The tree over the components of the posterior's partition, and each one's cluster."""
    sizes = posterior.sizes
    if sizes.size == 1:
        return Tree(np.zeros((0, 2), np.int64), np.zeros(0)), np.zeros(1, np.int64)
    pieces = gather_pieces(posterior, request.space)
    links, spanning = link_components(pieces)
    spanning = open_shared_valleys(pieces, fill_chance_valleys(pieces, links, spanning))
    spanning = fill_narrow_valleys(pieces, spanning)
    shallow = spanning.shallow()
    copies = link_shifted_copies(pieces, links, shallow.sets(sizes.size))
    tree = make_tree(spanning, copies, sizes)
    if pieces.n_contrasts and request.space is not None:
        answers = read_answers(posterior, request.space)
        if not (crowded := shows_other_shapes(pieces, links, shallow)):
            # Among few components, `divide` judges again whatever this joins.
            tree = make_tree(answers.discount(spanning), copies, sizes)
        tree = divide(tree, pieces, crowded, answers.classes())

    # Levels that go together, and rows that were repeated, cut even a simple class into pieces.
    has_copies = request.space is not None and request.space.distinct is not None
    are_pieces = pieces.n_contrasts > 0 or has_copies
    if request.n_clusters is not None:
        n_clusters = min(request.n_clusters, sizes.size)
    elif request.shape == "flexible" or (
        request.shape == "auto" and (are_pieces or shows_other_shapes(pieces, links, shallow))
    ):
        n_clusters = tree.n_populations
    else:
        n_clusters = sizes.size
    return tree, tree.cut(n_clusters, sizes)

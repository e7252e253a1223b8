"""The tree over the components, in which the sets that the shallowest valley parts join first."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp._posterior.tree.links import VALLEY, Links

# Between populations a valley counts for less the smaller one side is, so that a cut into a few
# clusters does not spend them on handfuls of far rows.
_SIZE_POWER = 0.25


class Tree(NamedTuple):
    """Joins in rising order, as in scikit-learn's `AgglomerativeClustering`."""

    children: Ints  # (K - 1, 2); K + i stands for what join i made
    distances: Floats  # (K - 1,); up to 1 within a population, and more the deeper the valley

    @classmethod
    def of_links(cls, pairs: Ints, distances: Floats, sizes: Ints) -> "Tree":
        """Join along links between components, (2, P), by rising distance."""
        found = list(joins(pairs, distances, sizes))
        children = np.array([nodes for _, nodes, _ in found], np.int64).reshape(-1, 2)
        return cls(children, distances[[link for link, _, _ in found]])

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


def make_tree(spanning: Links, copies: Ints, sizes: Ints) -> Tree:
    """Join along the links by rising distance. Copies are the last joins within populations."""
    pairs = np.hstack([spanning.pairs, copies])
    excess = np.append(spanning.depths - np.log(VALLEY), np.zeros(copies.shape[1]))
    distances = np.exp(np.minimum(excess, 0.0))
    for link, _, smaller in joins(pairs, excess, sizes):
        if excess[link] > 0:
            distances[link] += excess[link] * (2 * smaller / sizes.sum()) ** _SIZE_POWER
    return Tree.of_links(pairs, distances, sizes)


def joins(pairs: Ints, keys: Floats, sizes: Ints) -> Iterator[tuple[int, Ints, int]]:
    """Kruskal's algorithm: each link that joins two nodes, those nodes, and the smaller's rows."""
    node, rows = np.arange(sizes.size), sizes.tolist()
    for link in np.argsort(keys, kind="stable"):
        first, second = nodes = np.sort(node[pairs[:, link]])
        if first != second:
            node[(node == first) | (node == second)] = len(rows)
            rows.append(rows[first] + rows[second])
            yield link, nodes, min(rows[first], rows[second])

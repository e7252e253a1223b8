"""A finished fit: the draws, and how their components line up with the estimated clusters."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints, compiled

_BLOCK_ENTRIES = 2**22  # of a temporary array, which bounds the memory
_PREDICTION_WORK = 400_000  # rows x draws, in predicting for the rows that were fitted
_FEWEST_DRAWS, _MOST_DRAWS = 64, 4000  # for predictions, whatever that allows
_FEWEST_IF_WIDE = 8  # where so many draws' shares would not fit in one block


class Posterior(NamedTuple):
    """What all summaries and predictions read.

    A prediction averages over the components of `predictive`: some of the draws, without their
    labels, or a variational fit's single mixture.

    If the draws have `repeats`, then `partition` and `codes` are by tally and not by row. So count
    rows with the properties here, or with `overlap`.
    """

    draws: Draws
    predictive: Draws
    shares: Floats  # of each predictive component's rows, those in each cluster, (S', K', clusters)
    partition: Ints  # (n,)
    codes: NDArray[Any]  # each row's group, (n,)
    columns: Ints  # each group's column in `draws.distributions`, and a new group's, (J + 1,)
    allowance: str | None = None  # for "copies" or "strays", in presence: see `occupancy.py`
    pieces: Ints | None = None  # the finest partition, if some clusters are several of its parts
    all_counts: bool = False  # whether every Gaussian cell is a latent count
    #: With tallies: the rows that two independent draws put in each pair of components, (K, K).
    confusion: Floats | None = None

    def coarsened(self, clusters: Ints) -> "Posterior":
        """The same fit, with the parts of its partition gathered into these clusters."""
        if clusters.max() + 1 == clusters.size:
            return self
        shares = self.shares @ np.eye(clusters.max() + 1)[clusters]
        return self._replace(
            shares=shares, partition=clusters[self.partition], pieces=self.partition
        )

    def cluster_of_piece(self) -> Ints:
        """The cluster of each part of the finest partition."""
        if self.pieces is None:
            return np.arange(self.n_clusters)
        clusters = np.empty(self.pieces.max() + 1, np.int64)
        clusters[self.pieces] = self.partition
        return clusters

    @property
    def n_groups(self) -> int:
        """J."""
        return self.columns.size - 1

    @property
    def n_clusters(self) -> int:
        """The clusters of the partition."""
        return int(self.shares.shape[2])

    @property
    def is_tallied(self) -> bool:
        """Whether it lists tallies of rows, and not the rows themselves."""
        return self.draws.repeats.size > 0

    @property
    def sizes(self) -> Ints:
        """The rows of each cluster."""
        return self._count(self.partition)

    @property
    def group_sizes(self) -> Ints:
        """The rows of each group."""
        return self._count(self.codes)

    def contingency(self) -> Ints:
        """The rows by group and cluster."""
        codes, repeats = self.codes[None], self.draws.repeats[:1]
        return crosstab(codes, self.n_groups, self.partition, self.n_clusters, repeats)[0]

    def _count(self, classes: NDArray[Any]) -> Ints:
        repeats = self.draws.repeats[0] if self.is_tallied else None
        return np.bincount(classes, repeats).astype(np.int64, copy=False)

    def by_group(self, draws: Draws, array: NDArray[Any], groups: Any = slice(-1)) -> NDArray[Any]:
        """Turn an array of `draws` by distribution, (S, D, K), into (S, groups, K)."""
        chosen = draws.distributions[:, self.columns[groups]]
        return array[np.arange(draws.n_draws)[:, None], chosen]

    def raw_blocks(self) -> Iterator[Draws]:
        """The draws in pieces for which arrays by row, or by group and component, stay small."""
        n_parts = self.cluster_of_piece().size
        per_draw = self.codes.size + (self.n_groups + n_parts) * self.draws.n_components
        length = max(1, _BLOCK_ENTRIES // per_draw)
        for start in range(0, self.draws.n_draws, length):
            yield self.draws.take(slice(start, start + length))

    def blocks(self) -> Iterator[Draws]:
        """Likewise, with the components of each joined cluster made one."""
        for draws in self.raw_blocks():
            yield draws if self.pieces is None else merge(draws, self.heads(draws))

    def heads(self, draws: Draws) -> Ints:
        """For each draw and component, the first component of its cluster: (S, K).

        A component belongs to the cluster that holds most of its rows. Where that cluster is a
        single part of the finest partition, the component stays on its own, as the model has it.
        """
        table, own = overlap(draws, self.partition), np.arange(draws.n_components)
        cluster = table.argmax(axis=2)
        joined = table.any(axis=2) & (np.bincount(self.cluster_of_piece())[cluster] > 1)
        member = joined[:, :, None] & (cluster[:, :, None] == np.arange(self.n_clusters))
        return np.where(joined, np.take_along_axis(member.argmax(axis=1), cluster, axis=1), own)

    def label_draws(self, rows: Any = slice(None)) -> NDArray[Any]:
        """Some rows' labels in each draw, equal within a cluster."""
        return np.concatenate([draws.labels[:, rows].copy() for draws in self.blocks()])


def merge(draws: Draws, heads: Ints) -> Draws:
    """Give each component's rows and weights to its head. The other fields are left as they are."""
    labels = np.take_along_axis(heads.astype(draws.labels.dtype), draws.labels, axis=1)
    weights, sampled = (
        add_to_heads(each, heads) for each in (draws.weights, draws.sampled_weights)
    )
    return draws._replace(labels=labels, weights=weights, sampled_weights=sampled)


def add_to_heads(array: NDArray[Any], heads: Ints) -> NDArray[Any]:
    """Sum an array of shape (S, any, K) over the components that have one head."""
    n_draws, n_components = heads.shape
    targets = (heads + n_components * np.arange(n_draws)[:, None]).ravel()
    ones, sources = np.ones(heads.size, array.dtype), np.arange(heads.size)
    adder = sparse.csr_array((ones, (targets, sources)), shape=(heads.size, heads.size))
    sums = adder @ array.swapaxes(1, 2).reshape(heads.size, -1)
    return sums.reshape(n_draws, n_components, -1).swapaxes(1, 2)


def crosstab(
    labels: NDArray[Any],
    n_labels: int,
    classes: NDArray[Any],
    n_classes: int,
    repeats: Ints | None = None,
) -> Ints:
    """For each draw's labels, the rows by label and class: (draws, n_labels, n_classes)."""
    table = np.zeros((len(labels), n_labels, n_classes), np.int64)
    if repeats is not None and repeats.size:
        np.add.at(table, (np.arange(len(labels))[:, None], labels, classes), repeats)
        return table
    classes, length = classes.astype(np.int64), max(1, _BLOCK_ENTRIES // 16 // labels.shape[1])
    for start in range(0, len(labels), length):
        block = slice(start, start + length)
        _count_pairs(labels[block].astype(np.uint32, order="C"), classes, table[block])
    return table


@compiled
def _count_pairs(labels: NDArray[Any], classes: Ints, table: Ints) -> None:
    for draw in range(len(labels)):
        for row in range(classes.size):
            table[draw, labels[draw, row], classes[row]] += 1


def overlap(draws: Draws, partition: Ints) -> Ints:
    """The rows by draw, component and cluster."""
    n_clusters = int(partition.max()) + 1
    return crosstab(draws.labels, draws.n_components, partition, n_clusters, draws.repeats)


def for_prediction(draws: Draws, partition: Ints, n_intervals: float = 0) -> tuple[Draws, Floats]:
    """The draws that predictions use, and their shares. More rows make the draws more alike.

    Each of a typical row's intervals costs about twice as much as an exact row.
    """
    cost = partition.size * (1 + 2 * n_intervals)
    n_draws = int(np.clip(_PREDICTION_WORK // cost, _FEWEST_DRAWS, _MOST_DRAWS))
    n_shares = draws.n_components * (int(partition.max()) + 1)
    chosen = draws.thinned(min(n_draws, max(_BLOCK_ENTRIES // n_shares, _FEWEST_IF_WIDE)))
    counts = overlap(chosen, partition)
    shares = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    return chosen._replace(labels=chosen.labels[:, :0]), shares

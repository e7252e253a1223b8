"""A finished fit: the draws, and how their components line up with the estimated clusters."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints, compiled

_BLOCK_ENTRIES = 2**22


class Posterior(NamedTuple):
    """What all summaries and predictions read.

    A prediction averages over the components of `predictive`: some of the draws, without their
    labels, or a variational fit's single mixture.
    """

    draws: Draws
    predictive: Draws
    shares: Floats  # of each predictive component's rows, those in each cluster, (S', K', clusters)
    partition: Ints  # (n,)
    codes: NDArray[Any]  # each row's group, (n,)
    columns: Ints  # each group's column in `draws.distributions`, and a new group's, (J + 1,)

    @property
    def n_groups(self) -> int:
        """J."""
        return self.columns.size - 1

    @property
    def n_clusters(self) -> int:
        """The clusters of the partition."""
        return int(self.shares.shape[2])

    def by_group(self, draws: Draws, array: NDArray[Any], groups: Any = slice(-1)) -> NDArray[Any]:
        """Turn an array of `draws` by distribution, (S, D, K), into (S, groups, K)."""
        chosen = draws.distributions[:, self.columns[groups]]
        return array[np.arange(draws.n_draws)[:, None], chosen]

    def blocks(self) -> list[Draws]:
        """The draws in pieces for which arrays by row, or by group and component, stay small."""
        per_draw = self.codes.size + (self.n_groups + self.n_clusters) * self.draws.n_components
        length = max(1, _BLOCK_ENTRIES // per_draw)
        starts = range(0, self.draws.n_draws, length)
        return [self.draws.take(slice(start, start + length)) for start in starts]


def crosstab(labels: NDArray[Any], n_labels: int, classes: NDArray[Any], n_classes: int) -> Ints:
    """For each draw's labels, the rows by label and class: (draws, n_labels, n_classes)."""
    table = np.zeros((len(labels), n_labels, n_classes), np.int64)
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
    return crosstab(draws.labels, draws.n_components, partition, int(partition.max()) + 1)


def for_prediction(draws: Draws, partition: Ints) -> tuple[Draws, Floats]:
    """The draws that predictions use, and their shares. More rows make the draws more alike."""
    n_draws = int(np.clip(400_000 // partition.size, 64, 4000))
    n_shares = draws.n_components * (int(partition.max()) + 1)
    chosen = draws.thinned(min(n_draws, max(_BLOCK_ENTRIES // n_shares, 8)))
    counts = overlap(chosen, partition)
    shares = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    return chosen._replace(labels=chosen.labels[:, :0]), shares

"""The partition of least posterior expected loss.

Up to a constant, the expected variation of information and Binder's loss are both
Σ_k φ(n_k) - 2 E Σ_{c,k} φ(n_ck), where n_ck counts the items in a draw's cluster c and the
estimate's cluster k, and φ(n) is n log n or n². Holding those tables makes moving an item cheap,
with no items x items matrix. The search follows Dahl, Johnson and Müller, "Search algorithms and
loss functions for Bayesian clustering", and adds merges.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints, OutOfRoom, compiled
from skbnp._labels import by_size
from skbnp._memory import require_memory

_WORK = 8e6  # table look-ups in one pass over the items, which sets how many draws are used
_TOTAL_WORK = 8e7  # and in all passes, which sets how many starts are tried
_UNPLACED = -1
_FEWEST_DRAWS, _MOST_STARTS = 16, 16  # whatever those budgets allow
_PASSES_A_START = 20  # what a start is reckoned to cost
_SPARE_CLUSTERS = 4  # room beyond the widest draw; it is doubled if the search runs out
_LEAST_GAIN = 1e-9  # less may be rounding, on which the search could go round in circles


def distinct_partitions(labels: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """The different partitions among the draws, numbered by first item, and how often each came."""
    n_draws, n_items = labels.shape
    draw = np.arange(n_draws)[:, None]
    first = np.full((n_draws, int(labels.max()) + 1), n_items)
    np.minimum.at(first, (draw, labels), np.arange(n_items))
    rank = first.argsort(axis=1).argsort(axis=1).astype(labels.dtype)
    canonical = np.ascontiguousarray(rank[draw, labels])
    as_bytes = canonical.view(f"V{canonical[0].nbytes}").ravel()
    _, index, counts = np.unique(as_bytes, return_index=True, return_counts=True)
    return canonical[index], counts


def loss_table(loss: str, n_items: int) -> Floats:
    """φ(0), ..., φ(n_items + 1)."""
    sizes = np.arange(n_items + 2.0)
    return sizes * np.log(np.maximum(sizes, 1.0)) if loss == "vi" else sizes**2


def best_partition(
    labels: NDArray[Any], loss: str, rng: Generator, most_starts: int = _MOST_STARTS
) -> Ints:
    """Search for the partition of the items, given draws of shape (draws, items)."""
    n_items, width = labels.shape[1], int(labels.max()) + 1
    n_draws = max(int(_WORK / (n_items * width)), _FEWEST_DRAWS)
    draws, counts = distinct_partitions(labels[:: -(-len(labels) // n_draws)])
    n_starts = min(max(int(_TOTAL_WORK / (_PASSES_A_START * draws.size * width)), 2), most_starts)
    room = min(width + _SPARE_CLUSTERS, n_items + 1)
    while True:
        try:
            search = _Search(draws, counts / counts.sum(), loss_table(loss, n_items), room, rng)
            return by_size(search.best_of(n_starts))
        except OutOfRoom:
            room *= 2


class _Tables(NamedTuple):
    cells: NDArray[np.int32]  # each item's cluster in each draw, as a row of `overlap`
    weights: Floats  # of the draws
    steps: Floats  # φ(n + 1) - φ(n)
    labels: Ints  # the estimate
    sizes: Ints
    overlap: NDArray[np.int32]  # n_ck
    costs: Floats  # scratch


@compiled
def _place_items(tables: _Tables, items: Ints) -> int:
    """Put each item where the loss is least, and return how many moved."""
    cells, weights, steps, labels, sizes, overlap, costs = tables
    n_moved, stop = 0, sizes.size
    for item in items:
        old = labels[item]
        if old != _UNPLACED:
            sizes[old] -= 1
            for cell in cells[item]:
                overlap[cell, old] -= 1
        if sizes[-1] > 0:
            raise OutOfRoom("clusters")
        stop = min(stop + 1, sizes.size)
        while stop > 1 and sizes[stop - 2] == 0:  # keep one empty cluster in reach
            stop -= 1
        for cluster in range(stop):
            costs[cluster] = steps[sizes[cluster]]
        for draw in range(weights.size):
            weight, counts = 2.0 * weights[draw], overlap[cells[item, draw]]
            for cluster in range(stop):
                costs[cluster] -= weight * steps[counts[cluster]]
        new = old if 0 <= old < stop else 0
        for cluster in range(stop):
            if costs[cluster] < costs[new] - _LEAST_GAIN:
                new = cluster
        n_moved += new != old and (old == _UNPLACED or sizes[old] + sizes[new] > 0)
        labels[item] = new
        sizes[new] += 1
        for cell in cells[item]:
            overlap[cell, new] += 1
    return n_moved


class _Search:
    def __init__(
        self, draws: NDArray[Any], weights: Floats, phi: Floats, room: int, rng: Generator
    ) -> None:
        widths = draws.max(axis=1).astype(np.int64) + 1
        require_memory(
            16.0 * widths.sum() * room,
            f"The search for a partition with up to {room:,} clusters",
            "Use a prior that expects fewer clusters, or partition_loss='vi'.",
        )
        self.draws, self.phi, self.rng = draws, phi, rng
        self.cell_weights = np.repeat(weights, widths)
        self.tables = _Tables(
            cells=np.ascontiguousarray(draws.T + (widths.cumsum() - widths), dtype=np.int32),
            weights=weights,
            steps=np.diff(phi),
            labels=np.zeros(draws.shape[1], np.int64),
            sizes=np.zeros(room, np.int64),
            overlap=np.zeros((widths.sum(), room), np.int32),
            costs=np.zeros(room),
        )

    def best_of(self, n_starts: int) -> Ints:
        """Improve starts of three kinds: one cluster, a draw, and items placed one by one."""
        n_items = self.tables.labels.size
        best, least = np.zeros(n_items, np.int64), np.inf
        for start in range(n_starts + 1):
            if start == 0:
                self._assign(best)
            elif start % 2:
                self._assign(self.draws[self.rng.choice(len(self.draws), p=self.tables.weights)])
            else:
                self._assign(np.full(n_items, _UNPLACED))
            self._descend()
            if self._loss() < least:
                best, least = self.tables.labels.copy(), self._loss()
        for cluster in range(min(int(best.max()) + 1, 2 * n_starts)):  # dissolve each in turn
            self._assign(np.where(by_size(best) == cluster, _UNPLACED, best))
            _place_items(self.tables, self.rng.permutation(np.flatnonzero(self.tables.labels < 0)))
            if self._loss() < least - _LEAST_GAIN:
                self._descend()
                best, least = self.tables.labels.copy(), self._loss()
        return best

    def _assign(self, labels: NDArray[Any]) -> None:
        tables, placed = self.tables, np.flatnonzero(labels != _UNPLACED)
        tables.labels[:] = labels
        tables.sizes[:] = np.bincount(labels[placed], minlength=tables.sizes.size)
        flat = tables.cells[placed] * np.int64(tables.sizes.size) + tables.labels[placed, None]
        counts = np.bincount(flat.ravel(), minlength=tables.overlap.size)
        tables.overlap[:] = counts.reshape(tables.overlap.shape)

    def _cluster_losses(self, sizes: Ints, overlap: NDArray[Any]) -> Floats:
        return self.phi[sizes] - 2.0 * np.einsum("c,ck", self.cell_weights, self.phi[overlap])

    def _loss(self) -> float:
        return float(self._cluster_losses(self.tables.sizes, self.tables.overlap).sum())

    def _descend(self) -> None:
        items = self.rng.permutation(self.tables.labels.size)
        while _place_items(self.tables, items) or self._merge():
            pass

    def _merge(self) -> bool:
        """Join each cluster to the one with which that lowers the loss most, if any does."""
        labels, sizes, overlap = self.tables.labels, self.tables.sizes, self.tables.overlap
        merged = False
        for cluster in np.flatnonzero(sizes):
            cells = np.flatnonzero(overlap[:, cluster])
            others = np.flatnonzero(overlap[cells].any(axis=0) & (np.arange(sizes.size) != cluster))
            theirs, own = overlap[np.ix_(cells, others)], overlap[cells, cluster, None]
            shared = self.phi[theirs + own] - self.phi[theirs] - self.phi[own]
            change = self.phi[sizes[others] + sizes[cluster]] - self.phi[sizes[others]]
            change -= self.phi[sizes[cluster]] + 2.0 * self.cell_weights[cells] @ shared
            if others.size and change.min() < -_LEAST_GAIN:
                other = others[change.argmin()]
                labels[labels == cluster] = other
                for table in (sizes, overlap.T):
                    table[other] += table[cluster]
                    table[cluster] = 0
                merged = True
        return merged

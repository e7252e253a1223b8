"""The partition of the rows, and the update of all that depends on it alone.

A cluster keeps its slot for as long as it has rows. The first slots are scratch space, where
proposals build the clusters that they would make.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._draws import Layout
from skbnp._jit import Floats, Ints, OutOfRoom, inline, jit, shared, view
from skbnp._kernels.likelihoods import Likelihoods, allocate_likelihoods
from skbnp._kernels.product import (
    Components,
    KernelPrior,
    absorb,
    allocate_components,
    clear,
    count_row,
    update_priors,
)
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.vectorised import LANES

NONE = -1  # no slot
LEFT, RIGHT, BOTH = 1, 2, 3  # the scratch slots: two sides of a split, and their union
FIRST_SLOT = 4  # that a cluster can have; slot 0 is the kernel's EMPTY
_ROWS_FOR_FEWER_SPLITS = 5000  # beyond this many, the share of splits falls as the root of the rows
_CHIPPED_PARAMETERS = 25  # with more, random rows seldom make a cluster, so fewer chips are tried
_MOST_DRAWN = 0.9  # of the passes; the others let small clusters grow and die more freely
_ROWS_A_PARAMETER = 10  # at which half that share is drawn
_FEWEST_IN_SITE = 6  # rows a group; with fewer, drawing its shifts costs more than it saves
_LEAST_DRAWN = 0.3  # if rows have open cells, which only those passes can move with them


@by_reference
class Scratch(NamedTuple):
    """What is not saved with a chain."""

    log_likeness: Floats  # by position, of each cluster to one that it may host in a merge
    host_odds: Floats  # the same, out of the logs and up to a factor
    is_measured: NDArray[
        Any
    ]  # whether a pass is under way that reads `likelihoods.distances` alone


@by_reference
class Clusters(NamedTuple):
    """A partition of the rows, with each cluster's statistics."""

    labels: Ints  # each row's slot, (n,)
    slots: Ints  # the occupied slots, in no order, and then the free ones
    n_occupied: Ints  # (1,)
    counts: Ints  # rows by slot and group, (slots, n_groups)
    components: Components
    pool: Ints  # (n_groups,), below n_groups; proposals treat the groups of one pool as one group
    split_share: float  # of the picked splits, those that are tried
    chip_share: float  # likewise, of the chips
    drawn_share: float  # of the Gibbs passes, those that are given drawn parameters
    is_drawn: NDArray[Any]  # whether such a pass is under way, (1,)
    likelihoods: Likelihoods  # scratch for it
    weights: Floats  # scratch: each cluster's weight by position, and last a new cluster's
    log_terms: Floats  # scratch, by position
    refresh_at: Floats  # scratch: the size at which each side of a split is next refreshed
    by_slot: Ints  # scratch: each occupied slot's position
    factors: Floats  # scratch: each candidate's `predictive_factors`, (3, slots + LANES)
    members: Ints  # scratch: the rows that a proposal moves, (n,)
    sides: Ints  # scratch: LEFT or RIGHT for each of them, (n,)
    tally: Ints  # scratch: rows by side and pool, (FIRST_SLOT, n_groups)
    scratch: Scratch


def allocate_clusters(
    rows: Rows, base: KernelPrior, room: int, split_share: float = 1.0
) -> Clusters:
    """Space for `room` clusters. Unlike most merges, splits read rows: many rows thin them."""
    n_rows, n_slots = rows.group.size, FIRST_SLOT + room
    return Clusters(
        labels=np.zeros(n_rows, np.int64),
        slots=np.arange(FIRST_SLOT, n_slots, dtype=np.int64),
        n_occupied=np.zeros(1, np.int64),
        counts=np.zeros((n_slots, rows.n_groups), np.int64),
        components=allocate_components(base, n_slots, n_rows),
        pool=np.arange(rows.n_groups, dtype=np.int64),
        split_share=split_share / math.sqrt(1.0 + n_rows / _ROWS_FOR_FEWER_SPLITS),
        chip_share=min(1.0, _CHIPPED_PARAMETERS / max(base.layout.n_parameters, 1)),
        drawn_share=drawn_share(rows, base.layout),
        is_drawn=np.zeros(1, bool),
        likelihoods=allocate_likelihoods(n_slots, base.layout.n_gaussian),
        weights=np.zeros(n_slots),
        log_terms=np.zeros(n_slots),
        refresh_at=np.zeros(FIRST_SLOT),
        by_slot=np.zeros(n_slots, np.int64),
        factors=np.ones((3, n_slots + LANES)),
        members=np.zeros(n_rows, np.int64),
        sides=np.zeros(n_rows, np.int64),
        tally=np.zeros((FIRST_SLOT, rows.n_groups), np.int64),
        scratch=Scratch(np.zeros(n_slots), np.zeros(n_slots), is_measured=np.zeros(1, bool)),
    )


def drawn_share(rows: Rows, layout: Layout) -> float:
    """The share of Gibbs passes that are given drawn parameters.

    Those are fitted to a cluster's own rows, and so hold them there, unless the cluster has many
    more rows than parameters.
    """
    # A diagonal covariance is counted as a full one.
    n_rows, n_parameters = rows.group.size, layout._replace(width=layout.n_gaussian).n_parameters
    share = _MOST_DRAWN * n_rows / (n_rows + _ROWS_A_PARAMETER * n_parameters)
    if n_rows < _FEWEST_IN_SITE * layout.n_sites:
        share = 0.0
    return max(share, _LEAST_DRAWN) if np.isinf(rows.upper - rows.lower).any() else share


def seat_rows(clusters: Clusters, rows: Rows, labels: Ints) -> None:
    """Start from labels 0, ..., K - 1. The first `update_kernel` computes the statistics."""
    clusters.labels[:] = FIRST_SLOT + labels
    clusters.n_occupied[0] = labels.max() + 1
    np.add.at(clusters.counts, (clusters.labels, rows.group), 1)
    clusters.components.size[:] = clusters.counts.sum(axis=1)


@view
def occupied(clusters: Clusters) -> Ints:
    """The slots that hold rows. A cluster's position here changes when another closes."""
    return clusters.slots[: clusters.n_occupied[0]]


@jit
def clear_slot(clusters: Clusters, slot: int) -> None:
    """Forget the slot's statistics and counts."""
    clear(clusters.components, slot)
    for group in range(clusters.counts.shape[1]):
        clusters.counts[slot, group] = 0


@jit
def absorb_slot(clusters: Clusters, slot: int, other: int) -> None:
    """Add the statistics and counts of `other`, without relabelling its rows."""
    absorb(clusters.components, slot, other)
    for group in range(clusters.counts.shape[1]):
        clusters.counts[slot, group] += clusters.counts[other, group]


@jit
def copy_slot(clusters: Clusters, slot: int, source: int) -> None:
    """Give the slot the statistics and counts of `source`, without relabelling any rows."""
    clear_slot(clusters, slot)
    absorb_slot(clusters, slot, source)


@jit
def open_cluster(clusters: Clusters) -> int:
    """Return an empty slot, now listed as the last occupied one."""
    if clusters.n_occupied[0] == clusters.slots.size:
        raise OutOfRoom("clusters")
    slot = take_slot(clusters.slots, clusters.n_occupied)
    clear_slot(clusters, slot)
    return slot


@jit
def close_cluster(clusters: Clusters, slot: int) -> None:
    """List the slot as free."""
    free_slot(clusters.slots, clusters.n_occupied, slot)


@inline
def take_slot(slots: Ints, n_occupied: Ints) -> int:
    """Move the first free slot of a list to its occupied head, and return it."""
    n_occupied[0] += 1
    return slots[n_occupied[0] - 1]


@jit
def free_slot(slots: Ints, n_occupied: Ints, slot: int) -> None:
    """Move a slot from the occupied head of a list to its free tail."""
    n_occupied[0] -= 1
    last = n_occupied[0]
    for position in range(last):
        if slots[position] == slot:
            slots[position] = slots[last]
    slots[last] = slot


@inline
def count_in_slot(clusters: Clusters, rows: Rows, slot: int, row: int, sign: int) -> None:
    """Add (+1) or remove (-1) a row in the slot's statistics and counts."""
    count_row(clusters.components, slot, rows, row, sign)
    clusters.counts[slot, rows.group[row]] += sign


@shared
def update_kernel(clusters: Clusters, rows: Rows, rng: Generator) -> None:
    """Update all that is not the partition, such as latent values. Every sweep starts here."""
    update_priors(clusters.components, occupied(clusters), rows, clusters.labels, rng)

"""A partition of the groups into distributions, with their rows counted by cluster.

Distributions live in slots, as clusters do, and have the same scratch slots. Moves of rows do not
update these counts: an engine either does that itself or calls `recount` after them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import (
    FIRST_SLOT,
    Clusters,
    free_slot,
    occupied,
    take_slot,
)
from skbnp._engines.start import kmeans_labels
from skbnp._jit import Floats, Ints, OutOfRoom, inline, jit, view
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_rising_once

_LONGEST_PRODUCT = 8  # factors of a rising factorial that are multiplied out, to spare a log


@by_reference
class Scratch(NamedTuple):
    """Space for the moves of groups."""

    position_of: Ints  # each occupied slot's
    log_likelihood: Floats  # of some groups' rows, in each distribution that is on offer


@by_reference
class Distributions(NamedTuple):
    """A partition of the groups."""

    labels: Ints  # each group's slot, (n_groups,)
    slots: Ints  # the occupied slots, in no order, and then the free ones
    n_occupied: Ints  # (1,)
    size: Ints  # groups by slot
    n_rows: Ints  # rows by slot
    counts: Ints  # rows by slot and by the slot of their cluster
    mass: Floats  # by the slot of a cluster: the engine's Dirichlet parameters for `log_joining`
    held: Ints  # scratch: the clusters of the group in hand and its rows in each, (clusters, 2)
    n_held: Ints  # scratch: how many clusters and rows that is, (2,)
    weights: Floats  # scratch: the weight of each distribution that is on offer
    members: Ints  # scratch: the groups that a proposal moves, (n_groups,)
    sides: Ints  # scratch: LEFT or RIGHT for each of them, (n_groups,)
    scratch: Scratch


def allocate_distributions(clusters: Clusters, room: int) -> Distributions:
    """Space for `room` distributions. `OutOfRoom` calls that axis "distributions"."""
    (n_cluster_slots, n_groups), n_slots = clusters.counts.shape, FIRST_SLOT + room
    return Distributions(
        labels=np.zeros(n_groups, np.int64),
        slots=np.arange(FIRST_SLOT, n_slots, dtype=np.int64),
        n_occupied=np.zeros(1, np.int64),
        size=np.zeros(n_slots, np.int64),
        n_rows=np.zeros(n_slots, np.int64),
        counts=np.zeros((n_slots, n_cluster_slots), np.int64),
        mass=np.zeros(n_cluster_slots),
        held=np.zeros((n_cluster_slots, 2), np.int64),
        n_held=np.zeros(2, np.int64),
        weights=np.zeros(n_slots),
        members=np.zeros(n_groups, np.int64),
        sides=np.zeros(n_groups, np.int64),
        scratch=Scratch(position_of=np.zeros(n_slots, np.int64), log_likelihood=np.zeros(n_slots)),
    )


def seat_groups(
    distributions: Distributions, clusters: Clusters, at_most: int, rng: Generator
) -> None:
    """Start from k-means on the roots of the groups' cluster shares. Call `recount` before use."""
    shares = clusters.counts / clusters.counts.sum(axis=0)
    labels = kmeans_labels(np.sqrt(shares.T), min(at_most, shares.shape[1]), rng)
    distributions.labels[:] = FIRST_SLOT + labels
    distributions.n_occupied[0] = labels.max() + 1


def sort_by_group(rows: Rows) -> tuple[Ints, Ints]:
    """The rows in the order of their groups, and where each group starts, (n_groups + 1,)."""
    order = np.argsort(rows.group, kind="stable")
    return order, np.searchsorted(rows.group[order], np.arange(rows.n_groups + 1))


@view
def followed(distributions: Distributions) -> Ints:
    """The slots that hold groups. A distribution's position here changes when another closes."""
    return distributions.slots[: distributions.n_occupied[0]]


@jit
def clear_distribution(distributions: Distributions, slot: int) -> None:
    """Forget the slot's counts."""
    distributions.size[slot], distributions.n_rows[slot] = 0, 0
    for cluster in range(distributions.counts.shape[1]):
        distributions.counts[slot, cluster] = 0


@jit
def absorb_distribution(distributions: Distributions, slot: int, other: int) -> None:
    """Add the counts of `other`, without relabelling its groups."""
    distributions.size[slot] += distributions.size[other]
    distributions.n_rows[slot] += distributions.n_rows[other]
    for cluster in range(distributions.counts.shape[1]):
        distributions.counts[slot, cluster] += distributions.counts[other, cluster]


@jit
def open_distribution(distributions: Distributions) -> int:
    """Return an empty slot, now listed as the last occupied one."""
    if distributions.n_occupied[0] == distributions.slots.size:
        raise OutOfRoom("distributions")
    slot = take_slot(distributions.slots, distributions.n_occupied)
    clear_distribution(distributions, slot)
    return slot


@jit
def close_distribution(distributions: Distributions, slot: int) -> None:
    """List the slot as free."""
    free_slot(distributions.slots, distributions.n_occupied, slot)


@jit
def hold_group(distributions: Distributions, clusters: Clusters, group: int) -> None:
    """Take the group in hand: list the clusters that it has rows in."""
    n_clusters, n_rows = 0, 0
    for cluster in occupied(clusters):
        count = clusters.counts[cluster, group]
        if count > 0:
            distributions.held[n_clusters, 0], distributions.held[n_clusters, 1] = cluster, count
            n_clusters, n_rows = n_clusters + 1, n_rows + count
    distributions.n_held[0], distributions.n_held[1] = n_clusters, n_rows


@inline
def count_group(distributions: Distributions, slot: int, sign: int) -> None:
    """Add (+1) or remove (-1) the group in hand in the slot's counts. Its label is not changed."""
    distributions.size[slot] += sign
    distributions.n_rows[slot] += sign * distributions.n_held[1]
    for index in range(distributions.n_held[0]):
        cluster, count = distributions.held[index, 0], distributions.held[index, 1]
        distributions.counts[slot, cluster] += sign * count


@jit
def recount(distributions: Distributions, clusters: Clusters) -> None:
    """Compute every count from the groups' labels, and make each distribution one pool."""
    for slot in followed(distributions):
        clear_distribution(distributions, slot)
    for group in range(distributions.labels.size):
        hold_group(distributions, clusters, group)
        count_group(distributions, distributions.labels[group], 1)
    pool_groups(distributions, clusters)


@jit
def recount_cluster(distributions: Distributions, clusters: Clusters, cluster: int) -> None:
    """Count one cluster's rows by distribution anew."""
    for slot in followed(distributions):
        distributions.counts[slot, cluster] = 0
    for group in range(distributions.labels.size):
        slot = distributions.labels[group]
        distributions.counts[slot, cluster] += clusters.counts[cluster, group]


@jit
def pool_groups(distributions: Distributions, clusters: Clusters) -> None:
    """Let proposals on the rows treat the groups of one distribution as one group."""
    position_of = distributions.scratch.position_of
    for position in range(distributions.n_occupied[0]):
        position_of[distributions.slots[position]] = position
    for group in range(distributions.labels.size):
        clusters.pool[group] = position_of[distributions.labels[group]]


@jit
def log_joining(distributions: Distributions, slot: int, total_mass: float) -> float:
    """The log probability of the held group's clusters, given those of the slot's groups.

    The weights are Dirichlet(`mass`), and `total_mass` includes the clusters that have no rows.
    """
    value = -log_rising_once(total_mass + distributions.n_rows[slot], distributions.n_held[1])
    product = 1.0  # one log serves many small counts
    for index in range(distributions.n_held[0]):
        cluster, count = distributions.held[index, 0], distributions.held[index, 1]
        start = distributions.mass[cluster] + distributions.counts[slot, cluster]
        if count > _LONGEST_PRODUCT or not 1e-100 < start * product < 1e100:
            value += log_rising_once(start, count)
        else:
            for step in range(count):
                product *= start + step
    return value + math.log(product)

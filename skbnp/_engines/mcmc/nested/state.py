"""What one chain holds."""

from typing import NamedTuple

import numpy as np

from skbnp._engines.mcmc.collapsed.clusters import Clusters, allocate_clusters
from skbnp._engines.mcmc.collapsed.distributions import (
    Distributions,
    allocate_distributions,
    sort_by_group,
)
from skbnp._engines.mcmc.nested.levels import Level, LevelPrior, make_level
from skbnp._jit import Floats, Ints
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference

# The share of the picked splits that are tried, at either level. Every split is dear, while most
# merges fail at once, and it takes many picks to hit on two copies of one thing.
SPLIT_SHARE = 0.2


@by_reference
class Scratch(NamedTuple):
    """For moving a group together with its rows."""

    new_labels: Ints  # the slot that is drawn for each of its rows, (n,)
    new_size: Ints  # each cluster's rows after the move, by slot


@by_reference
class NestedState(NamedTuple):
    """Both partitions, the hyperparameters, and for stick-breaking atoms their places."""

    clusters: Clusters
    distributions: Distributions
    outer: Level  # over the distributions
    inner: Level  # over the atoms
    order: Ints  # the clusters' slots, in the order of their sticks
    gap: Ints  # by slot: the atoms without rows between the cluster and the one before it
    proposal: Ints  # scratch: another order
    waiting: Ints  # scratch, by distribution: its rows on the current atom and later ones
    by_slot: Floats  # scratch, by cluster
    weights: Floats  # scratch: drawn weights by position, (clusters, distributions)
    likelihood: Floats  # scratch: a group's, as log scale, product and factor, (3, distributions)
    rows_by_group: Ints  # the rows, sorted by group, (n,)
    group_start: Ints  # where each group starts there, (n_groups + 1,)
    scratch: Scratch


def allocate_state(
    rows: Rows,
    base: KernelPrior,
    outer: LevelPrior,
    inner: LevelPrior,
    n_distributions: int,
    n_clusters: int,
) -> NestedState:
    """A blank state with this much room."""
    clusters = allocate_clusters(rows, base, n_clusters, SPLIT_SHARE)
    distributions = allocate_distributions(clusters, n_distributions)
    n_distribution_slots, n_slots = distributions.counts.shape
    rows_by_group, group_start = sort_by_group(rows)
    return NestedState(
        clusters=clusters,
        distributions=distributions,
        outer=make_level(outer),
        inner=make_level(inner),
        order=np.zeros(n_slots, np.int64),
        gap=np.zeros(n_slots, np.int64),
        proposal=np.zeros(n_slots, np.int64),
        waiting=np.zeros(n_distribution_slots, np.int64),
        by_slot=np.zeros(n_slots),
        weights=np.zeros((n_slots, n_distribution_slots)),
        likelihood=np.zeros((3, n_distribution_slots)),
        rows_by_group=rows_by_group,
        group_start=group_start,
        scratch=Scratch(
            new_labels=np.zeros(rows.group.size, np.int64), new_size=np.zeros(n_slots, np.int64)
        ),
    )

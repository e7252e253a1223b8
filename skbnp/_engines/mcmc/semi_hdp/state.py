"""The state of the semi-HDP's chain, and the steps that keep its counts in line.

Each cluster is an atom. A shared atom has a mass β in the common measure G̃. A private one has none,
and only one distribution can use it. With the distributions' own weights integrated out, and
a = α (1 - κ), the prior of the state is the product of

- for the groups: I! / (I - R)! Π_r (η)_{groups in r}, where R of the I distributions are in use;
- for each distribution: 1 / (α)_{rows in r};
- for each private atom: α κ Γ(its rows);
- for each shared atom: γ / β Π_r (a β)_{its rows in r};
- (1 - Σ β)^(γ - 1),

where (x)_n is the rising factorial.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.collapsed.clusters import Clusters, allocate_clusters
from skbnp._engines.mcmc.collapsed.distributions import (
    Distributions,
    allocate_distributions,
    followed,
    sort_by_group,
)
from skbnp._jit import Floats, Ints, jit
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.by_reference import by_reference

ALPHA, GAMMA, LOG_PRIVATE, LOG_SHARED, ETA = range(5)  # α, γ, log κ, log (1 - κ) and η
PRIVATE = -math.inf  # the log mass of a private atom
REST = EMPTY  # the slot that holds the mass of all the shared atoms without rows


class Prior(NamedTuple):
    """α, γ, κ and η."""

    group_concentration: Hyper
    global_concentration: Hyper
    private_weight: Hyper
    assignment_concentration: float


@by_reference
class Scratch(NamedTuple):
    """Space for the moves."""

    tables: Floats  # shared tables by the slot of a cluster
    slots: Ints  # the clusters among which a proposal divides a mass
    refreshed_at: Ints  # each cluster's size when it was last refreshed
    options: Ints  # the distributions on offer to a group
    customers: Ints  # of each restaurant whose concentration is updated
    old_seats: Ints  # the slot that each row in `clusters.members` was lifted from, (n,)
    new_seats: Ints  # and the one that is proposed for it


@by_reference
class State(NamedTuple):
    """One chain's state."""

    clusters: Clusters
    distributions: Distributions
    hypers: Floats  # (5,)
    log_mass: Floats  # log β by the slot of a cluster
    pull: Floats  # a β; at REST, the prior weight of any new atom
    rows_by_group: Ints  # the rows, sorted by group
    group_start: Ints  # where each group begins there, (n_groups + 1,)
    scratch: Scratch


def allocate_state(rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> State:
    """Space for so many clusters and distributions."""
    clusters = allocate_clusters(rows, base, room["clusters"])
    distributions = allocate_distributions(clusters, room["distributions"])
    n_slots = len(clusters.counts)
    rows_by_group, group_start = sort_by_group(rows)
    return State(
        clusters=clusters,
        distributions=distributions,
        hypers=np.zeros(5),
        log_mass=np.zeros(n_slots),
        pull=np.zeros(n_slots),
        rows_by_group=rows_by_group,
        group_start=group_start,
        scratch=Scratch(
            tables=np.zeros(n_slots),
            slots=np.zeros(n_slots, np.int64),
            refreshed_at=np.zeros(n_slots, np.int64),
            options=np.zeros_like(distributions.size),
            customers=np.zeros_like(distributions.size),
            old_seats=np.zeros(rows.group.size, np.int64),
            new_seats=np.zeros(rows.group.size, np.int64),
        ),
    )


@jit
def set_mass(state: State, slot: int, log_mass: float) -> None:
    """Set an atom's mass, or the rest."""
    share = math.exp(state.hypers[LOG_SHARED] + log_mass)
    if slot == REST:
        share += math.exp(state.hypers[LOG_PRIVATE])
    state.log_mass[slot], state.pull[slot] = log_mass, state.hypers[ALPHA] * share


@jit
def n_users(state: State, slot: int) -> int:
    """The number of distributions with rows in the cluster."""
    total = 0
    for distribution in followed(state.distributions):
        total += state.distributions.counts[distribution, slot] > 0
    return total

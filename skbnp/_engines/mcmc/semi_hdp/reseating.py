"""Moving groups to another distribution while all their rows choose atoms anew.

Rows' labels adapt to their distribution: they follow its weights where clusters overlap, and they
sit on its private atoms. A move that keeps the labels then fails, however well the rows would fit
elsewhere. Here the rows are lifted out and seated one by one in random order, each from its
predictive, as in Kong, Liu and Wong, "Sequential imputations and Bayesian missing data problems".
The importance weight estimates their marginal likelihood in the new distribution. Replaying their
old seats gives the weight to compare it with, and the Metropolis step on the two is exact.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import (
    NONE,
    close_cluster,
    count_in_slot,
    occupied,
)
from skbnp._engines.mcmc.collapsed.distributions import close_distribution
from skbnp._engines.mcmc.collapsed.members import read_member
from skbnp._engines.mcmc.semi_hdp.row_moves import choose_atom, open_atom
from skbnp._engines.mcmc.semi_hdp.state import ALPHA, REST, State, set_mass
from skbnp._jit import Ints, jit
from skbnp._kernels.product import clear, log_evidence, refresh
from skbnp._kernels.rows import Rows
from skbnp._numerics.special import log_add
from skbnp._numerics.variates import log_uniform, shuffle


@jit
def lift_groups(state: State, rows: Rows, groups: Ints, rng: Generator) -> int:
    """Take some groups of one distribution out of their clusters, and return how many rows that is.

    The rows are listed in random order in `clusters.members`, and their slots in `clusters.sides`.
    """
    clusters, size = state.clusters, 0
    for group in groups:
        for index in range(state.group_start[group], state.group_start[group + 1]):
            clusters.members[size] = state.rows_by_group[index]
            size += 1
    shuffle(clusters.members, 0, size, rng)
    for index in range(size):
        clusters.sides[index] = clusters.labels[clusters.members[index]]
    for slot in occupied(clusters):
        state.scratch.refreshed_at[slot] = clusters.components.size[slot]
    _count(state, rows, clusters.sides[:size], state.distributions.labels[groups[0]], -1)
    return size


@jit
def put_back(state: State, rows: Rows, size: int, source: int) -> None:
    """Undo `lift_groups`."""
    _count(state, rows, state.clusters.sides[:size], source, 1)


@jit
def try_reseating(
    state: State, rows: Rows, groups: Ints, size: int, target: int, log_ratio: float, rng: Generator
) -> None:
    """Seat the lifted groups in `target` if that is accepted, and else where they were.

    `log_ratio` holds the prior and the proposal of the groups' partition. Atoms that only these
    groups use are replaced by new ones, whose masses come from the prior and so cancel.
    """
    clusters, distributions = state.clusters, state.distributions
    source = distributions.labels[groups[0]]
    old, new = clusters.sides[:size], state.scratch.proposed[:size]
    n_atoms, old_rest = clusters.n_occupied[0], state.log_mass[REST]

    log_ratio += _seat(state, rows, new, True, target, old_rest, n_atoms, rng)
    new_rest = state.log_mass[REST]
    _count(state, rows, new, target, -1)
    log_ratio -= _seat(state, rows, old, False, source, old_rest, n_atoms, rng)
    if log_uniform(rng) < log_ratio:
        _count(state, rows, old, source, -1)
        _count(state, rows, new, target, 1)
        set_mass(state, REST, new_rest)
        for group in groups:
            distributions.labels[group] = target
        distributions.size[source] -= groups.size
        distributions.size[target] += groups.size
    for position in range(clusters.n_occupied[0] - 1, -1, -1):
        if clusters.components.size[clusters.slots[position]] == 0:
            close_cluster(clusters, clusters.slots[position])
    for distribution in (source, target):
        if distributions.size[distribution] == 0:
            close_distribution(distributions, distribution)


@jit
def _count(state: State, rows: Rows, seats: Ints, distribution: int, sign: int) -> None:
    """Add (+1) or remove (-1) the members. Clusters left empty keep their slots and masses."""
    clusters = state.clusters
    for index in range(seats.size):
        row = read_member(clusters, rows, clusters.members, index)
        _count_row(state, rows, row, seats[index], distribution, sign)
    for slot in occupied(clusters):
        if clusters.components.size[slot] == 0:
            clear(clusters.components, slot)
        _refresh(state, slot)


@jit
def _count_row(state: State, rows: Rows, row: int, slot: int, distribution: int, sign: int) -> None:
    count_in_slot(state.clusters, rows, slot, row, sign)
    state.clusters.labels[row] = slot if sign > 0 else NONE
    state.distributions.counts[distribution, slot] += sign
    state.distributions.n_rows[distribution] += sign


@jit
def _seat(
    state: State,
    rows: Rows,
    seats: Ints,
    draw: bool,
    distribution: int,
    log_rest: float,
    n_atoms: int,
    rng: Generator,
) -> float:
    """Seat the members, at slots that are drawn into `seats` or read from there.

    Return the log of their joint density over the proposal's. A cluster is refreshed only when it
    has grown by a few percent: that is still a valid proposal, and a far cheaper one.
    """
    clusters, weights = state.clusters, state.clusters.weights
    counts, n_rows = state.distributions.counts[distribution], state.distributions.n_rows
    sizes, growth = clusters.components.size, 1.0 + 0.125 / max(rows.values.shape[1], 1)
    _pool_vacant_masses(state, log_rest, n_atoms, NONE)
    log_weight = 0.0
    for index in range(seats.size):
        row = read_member(clusters, rows, clusters.members, index)
        n_occupied = clusters.n_occupied[0]
        for position in range(n_occupied):
            slot = clusters.slots[position]
            weights[position] = counts[slot] + state.pull[slot] if sizes[slot] > 0 else 0.0
        weights[n_occupied] = prior = state.pull[REST]
        slot = choose_atom(state, rows, row, rng)
        if not draw:
            slot = seats[index]
        chance = total = weights[n_occupied]  # `weights` now has the likelihood in it
        for position in range(n_occupied):
            total += weights[position]
            if clusters.slots[position] == slot and sizes[slot] > 0:
                chance, prior = weights[position], counts[slot] + state.pull[slot]
        prior /= state.hypers[ALPHA] + n_rows[distribution]
        log_weight += math.log(prior * total / chance)

        if slot == NONE:
            slot = open_atom(state, rng)
            state.scratch.refreshed_at[slot] = 0
        elif sizes[slot] == 0:
            _pool_vacant_masses(state, log_rest, n_atoms, slot)
        seats[index] = slot
        _count_row(state, rows, row, slot, distribution, 1)
        if sizes[slot] >= growth * state.scratch.refreshed_at[slot]:
            _refresh(state, slot)
    for slot in occupied(clusters):
        _refresh(state, slot)
        log_weight += log_evidence(clusters.components, slot) if sizes[slot] > 0 else 0.0
    return log_weight


@jit
def _pool_vacant_masses(state: State, log_rest: float, n_atoms: int, taken: int) -> None:
    """Let the rest include the masses of the old atoms that are still without rows."""
    for slot in state.clusters.slots[:n_atoms]:
        if state.clusters.components.size[slot] == 0 and slot != taken:
            log_rest = log_add(log_rest, state.log_mass[slot])
    set_mass(state, REST, log_rest)


@jit
def _refresh(state: State, slot: int) -> None:
    components = state.clusters.components
    if state.scratch.refreshed_at[slot] != components.size[slot]:
        state.scratch.refreshed_at[slot] = components.size[slot]
        refresh(components, slot)

"""Lifting the rows of some groups out of their clusters, and counting them back in.

The lifted rows are the *members*, listed in `clusters.members`. A member's *seat* is the slot of a
cluster. A cluster that is left without rows is *vacant*: it keeps its slot and its mass.
"""

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import NONE, count_in_slot, occupied
from skbnp._engines.mcmc.collapsed.members import read_member
from skbnp._engines.mcmc.semi_hdp.state import State
from skbnp._jit import Ints, jit
from skbnp._kernels.product import clear, refresh
from skbnp._kernels.rows import Rows
from skbnp._numerics.variates import shuffle


@jit
def lift_groups(state: State, rows: Rows, groups: Ints, rng: Generator) -> int:
    """Take some groups of one distribution out of their clusters, and return how many rows that is.

    The members are listed in random order, and their seats kept in `scratch.old_seats`.
    """
    clusters, old_seats, n_members = state.clusters, state.scratch.old_seats, 0
    for group in groups:
        for index in range(state.group_start[group], state.group_start[group + 1]):
            clusters.members[n_members] = state.rows_by_group[index]
            n_members += 1
    shuffle(clusters.members, 0, n_members, rng)
    for index in range(n_members):
        old_seats[index] = clusters.labels[clusters.members[index]]
    for slot in occupied(clusters):
        state.scratch.refreshed_at[slot] = clusters.components.size[slot]
    count_members(state, rows, old_seats[:n_members], state.distributions.labels[groups[0]], -1)
    return n_members


@jit
def put_back(state: State, rows: Rows, n_members: int, source: int) -> None:
    """Undo `lift_groups`, whose groups came from the distribution `source`."""
    count_members(state, rows, state.scratch.old_seats[:n_members], source, 1)


@jit
def count_members(state: State, rows: Rows, seats: Ints, distribution: int, sign: int) -> None:
    """Add (+1) or remove (-1) all the members at these seats, and refresh the clusters."""
    clusters = state.clusters
    for index in range(seats.size):
        row = read_member(clusters, rows, clusters.members, index)
        count_member(state, rows, row, seats[index], distribution, sign)
    for slot in occupied(clusters):
        if clusters.components.size[slot] == 0:
            clear(clusters.components, slot)
        refresh_if_resized(state, slot)


@jit
def count_member(
    state: State, rows: Rows, row: int, seat: int, distribution: int, sign: int
) -> None:
    """Add (+1) or remove (-1) one row. Its cluster is not refreshed."""
    count_in_slot(state.clusters, rows, seat, row, sign)
    state.clusters.labels[row] = seat if sign > 0 else NONE
    state.distributions.counts[distribution, seat] += sign
    state.distributions.n_rows[distribution] += sign


@jit
def refresh_if_resized(state: State, slot: int) -> None:
    """Between refreshes rows only come or only go, so a cluster of the same size is unchanged."""
    components = state.clusters.components
    if state.scratch.refreshed_at[slot] != components.size[slot]:
        state.scratch.refreshed_at[slot] = components.size[slot]
        refresh(components, slot)

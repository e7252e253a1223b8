"""Moving groups to another distribution while all their rows choose atoms anew.

Rows' labels adapt to their distribution: they follow its weights where clusters overlap, and they
sit on its private atoms. A move that keeps the labels then fails, however well the rows would fit
elsewhere. Here the rows are lifted out and seated one by one in random order, each from its
predictive, as in Kong, Liu and Wong, "Sequential imputations and Bayesian missing data problems".
The importance weight estimates their marginal likelihood in the new distribution. Replaying their
old seats gives the weight to compare it with, and the Metropolis step on the two is exact.

`regrouping.py` chooses the groups and where they go. `lifting.py` lifts them, and defines the words
*member*, *seat* and *vacant*.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import NONE, close_cluster, occupied
from skbnp._engines.mcmc.collapsed.distributions import close_distribution
from skbnp._engines.mcmc.collapsed.members import read_member
from skbnp._engines.mcmc.semi_hdp.lifting import count_member, count_members, refresh_if_resized
from skbnp._engines.mcmc.semi_hdp.row_moves import choose_atom, open_atom
from skbnp._engines.mcmc.semi_hdp.state import ALPHA, REST, State, set_mass
from skbnp._jit import Ints, inline, jit
from skbnp._kernels.product import log_evidence
from skbnp._kernels.rows import Rows
from skbnp._numerics.special import log_add
from skbnp._numerics.variates import log_uniform

# While rows are seated, a cluster is refreshed only when it has grown by this share, over the
# number of features. That is still a valid proposal, and a far cheaper one.
_GROWTH = 0.125


@jit
def try_reseating(
    state: State,
    rows: Rows,
    groups: Ints,
    n_members: int,
    target: int,
    log_ratio: float,
    rng: Generator,
) -> None:
    """Seat the lifted groups in `target` if that is accepted, and else where they were.

    `log_ratio` holds the prior and the proposal of the groups' partition. Atoms that only these
    groups use are replaced by new ones, whose masses come from the prior and so cancel.
    """
    source = state.distributions.labels[groups[0]]
    old_seats, new_seats = state.scratch.old_seats[:n_members], state.scratch.new_seats[:n_members]
    n_old_atoms, old_rest = state.clusters.n_occupied[0], state.log_mass[REST]

    # Draw new seats in the target, and lift the rows again.
    log_ratio += _seat_members(state, rows, new_seats, True, target, old_rest, n_old_atoms, rng)
    new_rest = state.log_mass[REST]
    count_members(state, rows, new_seats, target, -1)

    # Replay the old seats in the source. If the move is rejected, the rows stay there.
    log_ratio -= _seat_members(state, rows, old_seats, False, source, old_rest, n_old_atoms, rng)

    if log_uniform(rng) < log_ratio:
        count_members(state, rows, old_seats, source, -1)
        count_members(state, rows, new_seats, target, 1)
        set_mass(state, REST, new_rest)
        _move_groups(state, groups, source, target)
    _close_what_is_empty(state, source, target)


@jit
def _seat_members(
    state: State,
    rows: Rows,
    seats: Ints,
    draw: bool,
    distribution: int,
    old_rest: float,
    n_old_atoms: int,
    rng: Generator,
) -> float:
    """Seat the members in turn. Their `seats` are drawn and written, or else read.

    Return the log importance weight: their joint density over the proposal's. A vacant atom is
    offered as a part of the rest, so the first row that is replayed to it counts as opening it.
    """
    clusters, sizes = state.clusters, state.clusters.components.size
    growth = 1.0 + _GROWTH / max(rows.values.shape[1], 1)
    _pool_vacant_masses(state, old_rest, n_old_atoms, NONE)
    log_weight = 0.0
    for index in range(seats.size):
        row = read_member(clusters, rows, clusters.members, index)
        _write_prior_weights(state, distribution)
        drawn = choose_atom(state, rows, row, rng)  # a replay too needs the weights that it leaves
        seat = drawn if draw else seats[index]
        log_weight += _log_prior_over_proposal(state, distribution, seat)

        if seat == NONE:
            seat = open_atom(state, rng)
            state.scratch.refreshed_at[seat] = 0
        elif sizes[seat] == 0:
            _pool_vacant_masses(state, old_rest, n_old_atoms, seat)
        seats[index] = seat
        count_member(state, rows, row, seat, distribution, 1)
        if sizes[seat] >= growth * state.scratch.refreshed_at[seat]:
            refresh_if_resized(state, seat)

    for slot in occupied(clusters):  # the likelihood, in which the other rows' part cancels
        refresh_if_resized(state, slot)
        log_weight += log_evidence(clusters.components, slot) if sizes[slot] > 0 else 0.0
    return log_weight


@inline
def _write_prior_weights(state: State, distribution: int) -> None:
    """For `choose_atom`: each atom's weight in the distribution, and last a new atom's."""
    clusters, counts = state.clusters, state.distributions.counts[distribution]
    for position in range(clusters.n_occupied[0]):
        slot = clusters.slots[position]
        is_vacant = clusters.components.size[slot] == 0
        clusters.weights[position] = 0.0 if is_vacant else counts[slot] + state.pull[slot]
    clusters.weights[clusters.n_occupied[0]] = state.pull[REST]


@inline
def _log_prior_over_proposal(state: State, distribution: int, seat: int) -> float:
    """A seat's prior probability, over the chance that `choose_atom` has just given it."""
    clusters, n_occupied = state.clusters, state.clusters.n_occupied[0]
    prior, odds = state.pull[REST], clusters.weights[n_occupied]  # unless the seat has rows
    total = odds
    for position in range(n_occupied):
        total += clusters.weights[position]
        if clusters.slots[position] == seat and clusters.components.size[seat] > 0:
            prior = state.distributions.counts[distribution, seat] + state.pull[seat]
            odds = clusters.weights[position]
    prior /= state.hypers[ALPHA] + state.distributions.n_rows[distribution]
    return math.log(prior * total / odds)


@jit
def _pool_vacant_masses(state: State, old_rest: float, n_old_atoms: int, taken: int) -> None:
    """Let the rest include the masses of the old atoms that are vacant, but for one now `taken`."""
    log_rest = old_rest
    for slot in state.clusters.slots[:n_old_atoms]:
        if state.clusters.components.size[slot] == 0 and slot != taken:
            log_rest = log_add(log_rest, state.log_mass[slot])
    set_mass(state, REST, log_rest)


@jit
def _move_groups(state: State, groups: Ints, source: int, target: int) -> None:
    for group in groups:
        state.distributions.labels[group] = target
    state.distributions.size[source] -= groups.size
    state.distributions.size[target] += groups.size


@jit
def _close_what_is_empty(state: State, source: int, target: int) -> None:
    clusters = state.clusters
    for position in range(clusters.n_occupied[0] - 1, -1, -1):  # closing one moves the last
        if clusters.components.size[clusters.slots[position]] == 0:
            close_cluster(clusters, clusters.slots[position])
    for distribution in (source, target):
        if state.distributions.size[distribution] == 0:
            close_distribution(state.distributions, distribution)

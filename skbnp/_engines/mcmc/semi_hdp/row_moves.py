"""The Gibbs step for each row's atom, with every distribution's weights integrated out."""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import NONE, open_cluster
from skbnp._engines.mcmc.collapsed.distributions import recount_cluster
from skbnp._engines.mcmc.collapsed.gibbs import choose_cluster, finish_pass, move_row, start_pass
from skbnp._engines.mcmc.semi_hdp.state import (
    ALPHA,
    GAMMA,
    LOG_PRIVATE,
    PRIVATE,
    REST,
    State,
    set_mass,
)
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._numerics.special import log_add
from skbnp._numerics.variates import log_beta_variate, uniform


@jit
def reassign_rows(state: State, rows: Rows, rng: Generator) -> None:
    """Draw each row's atom in turn, given the masses and the groups' distributions."""
    clusters, pull, weights = state.clusters, state.pull, state.clusters.weights
    start_pass(clusters, rng)
    for row in range(rows.group.size):
        own = clusters.labels[row]
        counts = state.distributions.counts[state.distributions.labels[rows.group[row]]]
        n_occupied, alone = clusters.n_occupied[0], clusters.components.size[own] == 1
        counts[own] -= 1
        for position in range(n_occupied):
            slot = clusters.slots[position]
            weights[position] = counts[slot] + pull[slot]
            if alone and slot == own:  # the row's own atom stands for any new one
                weights[position] += pull[REST]
        weights[n_occupied] = 0.0 if alone else pull[REST]
        slot = choose_atom(state, rows, row, rng)
        if slot == NONE:
            slot = open_atom(state, rng)
        counts[slot] += 1
        if slot != own and move_row(clusters, rows, row, slot, rng):
            set_mass(state, REST, log_add(state.log_mass[REST], state.log_mass[own]))
    finish_pass(clusters)


@jit
def choose_atom(state: State, rows: Rows, row: int, rng: Generator) -> int:
    """`choose_cluster`, compiled once for all moves. It leaves prior x likelihood in `weights`."""
    return choose_cluster(state.clusters, rows, row, rng)


@jit
def open_atom(state: State, rng: Generator) -> int:
    """Return the slot of a new atom from the prior: private, or a stick broken from the rest."""
    slot = open_cluster(state.clusters)
    recount_cluster(state.distributions, state.clusters, slot)
    private_pull = state.hypers[ALPHA] * math.exp(state.hypers[LOG_PRIVATE])
    if uniform(rng) * state.pull[REST] < private_pull:
        set_mass(state, slot, PRIVATE)
    else:
        log_stick, log_left = log_beta_variate(1.0, state.hypers[GAMMA], rng)
        set_mass(state, slot, state.log_mass[REST] + log_stick)
        set_mass(state, REST, state.log_mass[REST] + log_left)
    return slot

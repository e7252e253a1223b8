"""The atoms' masses and the hyperparameters, drawn by way of the restaurants' tables.

A table is one draw from the distributions' base measure. Given their numbers the masses integrate
out, and the tables are forgotten again once new masses are drawn.
"""

import math

from numpy.random import Generator

from skbnp._engines.hyper import SLICE_WIDTH, Hyper, log_gamma_prior, slice_step
from skbnp._engines.mcmc.collapsed.clusters import occupied
from skbnp._engines.mcmc.collapsed.distributions import followed
from skbnp._engines.mcmc.semi_hdp.state import (
    ALPHA,
    GAMMA,
    LOG_PRIVATE,
    LOG_SHARED,
    PRIVATE,
    REST,
    Prior,
    State,
    set_mass,
)
from skbnp._jit import Ints, jit
from skbnp._numerics.special import log_add, log_rising_once
from skbnp._numerics.variates import log_beta_variate, log_gamma_variate, uniform


@jit
def update_masses(state: State, prior: Prior, rng: Generator) -> None:
    """Update which atoms are private, α, γ, κ and the masses, given both partitions."""
    hypers, distributions = state.hypers, state.distributions
    n_tables = _draw_tables(state, rng)
    n_private = _draw_privacy(state, n_tables, rng)
    n_shared_tables = n_tables - n_private
    if prior.private_weight.learned:
        a, b = prior.private_weight.a + n_private, prior.private_weight.b + n_shared_tables
        hypers[LOG_PRIVATE], hypers[LOG_SHARED] = log_beta_variate(a, b, rng)
    sizes = state.scratch.customers[: distributions.n_occupied[0]]
    for position in range(sizes.size):
        sizes[position] = distributions.n_rows[distributions.slots[position]]
    _update_concentration(state, ALPHA, prior.group_concentration, n_tables, sizes, rng)
    n_shared = state.clusters.n_occupied[0] - n_private
    sizes = state.scratch.customers[:1]  # the shared tables are the customers of one restaurant
    sizes[0] = n_shared_tables
    _update_concentration(state, GAMMA, prior.global_concentration, n_shared, sizes, rng)
    draw_masses(state, occupied(state.clusters), REST, 0.0, rng)


@jit
def draw_masses(state: State, slots: Ints, rest: int, log_total: float, rng: Generator) -> None:
    """Divide a total mass between the slots and `rest`, by Dirichlet(`scratch.tables`, γ).

    Slots with no shared table are private.
    """
    log_mass, tables = state.log_mass, state.scratch.tables
    log_sum = log_mass[rest] = log_gamma_variate(state.hypers[GAMMA], rng)
    for slot in slots:
        log_mass[slot] = log_gamma_variate(tables[slot], rng) if tables[slot] > 0 else PRIVATE
        log_sum = log_add(log_sum, log_mass[slot])
    for slot in slots:
        set_mass(state, slot, log_mass[slot] - log_sum + log_total)
    set_mass(state, rest, log_mass[rest] - log_sum + log_total)


@jit
def _draw_tables(state: State, rng: Generator) -> int:
    """Seat each atom's rows in each distribution by a Chinese restaurant process."""
    total = 0
    for slot in occupied(state.clusters):
        pull, n_tables = state.pull[slot], 0
        for distribution in followed(state.distributions):
            count = state.distributions.counts[distribution, slot]
            n_tables += count > 0
            for seated in range(1, count if pull > 0.0 else 0):
                n_tables += uniform(rng) * (pull + seated) < pull
        state.scratch.tables[slot] = 0 if state.log_mass[slot] == PRIVATE else n_tables
        total += n_tables
    return total


@jit
def _draw_privacy(state: State, n_tables: int, rng: Generator) -> int:
    """Gibbs steps for whether the atoms with one table are private. Return how many are."""
    tables, hypers = state.scratch.tables, state.hypers
    n_private = 0
    for slot in occupied(state.clusters):
        n_private += tables[slot] == 0
    for slot in occupied(state.clusters):
        if tables[slot] <= 1:
            n_private -= tables[slot] == 0
            n_others = n_tables - n_private - 1
            log_odds = hypers[LOG_SHARED] - hypers[LOG_PRIVATE]
            odds = math.exp(log_odds) * hypers[GAMMA] / (hypers[GAMMA] + n_others)
            tables[slot] = 0 if uniform(rng) < 1.0 / (1.0 + odds) else 1
            n_private += tables[slot] == 0
    return n_private


@jit
def _update_concentration(
    state: State, index: int, hyper: Hyper, n_tables: int, sizes: Ints, rng: Generator
) -> None:
    if hyper.learned:
        log_value, args = math.log(state.hypers[index]), (hyper, n_tables, sizes)
        state.hypers[index] = math.exp(slice_step(_log_density, log_value, SLICE_WIDTH, args, rng))


@jit
def _log_density(log_value: float, hyper: Hyper, n_tables: int, sizes: Ints) -> float:
    """Of the log concentration of restaurants with these numbers of customers."""
    total, value = log_gamma_prior(hyper, log_value), math.exp(log_value)
    if total == -math.inf:
        return total
    for size in sizes:
        total -= log_rising_once(value, size)
    return total + n_tables * log_value

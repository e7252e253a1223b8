"""Writing the semi-HDP's state into the trace and the record of draws."""

import math

from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._engines.mcmc.collapsed.clusters import occupied
from skbnp._engines.mcmc.collapsed.distributions import pool_groups
from skbnp._engines.mcmc.collapsed.record import TRACE_NAMES, store_clusters, trace_clusters
from skbnp._engines.mcmc.semi_hdp.state import (
    ALPHA,
    ETA,
    GAMMA,
    LOG_PRIVATE,
    REST,
    State,
    n_users,
)
from skbnp._jit import Floats, jit
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.variates import draw_dirichlet, pick

COUNT_NAMES = ("n_distributions", "n_shared_clusters", "n_private_clusters")
_FIRST = len(TRACE_NAMES)


@jit
def trace_state(state: State, trace: Floats) -> None:
    """Write TRACE_NAMES, COUNT_NAMES, α, γ and κ."""
    trace_clusters(state.clusters, trace)
    own = trace[_FIRST:]
    own[0] = state.distributions.n_occupied[0]
    for slot in occupied(state.clusters):
        own[1 if n_users(state, slot) > 1 else 2] += 1
    own[3], own[4] = state.hypers[ALPHA], state.hypers[GAMMA]
    own[5] = math.exp(state.hypers[LOG_PRIVATE])


@jit
def store_state(state: State, draws: Draws, draw: int, rng: Generator) -> None:
    """Write the distributions in use by position, and after them that of a new group.

    A new group picks one of the same I distributions, which may be one that no group uses.
    """
    clusters, distributions = state.clusters, state.distributions
    n_used, n_groups = distributions.n_occupied[0], distributions.labels.size
    store_clusters(clusters, draws, draw)
    pool_groups(distributions, clusters)
    for group in range(n_groups):
        draws.distributions[draw, group] = clusters.pool[group]
    draws.distributions[draw, n_groups] = n_used

    chances, eta = distributions.weights, state.hypers[ETA]
    for position in range(n_used + 1):
        slot = distributions.slots[position] if position < n_used else EMPTY
        weight = distributions.size[slot] + eta * (1 if position < n_used else n_groups - n_used)
        chances[position] = weight / (n_groups * (1.0 + eta))
        _store_weights(state, slot, draws, draw, position, rng)
    weights, sampled = draws.weights[draw], draws.sampled_weights[draw]
    picked = pick(chances, n_used + 1, 1.0, rng)
    for component in range(clusters.n_occupied[0] + 1):
        mean = 0.0
        for position in range(n_used + 1):
            mean += chances[position] * weights[position, component]
        weights[n_used, component], sampled[n_used, component] = mean, sampled[picked, component]


@jit
def _store_weights(
    state: State, distribution: int, draws: Draws, draw: int, position: int, rng: Generator
) -> None:
    """The mean and a draw of the Dirichlet over the occupied atoms and all the others."""
    clusters, n_occupied = state.clusters, state.clusters.n_occupied[0]
    weights = clusters.weights
    total = state.hypers[ALPHA] + state.distributions.n_rows[distribution]
    for component in range(n_occupied + 1):
        slot = clusters.slots[component] if component < n_occupied else REST
        weights[component] = state.distributions.counts[distribution, slot] + state.pull[slot]
        draws.weights[draw, position, component] = weights[component] / total
    draw_dirichlet(weights, n_occupied + 1, rng)
    for component in range(n_occupied + 1):
        draws.sampled_weights[draw, position, component] = weights[component]

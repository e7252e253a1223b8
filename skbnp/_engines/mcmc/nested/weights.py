"""A distribution's weights given the labels and any gaps: their means, draws, and record.

Both kinds are written into `clusters.weights`, up to a factor: the clusters by position, and then
all the atoms without rows. The EMPTY distribution stands for one that no group follows.
"""

import math

from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._engines.mcmc.nested.levels import CONCENTRATION, STICKS, mass, unused_mass
from skbnp._engines.mcmc.nested.state import NestedState
from skbnp._engines.mcmc.nested.sticks import passing_chance
from skbnp._jit import Floats, inline, jit
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.variates import draw_dirichlet, log_beta_variate, log_gamma_variate, pick


@inline
def mean_weights(state: NestedState, slot: int) -> None:
    """The chances of one more row of the distribution."""
    clusters, counts, inner = state.clusters, state.distributions.counts, state.inner
    weights, n_clusters = clusters.weights, clusters.n_occupied[0]
    if inner.kind == STICKS:
        _mean_stick_weights(state, slot)
        return
    each = mass(inner)
    for position in range(n_clusters):
        weights[position] = each + counts[slot, clusters.slots[position]]
    weights[n_clusters] = unused_mass(inner, n_clusters)


@jit
def _mean_stick_weights(state: NestedState, slot: int) -> None:
    concentration, waiting = state.inner.values[CONCENTRATION], state.distributions.n_rows[slot]
    rest, unused = 1.0, 0.0
    for place in range(state.clusters.n_occupied[0]):
        cluster = state.order[place]
        here = state.distributions.counts[slot, cluster]
        passing = passing_chance(concentration, waiting, state.gap[cluster])
        unused += rest * (1.0 - passing)
        unit = rest * (passing / (1.0 + concentration + waiting))
        waiting -= here
        state.by_slot[cluster], rest = unit * (1 + here), unit * (concentration + waiting)
    _by_position(state, unused + rest)


@inline
def _by_position(state: NestedState, unused: float) -> None:
    clusters = state.clusters
    for position in range(clusters.n_occupied[0]):
        clusters.weights[position] = state.by_slot[clusters.slots[position]]
    clusters.weights[clusters.n_occupied[0]] = unused


@jit
def draw_weights(state: NestedState, slot: int, rng: Generator) -> None:
    """A draw of the distribution's weights, which sum to 1."""
    if state.inner.kind == STICKS:
        _draw_stick_weights(state, slot, rng)
    else:
        mean_weights(state, slot)  # the Dirichlet's parameters
        draw_dirichlet(state.clusters.weights, state.clusters.n_occupied[0] + 1, rng)


@jit
def _draw_stick_weights(state: NestedState, slot: int, rng: Generator) -> None:
    concentration, waiting = state.inner.values[CONCENTRATION], state.distributions.n_rows[slot]
    rest, unused = 1.0, 0.0
    for place in range(state.clusters.n_occupied[0]):
        cluster = state.order[place]
        here, gap = state.distributions.counts[slot, cluster], state.gap[cluster]
        if gap > 0:  # what an empty atom leaves is Beta(β + waiting, 1), whose -log is exponential
            loss = math.exp(log_gamma_variate(float(gap), rng)) / (concentration + waiting)
            unused, rest = unused - rest * math.expm1(-loss), rest * math.exp(-loss)
        waiting -= here
        log_taken, log_left = log_beta_variate(1.0 + here, concentration + waiting, rng)
        state.by_slot[cluster], rest = rest * math.exp(log_taken), rest * math.exp(log_left)
    _by_position(state, unused + rest)


@jit
def _normalise(weights: Floats, size: int) -> None:
    total = 0.0
    for position in range(size):
        total += weights[position]
    for position in range(size):
        weights[position] /= total


@jit
def store_distributions(state: NestedState, draws: Draws, draw: int, rng: Generator) -> None:
    """Record the distributions by position, and after them the mixture that a new group follows."""
    distributions, weights = state.distributions, state.clusters.weights
    new, size = distributions.n_occupied[0], state.clusters.n_occupied[0] + 1
    chances, each = distributions.weights, mass(state.outer)
    for position in range(new):
        chances[position] = each + distributions.size[distributions.slots[position]]
    chances[new] = unused_mass(state.outer, new)
    _normalise(chances, new + 1)
    joined = pick(chances, new + 1, 1.0, rng)

    for position in range(new + 1):
        slot = distributions.slots[position] if position < new else EMPTY
        mean_weights(state, slot)
        _normalise(weights, size)
        for atom in range(size):
            draws.weights[draw, new, atom] += chances[position] * weights[atom]
            if position < new:
                draws.weights[draw, position, atom] = weights[atom]
        draw_weights(state, slot, rng)
        for atom in range(size):
            if position < new:
                draws.sampled_weights[draw, position, atom] = weights[atom]
            if position == joined:
                draws.sampled_weights[draw, new, atom] = weights[atom]

    for group in range(distributions.labels.size):
        draws.distributions[draw, group] = state.clusters.pool[group]
    draws.distributions[draw, distributions.labels.size] = new

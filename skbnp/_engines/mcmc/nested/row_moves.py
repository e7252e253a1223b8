"""The Gibbs step for each row's atom."""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import NONE, open_cluster
from skbnp._engines.mcmc.collapsed.gibbs import choose_cluster, finish_pass, move_row, start_pass
from skbnp._engines.mcmc.nested.levels import CONCENTRATION, STICKS
from skbnp._engines.mcmc.nested.state import NestedState
from skbnp._engines.mcmc.nested.sticks import insert, passing_chance, place_of, remove
from skbnp._engines.mcmc.nested.weights import mean_weights
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._numerics.variates import log_uniform, pick, uniform


@jit
def reassign_rows(state: NestedState, rows: Rows, rng: Generator) -> None:
    """Draw each row's atom given the others' and any gaps. The weights integrate out."""
    clusters, distributions = state.clusters, state.distributions
    sticks = state.inner.kind == STICKS
    start_pass(clusters, rng)
    for row in range(rows.group.size):
        slot, old = distributions.labels[rows.group[row]], clusters.labels[row]
        distributions.counts[slot, old] -= 1
        distributions.n_rows[slot] -= 1
        mean_weights(state, slot)
        new = choose_cluster(clusters, rows, row, rng)
        if new == NONE:
            new = _open_on_sticks(state, slot, rng) if sticks else open_cluster(clusters)
        distributions.counts[slot, new] += 1
        distributions.n_rows[slot] += 1
        if new != old and move_row(clusters, rows, row, new, rng) and sticks:
            _unlist(state, old)
    finish_pass(clusters)


@jit
def _open_on_sticks(state: NestedState, slot: int, rng: Generator) -> int:
    """Open a cluster on an atom without rows, drawn by the distribution's mean weights."""
    order, gap, chances = state.order, state.gap, state.by_slot
    concentration, waiting = state.inner.values[CONCENTRATION], state.distributions.n_rows[slot]
    n_clusters, rest, total = state.clusters.n_occupied[0], 1.0, 0.0
    for place in range(n_clusters):
        here = state.distributions.counts[slot, order[place]]
        passing = passing_chance(concentration, waiting, gap[order[place]])
        chances[place] = rest * (1.0 - passing)
        total += chances[place]
        rest *= passing * (concentration + (waiting - here)) / (1.0 + concentration + waiting)
        waiting -= here
    chances[n_clusters] = rest
    chosen = pick(chances, n_clusters + 1, total + rest, rng)

    waiting = 0
    for place in range(chosen, n_clusters):
        waiting += state.distributions.counts[slot, order[place]]
    log_passing = -math.log1p(1.0 / (concentration + waiting))
    new = open_cluster(state.clusters)
    if chosen == n_clusters:
        gap[new] = int(log_uniform(rng) / log_passing)
    else:  # geometric, cut off at the end of the gap
        length = gap[order[chosen]]
        log_tail = math.log1p(uniform(rng) * math.expm1(length * log_passing))
        gap[new] = min(int(log_tail / log_passing), length - 1)
        gap[order[chosen]] = length - gap[new] - 1
    insert(order, n_clusters, chosen, new)
    return new


@jit
def _unlist(state: NestedState, closed: int) -> None:
    """Make a closed cluster's atom part of a gap, or of the tail."""
    place, n_left = place_of(state.order, closed), state.clusters.n_occupied[0]
    remove(state.order, n_left + 1, place)
    if place < n_left:
        state.gap[state.order[place]] += state.gap[closed] + 1

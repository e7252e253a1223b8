"""A move of a group together with its rows.

Where clusters overlap, the rows' labels lean towards their group's distribution and hold the group
there. This move sums over them, given a draw of the weights and of the clusters' parameters, which
it then forgets. It opens and closes nothing at either level.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import count_in_slot, occupied
from skbnp._engines.mcmc.collapsed.distributions import count_group, hold_group
from skbnp._engines.mcmc.collapsed.members import read_member
from skbnp._engines.mcmc.nested.levels import mass
from skbnp._engines.mcmc.nested.state import NestedState
from skbnp._engines.mcmc.nested.weights import draw_weights
from skbnp._jit import Ints, jit
from skbnp._kernels.product import (
    draw_component,
    forget_parameters,
    log_likelihood,
    turn_to_row,
)
from skbnp._kernels.rows import Rows
from skbnp._numerics.variates import pick, uniform
from skbnp._numerics.vectorised import exp

_SHARE = 0.2  # of the groups, in one call
_MANY_DISTRIBUTIONS = 40  # a group tries them all, so beyond this many the share falls


@jit
def regroup(state: NestedState, rows: Rows, rng: Generator) -> None:
    """For some groups, draw the distribution with the rows' atoms summed out, then those atoms."""
    clusters, distributions = state.clusters, state.distributions
    n_distributions = distributions.n_occupied[0]
    if n_distributions == 1 or n_distributions == rows.n_groups:
        return
    _draw_mixtures(state, rng)
    share = _SHARE * min(1.0, _MANY_DISTRIBUTIONS / n_distributions)
    for group in range(rows.n_groups):
        old = distributions.labels[group]
        if distributions.size[old] > 1 and uniform(rng) < share:
            members = state.rows_by_group[state.group_start[group] : state.group_start[group + 1]]
            turn_to_row(clusters.components, occupied(clusters), rows, members[0], rng)
            position = _choose_distribution(state, rows, members, old, rng)
            if distributions.slots[position] != old:
                _try_move(state, rows, members, group, position, rng)
    forget_parameters(clusters.components, occupied(clusters))


@jit
def _draw_mixtures(state: NestedState, rng: Generator) -> None:
    """Draw the weights and the parameters."""
    clusters, distributions = state.clusters, state.distributions
    for position in range(distributions.n_occupied[0]):
        draw_weights(state, distributions.slots[position], rng)
        for atom in range(clusters.n_occupied[0]):
            state.weights[atom, position] = clusters.weights[atom]
    for cluster in occupied(clusters):
        draw_component(clusters.components, cluster, rng)


@jit
def _densities(state: NestedState, rows: Rows, row: int) -> None:
    """Put the clusters' densities at the row in `clusters.weights`, up to a factor."""
    clusters, largest = state.clusters, -math.inf
    for atom in range(clusters.n_occupied[0]):
        value = log_likelihood(clusters.components, clusters.slots[atom], rows, row)
        clusters.weights[atom], largest = value, max(largest, value)
    for atom in range(clusters.n_occupied[0]):
        clusters.weights[atom] = exp(clusters.weights[atom] - largest)


@jit
def _choose_distribution(
    state: NestedState, rows: Rows, members: Ints, old: int, rng: Generator
) -> int:
    clusters, distributions = state.clusters, state.distributions
    log_scale, product, density = state.likelihood[0], state.likelihood[1], state.likelihood[2]
    n_distributions = distributions.n_occupied[0]
    for position in range(n_distributions):
        slot = distributions.slots[position]
        product[position] = mass(state.outer) + (distributions.size[slot] - (slot == old))
        log_scale[position], density[position] = 0.0, 0.0
    for index in range(members.size):
        _densities(state, rows, read_member(clusters, rows, members, index))
        for atom in range(clusters.n_occupied[0]):
            value = clusters.weights[atom]
            for position in range(n_distributions if value > 0.0 else 0):
                density[position] += value * state.weights[atom, position]
        for position in range(n_distributions):  # one log serves many rows
            product[position] *= max(density[position], 1e-200)
            density[position] = 0.0
            if product[position] < 1e-100:
                log_scale[position] += math.log(product[position])
                product[position] = 1.0

    largest, total = -math.inf, 0.0
    for position in range(n_distributions):
        log_scale[position] += math.log(product[position])
        largest = max(largest, log_scale[position])
    for position in range(n_distributions):
        distributions.weights[position] = exp(log_scale[position] - largest)
        total += distributions.weights[position]
    return pick(distributions.weights, n_distributions, total, rng)


@jit
def _try_move(
    state: NestedState, rows: Rows, members: Ints, group: int, position: int, rng: Generator
) -> None:
    """Draw the rows' atoms under the new distribution. Accept unless that empties a cluster."""
    clusters, distributions = state.clusters, state.distributions
    n_clusters = clusters.n_occupied[0]
    drawn, new_size = state.scratch.new_labels, state.scratch.new_size
    for cluster in occupied(clusters):
        new_size[cluster] = clusters.components.size[cluster] - clusters.counts[cluster, group]
    for row in members:
        _densities(state, rows, row)
        total = 0.0
        for atom in range(n_clusters):
            clusters.weights[atom] *= state.weights[atom, position]
            total += clusters.weights[atom]
        if not total > 0.0:
            return
        drawn[row] = clusters.slots[pick(clusters.weights, n_clusters, total, rng)]
        new_size[drawn[row]] += 1
    for cluster in occupied(clusters):
        if new_size[cluster] == 0:
            return

    hold_group(distributions, clusters, group)
    count_group(distributions, distributions.labels[group], -1)
    for row in members:
        if drawn[row] != clusters.labels[row]:
            for cluster, sign in ((drawn[row], 1), (clusters.labels[row], -1)):
                count_in_slot(clusters, rows, cluster, row, sign)
            clusters.labels[row] = drawn[row]
    distributions.labels[group] = distributions.slots[position]
    hold_group(distributions, clusters, group)
    count_group(distributions, distributions.labels[group], 1)

"""Moves of groups between distributions, given the rows' atoms and any gaps.

The rows' likelihood cancels, and the weights of both levels are integrated out.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import BOTH, LEFT, NONE, RIGHT, occupied
from skbnp._engines.mcmc.collapsed.distributions import (
    close_distribution,
    count_group,
    hold_group,
    log_joining,
    open_distribution,
)
from skbnp._engines.mcmc.collapsed.group_split_merge import (
    commit_group_merge,
    commit_group_split,
    pick_distributions,
    propose_group_merge,
    propose_group_split,
)
from skbnp._engines.mcmc.nested.joint import log_block, log_labels
from skbnp._engines.mcmc.nested.levels import CONCENTRATION, STICKS, mass, unused_mass
from skbnp._engines.mcmc.nested.state import SPLIT_SHARE, NestedState
from skbnp._engines.mcmc.nested.sticks import log_stick_joining
from skbnp._jit import jit
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.variates import log_uniform, pick, uniform


@jit
def reassign_groups(state: NestedState, rng: Generator) -> None:
    """Gibbs step for each group's distribution, which may be a new one."""
    distributions, total_mass = state.distributions, _set_mass(state)
    chances, log_likelihood = distributions.weights, distributions.scratch.log_likelihood
    for group in range(distributions.labels.size):
        hold_group(distributions, state.clusters, group)
        old = distributions.labels[group]
        count_group(distributions, old, -1)
        if distributions.size[old] == 0:
            close_distribution(distributions, old)

        n_occupied, largest = distributions.n_occupied[0], -math.inf
        chances[n_occupied] = unused_mass(state.outer, n_occupied)
        n_choices = n_occupied + (chances[n_occupied] > 0.0)
        for position in range(n_choices):
            slot = distributions.slots[position] if position < n_occupied else EMPTY
            if slot != EMPTY:
                chances[position] = mass(state.outer) + distributions.size[slot]
            if state.inner.kind == STICKS:
                log_likelihood[position] = log_stick_joining(state, slot, group)
            else:
                log_likelihood[position] = log_joining(distributions, slot, total_mass)
            largest = max(largest, log_likelihood[position])
        total = 0.0
        for position in range(n_choices):
            chances[position] *= math.exp(max(log_likelihood[position] - largest, -700.0))
            total += chances[position]

        position = pick(chances, n_choices, total, rng)
        if position == n_occupied:
            open_distribution(distributions)
        distributions.labels[group] = distributions.slots[position]
        count_group(distributions, distributions.labels[group], 1)


@jit
def split_or_merge_distributions(state: NestedState, rng: Generator) -> None:
    """Try to split one distribution's groups, or to merge two distributions."""
    distributions, clusters, total_mass = state.distributions, state.clusters, _set_mass(state)
    n_occupied = distributions.n_occupied[0]
    first, second = pick_distributions(distributions, rng)
    if second != NONE:
        least = log_uniform(rng) + _log_split_ratio(state, BOTH, first, second, n_occupied - 1)
        odds = propose_group_merge(distributions, clusters, first, second, total_mass, least, rng)
        if odds > least:
            commit_group_merge(distributions, first, second)
    elif first != NONE and uniform(rng) < SPLIT_SHARE * (unused_mass(state.outer, n_occupied) > 0):
        odds = propose_group_split(distributions, clusters, first, total_mass, rng)
        if log_uniform(rng) < odds + _log_split_ratio(state, first, LEFT, RIGHT, n_occupied):
            commit_group_split(distributions, first)


@jit
def _log_split_ratio(state: NestedState, whole: int, left: int, right: int, n_before: int) -> float:
    """The prior ratio, over the share of splits that are tried."""
    value = math.log(unused_mass(state.outer, n_before) / SPLIT_SHARE)
    for slot, sign in ((left, 1.0), (right, 1.0), (whole, -1.0)):
        size = state.distributions.size[slot]
        value += sign * (log_block(state.outer, size) + log_labels(state, slot))
    return value


@jit
def _set_mass(state: NestedState) -> float:
    """Set the Dirichlet of `log_joining` and return its total. On sticks it only guides splits."""
    each, total = mass(state.inner), unused_mass(state.inner, 0)
    if state.inner.kind == STICKS:
        total = 1.0 + state.inner.values[CONCENTRATION]
        each = total / state.clusters.n_occupied[0]
    for cluster in occupied(state.clusters):
        state.distributions.mass[cluster] = each
    return total

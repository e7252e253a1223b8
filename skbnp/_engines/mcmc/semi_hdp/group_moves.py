"""Moves on the partition of the groups that keep every row's atom, so the likelihood cancels.

The tables and the distributions' weights are integrated out, and the masses stay.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import LEFT, NONE, RIGHT, occupied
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
from skbnp._engines.mcmc.semi_hdp.state import ALPHA, ETA, PRIVATE, State
from skbnp._jit import jit
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.special import log_rising_once
from skbnp._numerics.variates import log_uniform, pick, random_index

# A group chooses among at most this many distributions, so a pass is linear in the groups.
_MOST_OPTIONS = 24
# Stands for a private atom's mass in `log_joining`. It cancels from every exact ratio.
_NO_MASS = 1e-30


@jit
def reassign_groups(state: State, rng: Generator) -> None:
    """Gibbs step for each group's distribution. A private atom that others use holds it back."""
    distributions, options = state.distributions, state.scratch.options
    odds, log_likelihood = distributions.weights, distributions.scratch.log_likelihood
    n_groups = distributions.labels.size
    _copy_pulls(state)
    for group in range(n_groups):
        own = distributions.labels[group]
        hold_group(distributions, state.clusters, group)
        if _is_held_back(state):
            continue
        count_group(distributions, own, -1)
        if distributions.size[own] == 0:
            close_distribution(distributions, own)
            own = EMPTY
        n_options, largest = list_options(state, own, rng), -math.inf
        for index in range(n_options):
            log_likelihood[index] = log_joining(distributions, options[index], state.hypers[ALPHA])
            largest = max(largest, log_likelihood[index])
        total = 0.0
        for index in range(n_options):
            weight = distributions.size[options[index]] + state.hypers[ETA]
            if options[index] == EMPTY:
                weight *= n_groups - distributions.n_occupied[0]
            odds[index] = weight * math.exp(log_likelihood[index] - largest)
            total += odds[index]
        chosen = options[pick(odds, n_options, total, rng)]
        distributions.labels[group] = (
            open_distribution(distributions) if chosen == EMPTY else chosen
        )
        count_group(distributions, distributions.labels[group], 1)


@jit
def split_or_merge_groups(state: State, rng: Generator) -> None:
    """A Metropolis step that splits one distribution's groups, or merges two distributions."""
    clusters, distributions, alpha = state.clusters, state.distributions, state.hypers[ALPHA]
    first, second = pick_distributions(distributions, rng)
    if first == NONE:
        return
    _copy_pulls(state)
    n_used = distributions.n_occupied[0]
    if second == NONE:
        log_ratio = propose_group_split(distributions, clusters, first, alpha, rng)
        if log_uniform(rng) < log_ratio + _log_split_ratio(state, LEFT, RIGHT, n_used):
            commit_group_split(distributions, first)
    else:
        least = log_uniform(rng) + _log_split_ratio(state, first, second, n_used - 1)
        if propose_group_merge(distributions, clusters, first, second, alpha, least, rng) > least:
            commit_group_merge(distributions, first, second)


@jit
def log_partition_ratio(state: State, n_left: int, n_right: int, n_before: int) -> float:
    """The groups' prior odds of splitting one of `n_before` distributions into these sizes."""
    eta, n_free = state.hypers[ETA], state.distributions.labels.size - n_before
    parts = log_rising_once(eta, n_left) + log_rising_once(eta, n_right)
    return math.log(n_free) + parts - log_rising_once(eta, n_left + n_right)


@jit
def _log_split_ratio(state: State, left: int, right: int, n_before: int) -> float:
    """The whole prior's odds of the split."""
    counts, n_rows = state.distributions.counts, state.distributions.n_rows
    sizes = state.distributions.size
    total = log_partition_ratio(state, sizes[left], sizes[right], n_before)
    total -= _log_dividing(state.hypers[ALPHA], n_rows[left], n_rows[right])
    for slot in occupied(state.clusters):
        if counts[left, slot] > 0 and counts[right, slot] > 0:
            if state.log_mass[slot] == PRIVATE:
                return -math.inf
            total += _log_dividing(state.pull[slot], counts[left, slot], counts[right, slot])
    return total


@jit
def _log_dividing(x: float, n_left: int, n_right: int) -> float:
    return log_rising_once(x, n_right) - log_rising_once(x + n_left, n_right)


@jit
def _copy_pulls(state: State) -> None:
    for slot in occupied(state.clusters):
        state.distributions.mass[slot] = state.pull[slot] if state.pull[slot] > 0.0 else _NO_MASS


@jit
def _is_held_back(state: State) -> bool:
    """Whether the group in hand has a private atom in common with another group."""
    held = state.distributions.held
    for index in range(state.distributions.n_held[0]):
        slot, count = held[index, 0], held[index, 1]
        if state.log_mass[slot] == PRIVATE and count < state.clusters.components.size[slot]:
            return True
    return False


@jit
def list_options(state: State, own: int, rng: Generator) -> int:
    """List the distributions in use and EMPTY; if they are many, a random few and `own`."""
    distributions, options = state.distributions, state.scratch.options
    n_used = distributions.n_occupied[0]
    options[0], n_options = own, 1
    for position in range(n_used + 1):
        slot = distributions.slots[position] if position < n_used else EMPTY
        if slot != own:
            options[n_options] = slot
            n_options += 1
    if n_options <= _MOST_OPTIONS:
        return n_options
    for index in range(1, _MOST_OPTIONS):
        other = index + random_index(n_options - index, rng)
        options[index], options[other] = options[other], options[index]
    return _MOST_OPTIONS

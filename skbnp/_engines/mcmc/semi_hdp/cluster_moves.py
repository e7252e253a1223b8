"""Splitting, merging and trading clusters, while the groups keep their distributions.

The clusters that a move makes get new masses, and may be private or shared whatever the old ones
were. So one block merge turns two distributions' private copies of a cluster into a shared atom.
The masses of all other atoms stay, so the old atoms' and the rest's are a budget to divide anew.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import BOTH, LEFT, NONE, RIGHT
from skbnp._engines.mcmc.collapsed.distributions import followed, recount_cluster
from skbnp._engines.mcmc.collapsed.split_merge import (
    commit_split,
    commit_trade,
    pick_clusters,
    propose_split,
    propose_trade,
    try_merge,
)
from skbnp._engines.mcmc.semi_hdp.state import (
    ALPHA,
    GAMMA,
    LOG_PRIVATE,
    LOG_SHARED,
    PRIVATE,
    REST,
    State,
    n_users,
    set_mass,
)
from skbnp._engines.mcmc.semi_hdp.tables import draw_masses
from skbnp._jit import Ints, jit
from skbnp._kernels.rows import Rows
from skbnp._numerics.special import log_add, log_gamma, log_rising, log_shares, rising_base
from skbnp._numerics.variates import log_uniform


@jit
def split_or_merge(state: State, rows: Rows, by_block: bool, rng: Generator) -> None:
    """A Metropolis step, with the tables and the distributions' weights integrated out."""
    clusters = state.clusters
    first, second = pick_clusters(clusters, by_block, rng)
    if first == NONE:
        return
    if second == NONE:
        log_ratio = propose_split(clusters, rows, first, by_block, rng)
        if log_ratio == -math.inf:
            return
        if log_uniform(rng) < log_ratio + _propose_masses(state, first, NONE, True, rng):
            _keep_masses(state, first, commit_split(clusters, first))
    else:
        log_ratio = _propose_masses(state, first, second, False, rng)
        if try_merge(clusters, rows, first, second, by_block, log_ratio, rng):
            _keep_masses(state, first, NONE)


@jit
def trade_rows(state: State, rows: Rows, rng: Generator) -> None:
    """A Metropolis step in which two clusters trade all their rows of one distribution."""
    first, second, size, log_ratio = propose_trade(state.clusters, rows, rng)
    if log_ratio == -math.inf:
        return
    if log_uniform(rng) < log_ratio + _propose_masses(state, first, second, True, rng):
        commit_trade(state.clusters, first, second, size)
        _keep_masses(state, first, second)


@jit
def _propose_masses(state: State, first: int, second: int, two: bool, rng: Generator) -> float:
    """Draw masses for LEFT and RIGHT if `two`, or else for BOTH, in place of the old atoms'.

    The new rest goes to a scratch slot that is left over. Return the log of the prior's ratio times
    the reverse proposal's odds.
    """
    slots = state.scratch.slots
    slots[0], slots[1], slots[2], slots[3] = first, second, LEFT if two else BOTH, RIGHT
    old, new = slots[: 1 if second == NONE else 2], slots[2 : 4 if two else 3]
    log_budget = state.log_mass[REST]
    for slot in old:
        log_budget = log_add(log_budget, state.log_mass[slot])
    for slot in new:
        recount_cluster(state.distributions, state.clusters, slot)
        private = log_uniform(rng) <= _log_chances(state, slot, log_budget)[0]
        state.scratch.tables[slot] = 0.0 if private else _expected_tables(state, slot)
    draw_masses(state, new, BOTH if two else RIGHT, log_budget, rng)
    return _log_weight(state, new, log_budget) - _log_weight(state, old, log_budget)


@jit
def _keep_masses(state: State, first: int, second: int) -> None:
    merged = second == NONE
    set_mass(state, REST, state.log_mass[RIGHT if merged else BOTH])
    set_mass(state, first, state.log_mass[BOTH if merged else LEFT])
    recount_cluster(state.distributions, state.clusters, first)
    if not merged:
        set_mass(state, second, state.log_mass[RIGHT])
        recount_cluster(state.distributions, state.clusters, second)


@jit
def _log_chances(state: State, slot: int, log_budget: float) -> tuple[float, float]:
    """Of proposing that the atom is private, and that it is shared."""
    if n_users(state, slot) > 1:
        return -math.inf, 0.0
    return log_shares(state.hypers[LOG_PRIVATE] - state.hypers[LOG_SHARED] - log_budget)


@jit
def _expected_tables(state: State, slot: int) -> float:
    """Roughly, for a shared atom whose mass is its share of all rows."""
    share = state.clusters.components.size[slot] / state.clusters.labels.size
    pull, total = state.hypers[ALPHA] * math.exp(state.hypers[LOG_SHARED]) * share, 0.0
    for distribution in followed(state.distributions):
        count = state.distributions.counts[distribution, slot]
        if count > 0:
            total += 1.0 + pull * math.log1p((count - 1.0) / (pull + 0.5))
    return total


@jit
def _log_weight(state: State, slots: Ints, log_budget: float) -> float:
    """The atoms' prior over the density of proposing their masses. The rest's terms cancel."""
    hypers = state.hypers
    log_alpha, total, shape = math.log(hypers[ALPHA]), 0.0, hypers[GAMMA]
    for slot in slots:
        log_mass = state.log_mass[slot]
        log_private, log_shared = _log_chances(state, slot, log_budget)
        if log_mass == PRIVATE:
            total += log_alpha + hypers[LOG_PRIVATE] - log_private
            total += log_gamma(float(state.clusters.components.size[slot]))
            continue
        base = rising_base(log_alpha + hypers[LOG_SHARED] + log_mass)
        for distribution in followed(state.distributions):
            total += log_rising(base, state.distributions.counts[distribution, slot])
        tables = _expected_tables(state, slot)
        total += math.log(hypers[GAMMA]) - log_shared
        total += log_gamma(tables) - tables * (log_mass - log_budget)
        shape += tables
    return total + log_gamma(hypers[GAMMA]) - log_gamma(shape)

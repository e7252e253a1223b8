"""Metropolis moves of many rows at once, given the groups' partition.

The weights, the clusters' parameters and any gaps are integrated out. The groups of a distribution
are one pool, so a block is all of a distribution's rows in a cluster. On sticks, a split puts its
new cluster at a random place in the order.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.chips import commit_chip, propose_chip
from skbnp._engines.mcmc.collapsed.clusters import BOTH, LEFT, NONE, RIGHT
from skbnp._engines.mcmc.collapsed.distributions import followed, recount, recount_cluster
from skbnp._engines.mcmc.collapsed.split_merge import (
    commit_split,
    commit_trade,
    pick_clusters,
    propose_split,
    propose_trade,
    try_merge,
)
from skbnp._engines.mcmc.nested.levels import DIMENSION, STICKS, mass, unused_mass
from skbnp._engines.mcmc.nested.state import NestedState
from skbnp._engines.mcmc.nested.sticks import (
    copy_order,
    insert,
    log_ordered_labels,
    place_of,
    remove,
)
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._numerics.special import log_rising_once
from skbnp._numerics.variates import log_uniform, random_index


@jit
def split_or_merge_clusters(state: NestedState, rows: Rows, by_block: bool, rng: Generator) -> None:
    """Try to split one cluster or to merge two."""
    clusters = state.clusters
    first, second = pick_clusters(clusters, by_block, rng)
    if second != NONE:
        log_ratio = _log_prior_ratio(state, first, second, BOTH, NONE, rng)
        if try_merge(clusters, rows, first, second, by_block, log_ratio, rng):
            _adopt(state, first, second)
    elif first != NONE:
        log_ratio = propose_split(clusters, rows, first, by_block, rng)
        if log_ratio > -math.inf:
            log_ratio += _log_prior_ratio(state, first, NONE, LEFT, RIGHT, rng)
            if log_uniform(rng) < log_ratio:
                _adopt(state, first, commit_split(clusters, first))


@jit
def chip_cluster(state: NestedState, rows: Rows, rng: Generator) -> None:
    """Try to chip a small cluster off another, or to put one back."""
    slot, chip, log_ratio = propose_chip(state.clusters, rows, rng)
    if log_ratio > -math.inf:
        new_first, new_second = (LEFT, RIGHT) if chip == NONE else (BOTH, NONE)
        log_ratio += _log_prior_ratio(state, slot, chip, new_first, new_second, rng)
        if log_uniform(rng) < log_ratio:
            _adopt(state, slot, commit_chip(state.clusters, slot, chip))


@jit
def trade_rows(state: NestedState, rows: Rows, rng: Generator) -> None:
    """Try to move all of a distribution's rows in one cluster to another, and the reverse."""
    first, second, size, log_ratio = propose_trade(state.clusters, rows, rng)
    if log_ratio > -math.inf:
        log_ratio += _log_prior_ratio(state, first, second, LEFT, RIGHT, rng)
        if log_uniform(rng) < log_ratio:
            commit_trade(state.clusters, first, second, size)
            _adopt(state, first, second)


@jit
def _log_prior_ratio(
    state: NestedState, first: int, second: int, new_first: int, new_second: int, rng: Generator
) -> float:
    """If scratch clusters replaced `first` and `second`. Either second one may be NONE.

    On sticks this proposes the new order too, and includes the odds of that.
    """
    n_before = state.clusters.n_occupied[0]
    n_after = n_before + (second == NONE) - (new_second == NONE)
    if n_after > n_before and unused_mass(state.inner, n_before) == 0.0:
        return -math.inf
    recount_cluster(state.distributions, state.clusters, new_first)
    if new_second != NONE:
        recount_cluster(state.distributions, state.clusters, new_second)

    if state.inner.kind == STICKS:
        proposal = state.proposal
        copy_order(state.order, proposal, n_before)
        proposal[place_of(proposal, first)] = new_first
        if second == NONE:
            insert(proposal, n_before, random_index(n_after, rng), new_second)
        elif new_second == NONE:
            remove(proposal, n_before, place_of(proposal, second))
        else:
            proposal[place_of(proposal, second)] = new_second
        value = log_ordered_labels(state, proposal, n_after)
        value -= log_ordered_labels(state, state.order, n_before)
        n_places = float(max(n_before, n_after))
    else:
        value = _log_cluster_term(state, new_first) + _log_cluster_term(state, new_second)
        value -= _log_cluster_term(state, first) + _log_cluster_term(state, second)
        n_places = state.inner.values[DIMENSION] - min(n_before, n_after)
    return value if n_after == n_before else value + (n_after - n_before) * math.log(n_places)


@jit
def _log_cluster_term(state: NestedState, cluster: int) -> float:
    """A cluster's factor in the prior of the labels, under Dirichlet weights."""
    value = 0.0
    if cluster != NONE:
        for slot in followed(state.distributions):
            value += log_rising_once(mass(state.inner), state.distributions.counts[slot, cluster])
    return value


@jit
def _adopt(state: NestedState, first: int, second: int) -> None:
    """Follow an accepted move, with real slots in the place of the scratch ones."""
    recount(state.distributions, state.clusters)
    for place in range(state.clusters.n_occupied[0] if state.inner.kind == STICKS else 0):
        slot = state.proposal[place]
        state.order[place] = second if slot == RIGHT else first if slot <= BOTH else slot

"""The common atoms model, whose distributions break their sticks over one ordered list of atoms.

With n rows of a distribution on an atom and t on later ones, its stick integrates to
β B(1 + n, β + t). So an atom without rows gives q = Π β / (β + t) over the distributions, and a gap
of any length before a cluster sums to 1 / (1 - q). The list is never truncated: moves either sum
over the gaps, or are given a fresh draw of them.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.distributions import followed
from skbnp._engines.mcmc.nested.levels import CONCENTRATION
from skbnp._engines.mcmc.nested.state import NestedState
from skbnp._jit import Ints, inline, jit
from skbnp._numerics.special import log_rising_once
from skbnp._numerics.variates import log_uniform, random_index


@jit
def _rewind(state: NestedState) -> None:
    for slot in followed(state.distributions):
        state.waiting[slot] = state.distributions.n_rows[slot]


@jit
def _pass_cluster(state: NestedState, cluster: int, sign: int) -> None:
    for slot in followed(state.distributions):
        state.waiting[slot] -= sign * state.distributions.counts[slot, cluster]


@jit
def _log_empty_atom(state: NestedState) -> float:
    """log q, at the current place in the list."""
    value = 0.0
    for slot in followed(state.distributions):
        value -= math.log1p(state.waiting[slot] / state.inner.values[CONCENTRATION])
    return value


@jit
def _log_cluster_term(state: NestedState, cluster: int) -> float:
    """Of the cluster at the current place, with the gap before it summed out. Then pass it."""
    concentration, log_empty = state.inner.values[CONCENTRATION], _log_empty_atom(state)
    value = log_empty - math.log(-math.expm1(log_empty))
    for slot in followed(state.distributions):
        here = state.distributions.counts[slot, cluster]
        if here > 0:
            state.waiting[slot] -= here
            value += log_rising_once(1.0, here)
            value -= log_rising_once(concentration + state.waiting[slot], here)
    return value


@jit
def log_ordered_labels(state: NestedState, order: Ints, n_clusters: int) -> float:
    """The log prior of the rows' partition and this order, given the groups' partition."""
    _rewind(state)
    value = 0.0
    for place in range(n_clusters):
        value += _log_cluster_term(state, order[place])
    return value


@jit
def place_of(order: Ints, cluster: int) -> int:
    """Where a listed cluster stands."""
    place = 0
    while order[place] != cluster:
        place += 1
    return place


@jit
def insert(order: Ints, size: int, place: int, cluster: int) -> None:
    """Lengthen a list of `size` clusters."""
    for later in range(size, place, -1):
        order[later] = order[later - 1]
    order[place] = cluster


@jit
def remove(order: Ints, size: int, place: int) -> None:
    """Shorten a list of `size` clusters."""
    for later in range(place, size - 1):
        order[later] = order[later + 1]


@jit
def copy_order(source: Ints, target: Ints, size: int) -> None:
    """Overwrite the first `size` places of `target`."""
    for place in range(size):
        target[place] = source[place]


@jit
def swap_labels(state: NestedState, rng: Generator) -> None:
    """Metropolis steps on the order, gaps summed out: each pair of neighbours, then one leap."""
    order, proposal, n_clusters = state.order, state.proposal, state.clusters.n_occupied[0]
    _rewind(state)
    for place in range(n_clusters - 1):
        first, second = order[place], order[place + 1]
        if _log_pair(state, second, first) - _log_pair(state, first, second) > log_uniform(rng):
            order[place], order[place + 1] = second, first
        _pass_cluster(state, order[place], 1)

    place = random_index(n_clusters, rng)
    copy_order(order, proposal, n_clusters)
    remove(proposal, n_clusters, place)
    insert(proposal, n_clusters - 1, random_index(n_clusters, rng), order[place])
    log_ratio = log_ordered_labels(state, proposal, n_clusters)
    if log_ratio - log_ordered_labels(state, order, n_clusters) > log_uniform(rng):
        copy_order(proposal, order, n_clusters)


@jit
def _log_pair(state: NestedState, first: int, second: int) -> float:
    value = _log_cluster_term(state, first)
    value += _log_cluster_term(state, second)
    _pass_cluster(state, first, -1)
    _pass_cluster(state, second, -1)
    return value


@jit
def draw_gaps(state: NestedState, rng: Generator) -> None:
    """Draw the gaps from their conditionals, which are geometric."""
    _rewind(state)
    for place in range(state.clusters.n_occupied[0]):
        cluster = state.order[place]
        state.gap[cluster] = int(log_uniform(rng) / _log_empty_atom(state))
        _pass_cluster(state, cluster, 1)


@jit
def log_stick_labels(state: NestedState, slot: int) -> float:
    """The log probability of the atoms of one distribution's rows, given the gaps."""
    concentration, waiting = state.inner.values[CONCENTRATION], state.distributions.n_rows[slot]
    value = -log_rising_once(concentration, waiting)
    for place in range(state.clusters.n_occupied[0]):
        cluster = state.order[place]
        here = state.distributions.counts[slot, cluster]
        value -= (state.gap[cluster] + 1) * math.log1p(waiting / concentration)
        value += log_rising_once(1.0, here)
        waiting -= here
    return value


@jit
def log_stick_joining(state: NestedState, slot: int, group: int) -> float:
    """The change in `log_stick_labels` if the group, which is in hand, joined the distribution."""
    distributions, concentration = state.distributions, state.inner.values[CONCENTRATION]
    waiting, joining = distributions.n_rows[slot], distributions.n_held[1]
    value = -log_rising_once(concentration + waiting, joining)
    place = 0
    while joining > 0:
        cluster = state.order[place]
        here, added = distributions.counts[slot, cluster], state.clusters.counts[cluster, group]
        value -= (state.gap[cluster] + 1) * math.log1p(joining / (concentration + waiting))
        if added > 0:
            value += log_rising_once(1.0 + here, added)
        waiting, joining, place = waiting - here, joining - added, place + 1
    return value


@inline
def passing_chance(concentration: float, waiting: int, n_atoms: int) -> float:
    """That one more row passes `n_atoms` empty atoms, which `waiting` rows have passed."""
    return (1.0 - 1.0 / (1.0 + concentration + waiting)) ** n_atoms if n_atoms > 0 else 1.0

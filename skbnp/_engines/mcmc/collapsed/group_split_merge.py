"""Proposals that split or merge sets of groups, with the rows' partition fixed.

They are the sequentially allocated ones of `split_merge.py`, one level up. The allocation is guided
by `log_joining`, which need only resemble the model: the engine adds its exact prior's ratio, from
the counts in the scratch slots LEFT, RIGHT and BOTH.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import BOTH, LEFT, NONE, RIGHT, Clusters
from skbnp._engines.mcmc.collapsed.distributions import (
    Distributions,
    absorb_distribution,
    clear_distribution,
    close_distribution,
    count_group,
    hold_group,
    log_joining,
    open_distribution,
)
from skbnp._engines.mcmc.collapsed.members import (
    list_for_merge,
    list_for_split,
    pick_slots,
    relabel,
)
from skbnp._jit import jit
from skbnp._numerics.special import log_shares
from skbnp._numerics.variates import log_uniform


@jit
def pick_distributions(distributions: Distributions, rng: Generator) -> tuple[int, int]:
    """Return (slot, NONE) to split, (first, second) to merge, or (NONE, NONE) to do nothing.

    For a merge, BOTH then holds the union.
    """
    n_occupied = distributions.n_occupied[0]
    first, second = pick_slots(distributions.slots, n_occupied, distributions.size, rng)
    if second != NONE:
        _copy(distributions, BOTH, first)
        absorb_distribution(distributions, BOTH, second)
    return first, second


@jit
def propose_group_split(
    distributions: Distributions, clusters: Clusters, slot: int, total_mass: float, rng: Generator
) -> float:
    """Divide the slot's groups into LEFT and RIGHT. Return the log ratio of the proposals."""
    size = list_for_split(distributions.labels, distributions.members, slot, rng)
    log_allocation = _allocate(distributions, clusters, size, NONE, total_mass, rng)
    n_after = distributions.n_occupied[0] + 1
    return _log_picking_odds(distributions, LEFT, RIGHT, n_after) - log_allocation


@jit
def commit_group_split(distributions: Distributions, slot: int) -> int:
    """Keep LEFT in the slot and move RIGHT to a new one, which is returned."""
    new = open_distribution(distributions)
    for index in range(distributions.size[slot]):
        if distributions.sides[index] == RIGHT:
            distributions.labels[distributions.members[index]] = new
    _copy(distributions, slot, LEFT)
    _copy(distributions, new, RIGHT)
    return new


@jit
def propose_group_merge(
    distributions: Distributions,
    clusters: Clusters,
    first: int,
    second: int,
    total_mass: float,
    least: float,
    rng: Generator,
) -> float:
    """The log ratio of the proposals for the picked merge, or -inf if it cannot reach `least`.

    With `least` = `log_uniform` - the log prior ratio, accept if the result is above `least`.
    """
    log_odds = -_log_picking_odds(distributions, first, second, distributions.n_occupied[0])
    if not log_odds > least:  # the allocation's probability can only lower it
        return -math.inf
    size = list_for_merge(distributions.labels, distributions.members, first, second, rng)
    return log_odds + _allocate(distributions, clusters, size, first, total_mass, rng)


@jit
def commit_group_merge(distributions: Distributions, first: int, second: int) -> None:
    """Give `first` the groups of `second`."""
    relabel(distributions.labels, second, first)
    absorb_distribution(distributions, first, second)
    close_distribution(distributions, second)


@jit
def _copy(distributions: Distributions, slot: int, source: int) -> None:
    clear_distribution(distributions, slot)
    absorb_distribution(distributions, slot, source)


@jit
def _log_picking_odds(distributions: Distributions, left: int, right: int, n_after: int) -> float:
    """Of picking the merge's distributions and anchor groups, against picking the split's."""
    n_left, n_right = distributions.size[left], distributions.size[right]
    return math.log((n_left + n_right) / n_left * (n_left + n_right - 1) / n_right / n_after)


@jit
def _allocate(
    distributions: Distributions,
    clusters: Clusters,
    size: int,
    left_slot: int,
    total_mass: float,
    rng: Generator,
) -> float:
    """Send the members to a side in turn, the first two apart, and return the log probability.

    The sides are drawn, or, given `left_slot`, read from the labels.
    """
    clear_distribution(distributions, LEFT)
    clear_distribution(distributions, RIGHT)
    log_probability = 0.0
    for index in range(size):
        group, side = distributions.members[index], LEFT + index
        hold_group(distributions, clusters, group)
        if index >= 2:
            logit = math.log(distributions.size[LEFT] / distributions.size[RIGHT])
            logit += log_joining(distributions, LEFT, total_mass)
            log_left, log_right = log_shares(logit - log_joining(distributions, RIGHT, total_mass))
            if left_slot == NONE:
                side = LEFT if log_uniform(rng) <= log_left else RIGHT
            else:
                side = LEFT if distributions.labels[group] == left_slot else RIGHT
            log_probability += log_left if side == LEFT else log_right
        distributions.sides[index] = side
        count_group(distributions, side, 1)
    return log_probability

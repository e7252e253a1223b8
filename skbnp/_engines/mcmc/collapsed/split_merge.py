"""Proposals that split, merge or trade rows between clusters. The engine adds its prior's ratio.

A split divides a cluster either row by row, as in Dahl and Newcomb, "Sequentially allocated
merge-split samplers for conjugate Bayesian nonparametric models", or `by_block`: it takes away all
the rows of one pool of groups. Each kind reverses its own merges. A proposal builds its clusters
in the scratch slots, so the engine finds their counts in `clusters.counts[LEFT]` and so on.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import (
    BOTH,
    LEFT,
    NONE,
    RIGHT,
    Clusters,
    absorb_slot,
    clear_slot,
    close_cluster,
    copy_slot,
    count_in_slot,
    open_cluster,
)
from skbnp._engines.mcmc.collapsed.members import (
    list_for_merge,
    list_for_split,
    pick_slots,
    read_member,
    relabel,
)
from skbnp._jit import inline, jit, shared
from skbnp._kernels.product import log_evidence, log_likeness, log_predictive, refresh
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import NEW_ROW
from skbnp._numerics.variates import log_uniform, pick, random_index, uniform

_GUIDED = 0.7  # the share of merges whose first cluster is picked for its likeness to the second
_GROWTH = 1.125  # of a side, between two refreshes


@shared
def pick_clusters(clusters: Clusters, by_block: bool, rng: Generator) -> tuple[int, int]:
    """Return (slot, NONE) to split, (first, second) to merge, or (NONE, NONE) to do nothing.

    For a merge, BOTH then holds the union.
    """
    sizes = clusters.components.size
    first, second = pick_slots(clusters.slots, clusters.n_occupied[0], sizes, rng)
    if second == NONE:
        return (first if uniform(rng) < clusters.split_share else NONE), NONE
    if uniform(rng) < _GUIDED:
        total = _weigh_hosts(clusters, second, NONE, NONE)
        first = clusters.slots[pick(clusters.scratch.host_odds, clusters.n_occupied[0], total, rng)]
    if by_block and not _is_block(clusters, first, second):
        return NONE, NONE
    copy_slot(clusters, BOTH, first)
    absorb_slot(clusters, BOTH, second)
    return first, second


@shared
def propose_split(
    clusters: Clusters, rows: Rows, slot: int, by_block: bool, rng: Generator
) -> float:
    """Divide the cluster into LEFT and RIGHT. Return the log acceptance ratio but for the prior."""
    size = list_for_split(clusters.labels, clusters.members, slot, rng)
    log_allocation = 0.0
    if by_block:
        _take_block(clusters, rows, size)
        if clusters.components.size[LEFT] == 0:
            return -math.inf
    else:
        log_allocation = _allocate(clusters, rows, size, NONE, rng)
    refresh(clusters.components, LEFT)
    refresh(clusters.components, RIGHT)
    n_after = clusters.n_occupied[0] + 1
    return _log_split_ratio(clusters, slot, LEFT, RIGHT, n_after, by_block) - log_allocation


@jit
def commit_split(clusters: Clusters, slot: int) -> int:
    """Keep LEFT in the slot and move RIGHT to a new one, which is returned."""
    new = open_cluster(clusters)
    commit_trade(clusters, slot, new, clusters.components.size[slot])
    return new


@shared
def try_merge(
    clusters: Clusters,
    rows: Rows,
    first: int,
    second: int,
    by_block: bool,
    log_prior_ratio: float,
    rng: Generator,
) -> bool:
    """Accept or reject the picked merge. If accepted, `first` takes the rows of `second`."""
    refresh(clusters.components, BOTH)
    margin = log_prior_ratio - log_uniform(rng)
    margin -= _log_split_ratio(clusters, BOTH, first, second, clusters.n_occupied[0], by_block)
    if not margin > 0.0:  # the allocation's probability can only lower it, so most end here
        return False
    if not by_block:
        size = list_for_merge(clusters.labels, clusters.members, first, second, rng)
        if not margin + _allocate(clusters, rows, size, first, rng) > 0.0:
            return False
    relabel(clusters.labels, second, first)
    copy_slot(clusters, first, BOTH)
    refresh(clusters.components, first)
    close_cluster(clusters, second)
    return True


@shared
def propose_trade(clusters: Clusters, rows: Rows, rng: Generator) -> tuple[int, int, int, float]:
    """Let two clusters trade all their rows of one pool; either may have none.

    LEFT and RIGHT hold what the two would become. Return their slots, the number of rows traded,
    and the log likelihood ratio, which is -inf if there is no move. The proposal is symmetric.
    """
    components, n_occupied = clusters.components, clusters.n_occupied[0]
    chosen = random_index(rows.group.size, rng)
    first, pool = clusters.labels[chosen], clusters.pool[rows.group[chosen]]
    second = clusters.slots[random_index(n_occupied, rng)]
    if first == second:
        return first, second, 0, -math.inf
    copy_slot(clusters, LEFT, first)
    copy_slot(clusters, RIGHT, second)
    size = 0
    for row in range(rows.group.size):
        slot = clusters.labels[row]
        if clusters.pool[rows.group[row]] == pool and (slot == first) != (slot == second):
            side = RIGHT if slot == first else LEFT
            for changed, sign in ((side, 1), (LEFT + RIGHT - side, -1)):
                count_in_slot(clusters, rows, changed, row, sign)
            clusters.members[size], clusters.sides[size] = row, side
            size += 1
    if components.size[LEFT] == 0 or components.size[RIGHT] == 0:
        return first, second, 0, -math.inf
    log_ratio = 0.0
    for new, old in ((LEFT, first), (RIGHT, second)):
        refresh(components, new)
        log_ratio += log_evidence(components, new) - log_evidence(components, old)
    return first, second, size, log_ratio


@jit
def commit_trade(clusters: Clusters, first: int, second: int, size: int) -> None:
    """Put LEFT in `first` and RIGHT in `second`, relabelling the `size` rows that were moved."""
    for index in range(size):
        side = clusters.sides[index]
        clusters.labels[clusters.members[index]] = first if side == LEFT else second
    for slot, side in ((first, LEFT), (second, RIGHT)):
        copy_slot(clusters, slot, side)
        refresh(clusters.components, slot)


@shared
def _log_split_ratio(
    clusters: Clusters, whole: int, left: int, right: int, n_after: int, by_block: bool
) -> float:
    """The likelihood ratio, times the odds of picking the merge's clusters and anchor rows."""
    components, size = clusters.components, clusters.components.size
    guidance = _guidance(clusters, whole, left, right, n_after)
    odds = (1.0 - _GUIDED + _GUIDED * guidance) * size[whole] / size[right] / n_after
    odds /= clusters.split_share
    if not by_block:
        odds *= (size[whole] - 1) / size[left]
    parts = log_evidence(components, left) + log_evidence(components, right)
    return parts - log_evidence(components, whole) + math.log(odds)


@jit
def _guidance(clusters: Clusters, whole: int, left: int, right: int, n_after: int) -> float:
    """How much likelier a guided pick is than a blind one to make `left` the host of `right`.

    The pick is among the clusters after the split. If that is only proposed, `whole` is still
    listed, and `left` takes its place.
    """
    total, guidance = _weigh_hosts(clusters, right, whole, left), 0.0
    for position in range(clusters.n_occupied[0]):
        if clusters.slots[position] == left or clusters.slots[position] == whole:
            guidance = clusters.scratch.host_odds[position] / total * (n_after - 1)
    return guidance


@jit
def _weigh_hosts(clusters: Clusters, guest: int, replaced: int, stand_in: int) -> float:
    """Write `host_odds`, each other cluster's likeness to the guest, and return their sum.

    The slot `stand_in` is weighed in the place of `replaced`. Both may be NONE.
    """
    logs, odds, largest = clusters.scratch.log_likeness, clusters.scratch.host_odds, -math.inf
    for position in range(clusters.n_occupied[0]):
        slot = stand_in if clusters.slots[position] == replaced else clusters.slots[position]
        logs[position] = -math.inf
        if slot != guest:
            logs[position] = log_likeness(clusters.components, slot, guest)
        largest = max(largest, logs[position])
    total = 0.0
    for position in range(clusters.n_occupied[0]):
        odds[position] = math.exp(logs[position] - largest)
        total += odds[position]
    return total


@jit
def _is_block(clusters: Clusters, first: int, second: int) -> bool:
    """Whether `second` has rows of one pool only, and `first` has none of that pool."""
    pool = NONE
    for group in range(clusters.pool.size):
        if clusters.counts[second, group] > 0:
            pool = clusters.pool[group]
    for group in range(clusters.pool.size):
        if clusters.counts[first if clusters.pool[group] == pool else second, group] > 0:
            return False
    return True


@shared
def _take_block(clusters: Clusters, rows: Rows, size: int) -> None:
    """Put the first member's pool on the right."""
    clear_slot(clusters, LEFT)
    clear_slot(clusters, RIGHT)
    pool = clusters.pool[rows.group[clusters.members[0]]]
    for index in range(size):
        row = read_member(clusters, rows, clusters.members, index)
        clusters.sides[index] = RIGHT if clusters.pool[rows.group[row]] == pool else LEFT
        count_in_slot(clusters, rows, clusters.sides[index], row, 1)


@shared
def _allocate(clusters: Clusters, rows: Rows, size: int, left_slot: int, rng: Generator) -> float:
    """Send the members to a side in turn, the first two apart, and return the log probability.

    The sides are drawn, or, given `left_slot`, read from the labels. A side is refreshed only when
    it has grown by an eighth: that is still a valid proposal, and a far cheaper one.
    """
    components, tally = clusters.components, clusters.tally
    for side in range(LEFT, RIGHT + 1):
        clear_slot(clusters, side)
        for pool in range(tally.shape[1]):
            tally[side, pool] = 0
    log_probability, divisor = 0.0, 1.0
    for index in range(size):
        row = read_member(clusters, rows, clusters.members, index)
        side, pool = LEFT + index, clusters.pool[rows.group[row]]
        if index >= 2:
            logit = _log_odds_of_left(clusters, rows, row, pool, index)
            odds = math.exp(-abs(logit))  # of the less likely side, so they cannot overflow
            likelier = LEFT if logit > 0.0 else RIGHT
            if left_slot == NONE:
                side = likelier if uniform(rng) * (1.0 + odds) < 1.0 else LEFT + RIGHT - likelier
            else:
                side = LEFT if clusters.labels[row] == left_slot else RIGHT
            log_probability -= 0.0 if side == likelier else abs(logit)
            divisor *= 1.0 + odds
            if divisor > 1e30:  # one log serves many rows
                log_probability, divisor = log_probability - math.log(divisor), 1.0
        clusters.sides[index] = side
        tally[side, pool] += 1
        count_in_slot(clusters, rows, side, row, 1)
        if components.size[side] >= clusters.refresh_at[side] or index < 2:
            clusters.refresh_at[side] = _GROWTH * components.size[side]
            refresh(components, side)
    return log_probability - math.log(divisor)


@inline
def _log_odds_of_left(clusters: Clusters, rows: Rows, row: int, pool: int, n_sent: int) -> float:
    """By the row's predictive, and by where its pool has gone so far, plus one row like all."""
    components, tally = clusters.components, clusters.tally
    share = components.size[LEFT] / n_sent
    logit = math.log((tally[LEFT, pool] + share) / (tally[RIGHT, pool] + 1.0 - share))
    for side, sign in ((LEFT, 1.0), (RIGHT, -1.0)):
        logit += sign * log_predictive(components, side, rows, row, NEW_ROW)
    return logit

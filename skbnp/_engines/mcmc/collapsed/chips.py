"""A cheap proposal that chips a few random rows off a cluster, or puts a small cluster back.

Posteriors often hold small clusters inside large ones. Gibbs steps need about as many sweeps to
remove one as it has rows, and an allocated split visits every row of the large cluster. This visits
only the chip. The engine adds its prior's ratio, as for `split_merge.py`.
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
from skbnp._engines.mcmc.collapsed.members import relabel
from skbnp._jit import jit, shared
from skbnp._kernels.product import log_evidence, refresh
from skbnp._kernels.rows import Rows
from skbnp._numerics.special import log_beta
from skbnp._numerics.variates import random_index, uniform

_LIMIT = 100  # a chip has fewer rows than this, and no more than it leaves behind


@shared
def propose_chip(clusters: Clusters, rows: Rows, rng: Generator) -> tuple[int, int, float]:
    """Return (slot, NONE) for LEFT and the chip RIGHT, or (slot, chip) for their union BOTH.

    The third value is the log acceptance ratio but for the prior, and -inf if there is no move.
    """
    labels, sizes, n_occupied = clusters.labels, clusters.components.size, clusters.n_occupied[0]
    slot = labels[random_index(labels.size, rng)]
    if clusters.chip_share < 1.0 and uniform(rng) > clusters.chip_share:
        return slot, NONE, -math.inf
    if uniform(rng) < 0.5:
        chip = clusters.slots[random_index(n_occupied, rng)]
        if chip == slot or sizes[chip] >= _LIMIT or sizes[chip] > sizes[slot]:
            return slot, chip, -math.inf
        copy_slot(clusters, BOTH, slot)
        absorb_slot(clusters, BOTH, chip)
        refresh(clusters.components, BOTH)
        return slot, chip, -_log_chip_ratio(clusters, BOTH, slot, chip, n_occupied)

    size = int(math.exp(uniform(rng) * math.log(_LIMIT)))
    if 2 * size > sizes[slot]:
        return slot, NONE, -math.inf
    copy_slot(clusters, LEFT, slot)
    clear_slot(clusters, RIGHT)
    while sizes[RIGHT] < size:
        row = random_index(labels.size, rng)
        if labels[row] == slot:
            labels[row], clusters.members[sizes[RIGHT]] = RIGHT, row  # so that it is drawn once
            for side, sign in ((RIGHT, 1), (LEFT, -1)):
                count_in_slot(clusters, rows, side, row, sign)
    for index in range(size):
        labels[clusters.members[index]] = slot
    for side in range(LEFT, RIGHT + 1):
        refresh(clusters.components, side)
    return slot, NONE, _log_chip_ratio(clusters, slot, LEFT, RIGHT, n_occupied + 1)


@jit
def commit_chip(clusters: Clusters, slot: int, chip: int) -> int:
    """Carry out the proposal, and return the slot that it opened or closed."""
    if chip == NONE:
        chip = open_cluster(clusters)
        for index in range(clusters.components.size[RIGHT]):
            clusters.labels[clusters.members[index]] = chip
        copy_slot(clusters, slot, LEFT)
        copy_slot(clusters, chip, RIGHT)
        refresh(clusters.components, chip)
    else:
        relabel(clusters.labels, chip, slot)
        copy_slot(clusters, slot, BOTH)
        close_cluster(clusters, chip)
    refresh(clusters.components, slot)
    return chip


@jit
def _log_chip_ratio(clusters: Clusters, whole: int, rest: int, chip: int, n_after: int) -> float:
    """The likelihood ratio, times the odds of proposing the union against this very chip."""
    components = clusters.components
    n_rest, size = components.size[rest], components.size[chip]
    size_chance = math.log1p(1.0 / size) / math.log(_LIMIT)
    # The chance of picking `rest` over that of `whole`, times C(whole, size), is 1 / (size B).
    log_odds = -log_beta(float(n_rest), float(size)) - math.log(size * size_chance * n_after)
    parts = log_evidence(components, rest) + log_evidence(components, chip)
    return parts - log_evidence(components, whole) + log_odds

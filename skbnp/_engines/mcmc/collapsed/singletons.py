"""Proposals that give one row a cluster of its own, or take that away.

A sampler that holds weights opens a cluster only when some weight happens to lie unused, so
outlying rows change their state slowly. Here the engine makes the weight as part of the move.
"""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.clusters import BOTH, LEFT, NONE, RIGHT, Clusters
from skbnp._jit import inline, shared
from skbnp._kernels.product import log_predictive
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY, NEW_ROW, OWN_ROW
from skbnp._numerics.variates import pick, uniform

_LARGEST_LOG = 500.0  # odds within this, and their sums and ratios' logs, stay finite


@inline
def _odds(size: int, log_ratio: float) -> float:
    """Roughly the odds of joining a cluster against staying alone."""
    return size * math.exp(min(max(log_ratio, -_LARGEST_LOG), _LARGEST_LOG))


@shared
def propose_singleton(
    clusters: Clusters, rows: Rows, row: int, rng: Generator
) -> tuple[int, float]:
    """Return the cluster that a lone row would join or another row leave, or NONE for no move.

    Also return the log acceptance ratio but for the prior. Rows that fit well are seldom offered
    to leave. The counts after a departure are in LEFT and RIGHT, and after a joining in BOTH.
    """
    components, counts, n_occupied = clusters.components, clusters.counts, clusters.n_occupied[0]
    own = clusters.labels[row]
    alone, log_alone = (
        components.size[own] == 1,
        log_predictive(components, EMPTY, rows, row, NEW_ROW),
    )
    if not alone:
        log_ratio = log_predictive(components, own, rows, row, OWN_ROW) - log_alone
        if uniform(rng) * _odds(components.size[own] - 1, log_ratio) >= 1.0:
            return NONE, 0.0
    elif n_occupied == 1:
        return NONE, 0.0

    total, chosen = 0.0, 0
    for position in range(n_occupied):
        slot = clusters.slots[position]
        mode = OWN_ROW if slot == own else NEW_ROW
        log_ratio = (
            0.0 if alone and slot == own else log_predictive(components, slot, rows, row, mode)
        )
        clusters.log_terms[position] = log_ratio - log_alone
        clusters.weights[position] = _odds(components.size[slot] - mode, log_ratio - log_alone)
        total += clusters.weights[position]
        if slot == own:
            chosen = position
    if alone:
        chosen = pick(clusters.weights, n_occupied, total, rng)

    slot, odds = clusters.slots[chosen], clusters.weights[chosen]
    for group in range(counts.shape[1]):
        counts[RIGHT, group] = group == rows.group[row]
        counts[LEFT, group] = counts[slot, group] - counts[RIGHT, group]
        counts[BOTH, group] = counts[slot, group] + counts[RIGHT, group]
    leaving = math.log(odds / total) + math.log(max(odds, 1.0)) - clusters.log_terms[chosen]
    return slot, -leaving if alone else leaving

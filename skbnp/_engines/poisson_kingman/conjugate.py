"""Moves on the partition, with the clusters' parameters and the weights integrated out."""

from numpy.random import Generator

from skbnp._engines.collapsed.clusters import (
    LEFT,
    NONE,
    RIGHT,
    Clusters,
    choose_cluster,
    move_row,
    open_cluster,
)
from skbnp._engines.collapsed.split_merge import (
    commit_split,
    pick_clusters,
    propose_split,
    try_merge,
)
from skbnp._engines.poisson_kingman.prior import Prior
from skbnp._engines.poisson_kingman.urn import (
    SIGMA,
    Urn,
    log_split_odds,
    opening_weight,
    split_rate,
)
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._kernels.variates import log_uniform, uniform


@jit
def reassign_rows(clusters: Clusters, rows: Rows, urn: Urn, prior: Prior, rng: Generator) -> None:
    """Gibbs step for each row's cluster in turn (the paper's section 5.3.1)."""
    sizes, weights, sigma = clusters.components.size, clusters.weights, urn.values[SIGMA]
    known, opening = -1, 0.0
    for row in range(rows.group.size):
        own, n_occupied = clusters.labels[row], clusters.n_occupied[0]
        alone = sizes[own] == 1
        if n_occupied - alone != known:
            known = n_occupied - alone
            opening = opening_weight(urn, prior, known)
        for position in range(n_occupied):
            slot = clusters.slots[position]
            weights[position] = sizes[slot] - sigma
            if slot == own:  # a row that is alone already has its new cluster
                weights[position] = opening if alone else weights[position] - 1.0
        weights[n_occupied] = 0.0 if alone else opening
        chosen = choose_cluster(clusters, rows, row, rng)
        if chosen != own:
            move_row(clusters, rows, row, open_cluster(clusters) if chosen == NONE else chosen)


@jit
def split_or_merge(clusters: Clusters, rows: Rows, urn: Urn, prior: Prior, rng: Generator) -> None:
    """Metropolis step that splits one cluster or merges two."""
    sizes, k = clusters.components.size, clusters.n_occupied[0]
    if uniform(rng) >= split_rate(k):
        return
    first, second = pick_clusters(clusters, False, rng)
    if second != NONE:
        log_ratio = -log_split_odds(urn, prior, k - 1, sizes[first], sizes[second])
        try_merge(clusters, rows, first, second, False, log_ratio, rng)
    elif first != NONE:
        log_ratio = propose_split(clusters, rows, first, False, rng)
        if log_uniform(rng) < log_ratio + log_split_odds(urn, prior, k, sizes[LEFT], sizes[RIGHT]):
            commit_split(clusters, first)

"""Moves on the partition, with the clusters' parameters and the weights integrated out."""

import math

from numpy.random import Generator

from skbnp._engines.mcmc.collapsed.chips import commit_chip, propose_chip
from skbnp._engines.mcmc.collapsed.clusters import (
    LEFT,
    NONE,
    RIGHT,
    Clusters,
)
from skbnp._engines.mcmc.collapsed.gibbs import finish_pass, reassign_row, start_pass
from skbnp._engines.mcmc.collapsed.split_merge import (
    commit_split,
    pick_clusters,
    propose_split,
    try_merge,
)
from skbnp._engines.mcmc.poisson_kingman.prior import Prior
from skbnp._engines.mcmc.poisson_kingman.urn import (
    SIGMA,
    Urn,
    log_split_odds,
    log_split_prior,
    opening_weight,
    split_rate,
)
from skbnp._jit import jit
from skbnp._kernels.rows import Rows
from skbnp._numerics.variates import log_uniform, uniform


@jit
def reassign_rows(clusters: Clusters, rows: Rows, urn: Urn, prior: Prior, rng: Generator) -> None:
    """Gibbs step for each row's cluster in turn (the paper's section 5.3.1)."""
    sizes, weights, sigma = clusters.components.size, clusters.weights, urn.values[SIGMA]
    known, opening = -1, 0.0
    start_pass(clusters, rng)
    for row in range(rows.group.size):
        own, n_occupied = clusters.labels[row], clusters.n_occupied[0]
        alone = sizes[own] == 1
        if n_occupied - alone != known:
            known = n_occupied - alone
            opening = opening_weight(urn, prior, known)
        for position in range(n_occupied):
            slot = clusters.slots[position]
            others = sizes[slot] - (slot == own)
            # A row that is alone already has its new cluster.
            weights[position] = others - sigma if others > 0 else opening
        weights[n_occupied] = 0.0 if alone else opening
        reassign_row(clusters, rows, row, rng)
    finish_pass(clusters)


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


@jit
def chip_cluster(clusters: Clusters, rows: Rows, urn: Urn, prior: Prior, rng: Generator) -> None:
    """Metropolis step that chips a small cluster off another, or puts one back."""
    sizes, k = clusters.components.size, clusters.n_occupied[0]
    slot, chip, log_ratio = propose_chip(clusters, rows, rng)
    if log_ratio == -math.inf:
        return
    if chip == NONE:
        log_ratio += log_split_prior(urn, prior, k, sizes[LEFT], sizes[RIGHT])
    else:
        log_ratio -= log_split_prior(urn, prior, k - 1, sizes[slot], sizes[chip])
    if log_uniform(rng) < log_ratio:
        commit_chip(clusters, slot, chip)

"""Collapsed MCMC for a mixture with K - 1 ~ Poisson(λ) components and Dirichlet(γ) weights.

With K and the weights integrated out, a partition of n rows into t clusters has the prior
V(t) ∏ γ (γ + 1) ... (γ + size - 1). See Miller and Harrison, "Mixture models with a prior on the
number of components".
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import betaln, gammaln, logsumexp, softmax

from skbnp._draws import Draws
from skbnp._engines.mcmc.chain import Chunk, Sampler
from skbnp._engines.mcmc.collapsed.clusters import (
    LEFT,
    NONE,
    RIGHT,
    Clusters,
    allocate_clusters,
    occupied,
    seat_rows,
    update_kernel,
)
from skbnp._engines.mcmc.collapsed.gibbs import finish_pass, reassign_row, start_pass
from skbnp._engines.mcmc.collapsed.record import TRACE_NAMES, store_clusters, trace_clusters
from skbnp._engines.mcmc.collapsed.split_merge import (
    commit_split,
    pick_clusters,
    propose_split,
    try_merge,
)
from skbnp._jit import Floats, Ints, compiled, jit
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_rising_once
from skbnp._numerics.variates import draw_dirichlet, log_uniform, pick

MOST_EXTRA_COMPONENTS = 1000.0  # the state's table has about λ columns
_N_COMPONENTS = len(TRACE_NAMES)  # its column in the trace


class Moves(NamedTuple):
    """How often a sweep makes each move."""

    gibbs: int = 1
    split_merge: int = 10


@by_reference
class State(NamedTuple):
    """The partition, and tables of the prior with a row for each number t of clusters."""

    clusters: Clusters
    concentration: float  # γ
    log_coefficients: Floats  # log V(t)
    empty_proba: Floats  # P(K - t = m | t), by t and m
    unit_weight: Floats  # E[1 / (n + γ K) | t]
    empty_weight: Floats  # E[γ (K - t) / (n + γ K) | t]


def poisson_reach(mean: float) -> int:
    """A count that a Poisson variable reaches with probability below 1e-20."""
    return int(mean + 10.0 * math.sqrt(mean)) + 30


def log_coefficient_terms(n_rows: int, n_clusters: int, extra: float, gamma: float) -> Floats:
    """The log terms of V(t), for K = t, t + 1, ...: p(K) K! / (K - t)! Γ(γ K) / Γ(γ K + n).

    Each is the Poisson(λ) probability of K - t times a factor that falls with K. So the share of
    the sum that is left out is below the Poisson tail.
    """
    n_empty = np.arange(poisson_reach(extra))
    total = n_clusters + n_empty
    log_ways = np.log(total) + (total - 1) * math.log(extra) - extra - gammaln(n_empty + 1)
    return log_ways + betaln(gamma * total, n_rows) - gammaln(n_rows)


class FiniteMixtureSampler(Sampler):
    """Gibbs steps and split-merge on the partition."""

    trace_names = (*TRACE_NAMES, "n_components")
    moves = Moves()

    def __init__(self, extra_components: float, concentration: float) -> None:
        self.extra_components, self.concentration = extra_components, concentration

    def log_partition_prior(self, sizes: Ints) -> float:
        gamma = self.concentration
        terms = log_coefficient_terms(int(sizes.sum()), sizes.size, self.extra_components, gamma)
        return float(logsumexp(terms) + (gammaln(sizes + gamma) - gammaln(gamma)).sum())

    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> State:
        n_rows, extra, gamma = rows.group.size, self.extra_components, self.concentration
        # A full state still weighs one more cluster. Row 0 only pads, as a copy of row 1.
        n_clusters = np.arange(room["clusters"] + 2).clip(min=1)
        terms = np.array([log_coefficient_terms(n_rows, t, extra, gamma) for t in n_clusters])
        proba, n_empty = softmax(terms, axis=1), np.arange(terms.shape[1])
        shares = proba / (n_rows + gamma * (n_clusters[:, None] + n_empty))
        return State(
            clusters=allocate_clusters(rows, base, room["clusters"]),
            concentration=gamma,
            log_coefficients=logsumexp(terms, axis=1),
            empty_proba=proba,
            unit_weight=shares.sum(axis=1),
            empty_weight=gamma * (shares * n_empty).sum(axis=1),
        )

    def start(self, state: State, rows: Rows, labels: Ints, rng: Generator) -> None:
        seat_rows(state.clusters, rows, labels)

    def advance(self, state: State, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        run_sweeps(state, rows, self.moves, chunk, rng)

    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        return 1, room["clusters"] + 1


@compiled
def run_sweeps(state: State, rows: Rows, moves: Moves, chunk: Chunk, rng: Generator) -> None:
    """Run and record the chunk's sweeps. No move reads K, which is drawn for the record alone."""
    clusters = state.clusters
    for sweep in range(chunk.place.size):
        update_kernel(clusters, rows, rng)
        for _ in range(moves.gibbs):
            reassign_rows(state, rows, rng)
        for _ in range(moves.split_merge):
            split_or_merge(state, rows, rng)

        n_clusters = clusters.n_occupied[0]
        n_empty = pick(state.empty_proba[n_clusters], state.empty_proba.shape[1], 1.0, rng)
        trace_clusters(clusters, chunk.trace[sweep])
        chunk.trace[sweep, _N_COMPONENTS] = n_clusters + n_empty
        if chunk.place[sweep] >= 0:
            store_clusters(clusters, chunk.draws, chunk.place[sweep])
            store_weights(state, n_empty, chunk.draws, chunk.place[sweep], rng)


@jit
def reassign_rows(state: State, rows: Rows, rng: Generator) -> None:
    """Gibbs step for each row's cluster, with K and the weights integrated out."""
    clusters, gamma, log_v = state.clusters, state.concentration, state.log_coefficients
    sizes, weights = clusters.components.size, clusters.weights
    start_pass(clusters, rng)
    for row in range(rows.group.size):
        own, n_clusters = clusters.labels[row], clusters.n_occupied[0]
        alone = sizes[own] == 1
        n_others = n_clusters - alone
        opening = gamma * math.exp(log_v[n_others + 1] - log_v[n_others])
        for position in range(n_clusters):
            slot = clusters.slots[position]
            weights[position] = sizes[slot] - (slot == own) + gamma
            if alone and slot == own:  # it already has its new cluster
                weights[position] = opening
        weights[n_clusters] = 0.0 if alone else opening
        reassign_row(clusters, rows, row, rng)
    finish_pass(clusters)


@jit
def split_or_merge(state: State, rows: Rows, rng: Generator) -> None:
    """Metropolis step that splits a cluster or merges two, on the same posterior of partitions."""
    clusters = state.clusters
    sizes, n_clusters = clusters.components.size, clusters.n_occupied[0]
    first, second = pick_clusters(clusters, False, rng)
    if second != NONE:
        log_ratio = -log_split_odds(state, n_clusters - 1, sizes[first], sizes[second])
        try_merge(clusters, rows, first, second, False, log_ratio, rng)
    elif first != NONE:
        log_ratio = propose_split(clusters, rows, first, False, rng)
        log_ratio += log_split_odds(state, n_clusters, sizes[LEFT], sizes[RIGHT])
        if log_uniform(rng) < log_ratio:
            commit_split(clusters, first)


@jit
def log_split_odds(state: State, n_clusters: int, left: int, right: int) -> float:
    """The log ratio of priors for splitting one of `n_clusters` into parts of these sizes."""
    gamma, log_v = state.concentration, state.log_coefficients
    parts = log_rising_once(gamma, left) + log_rising_once(gamma, right)
    return log_v[n_clusters + 1] - log_v[n_clusters] + parts - log_rising_once(gamma, left + right)


@jit
def store_weights(state: State, n_empty: int, draws: Draws, draw: int, rng: Generator) -> None:
    """Given K the weights are Dirichlet(size + γ). The last stands for all the empty components."""
    clusters, gamma = state.clusters, state.concentration
    slots, variates = occupied(clusters), clusters.weights
    means, last = draws.weights[draw, 0], slots.size
    means[last], variates[last] = state.empty_weight[last], gamma * n_empty
    for position in range(last):
        variates[position] = clusters.components.size[slots[position]] + gamma
        means[position] = variates[position] * state.unit_weight[last]
    draw_dirichlet(variates, last + 1, rng)
    for position in range(last + 1):
        draws.sampled_weights[draw, 0, position] = variates[position]

"""An exact sampler for the four nested priors that D'Angelo and Denti compare.

See "A finite-infinite shared atoms nested model for the Bayesian analysis of large grouped data".
The sampler holds the partitions of the rows and of the groups. It truncates nothing.
"""

from collections.abc import Mapping
from typing import NamedTuple

from numpy.random import Generator

from skbnp._engines.mcmc.chain import Chunk, Sampler
from skbnp._engines.mcmc.collapsed.clusters import seat_rows, update_kernel
from skbnp._engines.mcmc.collapsed.distributions import pool_groups, recount, seat_groups
from skbnp._engines.mcmc.collapsed.record import TRACE_NAMES, store_clusters, trace_clusters
from skbnp._engines.mcmc.nested.cluster_moves import (
    chip_cluster,
    split_or_merge_clusters,
    trade_rows,
)
from skbnp._engines.mcmc.nested.group_moves import reassign_groups, split_or_merge_distributions
from skbnp._engines.mcmc.nested.joint import update_level
from skbnp._engines.mcmc.nested.levels import (
    CONCENTRATION,
    DIMENSION,
    FINITE,
    RANDOM,
    STICKS,
    LevelPrior,
)
from skbnp._engines.mcmc.nested.regroup import regroup
from skbnp._engines.mcmc.nested.row_moves import reassign_rows
from skbnp._engines.mcmc.nested.state import NestedState, allocate_state
from skbnp._engines.mcmc.nested.sticks import draw_gaps, swap_labels
from skbnp._engines.mcmc.nested.weights import store_distributions
from skbnp._jit import Ints, compiled, jit
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows

_MANY_GROUPS = 200  # more start in only two distributions; `start` says why


class Moves(NamedTuple):
    """How often a sweep makes each move."""

    row_splits: int = 20
    block_splits: int = 5
    chips: int = 60
    trades: int = 1
    swaps: int = 1
    regroups: int = 1
    group_passes: int = 1
    group_splits: int = 15
    row_passes: int = 1


@jit
def sweep(state: NestedState, rows: Rows, moves: Moves, rng: Generator) -> None:
    """One round of every move."""
    clusters, distributions = state.clusters, state.distributions
    sticks = state.inner.kind == STICKS
    update_kernel(clusters, rows, rng)
    recount(distributions, clusters)

    several = distributions.n_occupied[0] > 1
    for attempt in range(moves.row_splits + several * moves.block_splits):
        split_or_merge_clusters(state, rows, attempt >= moves.row_splits, rng)
    for _ in range(moves.chips):
        chip_cluster(state, rows, rng)
    for _ in range(several * moves.trades):
        trade_rows(state, rows, rng)
    for _ in range(sticks * moves.swaps):
        swap_labels(state, rng)
    for level in range(2):
        update_level(state, level == 0, rng)

    if sticks:  # the moves above sum over the gaps, and those below are given them
        draw_gaps(state, rng)
    for _ in range(moves.regroups):
        regroup(state, rows, rng)
    for _ in range(moves.group_passes):
        reassign_groups(state, rng)
    for _ in range(moves.group_splits):
        split_or_merge_distributions(state, rng)
    pool_groups(distributions, clusters)
    for _ in range(moves.row_passes):
        reassign_rows(state, rows, rng)


@compiled
def _advance(state: NestedState, rows: Rows, moves: Moves, chunk: Chunk, rng: Generator) -> None:
    outer, inner = state.outer.values, state.inner.values
    for step in range(chunk.place.size):
        sweep(state, rows, moves, rng)
        trace, draw = chunk.trace[step], chunk.place[step]
        trace_clusters(state.clusters, trace)
        trace[3] = state.distributions.n_occupied[0]
        trace[4], trace[5] = outer[CONCENTRATION], inner[CONCENTRATION]
        trace[6], trace[7] = outer[DIMENSION], inner[DIMENSION]
        if draw >= 0:
            store_clusters(state.clusters, chunk.draws, draw)
            store_distributions(state, chunk.draws, draw, rng)


class NestedSampler(Sampler):
    """A nested prior, given its levels: `outer` over the distributions, `inner` over the atoms."""

    moves = Moves()
    n_start_distributions = 20

    def __init__(self, outer: LevelPrior, inner: LevelPrior) -> None:
        self.outer, self.inner = outer, inner
        if outer.kind == FINITE:
            self.n_start_distributions = min(self.n_start_distributions, outer.dimension)
        if inner.kind == FINITE:
            self.n_start_clusters = min(self.n_start_clusters, inner.dimension)
            self.most_clusters = inner.dimension
        if inner.kind == STICKS:
            self.pooled_concentration = inner.concentration
        varies = {
            "distributional_concentration": outer.concentration.learned,
            "observational_concentration": inner.concentration.learned,
            "n_available_distributions": outer.kind == RANDOM,
            "n_available_clusters": inner.kind == RANDOM,
        }
        traced = (name if varies[name] else None for name in varies)
        self.trace_names = (*TRACE_NAMES, "n_distributions", *traced)

    def first_room(self) -> dict[str, int]:
        return super().first_room() | {"distributions": self.n_start_distributions + 4}

    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> NestedState:
        sizes = room["distributions"], room["clusters"]
        return allocate_state(rows, base, self.outer, self.inner, *sizes)

    def start(self, state: NestedState, rows: Rows, labels: Ints, rng: Generator) -> None:
        clusters, distributions = state.clusters, state.distributions
        seat_rows(clusters, rows, labels)
        # Large sets of like groups merge slowly, while splits of unlike ones are soon found.
        at_most = 2 if rows.n_groups > _MANY_GROUPS else rows.n_groups
        seat_groups(distributions, clusters, min(at_most, self.n_start_distributions), rng)
        state.order[: clusters.slots.size] = clusters.slots
        for level, items in (state.outer, distributions), (state.inner, clusters):
            if level.kind == RANDOM:
                level.values[DIMENSION] = items.n_occupied[0] + 1

    def advance(self, state: NestedState, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        _advance(state, rows, self.moves, chunk, rng)

    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        return min(room["distributions"], rows.n_groups) + 1, room["clusters"] + 1

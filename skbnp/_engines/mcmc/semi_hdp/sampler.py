"""An exact sampler for the model of Beraha, Guglielmi and Quintana.

See "The semi-hierarchical Dirichlet Process and its application to clustering homogeneous
distributions". The sampler holds the two partitions and the occupied atoms' masses. It truncates
nothing, and needs no pseudopriors.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.mcmc.chain import Chunk, Sampler
from skbnp._engines.mcmc.collapsed.clusters import seat_rows, update_kernel
from skbnp._engines.mcmc.collapsed.distributions import pool_groups, recount, seat_groups
from skbnp._engines.mcmc.collapsed.record import TRACE_NAMES
from skbnp._engines.mcmc.semi_hdp.cluster_moves import split_or_merge, trade_rows
from skbnp._engines.mcmc.semi_hdp.group_moves import reassign_groups, split_or_merge_groups
from skbnp._engines.mcmc.semi_hdp.record import COUNT_NAMES, store_state, trace_state
from skbnp._engines.mcmc.semi_hdp.regrouping import (
    reseat_group,
    reseat_group_where_it_fits,
    reseat_groups,
)
from skbnp._engines.mcmc.semi_hdp.row_moves import reassign_rows
from skbnp._engines.mcmc.semi_hdp.state import PRIVATE, REST, Prior, State, allocate_state, set_mass
from skbnp._engines.mcmc.semi_hdp.tables import update_masses
from skbnp._jit import Ints, compiled, jit
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows


class Moves(NamedTuple):
    """How often a sweep makes each move. Reseatings of one group are per dozen groups."""

    group_passes: int = 1
    group_splits: int = 2
    reseatings: int = 1
    fitting_reseatings: int = 4
    set_reseatings: int = 1
    row_splits: int = 5
    block_splits: int = 2
    trades: int = 1
    row_passes: int = 1


@jit
def sweep(state: State, rows: Rows, prior: Prior, moves: Moves, rng: Generator) -> None:
    """One round of every move."""
    update_kernel(state.clusters, rows, rng)
    update_masses(state, prior, rng)

    if rows.n_groups > 1:
        for _ in range(moves.group_passes):
            reassign_groups(state, rng)
        for _ in range(moves.group_splits):
            split_or_merge_groups(state, rng)
        n_dozens = (rows.n_groups + 11) // 12
        for _ in range(moves.reseatings * n_dozens):
            reseat_group(state, rows, rng)
        for _ in range(moves.fitting_reseatings * n_dozens):
            reseat_group_where_it_fits(state, rows, rng)
        for _ in range(moves.set_reseatings):
            reseat_groups(state, rows, n_dozens * rows.group.size / rows.n_groups, rng)

    pool_groups(state.distributions, state.clusters)
    several = state.distributions.n_occupied[0] > 1
    for attempt in range(moves.row_splits + several * moves.block_splits):
        split_or_merge(state, rows, attempt >= moves.row_splits, rng)
    for _ in range(several * moves.trades):
        trade_rows(state, rows, rng)
    for _ in range(moves.row_passes):
        reassign_rows(state, rows, rng)


@compiled
def _advance(
    state: State, rows: Rows, prior: Prior, moves: Moves, chunk: Chunk, rng: Generator
) -> None:
    recount(state.distributions, state.clusters)
    for step in range(chunk.place.size):
        sweep(state, rows, prior, moves, rng)
        trace_state(state, chunk.trace[step])
        if chunk.place[step] >= 0:
            store_state(state, chunk.draws, chunk.place[step], rng)


class SemiHDPSampler(Sampler):
    """The semi-hierarchical Dirichlet process, with its random partition of the groups."""

    moves = Moves()
    n_start_distributions = 20

    def __init__(self, prior: Prior) -> None:
        self.prior, self.pooled_concentration = prior, prior.group_concentration
        hypers = zip(Prior._fields, prior[:3], strict=False)
        learned = (name if hyper.learned else None for name, hyper in hypers)
        self.trace_names = (*TRACE_NAMES, *COUNT_NAMES, *learned)

    def first_room(self) -> dict[str, int]:
        return super().first_room() | {"distributions": self.n_start_distributions + 4}

    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> State:
        return allocate_state(rows, base, room)

    def start(self, state: State, rows: Rows, labels: Ints, rng: Generator) -> None:
        """Start with shared atoms of equal masses, or with κ = 1 from one distribution."""
        alpha, gamma, kappa = (hyper.value for hyper in self.prior[:3])
        with np.errstate(divide="ignore"):
            logs = np.log([kappa, 1 - kappa])
        state.hypers[:] = alpha, gamma, *logs, self.prior.assignment_concentration
        seat_rows(state.clusters, rows, labels)
        at_most = self.n_start_distributions if kappa < 1 else 1
        seat_groups(state.distributions, state.clusters, at_most, rng)
        slots = state.clusters.slots[: labels.max() + 1]
        log_mass = -math.log(slots.size + 1)
        for slot in slots:
            set_mass(state, slot, log_mass if kappa < 1 else PRIVATE)
        set_mass(state, REST, log_mass if kappa < 1 else 0.0)

    def advance(self, state: State, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        _advance(state, rows, self.prior, self.moves, chunk, rng)

    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        return min(room["distributions"], rows.n_groups) + 1, room["clusters"] + 1

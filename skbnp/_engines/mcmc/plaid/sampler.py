"""An exact sampler for the models of Bi and Ji.

See "A Class of Dependent Random Distributions Based on Atom Skipping". The sampler holds the rows'
atoms and the global sticks up to the last occupied one. It truncates nothing.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.chain import Chunk, Sampler
from skbnp._engines.mcmc.collapsed.clusters import (
    Clusters,
    allocate_clusters,
    occupied,
    seat_rows,
    update_kernel,
)
from skbnp._engines.mcmc.collapsed.record import TRACE_NAMES, store_clusters, trace_clusters
from skbnp._engines.mcmc.plaid.atoms import (
    Atoms,
    Groups,
    Prior,
    allocate_atoms,
    compute_terms,
    rewind,
    set_stick,
    trim,
)
from skbnp._engines.mcmc.plaid.cluster_moves import (
    chip_cluster,
    open_or_close_singletons,
    split_or_merge,
    trade_rows,
)
from skbnp._engines.mcmc.plaid.stick_moves import (
    insert_or_delete_atoms,
    stretch_sticks,
    swap_neighbours,
    update_fraction,
    update_global_concentration,
    update_group_concentration,
    update_sticks,
)
from skbnp._engines.mcmc.plaid.weights import (
    Weights,
    allocate_weights,
    draw_weights,
    reassign_rows,
    store_weights,
)
from skbnp._jit import Ints, compiled, jit
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference

# A move on the sticks visits every group, and a Gibbs pass every row. To keep their costs alike, a
# sweep has one round of such moves for so many rows in a group.
_ROWS_A_ROUND, _CHIPS_A_ROUND = 30, 3


class Moves(NamedTuple):
    """How often a sweep makes each move."""

    row_splits: int = 8
    block_splits: int = 3
    trades: int = 1
    stick_rounds: int = 3  # at most: they are worth repeating while they cost less than the rows
    swaps: int = 1
    depth_moves: int = 1
    row_passes: int = 1
    singleton_passes: int = 1
    chips: int = 200  # at most, likewise


@by_reference
class PlaidState(NamedTuple):
    """One chain's state."""

    clusters: Clusters
    atoms: Atoms
    proposal: Atoms
    groups: Groups
    weights: Weights


@jit
def sweep(state: PlaidState, rows: Rows, prior: Prior, moves: Moves, rng: Generator) -> None:
    """One round of every move."""
    clusters, groups, weights = state.clusters, state.groups, state.weights
    atoms, proposal = state.atoms, state.proposal
    update_kernel(clusters, rows, rng)
    trim(atoms)
    rewind(groups)
    compute_terms(atoms, groups, 0, atoms.depth[0])

    rounds = 1 + rows.group.size // (_ROWS_A_ROUND * rows.n_groups)
    for _ in range(min(moves.stick_rounds, rounds)):
        if moves.swaps:
            swap_neighbours(atoms, proposal, groups, rng)
        update_sticks(atoms, proposal, groups, rng)
        if prior.global_concentration.learned:
            update_global_concentration(atoms, prior.global_concentration, rng)
        if prior.group_concentration.learned:
            update_group_concentration(atoms, proposal, groups, prior.group_concentration, rng)
        if prior.fraction.learned:
            update_fraction(atoms, proposal, groups, prior.fraction, rng)
    for _ in range(moves.depth_moves):
        insert_or_delete_atoms(atoms, proposal, groups, rng)
        if prior.global_concentration.learned:
            stretch_sticks(atoms, proposal, groups, prior.global_concentration, rng)

    several = rows.n_groups > 1
    for attempt in range(moves.row_splits + several * moves.block_splits):
        split_or_merge(clusters, rows, atoms, proposal, groups, attempt >= moves.row_splits, rng)
    for _ in range(moves.singleton_passes):
        open_or_close_singletons(clusters, rows, atoms, proposal, groups, rng)
    for _ in range(min(moves.chips, _CHIPS_A_ROUND * rounds)):
        chip_cluster(clusters, rows, atoms, proposal, groups, rng)
    for _ in range(several * moves.trades):
        trade_rows(clusters, rows, atoms, proposal, groups, rng)

    draw_weights(weights, atoms, groups, prior.presence, rng)
    for _ in range(moves.row_passes):
        reassign_rows(clusters, rows, weights, atoms, groups, rng)


@compiled
def _advance(
    state: PlaidState, rows: Rows, prior: Prior, moves: Moves, chunk: Chunk, rng: Generator
) -> None:
    clusters, atoms, groups, weights = state.clusters, state.atoms, state.groups, state.weights
    for step in range(chunk.place.size):
        sweep(state, rows, prior, moves, rng)
        trace, draw = chunk.trace[step], chunk.place[step]
        trace_clusters(clusters, trace)
        trace[3], trace[4], trace[5] = atoms.hypers[0], atoms.hypers[1], atoms.hypers[2]
        trace[6] = groups.presence[:-1].sum() / rows.n_groups
        if draw >= 0:
            store_clusters(clusters, chunk.draws, draw)
            store_weights(occupied(clusters), weights, atoms, groups, chunk.draws, draw)


class PlaidSampler(Sampler):
    """The plaid atoms model, or with an infinite group concentration the pooled processes."""

    moves = Moves()

    def __init__(self, prior: Prior, skips_atoms: bool = False) -> None:
        self.prior, self.skips_atoms = prior, skips_atoms
        self.pooled_concentration = prior.global_concentration
        pooled = math.isinf(prior.group_concentration.value)
        names = {
            "group_concentration": prior.group_concentration,
            "concentration" if pooled else "global_concentration": prior.global_concentration,
            "fraction": prior.fraction,
            "mean_presence": prior.presence,
        }
        learned = (name if hyper.learned else None for name, hyper in names.items())
        self.trace_names = (*TRACE_NAMES, *learned)

    def first_room(self) -> dict[str, int]:
        room = super().first_room()
        return room | {"atoms": 2 * room["clusters"]}

    def simpler(self) -> Sampler:
        # Many equal clusters pull the fraction down, and a small fraction then forbids merges.
        if self.prior.fraction.learned:
            return PlaidSampler(self.prior._replace(fraction=Hyper(1.0)))
        return self

    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> PlaidState:
        clusters = allocate_clusters(rows, base, room["clusters"])
        sizes = np.bincount(rows.group, minlength=rows.n_groups)
        presence = np.full(rows.n_groups + 1, self.prior.presence.value)
        return PlaidState(
            clusters=clusters,
            atoms=allocate_atoms(room["atoms"]),
            proposal=allocate_atoms(room["atoms"]),
            groups=Groups(clusters.counts, sizes, presence, sizes.copy(), sizes.copy()),
            weights=allocate_weights(rows.n_groups, room["atoms"], len(clusters.counts)),
        )

    def start(self, state: PlaidState, rows: Rows, labels: Ints, rng: Generator) -> None:
        seat_rows(state.clusters, rows, labels)
        atoms, prior, slots = state.atoms, self.prior, state.clusters.slots[: labels.max() + 1]
        hypers = prior.group_concentration, prior.global_concentration, prior.fraction
        atoms.hypers[:] = [hyper.value for hyper in hypers]
        atoms.depth[0] = slots.size
        atoms.slot[: slots.size] = slots
        for atom in range(slots.size):  # about equal masses
            stick = 1 / (slots.size - atom + 1)
            set_stick(atoms, atom, math.log(stick), math.log1p(-stick))

    def advance(self, state: PlaidState, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        _advance(state, rows, self.prior, self.moves, chunk, rng)

    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        return rows.n_groups + 1, room["clusters"] + 1

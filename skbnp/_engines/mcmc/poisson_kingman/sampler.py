"""The two samplers: for a conjugate base measure, and for one that is not."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from skbnp._engines.mcmc.chain import Chunk, Sampler
from skbnp._engines.mcmc.collapsed.clusters import (
    Clusters,
    allocate_clusters,
    occupied,
    seat_rows,
    update_kernel,
)
from skbnp._engines.mcmc.collapsed.record import TRACE_NAMES, store_clusters, trace_clusters
from skbnp._engines.mcmc.poisson_kingman import conjugate, reuse
from skbnp._engines.mcmc.poisson_kingman.atoms import Atoms, allocate_atoms, update_atoms
from skbnp._engines.mcmc.poisson_kingman.prior import Prior
from skbnp._engines.mcmc.poisson_kingman.record import log_likelihood, store_atoms, store_weights
from skbnp._engines.mcmc.poisson_kingman.urn import Urn, allocate_urn, start_urn
from skbnp._engines.mcmc.poisson_kingman.urn_moves import update_urn
from skbnp._jit import Floats, Ints, compiled, inline
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference
from skbnp._stable.weights import log_weights

_LIKELIHOOD, _FIRST_HYPER = TRACE_NAMES.index("log_likelihood"), len(TRACE_NAMES)
_SPLITS, _MANY_ROWS = 24, 20_000  # a split reads its cluster's rows, so more rows get half as many
_ROWS_A_SWEEP, _MOST_PASSES = 300, 4  # fewer rows get further passes, to about this many visits
_FEWEST_CHIPS, _ROWS_A_CHIP, _MOST_CHIPS = 10, 100, 500  # a chip's cost does not grow with the rows


class Moves(NamedTuple):
    """How often a sweep makes each move."""

    splits: int  # each is tried with probability `split_rate`
    row_passes: int
    chips: int = 0  # with a conjugate base measure only


def default_moves(n_rows: int) -> Moves:
    """On few rows, several passes cost little beside the rest of a sweep and its summaries."""
    return Moves(
        splits=_SPLITS if n_rows <= _MANY_ROWS else _SPLITS // 2,
        row_passes=min(1 + _ROWS_A_SWEEP // n_rows, _MOST_PASSES),
        chips=min(_FEWEST_CHIPS + n_rows // _ROWS_A_CHIP, _MOST_CHIPS),
    )


@by_reference
class ConjugateState(NamedTuple):
    """One chain's state, with the clusters' parameters integrated out."""

    clusters: Clusters
    urn: Urn


@by_reference
class ReuseState(NamedTuple):
    """One chain's state, with the clusters' parameters."""

    clusters: Clusters
    urn: Urn
    atoms: Atoms


@compiled
def _advance_conjugate(
    state: ConjugateState, rows: Rows, prior: Prior, moves: Moves, chunk: Chunk, rng: Generator
) -> None:
    clusters, urn = state.clusters, state.urn
    for step in range(chunk.place.size):
        update_kernel(clusters, rows, rng)
        update_urn(urn, prior, clusters.components.size, occupied(clusters), rng)
        for _ in range(moves.splits):
            conjugate.split_or_merge(clusters, rows, urn, prior, rng)
        for _ in range(moves.chips):
            conjugate.chip_cluster(clusters, rows, urn, prior, rng)
        for _ in range(moves.row_passes):
            conjugate.reassign_rows(clusters, rows, urn, prior, rng)
        _record(clusters, urn, prior, 1, chunk, step, rng)


@compiled
def _advance_reuse(
    state: ReuseState, rows: Rows, prior: Prior, moves: Moves, chunk: Chunk, rng: Generator
) -> None:
    clusters, urn, atoms = state.clusters, state.urn, state.atoms
    for step in range(chunk.place.size):
        update_atoms(clusters, rows, atoms, rng)
        update_urn(urn, prior, clusters.components.size, occupied(clusters), rng)
        for _ in range(moves.splits):
            reuse.split_or_merge(clusters, rows, atoms, urn, prior, rng)
        for _ in range(moves.row_passes):
            reuse.reassign_rows(clusters, rows, atoms, urn, prior, rng)
        _record(clusters, urn, prior, atoms.spare.size.size, chunk, step, rng)
        chunk.trace[step, _LIKELIHOOD] = log_likelihood(clusters, rows, atoms)
        if chunk.place[step] >= 0:
            store_atoms(clusters, atoms, chunk.draws, chunk.place[step])


@inline
def _record(
    clusters: Clusters,
    urn: Urn,
    prior: Prior,
    n_unseen: int,
    chunk: Chunk,
    step: int,
    rng: Generator,
) -> None:
    trace_clusters(clusters, chunk.trace[step])
    for index in range(3):
        chunk.trace[step, _FIRST_HYPER + index] = urn.values[index]
    if chunk.place[step] >= 0:
        store_clusters(clusters, chunk.draws, chunk.place[step])
        store_weights(clusters, urn, prior, n_unseen, chunk.draws, chunk.place[step], rng)


class ConjugateSampler(Sampler):
    """The marginal sampler with the clusters' parameters integrated out."""

    def __init__(self, prior: Prior, moves: Moves) -> None:
        self.prior, self.moves = prior, moves
        hypers = {"sigma": prior.sigma, "theta": prior.theta, "tau": prior.tau}
        learned = (name if hyper.learned else None for name, hyper in hypers.items())
        self.trace_names = (*TRACE_NAMES, *learned)

    def log_partition_prior(self, sizes: Ints) -> float:
        prior, n_rows = self._own_prior(), int(sizes.sum())
        sigma, theta, tau = prior.sigma.value, prior.theta.value, prior.tau.value
        (log_v,) = log_weights(prior.tilting, sigma, theta, tau, n_rows, sizes.size)
        return float(log_v + (gammaln(sizes - sigma) - gammaln(1.0 - sigma)).sum())

    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> Any:
        clusters = allocate_clusters(rows, base, room["clusters"])
        return ConjugateState(clusters, allocate_urn(rows.group.size, room["clusters"]))

    def start(self, state: Any, rows: Rows, labels: Ints, rng: Generator) -> None:
        seat_rows(state.clusters, rows, labels)
        start_urn(state.urn, self.prior, int(state.clusters.n_occupied[0]))

    def advance(self, state: Any, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        _advance_conjugate(state, rows, self._own_prior(), self.moves, chunk, rng)

    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        return 1, room["clusters"] + 1

    def _own_prior(self) -> Prior:
        """The prior, with scratch space that no other chain writes to."""
        tilting = self.prior.tilting
        return self.prior._replace(tilting=tilting._replace(scratch=tilting.scratch.copy()))


class ReuseSampler(ConjugateSampler):
    """The marginal sampler for μ ~ N(m, `mean_covariance`), with `n_spare` empty clusters."""

    def __init__(self, prior: Prior, moves: Moves, mean_covariance: Floats, n_spare: int) -> None:
        super().__init__(prior, moves)
        self.mean_covariance, self.n_spare = mean_covariance, n_spare

    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> ReuseState:
        # κ only shapes the proposals, which do best when Σ / κ is about as wide as the prior of μ.
        block = base.gaussian
        ratios = _diagonal(block.scale) / block.degrees_of_freedom / _diagonal(self.mean_covariance)
        precision = np.exp(np.log(ratios).mean(keepdims=True))
        block = block._replace(mean_precision=precision, learn_mean_precision=False)
        clusters, urn = super().allocate(rows, base._replace(gaussian=block), room)
        atoms = allocate_atoms(clusters, self.mean_covariance, self.n_spare)
        return ReuseState(clusters, urn, atoms)

    def start(self, state: ReuseState, rows: Rows, labels: Ints, rng: Generator) -> None:
        super().start(state, rows, labels, rng)
        for slot in occupied(state.clusters):
            members = rows.values[state.clusters.labels == slot]
            state.atoms.drawn.location[slot] = members.mean(axis=0)

    def advance(self, state: ReuseState, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        _advance_reuse(state, rows, self._own_prior(), self.moves, chunk, rng)

    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        return 1, room["clusters"] + self.n_spare


def _diagonal(matrix: Floats) -> Floats:
    return matrix[:, 0] if matrix.shape[1] == 1 else matrix.diagonal()

"""Running one Markov chain of any sampler: burn-in, thinning, storage and growing arrays.

Sweeps run in short jitted chunks. A chunk that runs out of room is replayed, with the same random
numbers, on larger arrays. So the chain is exactly the one that endless arrays would give.
"""

import copy
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._draws import FEWEST_STORED, STORAGE_BYTES, Draws, allocate_draws, concatenate
from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.narrow_mode import (
    FEWEST_CLUSTERS,
    log_dirichlet_partition,
    log_mode_evidence,
    narrow_start,
)
from skbnp._engines.mcmc.state import Saved, arrays_of, require_same_names, restore, save
from skbnp._engines.monitor import Monitor
from skbnp._engines.start import extend_labels, kmeans_labels, pilot_rows, tightened
from skbnp._jit import Floats, Ints, OutOfRoom
from skbnp._kernels.embedding import embed
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._memory import require_memory
from skbnp._numerics.by_reference import by_reference

_PILOT_SWEEPS = 600  # on a sample of many rows, where needless clusters die sooner
_SIMPLER_SWEEPS = 150  # of a simpler sampler, which has only to find the clusters
_TRIAL_SWEEPS = 50  # in which a start from many narrow clusters shows whether it lasts
_FINER = 1.5  # a mode with fewer times the clusters than this, the chain reaches by itself
_CHUNK_SECONDS = 0.1  # so that progress shows, and Ctrl-C is soon answered
_CHUNK_BYTES = 16 * 2**20  # of draws, before their padding is trimmed
_CHUNK_GROWTH = 4.0  # at most, since a short chunk is a poor guide to the time of a long one
_SPARE_CLUSTERS = 12  # room beyond the first clusters, so that most chains never have to grow


@by_reference
class Chunk(NamedTuple):
    """Some sweeps to run, and where their results go."""

    place: Ints  # for each sweep, its index in `draws`, or -1 if it is not stored
    trace: Floats  # (sweeps, len(trace_names))
    draws: Draws


class Sampler(ABC):
    """What a model tells `run_chain`. It holds settings only: chains share it across threads."""

    #: The columns that `advance` writes. Those that start with "n_" are counts; None is left out.
    trace_names: tuple[str | None, ...]
    skips_atoms = False
    #: Merges find their way more easily than splits, so chains start with too many clusters.
    n_start_clusters = 20
    #: The most clusters that the prior allows.
    most_clusters = math.inf
    #: The concentration of the Dirichlet process that is most like the prior, over all the rows.
    pooled_concentration = Hyper(1.0)

    def first_room(self) -> dict[str, int]:
        """The first length of each axis that can grow, by the name that `OutOfRoom` gives it."""
        return {"clusters": self.n_start_clusters + _SPARE_CLUSTERS}

    def simpler(self) -> "Sampler":
        """The sampler that finds this one's first labels, if another does that better."""
        return self

    def log_partition_prior(self, sizes: Ints) -> float:
        """The log prior of clusters of these sizes. It only chooses a start, so it may be rough."""
        return log_dirichlet_partition(sizes, self.pooled_concentration)

    @abstractmethod
    def allocate(self, rows: Rows, base: KernelPrior, room: Mapping[str, int]) -> Any:
        """A blank state. With a smaller state copied into its arrays' corners, it is that state."""

    @abstractmethod
    def start(self, state: Any, rows: Rows, labels: Ints, rng: Generator) -> None:
        """Fill a blank state, given the rows' first labels."""

    @abstractmethod
    def advance(self, state: Any, rows: Rows, chunk: Chunk, rng: Generator) -> None:
        """Run the chunk's sweeps, in one call of a `compiled` function."""

    @abstractmethod
    def draw_shape(self, rows: Rows, room: Mapping[str, int]) -> tuple[int, int]:
        """The most distributions and components that one draw can have."""


class Schedule(NamedTuple):
    """How long a chain runs, and how many chains share the storage."""

    n_burn: int
    n_draws: int
    thin: int
    n_chains: int


class Chain(NamedTuple):
    """A finished chain."""

    draws: Draws
    trace: dict[str, Any]  # name to (n_draws,)
    ending: dict[str, Any]  # plain arrays from which it can go on


def run_chain(
    sampler: Sampler,
    rows: Rows,
    base: KernelPrior,
    schedule: Schedule,
    rng: Generator,
    monitor: Monitor,
    ending: dict[str, Any] | None = None,
) -> Chain:
    """Run a new chain, or go on from an earlier one's ending."""
    runner = _Runner(sampler, rows, base, rng, monitor, ending)
    runner.burn(schedule.n_burn)
    if schedule.n_burn > 0 and (narrow := runner.likelier_narrow_chain()) is not None:
        narrow.burn(schedule.n_burn)
        runner, narrow.monitor = narrow, monitor
    # The first draw shows how large one is, and so how many can be stored.
    thin, n_later = schedule.thin, schedule.n_draws - 1
    runner.run(thin, lambda sweeps: sweeps == thin, lambda sweeps: sweeps == thin)
    draw_bytes = 1.5 * sum(array.nbytes for array in runner.parts[0])
    n_stored = max(STORAGE_BYTES / draw_bytes, FEWEST_STORED) / schedule.n_chains
    stride = thin * math.ceil(schedule.n_draws / n_stored)
    runner.run(
        n_later * thin, lambda sweeps: sweeps % thin == 0, lambda sweeps: sweeps % stride == 0
    )

    columns = zip(sampler.trace_names, np.concatenate(runner.traces).T, strict=True)
    trace = {
        name: column.astype(np.int64 if name.startswith("n_") else np.float64)
        for name, column in columns
        if name is not None
    }
    return Chain(concatenate(runner.parts), trace, runner.snapshot())


class _Runner:
    """One chain's state, and its results so far."""

    def __init__(
        self,
        sampler: Sampler,
        rows: Rows,
        base: KernelPrior,
        rng: Generator,
        monitor: Monitor,
        ending: dict[str, Any] | None = None,
        labels: Ints | None = None,
    ) -> None:
        self.sampler, self.base, self.rng, self.monitor = sampler, base, rng, monitor
        self.first_rows = rows
        self.rows = rows._replace(values=rows.values.copy()) if rows.lower.size else rows
        self.parts: list[Draws] = []
        self.traces: list[Floats] = []
        self.chunk_length = 1
        if ending is not None:
            self._resume(ending)
            return
        self.room = sampler.first_room()
        if labels is None:
            labels = self._first_labels()
            base = base._replace(gaussian=tightened(base.gaussian, rows.values, labels))
        self.state = sampler.allocate(self.rows, base, self.room)
        sampler.start(self.state, self.rows, labels, rng)

    def likelier_narrow_chain(self) -> "_Runner | None":
        """A chain among many more clusters than this one's, if their mode has the greater mass.

        This chain and its random numbers are left as they are.
        """
        # A given scale has no second mode. Two chains' open cells and shifts cannot be compared.
        rows = self.first_rows
        if (
            not self.base.gaussian.learn_scale
            or rows.site.size
            or np.isinf(rows.upper - rows.lower).any()
        ):
            return None
        fewest = max(FEWEST_CLUSTERS, math.ceil(_FINER * self._sizes().size))
        most, labels = self.sampler.most_clusters, self.state.clusters.labels
        start = narrow_start(rows, self.base.gaussian, fewest, most, labels)
        if start is None:
            return None
        sampler, rng = copy.copy(self.sampler), self.rng.spawn(1)[0]
        sampler.n_start_clusters = int(start.labels.max()) + 1
        monitor = self.monitor.uncounted()
        base = self.base._replace(gaussian=start.base)
        trial = _Runner(sampler, rows, base, rng, monitor, labels=start.labels)
        trial.burn(_TRIAL_SWEEPS)
        if trial._sizes().size >= fewest and trial._log_mode_mass() > self._log_mode_mass():
            return trial
        return None

    def _sizes(self) -> Ints:
        clusters = self.state.clusters
        return clusters.components.size[clusters.slots[: clusters.n_occupied[0]]]

    def _log_mode_mass(self) -> float:
        evidence = log_mode_evidence(copy.deepcopy(self.state.clusters), self.first_rows)
        return evidence + self.sampler.log_partition_prior(self._sizes())

    def _first_labels(self) -> Ints:
        """From k-means or, as needless clusters merge slowly on many rows, from a pilot chain."""
        values, most = embed(self.rows, self.base), self.sampler.n_start_clusters
        pilot, sampler = pilot_rows(self.rows, self.rng), self.sampler.simpler()
        if pilot is None and sampler is self.sampler:
            return kmeans_labels(values, min(most, math.ceil(math.sqrt(len(values)))), self.rng)
        pilot, n_burn = (self.rows, _SIMPLER_SWEEPS) if pilot is None else (pilot, _PILOT_SWEEPS)
        schedule = Schedule(n_burn=n_burn, n_draws=1, thin=1, n_chains=1)
        chain = run_chain(sampler, pilot, self.base, schedule, self.rng, self.monitor.uncounted())
        known = embed(pilot, self.base)
        return extend_labels(values, known, chain.draws.labels[0], self.room["clusters"])

    def snapshot(self) -> dict[str, Any]:
        latent = self.rows.values[: len(self.rows.lower)].copy()
        state: Saved = save(self.state)
        rng = self.rng.bit_generator.state
        return {"room": dict(self.room), "state": state, "latent": latent, "rng": rng}

    def _resume(self, snapshot: dict[str, Any]) -> None:
        require_same_names(self.sampler.first_room(), snapshot["room"])
        self.room = dict(snapshot["room"])
        self.state = self.sampler.allocate(self.rows, self.base, self.room)
        restore(self.state, snapshot["state"])
        self.rows.values[: len(snapshot["latent"])] = snapshot["latent"]
        self.rng.bit_generator.state = snapshot["rng"]

    def burn(self, n_sweeps: int) -> None:
        """Run sweeps, and keep nothing of them."""
        self.run(n_sweeps, lambda sweeps: sweeps < 0, lambda sweeps: sweeps < 0)

    def run(
        self, n_sweeps: int, traced: Callable[[Ints], Any], stored: Callable[[Ints], Any]
    ) -> None:
        """Run sweeps numbered from 1, and keep the trace and the draws of the chosen ones."""
        done = 0
        while done < n_sweeps:
            sweeps = np.arange(done, min(done + self.chunk_length, n_sweeps)) + 1
            began = time.perf_counter()
            chunk = self._advance(stored(sweeps))
            seconds = time.perf_counter() - began
            self.traces.append(chunk.trace[traced(sweeps)])
            if chunk.draws.n_draws:
                self.parts.append(chunk.draws.trimmed())
            n_bytes = sum(array.nbytes for array in chunk.draws)
            growth = min(
                _CHUNK_SECONDS / (seconds + 1e-9), _CHUNK_BYTES / (n_bytes + 1), _CHUNK_GROWTH
            )
            self.chunk_length = max(1, int(sweeps.size * growth))
            done += sweeps.size
            self.monitor.advance(sweeps.size)

    def _advance(self, stored: Any) -> Chunk:
        snapshot = self.snapshot()
        while True:
            draws = allocate_draws(
                int(stored.sum()),
                self.rows.group.size,
                self.rows.n_groups,
                *self.sampler.draw_shape(self.rows, self.room),
                self.base.layout,
                self.sampler.skips_atoms,
            )
            trace = np.zeros((stored.size, len(self.sampler.trace_names)))
            chunk = Chunk(np.where(stored, stored.cumsum() - 1, -1), trace, draws)
            try:
                self.sampler.advance(self.state, self.rows, chunk, self.rng)
            except OutOfRoom as error:
                self._grow(snapshot, error.args[0])
            else:
                return chunk

    def _grow(self, snapshot: dict[str, Any], axis: str) -> None:
        snapshot["room"][axis] *= 2
        require_memory(
            8 * sum(array.nbytes for array in arrays_of(self.state).values()),
            f"A chain with {snapshot['room'][axis]:,} {axis}",
            "The prior expects very many clusters. Lower the concentration, or sigma and theta.",
        )
        self.monitor.advance(0)
        self._resume(snapshot)

"""A pass over the rows: blocks of tiles, spread over threads and added up in a fixed order."""

import functools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.atoms import Moments
from skbnp._engines.variational.tiles import (
    TILE,
    Densities,
    Scratch,
    Sums,
    Tiles,
    add_tiles,
    make_scratch,
    make_tiles,
)
from skbnp._jit import Floats, Ints, compiled
from skbnp._numerics.triangular import add_outer

_LONGEST_BLOCK = 2**15


class Values(Protocol):
    """Standardised rows: an array, or anything that gives one when indexed."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, rows: Any, /) -> Floats: ...


class Summary(NamedTuple):
    """All that the bound and the other updates need to know of q(M)."""

    moments: Moments
    group_counts: Floats  # (groups, atoms)
    entropy: float


class Block(NamedTuple):
    rows: Ints  # the rows' positions in the data, in the tiles' order
    groups: Ints  # the groups that occur; the tiles number them from 0
    tiles: Tiles


@dataclass(frozen=True)
class Data:
    """Some rows and their groups, cut into blocks whose size depends on the data alone."""

    rows: Values
    groups: Ints
    n_groups: int
    block_size: int
    monitor: Monitor  # asked before each block whether to stop
    map: Callable[..., Iterator[Any]] = map  # or a thread pool's
    held: tuple[Block, ...] = ()  # if empty, blocks are read afresh in every pass

    def hold(self, chosen: Ints | None = None) -> "Data":
        """Copy the chosen rows, or all, into tiles that are kept."""
        chosen = np.arange(len(self.groups)) if chosen is None else chosen
        return self._keep(chosen[np.argsort(self.groups[chosen], kind="stable")])

    def arrange(self, densities: Densities, log_weights: Floats, kinds: Ints) -> "Data":
        """Hold all rows, sorted by kind of group, group and atom: tiles then need few atoms."""
        labels = np.empty(len(self.groups), np.int32)
        for rows, responsibilities in self.responsibilities(densities, log_weights):
            labels[rows] = responsibilities.argmax(axis=0)
        places = np.argsort(np.argsort(kinds, kind="stable"))
        keys = places[self.groups] * len(densities.peak) + labels
        return self._keep(np.argsort(keys, kind="stable"))

    def _keep(self, chosen: Ints) -> "Data":
        pieces = np.array_split(chosen, -(-len(chosen) // self.block_size))
        return replace(self, held=tuple(self._read(piece) for piece in pieces))

    def _read(self, rows: Ints) -> Block:
        """Each group's rows must be consecutive."""
        self.monitor.advance(0)
        groups = self.groups[rows]
        is_first = np.diff(groups, prepend=-1) != 0
        return Block(rows, groups[is_first], make_tiles(self.rows[rows], np.cumsum(is_first) - 1))

    def _over_blocks(self, work: Callable[[Block], Any]) -> Iterator[Any]:
        if self.held:
            return (self.map if len(self.held) > 1 else map)(work, self.held)
        size = self.block_size
        return self.map(
            lambda at: work(
                self._read(at + np.argsort(self.groups[at : at + size], kind="stable"))
            ),
            range(0, len(self.groups), size),
        )

    def _add(
        self, block: Block, densities: Densities, log_weights: Floats, keep: bool
    ) -> tuple[Block, Sums, float]:
        self.monitor.advance(0)
        n_atoms, n_features = densities.centre.shape
        sums = Sums(
            np.zeros((len(block.groups), n_atoms)),
            np.zeros((n_atoms, n_features)),
            np.zeros(densities.whitener.shape),
            np.zeros((n_atoms, len(block.tiles.rows) * TILE * keep)),
        )
        scratch = _scratch_of(threading.get_ident(), n_atoms, n_features)
        entropy = add_tiles(block.tiles, densities, log_weights[block.groups], sums, scratch)
        return block, sums, entropy

    def summarise(self, densities: Densities, log_weights: Floats) -> Summary:
        """Update q(M), given each group's expected log weights."""
        group_counts = np.zeros(log_weights.shape)
        first, second = np.zeros(densities.centre.shape), np.zeros(densities.whitener.shape)
        entropy = 0.0
        for block, sums, part in self._over_blocks(
            lambda block: self._add(block, densities, log_weights, keep=False)
        ):
            group_counts[block.groups] += sums.group_counts
            first += sums.first
            second += sums.second
            entropy += part
        moments = Moments(np.zeros(len(first)), first, second)
        _centre(moments, group_counts, densities.centre)
        return Summary(moments, group_counts, entropy)

    def responsibilities(
        self, densities: Densities, log_weights: Floats
    ) -> Iterator[tuple[Ints, Floats]]:
        """q(M) itself, a block at a time: the rows' positions, and an array of atoms x rows."""
        for block, sums, _ in replace(self, map=map)._over_blocks(
            lambda block: self._add(block, densities, log_weights, keep=True)
        ):
            yield block.rows, sums.responsibilities[:, : len(block.rows)]


@functools.lru_cache(maxsize=64)
def _scratch_of(thread: int, n_atoms: int, n_features: int) -> Scratch:
    return make_scratch(n_atoms, n_features)


@compiled
def _centre(moments: Moments, group_counts: Floats, centre: Floats) -> None:
    """Turn the sums of a pass, which are about `centre`, into the moments themselves."""
    size, mean, scatter = moments
    for counts in group_counts:
        for atom in range(size.size):
            size[atom] += counts[atom]
    for atom in range(size.size):
        for i in range(mean.shape[1]):
            mean[atom, i] /= max(size[atom], 1e-300)
        add_outer(scatter[atom], mean[atom], -size[atom])
        for i in range(mean.shape[1]):
            mean[atom, i] += centre[atom, i]
            diagonal = min(i, scatter.shape[2] - 1)
            scatter[atom, i, diagonal] = abs(scatter[atom, i, diagonal])  # in case of rounding
            for j in range(diagonal):
                scatter[atom, j, i] = scatter[atom, i, j]


def make_data(rows: Values, groups: Ints, width: int, monitor: Monitor) -> Data:
    """Blocks are short enough to take milliseconds, whatever the matrices' `width`."""
    block_size = int(np.clip(2**23 // (rows.shape[1] * max(width, 16)), TILE, _LONGEST_BLOCK))
    return Data(rows, groups, int(groups.max()) + 1, block_size, monitor)

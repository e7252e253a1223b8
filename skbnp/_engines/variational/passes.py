"""A pass over the rows: blocks of tiles, spread over threads and added up in a fixed order."""

import functools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.atoms import Moments
from skbnp._engines.variational.responsibilities import (
    Densities,
    Scratch,
    Sums,
    add_tiles,
    make_scratch,
)
from skbnp._engines.variational.tiles import TILE, Tiles, make_tiles
from skbnp._jit import Floats, Ints, compiled
from skbnp._numerics.triangular import add_outer

Result = TypeVar("Result")

_LONGEST_BLOCK = 2**14
FINEST = -21.0  # the log of the least responsibility, beside a row's largest, that a pass may keep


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
    negligible: float = FINEST
    map: Callable[..., Iterator[Any]] = map  # or a thread pool's
    held: tuple[Block, ...] = ()  # if empty, blocks are read afresh in every pass
    #: If given, a group's weights are for a few consecutive atoms, from this one. They must rise.
    first_atoms: Ints | None = None

    def hold(self, chosen: Ints | None = None) -> "Data":
        """Copy the chosen rows, or all, into tiles that are kept."""
        chosen = np.arange(len(self.groups)) if chosen is None else chosen
        return self._keep(chosen[_stable_order(self.groups[chosen])])

    def arrange(self, labels: Ints, kinds: Ints | None) -> "Data":
        """Hold all rows, sorted by kind of group, group and atom: tiles then need few atoms."""
        places = self.groups
        if kinds is not None:
            places = np.argsort(np.argsort(kinds, kind="stable"))[places]
        return self._keep(_stable_order(places * (int(labels.max()) + 1) + labels))

    def _keep(self, chosen: Ints) -> "Data":
        pieces = np.array_split(chosen, -(-len(chosen) // self.block_size))
        return replace(self, held=tuple(self._map(self._read, pieces)))

    def _map(self, work: Callable[[Any], Result], items: Any) -> Iterator[Result]:
        return (self.map if len(items) > 1 else map)(work, items)

    def _read(self, rows: Ints) -> Block:
        """Each group's rows must be consecutive."""
        self.monitor.advance(0)
        groups = self.groups[rows]
        is_first = np.diff(groups, prepend=-1) != 0
        first_atoms = 0 * groups if self.first_atoms is None else self.first_atoms[groups]
        tiles = make_tiles(self.rows[rows], np.cumsum(is_first) - 1, first_atoms)
        return Block(rows, groups[is_first], tiles)

    def _over_blocks(self, work: Callable[[Block], Result]) -> Iterator[Result]:
        if self.held:
            return self._map(work, self.held)
        size = self.block_size
        return self._map(
            lambda at: work(self._read(at + _stable_order(self.groups[at : at + size]))),
            range(0, len(self.groups), size),
        )

    def _add(self, block: Block, densities: Densities, log_weights: Floats, keep: bool) -> Sums:
        self.monitor.advance(0)
        (n_atoms, n_features), n_options = densities.centre.shape, log_weights.shape[1]
        sums = Sums(
            np.zeros((len(block.groups), n_options)),
            np.zeros(n_atoms),
            np.zeros((n_atoms, n_features)),
            np.zeros(densities.whitener.shape),
            np.zeros(n_atoms),
            np.zeros((len(block.rows) * keep, n_options)),
        )
        scratch = _scratch_of(threading.get_ident(), n_atoms, n_features)
        add_tiles(block.tiles, densities, log_weights[block.groups], self.negligible, sums, scratch)
        return sums

    def add_up(self, densities: Densities, log_weights: Floats) -> tuple[Moments, Floats, Floats]:
        """Update q(M): its moments, its counts by group, and its entropy by first atom."""
        group_counts, (size, entropy) = (
            np.zeros(log_weights.shape),
            np.zeros((2, len(densities.peak))),
        )
        first, second = np.zeros(densities.centre.shape), np.zeros(densities.whitener.shape)
        for groups, sums in self._over_blocks(
            lambda block: (block.groups, self._add(block, densities, log_weights, keep=False))
        ):
            group_counts[groups] += sums.group_counts
            size += sums.size
            first += sums.first
            second += sums.second
            entropy += sums.entropy
        _centre(size, first, second, densities.centre)
        return Moments(size, first, second), group_counts, entropy

    def summarise(self, densities: Densities, log_weights: Floats) -> Summary:
        """Update q(M), given each group's expected log weights."""
        moments, group_counts, entropy = self.add_up(densities, log_weights)
        return Summary(moments, group_counts, float(entropy[0]))

    def read_responsibilities(
        self, densities: Densities, log_weights: Floats, read: Callable[[Ints, Floats], Result]
    ) -> Iterator[Result]:
        """Call `read` on q(M) itself, by blocks: the rows' positions, and rows x atoms."""

        def work(block: Block) -> Result:
            sums = self._add(block, densities, log_weights, keep=True)
            return read(block.rows, sums.responsibilities)

        return self._over_blocks(work)


def _stable_order(keys: Ints) -> Ints:
    """NumPy sorts short integers in linear time."""
    return np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")


@functools.lru_cache(maxsize=64)
def _scratch_of(thread: int, n_atoms: int, n_features: int) -> Scratch:
    return make_scratch(n_atoms, n_features)


@compiled
def _centre(size: Floats, mean: Floats, scatter: Floats, centre: Floats) -> None:
    """Turn the sums of a pass, which are about `centre`, into the moments themselves."""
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

"""A pass over the rows: blocks of tiles, spread over threads and added up in a fixed order."""

import functools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.atoms import Moments
from skbnp._engines.variational.responsibilities import add_tiles
from skbnp._engines.variational.shifts import add_pairs, centre_pairs
from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.tiles.layout import TILE, Tiles, make_tiles, padded
from skbnp._engines.variational.tiles.open_cells import make_open_cells
from skbnp._engines.variational.tiles.scratch import Scratch, make_scratch
from skbnp._engines.variational.tiles.sums import Sums
from skbnp._engines.variational.turns import overlap
from skbnp._jit import Floats, Ints, compiled
from skbnp._kernels.expected import Census, take_census
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.lanes import aligned_zeros
from skbnp._numerics.triangular import add_outer

Result = TypeVar("Result")

_LONGEST_BLOCK, _MOST_CELLS, _MOST_PRODUCTS = 2**14, 2**17, 2**23  # of a block, and of its rows
_SHORTEST_RUN = 12  # rows, on average; a run costs about as much as that many rows
FINEST = -21.0  # the log of the least responsibility, beside a row's largest, that a pass may keep


class Source(Protocol):
    """`Rows`, or anything that reads some when asked."""

    def take(self, chosen: Any, /) -> Rows: ...


class Summary(NamedTuple):
    """All that the bound and the other updates need to know of q(M)."""

    moments: Moments
    group_counts: Floats  # (groups, atoms)
    entropy: float  # with that of the open cells' latent values
    census: Census


class Block(NamedTuple):
    rows: Ints  # the rows' positions in the data, in the tiles' order
    groups: Ints  # the groups that occur; the tiles number them from 0
    sites: Ints  # likewise
    tiles: Tiles
    near: tuple[np.ndarray, np.ndarray] | None = None  # see `Data.forgetful`


@dataclass(frozen=True)
class Data:
    """Some rows and their groups, cut into blocks whose size depends on the data alone."""

    rows: Source
    groups: Ints
    n_groups: int
    prior: KernelPrior  # for its layout
    census: Census
    block_size: int
    monitor: Monitor  # asked before each block whether to stop
    negligible: float = FINEST
    map: Callable[..., Iterator[Any]] = map  # or a thread pool's
    held: tuple[Block, ...] = ()  # if empty, blocks are read afresh in every pass
    #: If given, a group's weights are for a few consecutive atoms, from this one. They must rise.
    first_atoms: Ints | None = None
    sites: Ints | None = None  # each row's, if there are shifts
    site_codes: Ints | None = None  # each site's number among all the rows' sites

    @property
    def n_rows(self) -> int:
        return len(self.groups)

    def total(self, work: Callable[["Data"], Floats]) -> Floats:
        """The sum of `work` over the parts of the data. In one process there is one part."""
        return work(self)

    def hold(self, chosen: Ints | None = None) -> "Data":
        """Copy the chosen rows, or all, into tiles that are kept."""
        chosen = np.arange(len(self.groups)) if chosen is None else chosen
        return self._keep(chosen[self._order(chosen)])

    def arrange(self, labels: Ints, kinds: Ints | None) -> "Data":
        """Hold all rows, sorted by their atoms and their groups: tiles then need few atoms.

        Atoms go first unless that would make the runs short. Groups of one kind stay together.
        """
        places, n_labels = self.groups, int(labels.max()) + 1
        if kinds is not None:
            places = np.argsort(np.argsort(kinds, kind="stable"))[places]
        n_places = self.n_groups
        if self.sites is not None and n_places == 1:
            places, n_places = self.sites, self.prior.layout.n_sites
        keys = labels * n_places + places
        if _SHORTEST_RUN * np.count_nonzero(np.bincount(keys)) > keys.size:
            keys = places * n_labels + labels
        return self._keep(_stable_order(keys))

    def forgetful(self, n_atoms: int) -> "Data":
        """The same data, whose held tiles each pass over an atom for good once it is far from them.

        That suits a few passes in a row over the same atoms.
        """
        held = (block._replace(near=_all_near(block.tiles, n_atoms)) for block in self.held)
        return replace(self, held=tuple(held))

    def subset(self, chosen: Ints) -> "Data":
        """Some of the rows, as data of their own. Only the groups that occur are numbered."""
        codes = np.unique(self.groups[chosen], return_inverse=True)[1]
        rows, prior, sites, site_codes = self.rows.take(chosen), self.prior, None, self.site_codes
        if site_codes is not None:
            occurring, sites = np.unique(rows.site, return_inverse=True)
            shifts = prior.shifts._replace(offsets=prior.shifts.offsets[occurring])
            rows, prior = rows._replace(site=sites), prior._replace(shifts=shifts)
            site_codes = site_codes[occurring]
        data = make_data(rows, codes, prior, self.monitor, sites)
        return replace(data, negligible=self.negligible, map=self.map, site_codes=site_codes)

    def _order(self, chosen: Ints | slice) -> Ints:
        """The order of some rows that makes the longest runs."""
        keys = self.groups[chosen]
        if self.sites is not None:
            keys = keys.astype(np.int64) * self.prior.layout.n_sites + self.sites[chosen]
        return _stable_order(keys)

    def _keep(self, chosen: Ints) -> "Data":
        pieces = np.array_split(chosen, -(-len(chosen) // self.block_size))
        return replace(self, held=tuple(self._map(self._read, pieces)))

    def _map(self, work: Callable[[Any], Result], items: Any) -> Iterator[Result]:
        return (self.map if len(items) > 1 else map)(work, items)

    def _read(self, rows: Ints) -> Block:
        self.monitor.advance(0)
        groups = self.groups[rows]
        is_first = np.diff(groups, prepend=-1) != 0
        occurring, codes = np.unique(groups[is_first], return_inverse=True)
        first_atoms = 0 * groups if self.first_atoms is None else self.first_atoms[groups]
        cells = self.rows.take(rows)
        sites = cells.site
        if sites.size:
            sites, numbers = np.unique(sites, return_inverse=True)
            cells = cells._replace(site=numbers)
        tiles = make_tiles(cells, self.prior, codes[np.cumsum(is_first) - 1], first_atoms)
        return Block(rows, occurring, sites, tiles)

    def _over_blocks(self, work: Callable[[Block], Result]) -> Iterator[Result]:
        if self.held:
            return self._map(work, self.held)
        size = self.block_size
        return self._map(
            lambda at: work(self._read(at + self._order(slice(at, at + size)))),
            range(0, len(self.groups), size),
        )

    def _add(self, block: Block, densities: Densities, log_weights: Floats, keep: bool) -> Sums:
        self.monitor.advance(0)
        (n_atoms, n_features), n_options = densities.centre.shape, log_weights.shape[1]
        n_tallies, own_weights = densities.slopes.shape[1], log_weights[block.groups]
        if block.sites.size < densities.shifts.shape[1]:
            densities = densities._replace(shifts=densities.shifts.take(block.sites, axis=1))
        sums = Sums(
            np.zeros((len(block.groups), n_options)),
            np.zeros(n_atoms),
            np.zeros((n_atoms, n_features)),
            np.zeros(densities.whitener.shape),
            aligned_zeros(n_tallies, padded(n_atoms)),
            np.zeros(n_atoms),
            np.zeros((len(block.rows) * keep, n_options)),
            np.zeros(densities.shifts.shape),
        )
        scratch = _scratch_of(threading.get_ident(), n_atoms, n_features, n_tallies)
        near_tiles, near_rows = block.near or _all_near(block.tiles, n_options)
        cells = make_open_cells(block.tiles, densities.whitener, near_rows, self.negligible)
        given = block.tiles, densities, own_weights, self.negligible, near_tiles
        overlap(add_tiles, *given, sums, scratch, cells)
        return sums

    def add_up(self, densities: Densities, log_weights: Floats) -> tuple[Moments, Floats, Floats]:
        """Update q(M): its moments, its counts by group, and its entropy by first atom."""
        group_counts, (size, entropy) = (
            np.zeros(log_weights.shape),
            np.zeros((2, len(densities.peak))),
        )
        first, second = np.zeros(densities.centre.shape), np.zeros(densities.whitener.shape)
        tallies, pairs = np.zeros(densities.slopes.shape), np.zeros(densities.shifts.shape)
        for groups, sites, sums in self._over_blocks(
            lambda block: (*block[1:3], self._add(block, densities, log_weights, keep=False))
        ):
            group_counts[groups] += sums.group_counts
            size += sums.size
            first += sums.first
            second += sums.second
            tallies += sums.tallies.T[: size.size]
            entropy += sums.entropy
            if sites.size:
                add_pairs(sums.pairs, sites, pairs)
        if pairs.size:
            centre_pairs(pairs, size, first, second, densities, np.empty_like(first[0]))
        _centre(size, first, second, tallies, densities.centre)
        return Moments(size, first, second, tallies, pairs), group_counts, entropy

    def summarise(self, densities: Densities, log_weights: Floats) -> Summary:
        """Update q(M), given each group's expected log weights."""
        moments, group_counts, entropy = self.add_up(densities, log_weights)
        return Summary(moments, group_counts, float(entropy[0]), self.census)

    def read_responsibilities(
        self, densities: Densities, log_weights: Floats, read: Callable[[Ints, Floats], Result]
    ) -> Iterator[Result]:
        """Call `read` on q(M) itself, by blocks: the rows' positions, and rows x atoms."""

        def work(block: Block) -> Result:
            sums = self._add(block, densities, log_weights, keep=True)
            return read(block.rows, sums.responsibilities)

        return self._over_blocks(work)


def _all_near(tiles: Tiles, n_options: int) -> tuple[np.ndarray, np.ndarray]:
    """Flags for each tile, and for each row if some have open cells, which are dear."""
    shape, n_rows = (len(tiles.values), n_options), TILE * (tiles.cell_side.size > 0)
    return np.ones(shape, bool), np.ones((*shape, n_rows), bool)


def _stable_order(keys: Ints) -> Ints:
    """NumPy sorts short integers in linear time."""
    return np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")


@functools.lru_cache(maxsize=64)
def _scratch_of(thread: int, n_atoms: int, n_features: int, n_tallies: int) -> Scratch:
    return make_scratch(n_atoms, n_features, n_tallies)


@compiled
def _centre(size: Floats, mean: Floats, scatter: Floats, tallies: Floats, centre: Floats) -> None:
    """Turn the sums of a pass, which are about `centre`, into the moments themselves."""
    for atom in range(size.size):
        for i in range(mean.shape[1]):
            mean[atom, i] /= max(size[atom], 1e-300)
        add_outer(scatter[atom], mean[atom], -size[atom])
        for i in range(mean.shape[1]):
            mean[atom, i] += centre[atom, i]
            diagonal = min(i, scatter.shape[2] - 1)
            # The subtraction may have left a square a little below zero.
            scatter[atom, i, diagonal] = abs(scatter[atom, i, diagonal]) + tallies[atom, i]
            for j in range(diagonal):
                scatter[atom, j, i] = scatter[atom, i, j]


def make_data(
    rows: Source,
    groups: Ints,
    prior: KernelPrior,
    monitor: Monitor,
    sites: Ints | None = None,
    census: Census | None = None,
) -> Data:
    """Blocks take milliseconds and megabytes, however wide the rows. Shifts need `sites`."""
    n_features, width = prior.gaussian.scale.shape
    first = rows.take(slice(1))
    n_cells = n_features + first.levels.size + 2 * first.counts.size + 1
    size = min(_MOST_CELLS // n_cells, _MOST_PRODUCTS // (n_features * width + 1))
    size = int(np.clip(size, TILE, _LONGEST_BLOCK))
    blocks = (rows.take(slice(at, at + size)) for at in range(0, len(groups), size))
    census = take_census(prior, blocks) if census is None else census
    data = Data(rows, groups, int(groups.max()) + 1, prior, census, size, monitor)
    n_sites = prior.layout.n_sites
    return replace(data, sites=sites, site_codes=np.arange(n_sites)) if n_sites else data

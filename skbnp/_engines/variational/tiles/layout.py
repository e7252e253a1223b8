"""Rows laid out for vector instructions: in tiles of `TILE` rows, one feature after another."""

from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints, inline
from skbnp._kernels.expected import entries, rounded_widths
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import LINE, WIDTH, aligned_zeros

TILE = 4 * WIDTH  # `add_moments` is written out for four sets of lanes


@by_reference
class Tiles(NamedTuple):
    """Some rows, in tiles. Tile t has the rows from `first_row[t]` up to `first_row[t + 1]`.

    `first_run` and `first_cell` are read likewise. A rounded cell holds the middle of its interval.
    """

    values: Floats  # (tiles, features, TILE); a short tile is padded with copies of its last row
    first_row: Ints  # (tiles + 1,)
    first_atom: Ints  # (tiles,): the atom that the first column of the weights is for
    first_run: Ints  # (tiles + 1,)
    run_group: Ints  # (runs,)
    run_start: Ints  # (runs,), within the tile
    run_stop: Ints
    site: Ints  # (rows,), or (0,) without shifts
    entry_place: np.ndarray  # (rows, entries), as `_kernels/expected.py` defines them
    entry_amount: Floats
    first_cell: Ints  # (rows + 1,), among the open cells, of which each row's gaps come first
    cell_row: Ints  # (open cells,), within the tile
    cell_feature: Ints
    cell_side: Floats  # of its bound that the latent value lies on: 1, -1, or 0 for a gap
    cell_bound: Floats


@inline
def count_rows(tiles: Tiles, tile: int) -> int:
    """The tile's rows, without its padding."""
    return tiles.first_row[tile + 1] - tiles.first_row[tile]


@inline
def has_sites(tiles: Tiles) -> bool:
    """Whether the atoms are shifted from group to group."""
    return tiles.site.size > 0


@inline
def has_entries(tiles: Tiles) -> bool:
    """Whether some columns are rounded, or are not Gaussian."""
    return tiles.entry_place.shape[1] > 0


def make_tiles(rows: Rows, prior: KernelPrior, groups: Ints, first_atoms: Ints) -> Tiles:
    """Tile the rows, given each one's group and first atom. A tile has one first atom."""
    place = _places_in_tiles(first_atoms)
    first_row = np.append(np.flatnonzero(place == 0), place.size)
    run_rows = _first_rows_of_runs(place, groups, rows.site)
    entry_place, entry_amount = entries(prior, rows)
    first_cell, cell_row, cell_feature, cell_side, cell_bound = _open_cells(rows, place)
    return Tiles(
        values=_tiled_values(rows, first_row),
        first_row=first_row,
        first_atom=first_atoms[first_row[:-1]],
        first_run=np.searchsorted(run_rows, first_row),
        run_group=groups[run_rows],
        run_start=place[run_rows],
        run_stop=place[run_rows] + np.diff(run_rows, append=place.size),
        site=rows.site,
        entry_place=entry_place,
        entry_amount=entry_amount,
        first_cell=first_cell,
        cell_row=cell_row,
        cell_feature=cell_feature,
        cell_side=cell_side,
        cell_bound=cell_bound,
    )


def _places_in_tiles(first_atoms: Ints) -> Ints:
    """Each row's place in its tile. A tile ends when it is full, or the first atom changes."""
    row = np.arange(first_atoms.size)
    last_change = np.maximum.accumulate(row * (np.diff(first_atoms, prepend=-1) != 0))
    return (row - last_change) % TILE


def _first_rows_of_runs(place: Ints, groups: Ints, sites: Ints) -> Ints:
    is_first = (place == 0) | (np.diff(groups, prepend=-1) != 0)
    if sites.size:
        is_first[1:] |= np.diff(sites) != 0
    return np.flatnonzero(is_first)


def _tiled_values(rows: Rows, first_row: Ints) -> Floats:
    values = rows.values
    if len(rows.lower):
        widths = rounded_widths(rows)
        values = np.where(widths > 0, rows.lower + widths / 2, values)
    last_row = first_row[1:, None] - 1
    rows_of_tiles = np.minimum(first_row[:-1, None] + np.arange(TILE), last_row)
    tiled = aligned_zeros(len(rows_of_tiles), values.shape[1], TILE)
    tiled[:] = values.take(rows_of_tiles, axis=0).transpose(0, 2, 1)
    return tiled


def _open_cells(rows: Rows, place: Ints) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    row, feature = np.nonzero(np.isinf(rows.upper - rows.lower))
    lower, upper = rows.lower[row, feature], rows.upper[row, feature]
    side = 1.0 * np.isfinite(lower) - np.isfinite(upper)
    bound = np.select([side > 0, side < 0], [lower, upper])
    order = np.argsort(2 * row + (side != 0), kind="stable")  # by row, with its gaps first
    first_cell = np.append(0, np.bincount(row, minlength=place.size).cumsum())
    return first_cell, place[row], feature[order], side[order], bound[order]


def padded(n_atoms: int) -> int:
    """Room for lanes that start at any atom, in whole cache lines."""
    return (n_atoms + WIDTH + LINE - 1) // LINE * LINE

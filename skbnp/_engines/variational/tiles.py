"""Rows laid out for vector instructions: in tiles of `TILE` rows, one feature after another."""

import math
from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp._kernels.expected import entries, rounded_widths
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import WIDTH

TILE = 4 * WIDTH


@by_reference
class Tiles(NamedTuple):
    """A run is a tile's consecutive rows of one group, and of one site if there are shifts.

    A rounded cell holds the middle of its interval. An *open* cell is a gap or a value at a bound.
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


def make_tiles(rows: Rows, prior: KernelPrior, groups: Ints, first_atoms: Ints) -> Tiles:
    """Tile the rows, given each one's group and first atom. A tile has one first atom."""
    n_rows, order, values = len(groups), np.arange(len(groups)), rows.values
    if len(rows.lower):
        widths = rounded_widths(rows)
        values = np.where(widths > 0, rows.lower + widths / 2, values)
    stretch_start = np.maximum.accumulate(order * (np.diff(first_atoms, prepend=-1) != 0))
    place = (order - stretch_start) % TILE
    first_row = np.append(np.flatnonzero(place == 0), n_rows)
    padded = np.minimum(first_row[:-1, None] + np.arange(TILE), first_row[1:, None] - 1)
    tiled = aligned_zeros(len(padded), values.shape[1], TILE)
    tiled[:] = values.take(padded, axis=0).transpose(0, 2, 1)
    is_start = (place == 0) | (np.diff(groups, prepend=-1) != 0)
    if rows.site.size:
        is_start[1:] |= np.diff(rows.site) != 0
    starts = np.flatnonzero(is_start)
    entry_place, entry_amount = entries(prior, rows)
    return Tiles(
        tiled,
        first_row,
        first_atoms[first_row[:-1]],
        np.searchsorted(starts, first_row),
        groups[starts],
        place[starts],
        place[starts] + np.diff(starts, append=n_rows),
        rows.site,
        entry_place,
        entry_amount,
        *_open_cells(rows, place),
    )


def _open_cells(rows: Rows, place: Ints) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    row, feature = np.nonzero(np.isinf(rows.upper - rows.lower))
    lower, upper = rows.lower[row, feature], rows.upper[row, feature]
    side = 1.0 * np.isfinite(lower) - np.isfinite(upper)
    bound = np.select([side > 0, side < 0], [lower, upper])
    order = np.argsort(2 * row + (side != 0), kind="stable")
    first_cell = np.append(0, np.bincount(row, minlength=place.size).cumsum())
    return first_cell, place[row], feature[order], side[order], bound[order]


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
    offset = -room.ctypes.data % 64 // 8
    return room[offset : offset + size].reshape(shape)

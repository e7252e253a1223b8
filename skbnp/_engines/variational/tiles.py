"""Rows laid out for vector instructions: in tiles of `TILE` rows, one feature after another."""

import math
from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import WIDTH

TILE = 4 * WIDTH


@by_reference
class Tiles(NamedTuple):
    """Rows sorted by group. A run is a tile's consecutive rows of one group."""

    values: Floats  # (tiles, features, TILE); a short tile is padded with copies of its last row
    first_row: Ints  # (tiles + 1,)
    first_atom: Ints  # (tiles,): the atom that the first column of the weights is for
    first_run: Ints  # (tiles + 1,)
    run_group: Ints  # (runs,)
    run_start: Ints  # (runs,), within the tile
    run_stop: Ints


def make_tiles(values: Floats, groups: Ints, first_atoms: Ints) -> Tiles:
    """Tile the rows, given each one's group and first atom. A tile has one first atom."""
    n_rows, rows = len(groups), np.arange(len(groups))
    stretch_start = np.maximum.accumulate(rows * (np.diff(first_atoms, prepend=-1) != 0))
    place = (rows - stretch_start) % TILE
    first_row = np.append(np.flatnonzero(place == 0), n_rows)
    padded = np.minimum(first_row[:-1, None] + np.arange(TILE), first_row[1:, None] - 1)
    tiled = aligned_zeros(len(padded), values.shape[1], TILE)
    tiled[:] = values.take(padded, axis=0).transpose(0, 2, 1)
    starts = np.flatnonzero((place == 0) | (np.diff(groups, prepend=-1) != 0))
    return Tiles(
        tiled,
        first_row,
        first_atoms[first_row[:-1]],
        np.searchsorted(starts, first_row),
        groups[starts],
        place[starts],
        place[starts] + np.diff(starts, append=n_rows),
    )


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
    offset = -room.ctypes.data % 64 // 8
    return room[offset : offset + size].reshape(shape)

"""Shifts in a tile: taken out of whole lanes of rows, or added to a centre for one row."""

from numba import uint64

from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.tiles.layout import TILE, Tiles
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.lanes import WIDTH, load, spread, store


@inline
def site_of(tiles: Tiles, tile: int, row: int) -> int:
    """The site of a row of the tile."""
    return uint64(tiles.site[uint64(tiles.first_row[tile] + row)])


@jit
def unshift(tiles: Tiles, tile: int, values: Floats, shifts: Floats, scratch: Scratch) -> None:
    """Write `unshifted`: a tile's values less one atom's shifts, (sites, 1 + features)."""
    unshifted, row_shifts = scratch.unshifted, scratch.row_shifts
    first, last = tiles.first_run[tile], tiles.first_run[tile + 1] - 1
    if first == last:  # one shift serves all the rows
        site = site_of(tiles, tile, 0)
        for a in range(len(values)):
            for at in range(0, TILE, WIDTH):
                store(unshifted, a, at, load(values, a, at) - spread(shifts[site, 1 + a]))
        return
    for run in range(first, last + 1):  # each overwrites what the one before wrote too far
        at, stop = tiles.run_start[run], TILE if run == last else tiles.run_stop[run]
        site = site_of(tiles, tile, at)
        while at < stop:
            for a in range(len(values)):
                store(row_shifts, a, at, spread(shifts[site, 1 + a]))
            at += WIDTH
    for a in range(len(values)):
        for at in range(0, TILE, WIDTH):
            store(unshifted, a, at, load(values, a, at) - load(row_shifts, a, at))


@jit
def shift_centre(
    tiles: Tiles, tile: int, row: int, option: int, densities: Densities, site_centre: Floats
) -> None:
    """Write the option's centre in this row's site."""
    atom, site = tiles.first_atom[tile] + option, site_of(tiles, tile, row)
    for a in range(site_centre.shape[1]):
        site_centre[atom, a] = densities.centre[atom, a] + densities.shifts[atom, site, 1 + a]

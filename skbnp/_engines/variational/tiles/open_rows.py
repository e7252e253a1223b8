"""The logits and sums of a tile whose rows have open cells.

Integrating those out, in `open_cells.py`, is dear and goes row by row. So the logits are first
found in lanes, with each open cell at a starting value, and beside each a *hope*: about the most
that integrating could make of it. A row is then integrated only under the atoms that have a hope.
"""

import numpy as np
from numba import uint64

from skbnp._engines.variational.tiles import open_cells
from skbnp._engines.variational.tiles.densities import Densities, squared_distance
from skbnp._engines.variational.tiles.layout import TILE, Tiles, count_rows, has_sites
from skbnp._engines.variational.tiles.logits import write_peaks
from skbnp._engines.variational.tiles.open_cells import OpenCells
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._engines.variational.tiles.shares import FAR
from skbnp._engines.variational.tiles.sites import shift_centre, unshift
from skbnp._engines.variational.tiles.sums import Sums
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.lanes import (
    WIDTH,
    keep_above,
    largest,
    load,
    maximum,
    spread,
    store,
    where_above,
)


@jit
def start_logits(
    tiles: Tiles,
    tile: int,
    n_active: int,
    densities: Densities,
    log_weights: Floats,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Write `logits` with the open cells at their start, and `hopes`."""
    _write_intervals(tiles, tile, scratch)
    for option in scratch.active[:n_active]:
        atom = tiles.first_atom[tile] + option
        whitener, white_centre = densities.whitener[atom], scratch.white_centre[atom]
        if cells.least_share[atom] < 0.0:
            open_cells.prepare_atom(atom, whitener, cells)
        write_peaks(tiles, tile, densities, log_weights, option, scratch)
        if has_sites(tiles):
            unshift(tiles, tile, scratch.filled, densities.shifts[atom], scratch)
        values = scratch.unshifted if has_sites(tiles) else scratch.filled
        for at in range(0, TILE, WIDTH):
            peak = hope = load(scratch.logits, option, at)
            for a in range(len(values)):
                value, centre = load(values, a, at), spread(densities.centre[atom, a])
                below, above = load(scratch.below, a, at), load(scratch.above, a, at)
                start, highest = maximum(centre, value - below), value + above
                store(scratch.started, a, at, where_above(start, highest, highest, start))
                hope = hope + keep_above(
                    spread(cells.log_width[atom, a]), below + above, spread(0.0)
                )
            distance = squared_distance(scratch.started, at, whitener, white_centre)
            store(scratch.logits, option, at, peak - distance)
            store(scratch.hopes, option, at, hope - distance * spread(cells.least_share[atom]))
        near, hopes = cells.near[tile, option], scratch.hopes[option]
        for row in range(TILE):
            hopes[row] = hopes[row] if near[row] else -np.inf


@inline
def _write_intervals(tiles: Tiles, tile: int, scratch: Scratch) -> None:
    """Write `filled`, with the cells at a bound on it, and `below` and `above`."""
    for a in range(len(scratch.filled)):
        for row in range(TILE):
            scratch.filled[a, row] = tiles.values[tile, a, row]
            scratch.below[a, row] = scratch.above[a, row] = 0.0
    first, stop = _cells_of(tiles, tile)
    for cell in range(first, stop):
        a, row = uint64(tiles.cell_feature[cell]), uint64(tiles.cell_row[cell])
        scratch.filled[a, row] = tiles.cell_bound[cell]
        scratch.below[a, row] = np.inf if tiles.cell_side[cell] <= 0.0 else 0.0
        scratch.above[a, row] = np.inf if tiles.cell_side[cell] >= 0.0 else 0.0


@jit
def integrate_rows(
    tiles: Tiles,
    tile: int,
    n_active: int,
    densities: Densities,
    negligible: float,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Finish the `logits` of the rows that have open cells, and write every row's `best_logit`.

    A row takes its *favourite*, the option of the highest hope, first: that logit then rules out
    most of the others.
    """
    logits, hopes, best = scratch.logits, scratch.hopes, scratch.best_logit
    active, favourite, is_open = scratch.active[:n_active], scratch.favourite, scratch.is_open
    for row in range(TILE):
        is_open[0, row] = row < count_rows(tiles, tile) and _is_open(tiles, tile, row)
    for at in range(0, TILE, WIDTH):
        highest, top, chosen = spread(-np.inf), spread(-np.inf), spread(active[0])
        for option in active:
            hope = load(hopes, option, at)
            chosen = where_above(hope, highest, spread(option), chosen)
            highest, top = maximum(hope, highest), maximum(load(logits, option, at), top)
        store(favourite, 0, at, chosen)
        store(best, 0, at, where_above(load(is_open, 0, at), spread(0.0), spread(-np.inf), top))
    for row in range(TILE):
        if is_open[0, row]:
            option = int(favourite[0, row])
            _integrate(tiles, tile, row, option, densities, negligible, scratch, cells)

    for option in active:
        n_hopeful = 0
        for at in range(0, TILE, WIDTH):
            if largest(load(hopes, option, at) - load(best, 0, at)) > negligible:
                for row in range(uint64(at), uint64(at + WIDTH)):
                    scratch.chosen[uint64(n_hopeful)] = row
                    is_hopeful = hopes[uint64(option), row] - best[0, row] > negligible
                    n_hopeful += is_hopeful & (is_open[0, row] > 0) & (favourite[0, row] != option)
        for row in scratch.chosen[:n_hopeful]:
            _integrate(tiles, tile, row, option, densities, negligible, scratch, cells)
        # A hope that was too low is negligible too, but says how far the atom is.
        for at in range(0, TILE, WIDTH):
            hope, logit = load(hopes, option, at), load(logits, option, at)
            store(logits, option, at, where_above(load(is_open, 0, at), spread(0.0), hope, logit))


@jit
def _integrate(
    tiles: Tiles,
    tile: int,
    row: int,
    option: int,
    densities: Densities,
    negligible: float,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Put the row's true logit in the place of its hope."""
    centres = scratch.site_centre if has_sites(tiles) else densities.centre
    if has_sites(tiles):
        shift_centre(tiles, tile, row, option, densities, centres)
    logit, best = scratch.logits[uint64(option), uint64(row)], scratch.best_logit[0, uint64(row)]
    needed = best + negligible - logit
    logit += open_cells.integrate(tiles, tile, row, option, centres, needed, cells)
    scratch.hopes[uint64(option), uint64(row)] = logit
    scratch.best_logit[0, uint64(row)] = max(best, logit)
    cells.near[tile, uint64(option), uint64(row)] = logit > best + negligible - FAR


@jit
def add_open_cells(
    tiles: Tiles, tile: int, option: int, sums: Sums, scratch: Scratch, cells: OpenCells
) -> None:
    """Put the latent values' means in `filled`, and add their covariances and entropy.

    A row with no share keeps what it had, which counts for nothing.
    """
    first_atom, first_row, n_rows = tiles.first_atom[tile], tiles.first_row[tile], 0
    second, shares = sums.second[first_atom + option], scratch.shares[option]
    for row in range(TILE):
        scratch.chosen[uint64(n_rows)] = row
        n_rows += shares[row] * scratch.is_open[0, row] > 0.0
    means, base = cells.mean[option], tiles.first_cell[first_row]
    for row in scratch.chosen[:n_rows]:
        at, share = uint64(first_row + row), shares[uint64(row)]
        for cell in range(tiles.first_cell[at], tiles.first_cell[at + uint64(1)]):
            a = uint64(tiles.cell_feature[uint64(cell)])
            scratch.filled[a, uint64(row)] = means[uint64(cell - base)]
        sums.entropy[first_atom] += share * cells.entropy[option, row]
        open_cells.add_covariances(tiles, tile, row, option, share, second, cells)


@inline
def _cells_of(tiles: Tiles, tile: int) -> tuple[int, int]:
    """The range of the tile's open cells."""
    first_row, stop_row = tiles.first_row[tile], tiles.first_row[tile + 1]
    return uint64(tiles.first_cell[first_row]), uint64(tiles.first_cell[stop_row])


@inline
def _is_open(tiles: Tiles, tile: int, row: int) -> bool:
    at = tiles.first_row[tile] + row
    return tiles.first_cell[at] < tiles.first_cell[at + 1]

"""The logits and sums of a tile whose rows have open cells.

Integrating those out, in `open_cells.py`, is dear and goes row by row. So the logits are first
found in lanes, with each open cell at a starting value, and beside each a *hope*: about the most
that integrating could make of it. A row is then integrated only under the atoms that have a hope.
"""

import math

import numpy as np
from numba import uint64

from skbnp._engines.variational.tiles import open_cells
from skbnp._engines.variational.tiles.densities import Densities, squared_distance
from skbnp._engines.variational.tiles.layout import TILE, Tiles, count_rows, has_sites
from skbnp._engines.variational.tiles.logits import write_peaks
from skbnp._engines.variational.tiles.open_cells import OpenCells
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._engines.variational.tiles.shares import FAR
from skbnp._engines.variational.tiles.sites import shift_centre, site_of, unshift
from skbnp._engines.variational.tiles.sums import Sums
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.lanes import WIDTH, load, maximum, spread, store

_SLACK = 1e2  # times the least responsibility: the gain at which a row's open cells have settled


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
    for feature in range(len(scratch.filled)):
        for at in range(0, TILE, WIDTH):
            store(scratch.filled, feature, at, load(tiles.values[tile], feature, at))
    for option in scratch.active[:n_active]:
        atom = tiles.first_atom[tile] + option
        write_peaks(tiles, tile, densities, log_weights, option, scratch)
        for at in range(0, TILE, WIDTH):
            store(scratch.hopes, option, at, load(scratch.logits, option, at))
        _start_cells(tiles, tile, option, densities, scratch, cells)
        whitener, white_centre = densities.whitener[atom], scratch.white_centre[atom]
        values = scratch.filled
        if has_sites(tiles):
            unshift(tiles, tile, values, densities.shifts[atom], scratch)
            values = scratch.unshifted
        for at in range(0, TILE, WIDTH):
            distance = squared_distance(values, at, whitener, white_centre)
            store(scratch.logits, option, at, load(scratch.logits, option, at) - distance)
            least_distance = distance * spread(cells.least_share[atom])
            store(scratch.hopes, option, at, load(scratch.hopes, option, at) - least_distance)


@inline
def _start_cells(
    tiles: Tiles, tile: int, option: int, densities: Densities, scratch: Scratch, cells: OpenCells
) -> None:
    """Put each open cell at its start for this option, and add its width to its row's hope."""
    first, stop = _cells_of(tiles, tile)
    atom = tiles.first_atom[tile] + option
    centre, log_width = densities.centre[atom], cells.log_width[atom]
    means, hopes = cells.mean[option], scratch.hopes[option]
    for cell in range(first, stop):
        feature, row = uint64(tiles.cell_feature[cell]), uint64(tiles.cell_row[cell])
        middle = centre[feature]
        if has_sites(tiles):
            site = site_of(tiles, tile, tiles.cell_row[cell])
            middle += densities.shifts[atom, site, uint64(1) + feature]
        means[cell - first] = scratch.filled[feature, row] = open_cells.start(tiles, cell, middle)
        hopes[row] += log_width[feature]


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
    """Finish the `logits` of the rows that have open cells, and write every row's `best_logit`."""
    active, slack = scratch.active[:n_active], _SLACK * math.exp(negligible)
    centres = scratch.site_centre if has_sites(tiles) else densities.centre
    for row in range(count_rows(tiles, tile)):
        if not _is_open(tiles, tile, row):
            continue
        if has_sites(tiles):
            for option in active:
                shift_centre(tiles, tile, row, option, densities, centres)
        _integrate_row(tiles, tile, row, n_active, centres, negligible, slack, scratch, cells)
    for at in range(0, TILE, WIDTH):
        best = spread(-np.inf)
        for option in active:
            best = maximum(load(scratch.logits, option, at), best)
        store(scratch.best_logit, 0, at, best)


@inline
def _integrate_row(
    tiles: Tiles,
    tile: int,
    row: int,
    n_active: int,
    centres: Floats,
    negligible: float,
    slack: float,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Take the option of the highest hope first: its logit then rules out most of the others."""
    logits, hopes, active = scratch.logits, scratch.hopes, scratch.active[:n_active]
    near = cells.near[tiles.first_row[tile] + row]
    favourite, highest_hope = active[0], -np.inf
    for option in active:
        if near[uint64(option)] and hopes[uint64(option), row] > highest_hope:
            favourite, highest_hope = option, hopes[uint64(option), row]
    gain = open_cells.integrate(tiles, tile, row, favourite, centres, slack, -np.inf, cells)
    best = logits[favourite, row] = logits[favourite, row] + gain

    for option in active:
        hope, logit = hopes[uint64(option), row], logits[uint64(option), row]
        if option == favourite:
            continue
        if not near[uint64(option)]:
            logit = -np.inf
        elif hope < best + negligible:
            logit = hope - 1.0  # which is negligible too, but says how far the atom is
        else:
            needed = best + negligible - logit
            logit += open_cells.integrate(tiles, tile, row, option, centres, slack, needed, cells)
        logits[uint64(option), row], best = logit, max(best, logit)
    for option in active:
        near[uint64(option)] = logits[uint64(option), row] > best + negligible - FAR


@jit
def add_open_cells(
    tiles: Tiles,
    tile: int,
    option: int,
    densities: Densities,
    negligible: float,
    sums: Sums,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Put the latent values' means in `filled`, and add their covariances and entropy."""
    first, stop = _cells_of(tiles, tile)
    for cell in range(first, stop):
        feature, row = uint64(tiles.cell_feature[cell]), uint64(tiles.cell_row[cell])
        scratch.filled[feature, row] = cells.mean[uint64(option), cell - first]
    first_atom, slack = tiles.first_atom[tile], _SLACK * math.exp(negligible)
    second = sums.second[first_atom + option]
    centres = scratch.site_centre if has_sites(tiles) else densities.centre
    for row in range(count_rows(tiles, tile)):
        share = scratch.shares[uint64(option), row]
        if share > 0.0 and _is_open(tiles, tile, row):
            sums.entropy[first_atom] += share * cells.entropy[option, row]
            if has_sites(tiles):
                shift_centre(tiles, tile, row, option, densities, centres)
            open_cells.add_covariances(
                tiles, tile, row, option, centres, slack, share, second, cells
            )


@inline
def _cells_of(tiles: Tiles, tile: int) -> tuple[int, int]:
    """The range of the tile's open cells."""
    first_row, stop_row = tiles.first_row[tile], tiles.first_row[tile + 1]
    return uint64(tiles.first_cell[first_row]), uint64(tiles.first_cell[stop_row])


@inline
def _is_open(tiles: Tiles, tile: int, row: int) -> bool:
    at = tiles.first_row[tile] + row
    return tiles.first_cell[at] < tiles.first_cell[at + 1]

"""The logits of a tile's rows, under the options that can matter to some row."""

import numpy as np
from numba import uint64

from skbnp._engines.variational.tiles.densities import Densities, squared_distance
from skbnp._engines.variational.tiles.layout import TILE, Tiles, has_entries, has_sites
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._engines.variational.tiles.sites import site_of, unshift
from skbnp._jit import Floats, inline
from skbnp._numerics.lanes import WIDTH, largest, load, maximum, spread, store

# Options between two looks for the worst row. An older value serves too, as the best only rise.
_LOOK_EVERY = 8


@inline
def list_options(
    tiles: Tiles, tile: int, log_weights: Floats, near: np.ndarray, scratch: Scratch
) -> int:
    """Make active the options that are near and have some weight, and count them."""
    n_active = 0
    for option in range(log_weights.shape[1]):
        if near[option]:
            top = -np.inf
            for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
                top = max(top, log_weights[uint64(tiles.run_group[run]), option])
            scratch.active[n_active], scratch.top_log_weight[option] = option, top
            n_active += top > -np.inf
    return n_active


@inline
def find_logits(
    tiles: Tiles,
    tile: int,
    n_listed: int,
    densities: Densities,
    log_weights: Floats,
    negligible: float,
    scratch: Scratch,
) -> int:
    """Write `logits` and `best_logit`, and return how many options are still active.

    An option is skipped if even its peak is negligible to the row that is served worst so far.
    """
    logits, best = scratch.logits, scratch.best_logit
    for at in range(0, TILE, WIDTH):
        store(best, 0, at, spread(-np.inf))
    may_skip = not (has_entries(tiles) or has_sites(tiles))  # those may lift a logit past its peak
    n_active, lowest_best = 0, -np.inf
    for index, option in enumerate(scratch.active[:n_listed]):
        if may_skip and index % _LOOK_EVERY == _LOOK_EVERY - 1:
            lowest_best = _lowest(best)
        atom = tiles.first_atom[tile] + option
        if densities.peak[atom] + scratch.top_log_weight[option] <= lowest_best + negligible:
            continue
        write_peaks(tiles, tile, densities, log_weights, option, scratch)
        whitener, white_centre = densities.whitener[atom], scratch.white_centre[atom]
        values = tiles.values[tile]
        if has_sites(tiles):
            unshift(tiles, tile, values, densities.shifts[atom], scratch)
            values = scratch.unshifted
        for at in range(0, TILE, WIDTH):
            distance = squared_distance(values, at, whitener, white_centre)
            logit = load(logits, option, at) - distance
            store(logits, option, at, logit)
            store(best, 0, at, maximum(logit, load(best, 0, at)))
        scratch.active[n_active] = option
        n_active += 1
    return n_active


@inline
def write_peaks(
    tiles: Tiles,
    tile: int,
    densities: Densities,
    log_weights: Floats,
    option: int,
    scratch: Scratch,
) -> None:
    """Start the option's `logits` with all but the squared distance.

    Lanes are written whole, so a run overwrites what the one before wrote too far. The last run
    covers the padding too.
    """
    last, atom = tiles.first_run[tile + 1] - 1, uint64(tiles.first_atom[tile] + option)
    peak = densities.peak[atom]
    for run in range(tiles.first_run[tile], last + 1):
        logit = peak + log_weights[uint64(tiles.run_group[run]), option]
        if has_sites(tiles):
            logit += densities.shifts[atom, site_of(tiles, tile, tiles.run_start[run]), 0]
        lanes = spread(logit)
        at, stop = tiles.run_start[run], TILE if run == last else tiles.run_stop[run]
        while at < stop:
            store(scratch.logits, option, at, lanes)
            at += WIDTH
    if has_entries(tiles):
        for row in range(tiles.run_stop[last]):
            scratch.logits[uint64(option), row] += scratch.entry_logits[row, uint64(option)]


@inline
def _lowest(per_row: Floats) -> float:
    negated = spread(-np.inf)  # lanes have a maximum, and no minimum
    for at in range(0, TILE, WIDTH):
        negated = maximum(negated, spread(0.0) - load(per_row, 0, at))
    return -largest(negated)

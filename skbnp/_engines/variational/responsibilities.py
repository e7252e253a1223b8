"""The update of q(M), the rows' responsibilities, one tile of rows at a time.

A tile's responsibilities are added to the statistics and forgotten, so nothing of size rows x
clusters is ever held. This is step 2 of D'Angelo and Denti's Algorithm 1, and the sums of steps 3
and 5. An *option* is a column of the weights: option i of a tile is atom `first_atom + i`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from skbnp._engines.variational.tiles import TILE, Tiles, aligned_zeros
from skbnp._jit import Floats, Ints, compiled, inline
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import (
    WIDTH,
    exp,
    keep_above,
    largest,
    load,
    maximum,
    spread,
    store,
    total,
)

_ROOM = TILE + WIDTH  # a run may start at any row, and lanes reach past the tile's end


@by_reference
class Densities(NamedTuple):
    """Each atom's expected log density: peak - |whitener (x - centre)|²."""

    peak: Floats  # (atoms,)
    centre: Floats  # (atoms, features)
    whitener: Floats  # (atoms, features, features), lower triangular; or (atoms, features, 1)


@by_reference
class Sums(NamedTuple):
    """What a pass adds up. The moments are about each atom's centre."""

    group_counts: Floats  # (groups, options)
    size: Floats  # (atoms,)
    first: Floats  # (atoms, features)
    second: Floats  # shaped like the whitener; lower triangle only
    entropy: Floats  # (atoms,), by the tiles' first atom
    responsibilities: Floats  # (rows, options) if they are wanted, else (0, options)


@by_reference
class Scratch(NamedTuple):
    """For one tile. Lanes load from matrices, so a number for each row is a matrix of one row."""

    active: Ints  # (options,): those that matter in this tile come first
    logits: Floats  # (options, rows)
    shares: Floats  # (options, rows): responsibilities, once they are normalised
    best: Floats  # each row's highest logit
    normaliser: Floats  # each row's sum of exp(logit - best)
    position: Floats  # 0, 1, 2, ...
    white_centre: Floats  # (atoms, features): whitener x centre


def make_scratch(n_atoms: int, n_features: int) -> Scratch:
    logits, shares = aligned_zeros(2, n_atoms, _ROOM)
    best, normaliser, position = aligned_zeros(3, 1, _ROOM)
    position[0] = np.arange(_ROOM)
    active, white_centre = np.empty(n_atoms, np.int64), np.empty((n_atoms, n_features))
    return Scratch(active, logits, shares, best, normaliser, position, white_centre)


@compiled
def add_tiles(
    tiles: Tiles,
    densities: Densities,
    log_weights: Floats,
    negligible: float,
    sums: Sums,
    scratch: Scratch,
) -> None:
    """Add every tile to `sums`, given the groups' expected log weights.

    q gives exactly zero to an atom whose logit is `negligible` beside the row's best. The bound
    stays a bound, and most atoms can be skipped in most tiles.
    """
    _whiten_centres(densities, scratch.white_centre)
    for tile in range(len(tiles.values)):
        first_atom, first_row = tiles.first_atom[tile], tiles.first_row[tile]
        n_rows = tiles.first_row[tile + 1] - first_row
        n_active = _find_logits(tiles, tile, densities, log_weights, negligible, scratch)
        n_active = _drop_negligible(n_active, negligible, scratch)
        sums.entropy[first_atom] += _normalise(n_rows, n_active, negligible, scratch)
        for option in scratch.active[:n_active]:
            atom = first_atom + option
            sums.size[atom] += _add_counts(tiles, tile, option, sums.group_counts, scratch)
            _add_moments(tiles.values[tile], densities.centre, atom, option, sums, scratch.shares)
            for row in range(n_rows if len(sums.responsibilities) else 0):
                sums.responsibilities[first_row + row, option] = scratch.shares[option, row]


@inline
def _whiten_centres(densities: Densities, white_centre: Floats) -> None:
    whitener, centre = densities.whitener, densities.centre
    for atom in range(len(centre)):
        for a in range(centre.shape[1]):
            diagonal = min(a, whitener.shape[2] - 1)
            white_centre[atom, a] = whitener[atom, a, diagonal] * centre[atom, a]
            for b in range(diagonal):
                white_centre[atom, a] += whitener[atom, a, b] * centre[atom, b]


@inline
def _find_logits(
    tiles: Tiles,
    tile: int,
    densities: Densities,
    log_weights: Floats,
    negligible: float,
    scratch: Scratch,
) -> int:
    """Find the logits of the options that can matter and each row's best; count those options."""
    logits, best = scratch.logits, scratch.best
    for at in range(0, TILE, WIDTH):
        store(best, 0, at, spread(-np.inf))
    n_active, lowest_best = 0, -np.inf
    for option in range(log_weights.shape[1]):
        if option % 8 == 7:  # an older value serves too, as the best only rise
            lowest_best = _lowest(best)
        atom, highest = tiles.first_atom[tile] + option, -np.inf
        for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
            highest = max(highest, log_weights[uint64(tiles.run_group[run]), option])
        if densities.peak[atom] + highest <= lowest_best + negligible:
            continue
        _write_peaks(tiles, tile, densities.peak[atom], log_weights, option, logits)
        whitener, white_centre = densities.whitener[atom], scratch.white_centre[atom]
        for at in range(0, TILE, WIDTH):
            logit = load(logits, option, at)
            logit = _less_distance(logit, tiles.values[tile], at, whitener, white_centre)
            store(logits, option, at, logit)
            store(best, 0, at, maximum(logit, load(best, 0, at)))
        scratch.active[n_active] = option
        n_active += 1
    return n_active


@inline
def _write_peaks(
    tiles: Tiles, tile: int, peak: float, log_weights: Floats, option: int, logits: Floats
) -> None:
    """Write the logits at zero distance. A run overwrites what the one before wrote too far."""
    last = tiles.first_run[tile + 1] - 1
    for run in range(tiles.first_run[tile], last + 1):
        lanes = spread(peak + log_weights[uint64(tiles.run_group[run]), option])
        at, stop = tiles.run_start[run], TILE if run == last else tiles.run_stop[run]
        while at < stop:
            store(logits, option, at, lanes)
            at += WIDTH


@inline
def _less_distance(
    logit: Floats, values: Floats, at: int, whitener: Floats, white_centre: Floats
) -> Floats:
    for a in range(len(values)):
        diagonal = min(a, whitener.shape[1] - 1)
        white = load(values, a, at) * spread(whitener[a, uint64(diagonal)])
        white = white - spread(white_centre[a])
        for b in range(diagonal):
            white = white + load(values, b, at) * spread(whitener[a, b])
        logit = logit - white * white
    return logit


@inline
def _lowest(per_row: Floats) -> float:
    negated = spread(-np.inf)
    for at in range(0, TILE, WIDTH):
        negated = maximum(negated, spread(0.0) - load(per_row, 0, at))
    return -largest(negated)


@inline
def _drop_negligible(n_active: int, negligible: float, scratch: Scratch) -> int:
    n_left = 0
    for option in scratch.active[:n_active]:
        closest = spread(negligible)
        for at in range(0, TILE, WIDTH):
            closest = maximum(load(scratch.logits, option, at) - load(scratch.best, 0, at), closest)
        scratch.active[n_left] = option
        n_left += largest(closest) > negligible
    return n_left


@inline
def _normalise(n_rows: int, n_active: int, negligible: float, scratch: Scratch) -> float:
    """Turn logits into responsibilities, which are zero in the padding; return their entropy."""
    shares, limit, entropy = scratch.shares, spread(negligible), 0.0
    for at in range(0, TILE, WIDTH):
        best, normaliser, gaps = load(scratch.best, 0, at), spread(0.0), spread(0.0)
        for option in scratch.active[:n_active]:
            gap = maximum(load(scratch.logits, option, at) - best, limit)
            share = keep_above(exp(gap), gap, limit)
            store(shares, option, at, share)
            normaliser, gaps = normaliser + share, gaps + share * gap
        store(scratch.normaliser, 0, at, normaliser)
        factor = keep_above(spread(1.0) / normaliser, spread(n_rows), load(scratch.position, 0, at))
        for option in scratch.active[:n_active]:
            store(shares, option, at, load(shares, option, at) * factor)
        entropy -= total(gaps * factor)
    for start in range(0, n_rows, 16):  # one logarithm serves 16 rows, whose product is finite
        product = 1.0
        for row in range(start, min(start + 16, n_rows)):
            product *= scratch.normaliser[0, uint64(row)]
        entropy += math.log(product)
    return entropy


@inline
def _add_counts(
    tiles: Tiles, tile: int, option: int, group_counts: Floats, scratch: Scratch
) -> float:
    """Add up the option's responsibilities by group, and return their sum."""
    size = 0.0
    for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
        at, stop, lanes = tiles.run_start[run], tiles.run_stop[run], spread(0.0)
        while at < stop:
            share, position = load(scratch.shares, option, at), load(scratch.position, 0, at)
            lanes = lanes + keep_above(share, spread(stop), position)
            at += WIDTH
        count = total(lanes)
        group_counts[uint64(tiles.run_group[run]), option] += count
        size += count
    return size


@inline
def _add_moments(
    values: Floats, centre: Floats, atom: int, option: int, sums: Sums, shares: Floats
) -> None:
    """One factor of each product is centred on the atom, so that a far atom keeps its digits."""
    for a in range(len(values)):
        middle = spread(centre[atom, a])
        w0 = (load(values, a, 0) - middle) * load(shares, option, 0)
        w1 = (load(values, a, WIDTH) - middle) * load(shares, option, WIDTH)
        w2 = (load(values, a, 2 * WIDTH) - middle) * load(shares, option, 2 * WIDTH)
        w3 = (load(values, a, 3 * WIDTH) - middle) * load(shares, option, 3 * WIDTH)
        first = total(w0 + w1 + w2 + w3)
        sums.first[atom, a] += first
        diagonal = min(a, sums.second.shape[2] - 1)
        for column in range(diagonal + 1):
            b = a - diagonal + column
            product = w0 * load(values, b, 0) + w1 * load(values, b, WIDTH)
            product = product + w2 * load(values, b, 2 * WIDTH) + w3 * load(values, b, 3 * WIDTH)
            sums.second[atom, a, column] += total(product) - first * centre[atom, uint64(b)]

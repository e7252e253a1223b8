"""The update of q(M), the rows' responsibilities, one tile of rows at a time.

A tile's responsibilities are added to the statistics and forgotten, so nothing of size rows x
clusters is ever held. This is step 2 of D'Angelo and Denti's Algorithm 1, and the sums of steps 3
and 5. Rows are centred on each atom before they are squared, so far-off atoms lose no digits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from skbnp._jit import Floats, Ints, compiled, inline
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
    where_above,
)

TILE = 4 * WIDTH
# q gives exactly zero to an atom this far, in logs, below a row's best. The bound stays a bound,
# loses under 1e-9 a row and atom, and most atoms can be skipped in most tiles.
NEGLIGIBLE = -21.0


class Densities(NamedTuple):
    """Each atom's expected log density: peak - |whitener (x - centre)|²."""

    peak: Floats  # (atoms,)
    centre: Floats  # (atoms, features)
    whitener: Floats  # (atoms, features, features), lower triangular; or (atoms, features, 1)


class Tiles(NamedTuple):
    """Rows sorted by group. A run is a tile's consecutive rows of one group."""

    rows: Floats  # (tiles, features, TILE); the last tile is padded with copies of a row
    first_run: Ints  # (tiles + 1,)
    run_group: Ints  # (runs,)
    run_start: Ints  # (runs,), within the tile
    run_stop: Ints


class Sums(NamedTuple):
    """What a pass adds up. The moments are about each atom's centre."""

    group_counts: Floats  # (groups, atoms)
    first: Floats  # (atoms, features)
    second: Floats  # shaped like the whitener; lower triangle only
    responsibilities: Floats  # (atoms, padded rows) if they are wanted, else (atoms, 0)


class Scratch(NamedTuple):
    shares: Floats  # (atoms, TILE + WIDTH): logits, then responsibilities
    per_row: Floats  # (3, TILE + WIDTH)
    white_centre: Floats  # (atoms, features)
    active: Ints  # (atoms,): the atoms that matter in this tile


_BEST, _FACTOR, _POSITION = range(3)


def make_scratch(n_atoms: int, n_features: int) -> Scratch:
    room = _aligned(n_atoms + 3, TILE + WIDTH)
    room[_POSITION] = np.arange(TILE + WIDTH)
    return Scratch(room[3:], room[:3], np.empty((n_atoms, n_features)), np.empty(n_atoms, np.int64))


def make_tiles(rows: Floats, sorted_groups: Ints) -> Tiles:
    n_rows, n_features = rows.shape
    n_tiles = -(-n_rows // TILE)
    tiled = _aligned(n_tiles, n_features, TILE)
    padded = np.pad(rows, ((0, n_tiles * TILE - n_rows), (0, 0)), mode="edge")
    tiled[:] = padded.reshape(n_tiles, TILE, n_features).transpose(0, 2, 1)
    opens_run = np.diff(sorted_groups, prepend=-1) != 0
    opens_run[::TILE] = True
    starts = np.flatnonzero(opens_run)
    first_run = np.searchsorted(starts, TILE * np.arange(n_tiles + 1))
    stops = starts % TILE + np.diff(starts, append=n_rows)
    return Tiles(tiled, first_run, sorted_groups[starts], starts % TILE, stops)


def _aligned(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + 8)
    offset = -room.ctypes.data % 64 // 8
    return room[offset : offset + size].reshape(shape)


@compiled
def add_tiles(
    tiles: Tiles, densities: Densities, log_weights: Floats, sums: Sums, scratch: Scratch
) -> float:
    """Add every tile to `sums`, given the groups' expected log weights; return q(M)'s entropy."""
    _whiten_centres(densities, scratch.white_centre)
    entropy = 0.0
    for tile in range(len(tiles.rows)):
        n_active = _find_logits(tiles, tile, densities, log_weights, scratch)
        n_active = _drop_negligible(n_active, scratch)
        n_rows = tiles.run_stop[tiles.first_run[tile + 1] - 1]
        entropy += _exponentiate(n_rows, n_active, scratch)
        for atom in scratch.active[:n_active]:
            _add_counts(tiles, tile, atom, sums, scratch)
            _add_moments(tiles.rows[tile], densities.centre, atom, sums, scratch.shares)
    return entropy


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
    tiles: Tiles, tile: int, densities: Densities, log_weights: Floats, scratch: Scratch
) -> int:
    """Find the logits of the atoms that can matter and each row's best; count those atoms."""
    per_row, rows = scratch.per_row, tiles.rows[tile]
    first, last = tiles.first_run[tile], tiles.first_run[tile + 1] - 1
    for at in range(0, TILE, WIDTH):
        store(per_row, _BEST, at, spread(-np.inf))
    n_active, lowest_best = 0, -np.inf
    for atom in range(len(densities.peak)):
        if atom % 8 == 7:  # an older value serves too, as the best only rise
            lowest_best = _lowest(per_row, _BEST)
        highest = -np.inf
        for run in range(first, last + 1):
            highest = max(highest, log_weights[uint64(tiles.run_group[run]), atom])
        if densities.peak[atom] + highest < lowest_best + NEGLIGIBLE:
            continue
        run, whitener, white_centre = first, densities.whitener[atom], scratch.white_centre[atom]
        for at in range(0, TILE, 2 * WIDTH):  # two sets of lanes halve the cost of the loops
            left, run = _peaks(
                tiles, run, last, at, densities.peak[atom], log_weights[:, atom], per_row
            )
            right, run = _peaks(
                tiles, run, last, at + WIDTH, densities.peak[atom], log_weights[:, atom], per_row
            )
            for a in range(len(rows)):
                diagonal = min(a, whitener.shape[1] - 1)
                entry, shift = spread(whitener[a, uint64(diagonal)]), spread(white_centre[a])
                white_left = load(rows, a, at) * entry - shift
                white_right = load(rows, a, at + WIDTH) * entry - shift
                for b in range(diagonal):
                    entry = spread(whitener[a, b])
                    white_left = white_left + load(rows, b, at) * entry
                    white_right = white_right + load(rows, b, at + WIDTH) * entry
                left, right = left - white_left * white_left, right - white_right * white_right
            _keep_logits(left, atom, at, scratch)
            _keep_logits(right, atom, at + WIDTH, scratch)
        scratch.active[n_active] = atom
        n_active += 1
    return n_active


@inline
def _peaks(
    tiles: Tiles, run: int, last: int, at: int, peak: float, log_weights: Floats, per_row: Floats
) -> tuple[Floats, int]:
    """The logits at zero distance of the lanes from `at`, and the run that they end in."""
    peaks = spread(peak + log_weights[uint64(tiles.run_group[uint64(run)])])
    while run < last and tiles.run_stop[uint64(run)] < at + WIDTH:
        stop, run = spread(tiles.run_stop[uint64(run)]), run + 1
        later = spread(peak + log_weights[uint64(tiles.run_group[uint64(run)])])
        peaks = where_above(stop, load(per_row, _POSITION, at), peaks, later)
    return peaks, run


@inline
def _keep_logits(logits: Floats, atom: int, at: int, scratch: Scratch) -> None:
    store(scratch.shares, atom, at, logits)
    store(scratch.per_row, _BEST, at, maximum(logits, load(scratch.per_row, _BEST, at)))


@inline
def _lowest(array: Floats, row: int) -> float:
    negated = spread(-np.inf)
    for at in range(0, TILE, WIDTH):
        negated = maximum(negated, spread(0.0) - load(array, row, at))
    return -largest(negated)


@inline
def _drop_negligible(n_active: int, scratch: Scratch) -> int:
    n_left = 0
    for atom in scratch.active[:n_active]:
        closest = spread(NEGLIGIBLE)
        for at in range(0, TILE, WIDTH):
            gap = load(scratch.shares, atom, at) - load(scratch.per_row, _BEST, at)
            closest = maximum(gap, closest)
        scratch.active[n_left] = atom
        n_left += largest(closest) > NEGLIGIBLE
    return n_left


@inline
def _exponentiate(n_rows: int, n_active: int, scratch: Scratch) -> float:
    """Turn logits into shares, find each row's normalising factor, and return the entropy."""
    shares, per_row, limit = scratch.shares, scratch.per_row, spread(NEGLIGIBLE)
    product, mean_gaps = spread(1.0), spread(0.0)
    for at in range(0, TILE, WIDTH):
        best, normaliser, gaps = load(per_row, _BEST, at), spread(0.0), spread(0.0)
        for atom in scratch.active[:n_active]:
            gap = maximum(load(shares, atom, at) - best, limit)
            share = keep_above(exp(gap), gap, limit)
            store(shares, atom, at, share)
            normaliser, gaps = normaliser + share, gaps + share * gap
        is_row = (spread(n_rows), load(per_row, _POSITION, at))  # padding counts for nothing
        factor = keep_above(spread(1.0) / normaliser, *is_row)
        store(per_row, _FACTOR, at, factor)
        product = product * (spread(1.0) + keep_above(normaliser - spread(1.0), *is_row))
        mean_gaps = mean_gaps + gaps * factor
    store(per_row, _BEST, 0, product)
    entropy = -total(mean_gaps)
    for at in range(0, WIDTH, 4):  # one logarithm serves 16 rows, whose product cannot overflow
        of_four = 1.0
        for lane in range(at, min(at + 4, WIDTH)):
            of_four *= per_row[_BEST, lane]
        entropy += math.log(of_four)
    return entropy


@inline
def _add_counts(tiles: Tiles, tile: int, atom: int, sums: Sums, scratch: Scratch) -> None:
    """Normalise the atom's shares into responsibilities, and add them up by group."""
    shares, per_row = scratch.shares, scratch.per_row
    for at in range(0, TILE, WIDTH):
        share = load(shares, atom, at) * load(per_row, _FACTOR, at)
        store(shares, atom, at, share)
        if sums.responsibilities.shape[1]:
            store(sums.responsibilities, atom, tile * TILE + at, share)
    for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
        at, stop, count = tiles.run_start[run], tiles.run_stop[run], spread(0.0)
        while at < stop:
            share, position = load(shares, atom, at), load(per_row, _POSITION, at)
            count = count + keep_above(share, spread(stop), position)
            at += WIDTH
        sums.group_counts[tiles.run_group[run], atom] += total(count)


@inline
def _add_moments(rows: Floats, centre: Floats, atom: int, sums: Sums, shares: Floats) -> None:
    """Only one factor of a product is centred, which is enough to keep its digits."""
    for a in range(len(rows)):
        middle = spread(centre[atom, a])
        w0 = (load(rows, a, 0) - middle) * load(shares, atom, 0)
        w1 = (load(rows, a, WIDTH) - middle) * load(shares, atom, WIDTH)
        w2 = (load(rows, a, 2 * WIDTH) - middle) * load(shares, atom, 2 * WIDTH)
        w3 = (load(rows, a, 3 * WIDTH) - middle) * load(shares, atom, 3 * WIDTH)
        first = total(w0 + w1 + w2 + w3)
        sums.first[atom, a] += first
        diagonal = min(a, sums.second.shape[2] - 1)
        for column in range(diagonal + 1):
            b = a - diagonal + column
            product = w0 * load(rows, b, 0) + w1 * load(rows, b, WIDTH)
            product = product + w2 * load(rows, b, 2 * WIDTH) + w3 * load(rows, b, 3 * WIDTH)
            sums.second[atom, a, column] += total(product) - first * centre[atom, uint64(b)]

"""The update of q(M), the rows' responsibilities, one tile of rows at a time.

A tile's responsibilities are added to the statistics and forgotten, so nothing of size rows x
clusters is ever held. This is step 2 of D'Angelo and Denti's Algorithm 1, and the sums of steps 3
and 5. An *option* is a column of the weights: option i of a tile is atom `first_atom + i`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from skbnp._engines.variational import open_cells
from skbnp._engines.variational.open_cells import OpenCells
from skbnp._engines.variational.tiles import TILE, Tiles, aligned_zeros
from skbnp._jit import Floats, Ints, compiled, inline, jit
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
_FAR = 6.0  # in logs beyond negligible: more than an atom comes closer in a few iterations
_SLACK = 1e2  # times the least responsibility: the gain at which a row's open cells have settled


@by_reference
class Densities(NamedTuple):
    """Each atom's expected log density: peak - |whitener (x - centre)|² + slopes · entries."""

    peak: Floats  # (atoms,)
    centre: Floats  # (atoms, features)
    whitener: Floats  # (atoms, features, features), lower triangular; or (atoms, features, 1)
    slopes: Floats  # (atoms, tallies)
    #: What each site adds to the peak and to the centre: (atoms, sites, 1 + features), or empty
    shifts: Floats = np.zeros((0, 0, 1))

    def take(self, atoms: np.ndarray) -> "Densities":
        return Densities(*(array[atoms] if len(array) else array for array in self))


@by_reference
class Sums(NamedTuple):
    """What a pass adds up. The moments are about each atom's centre, in each row's site."""

    group_counts: Floats  # (groups, options)
    size: Floats  # (atoms,)
    first: Floats  # (atoms, features)
    second: Floats  # shaped like the whitener; lower triangle only
    tallies: Floats  # (tallies, atoms + WIDTH)
    entropy: Floats  # (atoms,), by the tiles' first atom
    responsibilities: Floats  # (rows, options) if they are wanted, else (0, options)
    pairs: Floats  # `size` and `first` by site, shaped like the shifts


@by_reference
class Scratch(NamedTuple):
    """For one tile. Lanes load from matrices, so a number for each row is a matrix of one row."""

    active: Ints  # (options,): those that matter in this tile come first
    highest: Floats  # (options,): the log weight in the tile's group that has most
    logits: Floats  # (options, rows)
    shares: Floats  # (options, rows): responsibilities, once they are normalised
    best: Floats  # each row's highest logit
    normaliser: Floats  # each row's sum of exp(logit - best)
    position: Floats  # 0, 1, 2, ...
    white_centre: Floats  # (atoms, features): whitener x centre
    slopes: Floats  # (tallies, atoms + WIDTH), so that lanes can run over the atoms
    entry_logits: Floats  # (rows, options + WIDTH): what a row's entries add
    row_shares: Floats  # `shares`, laid out likewise
    filled: Floats  # (features, rows): the tile, with one atom's values in its open cells
    hopes: Floats  # (options, rows): about the most that integrating those could make the logits
    unshifted: Floats  # (features, rows): the tile, less one atom's shifts
    site_centre: Floats  # (atoms, features): the centres in one row's site


def make_scratch(n_atoms: int, n_features: int, n_tallies: int) -> Scratch:
    logits, shares, hopes = aligned_zeros(3, n_atoms, _ROOM)
    best, normaliser, position = aligned_zeros(3, 1, _ROOM)
    position[0] = np.arange(_ROOM)
    entry_logits, row_shares = aligned_zeros(2, TILE, padded(n_atoms))
    return Scratch(
        active=np.empty(n_atoms, np.int64),
        highest=np.empty(n_atoms),
        logits=logits,
        shares=shares,
        best=best,
        normaliser=normaliser,
        position=position,
        white_centre=np.empty((n_atoms, n_features)),
        slopes=aligned_zeros(n_tallies, padded(n_atoms)),
        entry_logits=entry_logits,
        row_shares=row_shares,
        filled=aligned_zeros(n_features, TILE),
        hopes=hopes,
        unshifted=aligned_zeros(n_features, _ROOM),
        site_centre=np.empty((n_atoms, n_features)),
    )


def padded(n_atoms: int) -> int:
    """Room for lanes that start at any atom, in whole cache lines."""
    return (n_atoms + WIDTH + 7) // 8 * 8


@compiled
def add_tiles(
    tiles: Tiles,
    densities: Densities,
    log_weights: Floats,
    negligible: float,
    near: np.ndarray,
    sums: Sums,
    scratch: Scratch,
    cells: OpenCells | None,
) -> None:
    """Add every tile to `sums`, given the groups' expected log weights.

    q gives exactly zero to an atom whose logit is `negligible` beside the row's best. The bound
    stays a bound, and most atoms can be skipped in most tiles. A tile looks only at the options
    that are `near` it, (tiles, options), and strikes out those that it finds far. With no `cells`,
    the code for open cells is not even compiled.
    """
    _whiten_centres(densities, scratch.white_centre)
    for atom in range(len(densities.slopes)):
        for place in range(len(scratch.slopes)):
            scratch.slopes[place, atom] = densities.slopes[atom, place]
    for tile in range(len(tiles.values)):
        first_atom, first_row = tiles.first_atom[tile], tiles.first_row[tile]
        n_rows = tiles.first_row[tile + 1] - first_row
        _weigh_entries(tiles, tile, log_weights.shape[1], scratch)
        n_active = _list_options(tiles, tile, log_weights, near[tile], scratch)
        if cells is None:
            n_active = _find_logits(
                tiles, tile, n_active, densities, log_weights, negligible, scratch
            )
        else:
            _start_logits(tiles, tile, n_active, densities, log_weights, scratch, cells)
            _integrate_rows(tiles, tile, n_active, densities, negligible, scratch, cells)
        n_active = _drop_negligible(n_active, negligible, near[tile], scratch)
        sums.entropy[first_atom] += _normalise(n_rows, n_active, negligible, scratch)
        for option in scratch.active[:n_active]:
            atom, values = first_atom + option, tiles.values[tile]
            sums.size[atom] += _add_counts(tiles, tile, option, sums.group_counts, scratch)
            if cells is not None:
                _add_open_cells(tiles, tile, option, densities, negligible, sums, scratch, cells)
                values = scratch.filled
            if tiles.site.size:
                _unshift(tiles, tile, values, densities.shifts[atom], scratch.unshifted)
                _add_pairs(tiles, tile, option, densities.centre, sums.pairs, scratch)
                values = scratch.unshifted
            _add_moments(values, densities.centre, atom, option, sums, scratch.shares)
            for row in range(n_rows if len(sums.responsibilities) else 0):
                sums.responsibilities[first_row + row, option] = scratch.shares[option, row]
        _add_entries(tiles, tile, n_active, log_weights.shape[1], sums.tallies, scratch)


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
def _list_options(
    tiles: Tiles, tile: int, log_weights: Floats, near: np.ndarray, scratch: Scratch
) -> int:
    """Make active the options that are near and have some weight, and count them."""
    n_active = 0
    for option in range(log_weights.shape[1]):
        if near[option]:
            highest = -np.inf
            for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
                highest = max(highest, log_weights[uint64(tiles.run_group[run]), option])
            scratch.active[n_active], scratch.highest[option] = option, highest
            n_active += highest > -np.inf
    return n_active


@inline
def _find_logits(
    tiles: Tiles,
    tile: int,
    n_listed: int,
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
    for index, option in enumerate(scratch.active[:n_listed]):
        # An older value serves too, as the best only rise. Entries and sites may lift a logit.
        if index % 8 == 7 and not (tiles.entry_place.shape[1] or tiles.site.size):
            lowest_best = _lowest(best)
        atom = tiles.first_atom[tile] + option
        if densities.peak[atom] + scratch.highest[option] <= lowest_best + negligible:
            continue
        _write_peaks(tiles, tile, densities, log_weights, option, scratch)
        whitener, white_centre = densities.whitener[atom], scratch.white_centre[atom]
        values = tiles.values[tile]
        if tiles.site.size:
            _unshift(tiles, tile, values, densities.shifts[atom], scratch.unshifted)
            values = scratch.unshifted
        for at in range(0, TILE, WIDTH):
            distance = _distance(values, at, whitener, white_centre)
            logit = load(logits, option, at) - distance
            store(logits, option, at, logit)
            store(best, 0, at, maximum(logit, load(best, 0, at)))
        scratch.active[n_active] = option
        n_active += 1
    return n_active


@inline
def _write_peaks(
    tiles: Tiles,
    tile: int,
    densities: Densities,
    log_weights: Floats,
    option: int,
    scratch: Scratch,
) -> None:
    """Write the logits at zero distance. A run overwrites what the one before wrote too far."""
    last, atom = tiles.first_run[tile + 1] - 1, uint64(tiles.first_atom[tile] + option)
    peak = densities.peak[atom]
    for run in range(tiles.first_run[tile], last + 1):
        logit = peak + log_weights[uint64(tiles.run_group[run]), option]
        if tiles.site.size:
            logit += densities.shifts[atom, _site(tiles, tile, tiles.run_start[run]), 0]
        lanes = spread(logit)
        at, stop = tiles.run_start[run], TILE if run == last else tiles.run_stop[run]
        while at < stop:
            store(scratch.logits, option, at, lanes)
            at += WIDTH
    for row in range(tiles.run_stop[last] if tiles.entry_place.shape[1] else 0):
        scratch.logits[uint64(option), row] += scratch.entry_logits[row, uint64(option)]


@inline
def _site(tiles: Tiles, tile: int, row: int) -> int:
    return uint64(tiles.site[uint64(tiles.first_row[tile] + row)])


@jit
def _unshift(tiles: Tiles, tile: int, values: Floats, shifts: Floats, unshifted: Floats) -> None:
    """Take one atom's shifts out of a tile's values. Runs overwrite as in `_write_peaks`."""
    first, last = tiles.first_run[tile], tiles.first_run[tile + 1] - 1
    if first == last:
        site = _site(tiles, tile, 0)
        for a in range(len(values)):
            for at in range(0, TILE, WIDTH):
                store(unshifted, a, at, load(values, a, at) - spread(shifts[site, 1 + a]))
        return
    for run in range(first, last + 1):
        at, stop = tiles.run_start[run], TILE if run == last else tiles.run_stop[run]
        site = _site(tiles, tile, at)
        while at < stop:
            for a in range(len(values)):
                store(unshifted, a, at, spread(shifts[site, 1 + a]))
            at += WIDTH
    for a in range(len(values)):
        for at in range(0, TILE, WIDTH):
            store(unshifted, a, at, load(values, a, at) - load(unshifted, a, at))


@jit
def _add_pairs(
    tiles: Tiles, tile: int, option: int, centre: Floats, pairs: Floats, scratch: Scratch
) -> None:
    """Add up the option's responsibilities and unshifted rows by site."""
    atom = uint64(tiles.first_atom[tile] + option)
    for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
        start, stop = tiles.run_start[run], tiles.run_stop[run]
        site = _site(tiles, tile, start)
        for a in range(-1, centre.shape[1]):  # the size comes first
            at, lanes = start, spread(0.0)
            while at < stop:
                term = load(scratch.shares, option, at)
                if a >= 0:
                    term = term * (load(scratch.unshifted, a, at) - spread(centre[atom, a]))
                lanes = lanes + keep_above(term, spread(stop), load(scratch.position, 0, at))
                at += WIDTH
            pairs[atom, site, uint64(1 + a)] += total(lanes)


@jit
def _enter_site(
    tiles: Tiles, tile: int, row: int, option: int, densities: Densities, site_centre: Floats
) -> None:
    """Find the option's centre in this row's site."""
    atom, site = tiles.first_atom[tile] + option, _site(tiles, tile, row)
    for a in range(site_centre.shape[1]):
        site_centre[atom, a] = densities.centre[atom, a] + densities.shifts[atom, site, 1 + a]


@inline
def _distance(values: Floats, at: int, whitener: Floats, white_centre: Floats) -> Floats:
    distance = spread(0.0)
    for a in range(len(values)):
        diagonal = min(a, whitener.shape[1] - 1)
        white = load(values, a, at) * spread(whitener[a, uint64(diagonal)])
        white = white - spread(white_centre[a])
        for b in range(diagonal):
            white = white + load(values, b, at) * spread(whitener[a, b])
        distance = distance + white * white
    return distance


@inline
def _weigh_entries(tiles: Tiles, tile: int, n_options: int, scratch: Scratch) -> None:
    """Entries are scattered over the axis, so here the lanes are atoms, and not rows."""
    first_row, first_atom = tiles.first_row[tile], tiles.first_atom[tile]
    for row in range(first_row, tiles.first_row[tile + 1] if tiles.entry_place.shape[1] else 0):
        for at in range(0, n_options, WIDTH):
            logits = spread(0.0)
            for entry in range(tiles.entry_place.shape[1]):
                slopes = load(scratch.slopes, tiles.entry_place[row, entry], first_atom + at)
                logits = logits + slopes * spread(tiles.entry_amount[row, entry])
            store(scratch.entry_logits, row - first_row, at, logits)


@inline
def _add_entries(
    tiles: Tiles, tile: int, n_active: int, n_options: int, tallies: Floats, scratch: Scratch
) -> None:
    first_row, first_atom = tiles.first_row[tile], tiles.first_atom[tile]
    n_rows = tiles.first_row[tile + 1] - first_row if tiles.entry_place.shape[1] else 0
    for row in range(n_rows):
        for at in range(0, n_options, WIDTH):
            store(scratch.row_shares, row, at, spread(0.0))
        for option in scratch.active[:n_active]:
            scratch.row_shares[row, uint64(option)] = scratch.shares[uint64(option), row]
    for row in range(first_row, first_row + n_rows):
        for at in range(0, n_options, WIDTH):
            shares = load(scratch.row_shares, row - first_row, at)
            for entry in range(tiles.entry_place.shape[1]):
                place, amount = tiles.entry_place[row, entry], tiles.entry_amount[row, entry]
                tally = load(tallies, place, first_atom + at) + shares * spread(amount)
                store(tallies, place, first_atom + at, tally)


@jit
def _start_logits(
    tiles: Tiles,
    tile: int,
    n_active: int,
    densities: Densities,
    log_weights: Floats,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Find the logits with the open cells at their start, and their hopes."""
    first = tiles.first_cell[tiles.first_row[tile]]
    stop = tiles.first_cell[tiles.first_row[tile + 1]]
    for feature in range(len(scratch.filled)):
        for at in range(0, TILE, WIDTH):
            store(scratch.filled, feature, at, load(tiles.values[tile], feature, at))
    for option in scratch.active[:n_active]:
        atom = tiles.first_atom[tile] + option
        _write_peaks(tiles, tile, densities, log_weights, option, scratch)
        for at in range(0, TILE, WIDTH):
            store(scratch.hopes, option, at, load(scratch.logits, option, at))
        centre, log_width = densities.centre[atom], cells.log_width[atom]
        means, hopes = cells.mean[option], scratch.hopes[option]
        for cell in range(uint64(first), uint64(stop)):
            feature, row = uint64(tiles.cell_feature[cell]), uint64(tiles.cell_row[cell])
            middle = centre[feature]
            if tiles.site.size:
                site = _site(tiles, tile, tiles.cell_row[cell])
                middle += densities.shifts[atom, site, uint64(1) + feature]
            value = open_cells.start(tiles, cell, middle)
            means[cell - uint64(first)] = scratch.filled[feature, row] = value
            hopes[row] += log_width[feature]
        whitener, white_centre = densities.whitener[atom], scratch.white_centre[atom]
        values = scratch.filled
        if tiles.site.size:
            _unshift(tiles, tile, values, densities.shifts[atom], scratch.unshifted)
            values = scratch.unshifted
        for at in range(0, TILE, WIDTH):
            distance = _distance(values, at, whitener, white_centre)
            store(scratch.logits, option, at, load(scratch.logits, option, at) - distance)
            left = distance * spread(cells.least_share[atom])
            store(scratch.hopes, option, at, load(scratch.hopes, option, at) - left)


@jit
def _integrate_rows(
    tiles: Tiles,
    tile: int,
    n_active: int,
    densities: Densities,
    negligible: float,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Integrate each row's open cells under the atoms that have a hope, and rule out the others."""
    logits, active, slack = scratch.logits, scratch.active[:n_active], _SLACK * math.exp(negligible)
    first_row = tiles.first_row[tile]
    centres = scratch.site_centre if tiles.site.size else densities.centre
    for row in range(tiles.first_row[tile + 1] - first_row):
        if tiles.first_cell[first_row + row] == tiles.first_cell[first_row + row + 1]:
            continue
        for option in active[: n_active if tiles.site.size else 0]:
            _enter_site(tiles, tile, row, option, densities, centres)
        favourite, best, near = active[0], -np.inf, cells.near[first_row + row]
        for option in active:
            if near[uint64(option)] and scratch.hopes[uint64(option), row] > best:
                favourite, best = option, scratch.hopes[uint64(option), row]
        gain = open_cells.integrate(tiles, tile, row, favourite, centres, slack, -np.inf, cells)
        best = logits[favourite, row] = logits[favourite, row] + gain
        for option in active:
            hope, logit = scratch.hopes[uint64(option), row], logits[uint64(option), row]
            if option == favourite:
                continue
            if not near[uint64(option)]:
                logit = -np.inf
            elif hope < best + negligible:
                logit = hope - 1.0  # which is negligible too, but says how far the atom is
            else:
                need = best + negligible - logit
                logit += open_cells.integrate(tiles, tile, row, option, centres, slack, need, cells)
            logits[uint64(option), row], best = logit, max(best, logit)
        for option in active:
            near[uint64(option)] = logits[uint64(option), row] > best + negligible - _FAR
    for at in range(0, TILE, WIDTH):
        highest = spread(-np.inf)
        for option in active:
            highest = maximum(load(logits, option, at), highest)
        store(scratch.best, 0, at, highest)


@jit
def _add_open_cells(
    tiles: Tiles,
    tile: int,
    option: int,
    densities: Densities,
    negligible: float,
    sums: Sums,
    scratch: Scratch,
    cells: OpenCells,
) -> None:
    """Fill the tile with the latent values' means, and add their covariances and entropy."""
    first_row, first_atom = tiles.first_row[tile], tiles.first_atom[tile]
    first, stop = tiles.first_cell[first_row], tiles.first_cell[tiles.first_row[tile + 1]]
    for cell in range(uint64(first), uint64(stop)):
        feature, row = uint64(tiles.cell_feature[cell]), uint64(tiles.cell_row[cell])
        scratch.filled[feature, row] = cells.mean[uint64(option), cell - uint64(first)]
    second, slack = sums.second[first_atom + option], _SLACK * math.exp(negligible)
    centres = scratch.site_centre if tiles.site.size else densities.centre
    for row in range(tiles.first_row[tile + 1] - first_row):
        share = scratch.shares[uint64(option), row]
        if (
            share > 0.0
            and tiles.first_cell[first_row + row] < tiles.first_cell[first_row + row + 1]
        ):
            sums.entropy[first_atom] += share * cells.entropy[option, row]
            if tiles.site.size:
                _enter_site(tiles, tile, row, option, densities, centres)
            open_cells.add_covariances(
                tiles, tile, row, option, centres, slack, share, second, cells
            )


@inline
def _lowest(per_row: Floats) -> float:
    negated = spread(-np.inf)
    for at in range(0, TILE, WIDTH):
        negated = maximum(negated, spread(0.0) - load(per_row, 0, at))
    return -largest(negated)


@inline
def _drop_negligible(n_active: int, negligible: float, near: np.ndarray, scratch: Scratch) -> int:
    n_left = 0
    for option in scratch.active[:n_active]:
        closest = spread(-np.inf)
        for at in range(0, TILE, WIDTH):
            closest = maximum(load(scratch.logits, option, at) - load(scratch.best, 0, at), closest)
        gap = largest(closest)
        scratch.active[n_left], near[option] = option, gap > negligible - _FAR
        n_left += gap > negligible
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

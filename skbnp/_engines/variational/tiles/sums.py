"""Adding a tile's rows to an atom's sums, each weighted by its share."""

from typing import NamedTuple

from numba import uint64

from skbnp._engines.variational.tiles.layout import Tiles, count_rows
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._engines.variational.tiles.sites import site_of
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import WIDTH, keep_above, load, spread, total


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


@inline
def add_counts(
    tiles: Tiles, tile: int, option: int, group_counts: Floats, scratch: Scratch
) -> float:
    """Add up the option's shares by group, and return their sum."""
    size = 0.0
    for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
        count = _count_run(tiles.run_start[run], tiles.run_stop[run], option, scratch)
        group_counts[uint64(tiles.run_group[run]), option] += count
        size += count
    return size


@inline
def _count_run(start: int, stop: int, option: int, scratch: Scratch) -> float:
    at, lanes = start, spread(0.0)
    while at < stop:
        share, row_number = load(scratch.shares, option, at), load(scratch.row_number, 0, at)
        lanes = lanes + keep_above(share, spread(stop), row_number)
        at += WIDTH
    return total(lanes)


@inline
def add_moments(
    values: Floats, centre: Floats, atom: int, option: int, sums: Sums, shares: Floats
) -> None:
    """Add to `first` and `second`. w0 to w3 are share x (value - centre), a quarter tile each.

    One factor of each product is centred on the atom, so that a far atom keeps its digits. The
    other is centred after the sum.
    """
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
            b = a - diagonal + column  # `column` itself, or `a` if only the diagonal is kept
            product = w0 * load(values, b, 0) + w1 * load(values, b, WIDTH)
            product = product + w2 * load(values, b, 2 * WIDTH) + w3 * load(values, b, 3 * WIDTH)
            sums.second[atom, a, column] += total(product) - first * centre[atom, uint64(b)]


@jit
def add_site_moments(
    tiles: Tiles, tile: int, option: int, centre: Floats, pairs: Floats, scratch: Scratch
) -> None:
    """Add up by site the option's shares, and then its `unshifted` rows."""
    atom = uint64(tiles.first_atom[tile] + option)
    for run in range(tiles.first_run[tile], tiles.first_run[tile + 1]):
        start, stop = tiles.run_start[run], tiles.run_stop[run]
        site = site_of(tiles, tile, start)
        pairs[atom, site, 0] += _count_run(start, stop, option, scratch)
        for a in range(centre.shape[1]):
            at, lanes = start, spread(0.0)
            while at < stop:
                offset = load(scratch.unshifted, a, at) - spread(centre[atom, a])
                term = load(scratch.shares, option, at) * offset
                lanes = lanes + keep_above(term, spread(stop), load(scratch.row_number, 0, at))
                at += WIDTH
            pairs[atom, site, uint64(1 + a)] += total(lanes)


@inline
def keep_shares(
    tiles: Tiles, tile: int, option: int, responsibilities: Floats, scratch: Scratch
) -> None:
    """Copy out the option's shares, for a caller that wants q(M) itself."""
    first_row = tiles.first_row[tile]
    for row in range(count_rows(tiles, tile)):
        responsibilities[first_row + row, option] = scratch.shares[option, row]

"""The part of a logit that is linear in a row's entries, and the atoms' tallies of those.

Each row's entries fall on other tallies, so here the lanes are atoms, and not rows.
"""

from numba import uint64

from skbnp._engines.variational.tiles.densities import Densities
from skbnp._engines.variational.tiles.layout import Tiles, count_rows
from skbnp._engines.variational.tiles.scratch import Scratch
from skbnp._jit import Floats, inline
from skbnp._numerics.lanes import WIDTH, load, spread, store


@inline
def transpose_slopes(densities: Densities, slopes: Floats) -> None:
    """Lay out the atoms' slopes so that lanes can run over the atoms."""
    for atom in range(len(densities.slopes)):
        for place in range(len(slopes)):
            slopes[place, atom] = densities.slopes[atom, place]


@inline
def weigh_entries(tiles: Tiles, tile: int, n_options: int, scratch: Scratch) -> None:
    """Write `entry_logits`: slopes · entries, for each row and option."""
    first_row, first_atom = tiles.first_row[tile], tiles.first_atom[tile]
    for row in range(first_row, tiles.first_row[tile + 1]):
        for at in range(0, n_options, WIDTH):
            logits = spread(0.0)
            for entry in range(tiles.entry_place.shape[1]):
                slopes = load(scratch.slopes, tiles.entry_place[row, entry], first_atom + at)
                logits = logits + slopes * spread(tiles.entry_amount[row, entry])
            store(scratch.entry_logits, row - first_row, at, logits)


@inline
def add_entries(
    tiles: Tiles, tile: int, n_active: int, n_options: int, tallies: Floats, scratch: Scratch
) -> None:
    """Add each row's entries to the atoms' tallies, weighted by its shares."""
    first_row, first_atom = tiles.first_row[tile], tiles.first_atom[tile]
    _transpose_shares(count_rows(tiles, tile), n_active, n_options, scratch)
    for row in range(first_row, tiles.first_row[tile + 1]):
        for at in range(0, n_options, WIDTH):
            shares = load(scratch.shares_by_row, row - first_row, at)
            for entry in range(tiles.entry_place.shape[1]):
                place, amount = tiles.entry_place[row, entry], tiles.entry_amount[row, entry]
                tally = load(tallies, place, first_atom + at) + shares * spread(amount)
                store(tallies, place, first_atom + at, tally)


@inline
def _transpose_shares(n_rows: int, n_active: int, n_options: int, scratch: Scratch) -> None:
    for row in range(n_rows):
        for at in range(0, n_options, WIDTH):
            store(scratch.shares_by_row, row, at, spread(0.0))
        for option in scratch.active[:n_active]:
            scratch.shares_by_row[row, uint64(option)] = scratch.shares[uint64(option), row]

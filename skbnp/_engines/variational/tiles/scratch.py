"""The arrays that one thread works in, and writes anew for each tile."""

from typing import NamedTuple

import numpy as np

from skbnp._engines.variational.tiles.layout import TILE, padded
from skbnp._jit import Floats, Ints
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import WIDTH, aligned_zeros

_ROOM = TILE + WIDTH  # a run may start at any row, and lanes reach past the tile's end


@by_reference
class Scratch(NamedTuple):
    """For one tile. Lanes load from matrices, so a number for each row is a matrix of one row."""

    white_centre: Floats  # (atoms, features): whitener x centre
    row_number: Floats  # (1, rows): 0, 1, 2, ..., by which the lanes past a run's end are told
    active: Ints  # (options,): those that matter in this tile come first
    top_log_weight: Floats  # (options,): the highest among the tile's groups
    logits: Floats  # (options, rows)
    best_logit: Floats  # (1, rows)
    normaliser: Floats  # (1, rows): the sum of exp(logit - best_logit)
    shares: Floats  # (options, rows)

    # For entries, where the lanes run over the atoms.
    slopes: Floats  # (tallies, atoms + WIDTH): those of `Densities`, transposed
    entry_logits: Floats  # (rows, options + WIDTH): what a row's entries add to its logits
    shares_by_row: Floats  # (rows, options + WIDTH): `shares`, transposed

    # For open cells.
    filled: Floats  # (features, rows): the tile, with one atom's values in its open cells
    below: Floats  # (features, rows): how far a cell's value may lie below its bound, 0 or infinity
    above: Floats
    started: Floats  # (features, rows): the tile, with its open cells nearest to one atom's centre
    is_open: Floats  # (1, rows): 1 if the row has an open cell
    favourite: Floats  # (1, rows): the option of the highest hope
    chosen: Ints  # (rows,): those that one option has work for come first
    hopes: Floats  # (options, rows): about the most that integrating those could make the logits

    # For shifts.
    row_shifts: Floats  # (features, rows): one atom's shift in each row's site
    unshifted: Floats  # (features, rows): the tile, less those
    site_centre: Floats  # (atoms, features): the centres in one row's site


def make_scratch(n_atoms: int, n_features: int, n_tallies: int) -> Scratch:
    """Room for any tile."""
    logits, shares, hopes = aligned_zeros(3, n_atoms, _ROOM)
    best_logit, normaliser, row_number, is_open, favourite = aligned_zeros(5, 1, _ROOM)
    filled, below, above, started = aligned_zeros(4, n_features, TILE)
    row_number[0] = np.arange(_ROOM)
    entry_logits, shares_by_row = aligned_zeros(2, TILE, padded(n_atoms))
    return Scratch(
        white_centre=np.empty((n_atoms, n_features)),
        row_number=row_number,
        active=np.empty(n_atoms, np.int64),
        top_log_weight=np.empty(n_atoms),
        logits=logits,
        best_logit=best_logit,
        normaliser=normaliser,
        shares=shares,
        slopes=aligned_zeros(n_tallies, padded(n_atoms)),
        entry_logits=entry_logits,
        shares_by_row=shares_by_row,
        filled=filled,
        below=below,
        above=above,
        started=started,
        is_open=is_open,
        favourite=favourite,
        chosen=np.empty(TILE, np.int64),
        hopes=hopes,
        row_shifts=aligned_zeros(n_features, _ROOM),
        unshifted=aligned_zeros(n_features, _ROOM),
        site_centre=np.empty((n_atoms, n_features)),
    )

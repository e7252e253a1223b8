"""The squared Mahalanobis distances of `WIDTH` consecutive rows from each slot.

A Gibbs step needs one row's distance from every slot, which is most of its work in many features.
Taken for several rows at once, the distances fill the vector registers, and each whitener is read
once for all of them. A row that moves changes two slots, and only theirs are taken again.
"""

from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, Ints, inline, jit, shared
from skbnp._kernels.gaussian.statistics import GaussianSlots
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.lanes import WIDTH, aligned_zeros, load, spread, store


@by_reference
class Distances(NamedTuple):
    """From the slots as they stand: with drawn parameters, or with those integrated out."""

    values: Floats  # (slots, WIDTH)
    first_row: Ints  # (1,); -WIDTH if the table is out of date
    points: Floats  # the rows' Gaussian cells, (d, WIDTH)
    offsets: Floats  # scratch: the points less one slot's location


def allocate_distances(n_slots: int, n_features: int) -> Distances:
    """A table that is out of date."""
    points, offsets = aligned_zeros(2, n_features, WIDTH)
    return Distances(aligned_zeros(n_slots, WIDTH), np.full(1, -WIDTH, np.int64), points, offsets)


@inline
def has_row(table: Distances, row: int) -> bool:
    """Whether the table is up to date, and the row is one of its own."""
    return 0 <= row - table.first_row[0] < WIDTH


@jit
def turn_to_rows(table: Distances, rows: Rows, first_row: int) -> None:
    """Take the points from this row on. Past the last row, that one is repeated."""
    table.first_row[0] = first_row
    for lane in range(WIDTH):
        row = min(first_row + lane, rows.group.size - 1)
        for feature in range(len(table.points)):
            table.points[feature, lane] = rows.values[row, feature]


@jit
def measure_all(table: Distances, block: GaussianSlots, slots: Ints) -> None:
    """Fill in the distances from EMPTY and from these slots."""
    measure(table, block, EMPTY)
    for slot in slots:
        measure(table, block, slot)


@shared
def measure(table: Distances, block: GaussianSlots, slot: int) -> None:
    """Fill in the distances from one slot."""
    whitener, location, offsets = block.whitener[slot], block.location[slot], table.offsets
    total = spread(0.0)
    for i in range(location.size):
        offset = load(table.points, i, 0) - spread(location[i])
        store(offsets, i, 0, offset)
        diagonal = min(i, whitener.shape[1] - 1)
        # Two sums, so that an addition need not wait for the one before.
        even, odd = offset * spread(whitener[i, diagonal]), spread(0.0)
        for j in range(0, diagonal - 1, 2):
            even = even + load(offsets, j, 0) * spread(whitener[i, j])
            odd = odd + load(offsets, j + 1, 0) * spread(whitener[i, j + 1])
        if diagonal % 2:
            odd = odd + load(offsets, i - 1, 0) * spread(whitener[i, i - 1])
        white = even + odd
        total = total + white * white
    store(table.values, slot, 0, total)

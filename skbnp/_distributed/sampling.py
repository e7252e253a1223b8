"""The sample that stands for all the rows when columns and priors are chosen, and in the search.

Beside rows drawn at random it has *witnesses*: the first row of every level, and of each column's
least and greatest value. So it has the kinds, levels and range of the whole table.
"""

from typing import Any, NamedTuple

import numpy as np

from skbnp._input.cells import Cells
from skbnp._input.columns import LEVEL_KINDS, MOST_LEVELS
from skbnp._input.table import Source
from skbnp._jit import Floats, Ints


class Picked(NamedTuple):
    """Rows of X, in their order and their container."""

    X: Any
    codes: Ints  # their groups
    positions: Ints  # in all of X
    is_drawn: np.ndarray  # the others are witnesses

    def take(self, rows: Ints) -> "Picked":
        """Some of them, as a copy."""
        X = self.X[rows] if isinstance(self.X, np.ndarray) else self.X.iloc[rows]
        return Picked(X, *(array[rows] for array in self[1:]))


def draw(X: Any, codes: Ints, start: int, chances: Floats, seed: int) -> Picked:
    """All rows of a partition that begins at `start`, some of them marked by their group's chance.

    A row's number decides its luck, so the sample is the same however X is partitioned.
    """
    luck = np.random.Generator(np.random.PCG64(seed).advance(start)).random(codes.size)
    return Picked(X, codes, start + np.arange(codes.size), luck < chances[codes])


def thin(picked: Picked, group_column: Any, kernel: Any) -> Picked:
    """The drawn rows and the witnesses."""
    source, kept = Source(picked.X, group_column), picked.is_drawn.copy()
    for position, kind in zip(source.features, source.kinds(kernel), strict=True):
        kept[_witnesses(source.cells(position), kind)] = True
    return picked.take(np.flatnonzero(kept))


def join(pieces: list[Picked]) -> Picked:
    """The rows of several partitions, as one."""
    tables, *arrays = zip(*pieces, strict=True)
    if isinstance(tables[0], np.ndarray):
        return Picked(np.concatenate(tables), *map(np.concatenate, arrays))
    from dask.dataframe.dispatch import concat  # unlike pandas', it unites differing categories

    return Picked(concat(list(tables)), *map(np.concatenate, arrays))


def _witnesses(cells: Cells, kind: str) -> Ints:
    seen = np.flatnonzero(~cells.gaps)
    values = cells.values[seen]
    if not seen.size:
        return seen
    if cells.labels is not None or kind in LEVEL_KINDS:
        firsts = np.sort(np.unique(values, return_index=True)[1])
        return seen[firsts[: MOST_LEVELS + 1]]  # enough for the column to be refused
    least, greatest = values.argmin(), values.argmax()
    # A column of two values is categorical, so a third must show.
    third = ((values != values[least]) & (values != values[greatest])).argmax()
    return seen[[least, greatest, third]]

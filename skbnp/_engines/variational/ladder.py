"""The search climbs a ladder of ever larger samples of the rows, whose last rung may be all.

Needless atoms die quickly on few rows and slowly on many. So the wide start is pruned on the
first rung, and the later ones mostly add the atoms that more rows support.
"""

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.passes import Data

FIRST_RUNG, SECOND_RUNG = 2500, 20_000  # rows, on which every restart is made
_STEP = 4  # times the rows, from one of the later rungs to the next
_ROWS_A_GROUP = 50  # fewer would not show how the groups differ


def later_rungs(n_rows: int) -> list[int]:
    """The sizes of the samples beyond the second. They grow with the rows, so no time jumps."""
    sizes = [n_rows]
    while sizes[0] >= 2 * _STEP * SECOND_RUNG:
        sizes.insert(0, sizes[0] // _STEP)
    return sizes if n_rows > SECOND_RUNG else []


def draw_sample(data: Data, n_rows: int, rng: Generator) -> Data:
    """About `n_rows` rows. Small groups give more than their share; of many, only some are in."""
    if n_rows >= len(data.groups):
        return data
    sizes = np.bincount(data.groups)
    chance = np.clip(_ROWS_A_GROUP / sizes, n_rows / len(data.groups), 1.0)
    order = rng.permutation(data.n_groups)
    chance[order[np.cumsum((chance * sizes)[order]) > 1.25 * n_rows]] = 0.0
    pieces = np.array_split(data.groups, -(-len(data.groups) // 2**18))
    taken = [rng.random(len(groups)) < chance[groups] for groups in pieces]
    return data.subset(np.flatnonzero(np.concatenate(taken)))

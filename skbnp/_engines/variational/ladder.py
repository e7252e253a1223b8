"""The search climbs a ladder of ever larger samples of the rows, whose last rung may be all.

Needless atoms die quickly on few rows and slowly on many. So the wide start is pruned on the
first rung, and the later ones mostly add the atoms that more rows support.
"""

import numpy as np
from numpy.random import Generator

from skbnp._engines.variational.passes import Data
from skbnp._jit import Floats, Ints

FIRST_RUNG, SECOND_RUNG = 2500, 20_000  # rows, on which every restart is made
_STEP = 4  # times the rows, from one of the later rungs to the next
_ROWS_A_GROUP = 50  # fewer would not show how the groups differ
_MOST_OVER = 1.25  # times the size that was asked for, which small groups may swell a sample to


def later_rungs(n_rows: int) -> list[int]:
    """The sizes of the samples beyond the second. They grow with the rows, so no time jumps."""
    sizes = [n_rows]
    while sizes[0] >= 2 * _STEP * SECOND_RUNG:
        sizes.insert(0, sizes[0] // _STEP)
    return sizes if n_rows > SECOND_RUNG else []


def sampling_chances(sizes: Ints, n_rows: int, rng: Generator) -> Floats:
    """By group. Small groups give more than their share; of many, only some are in."""
    chance = np.maximum(_ROWS_A_GROUP / sizes, n_rows / sizes.sum()).clip(max=1.0)
    order = rng.permutation(sizes.size)
    chance[order[np.cumsum((chance * sizes)[order]) > _MOST_OVER * n_rows]] = 0.0
    return chance


def draw_sample(data: Data, n_rows: int, rng: Generator) -> Data:
    """About `n_rows` rows."""
    if n_rows >= data.n_rows:
        return data
    chance = sampling_chances(np.bincount(data.groups), n_rows, rng)
    pieces = np.array_split(data.groups, -(-data.n_rows // 2**18))
    taken = [rng.random(len(groups)) < chance[groups] for groups in pieces]
    return data.subset(np.flatnonzero(np.concatenate(taken)))

"""Reading the groups' skips from the record, and judging the clusters where a group has no row.

The model's own P(weight > 0) overstates presence in two ways. A prior that keeps shared clusters
whole must favour presence, and the reading inherits that bias. And once a group has spent its
weight, it may "have" any later atom at a weight such as 1e-20, against which no data can speak.
"""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._jit import Ints

# A little under even: the sticks understate the weights of a group that skips other clusters.
_PRIOR_ODDS = 2 / 3
# If small weights are all as likely, this share of the present clusters without a row is lost.
_NEGLIGIBLE_ROWS = 0.01


def group_presence(draws: Draws) -> NDArray[Any]:
    """p_j by draw and group: the presence of the unseen component. Release 0.1 left zeros there."""
    return draws.presence[np.arange(draws.n_draws), :-1, _unseen(draws)]


def _unseen(draws: Draws) -> Ints:
    return np.asarray(draws.real.sum(axis=1), np.int64) - 1


def judge_absences(draws: Draws, sizes: Ints, rng: Generator) -> None:
    """Settle, in place, whether each component is in each group that has no row of it.

    A sampled weight is dropped if it is negligible, and otherwise just often enough to turn the
    prior odds of presence from p_j / (1 - p_j) into `_PRIOR_ODDS`, where that is lower. The
    presence becomes 0 or 1, so judging a draw again changes nothing.
    """
    for draw, (unseen, prior) in enumerate(zip(_unseen(draws), group_presence(draws), strict=True)):
        presence, weights = draws.presence[draw, :-1, :unseen], draws.sampled_weights[draw, :-1]
        factor = np.minimum(_PRIOR_ODDS * (1 - prior) / prior, 1)[:, None]
        # The odds times the factor give the probability `presence * factor / normaliser`.
        normaliser = presence * factor + 1 - presence
        kept = rng.random(presence.shape) * normaliser < factor
        kept &= weights[:, :unseen] * sizes[:, None] > _NEGLIGIBLE_ROWS
        kept |= presence == 1
        # In a variational draw all of a small group's cells may be in doubt. It must keep some.
        left = (weights[:, :unseen] * kept).any(axis=1, keepdims=True)
        presence[:] = np.where(left, kept, kept | (weights[:, :unseen] > 0))
        total = weights.sum(axis=1, keepdims=True)
        weights[:, :unseen] *= presence
        weights *= total / weights.sum(axis=1, keepdims=True)

"""The simulations of Bi and Ji's paper on the plaid atoms model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skbnp._input import parameters as check
from skbnp._jit import Floats, Ints
from skbnp.datasets._mixtures import draw_groups, group_sizes

# The paper's rows per group, the weights by group, the means, and the variance.
_STUDIES: dict[str, tuple[int, Any, Any, float]] = {
    "unique": (200, [[0] * 4 + [1] * 4, [1] * 4 + [0] * 4], range(-16, 13, 4), 0.6),
    "common": (100, [[0, 8, 2, 0, 0], [3, 0, 1, 6, 0], [0, 0, 2, 0, 8]], range(-4, 5, 2), 0.6),
    "nested": (150, np.tri(6), [0, 5, 10, 13, 16, 20], 0.6),
    "multivariate": (
        100,
        [[2, 2, 2, 2, 2], [3, 0, 5, 2, 0], [0, 6, 4, 0, 0]],
        [[-6, 4, -6], [-3, 2, -3], [0, 0, 0], [3, -2, -3], [6, -4, -6]],
        1.0,
    ),
    "single": (300, [[1] * 5], range(0, 13, 3), 0.6),
}


def make_plaid_study(
    study: str, *, n_per_group: int | Sequence[int] | None = None, random_state: Any = None
) -> tuple[Floats, Ints, Ints]:
    """Simulate a study of the plaid atoms paper.

    Parameters
    ----------
    study : {"unique", "common", "nested", "multivariate", "single"}
        - ``"unique"`` (Case 1): two groups, each with four clusters of its own.
        - ``"common"`` (Case 2): three groups that share one of five clusters.
        - ``"nested"`` (Case 3): group j of six has the first j clusters.
        - ``"multivariate"`` (Scenario 2): three groups, five clusters, three features.
        - ``"single"`` (Scenario 3): one group with five clusters.
    n_per_group : int or sequence of int, default=None
        The groups' sizes. None takes the paper's: 200, 100, 150, 100 and 300 respectively.
    random_state : int, RandomState, Generator or None, default=None
        The seed.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    groups : ndarray of shape (n_samples,)
        Their groups, from 0.
    labels : ndarray of shape (n_samples,)
        Their true clusters.

    Examples
    --------
    >>> X, groups, labels = make_plaid_study("common", random_state=0)
    >>> X.shape
    (300, 1)
    """
    size, weights, means, variance = _STUDIES[check.one_of(*_STUDIES)("study", study)]
    sizes = group_sizes(size if n_per_group is None else n_per_group, len(weights))
    return draw_groups(sizes, weights, means, np.sqrt(variance), random_state)

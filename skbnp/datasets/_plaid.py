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
    """Simulate groups that each have only some of the clusters.

    The clusters are Gaussian. These are the studies of Bi and Ji, "A Class of Dependent Random
    Distributions Based on Atom Skipping".

    Parameters
    ----------
    study : {"unique", "common", "nested", "multivariate", "single"}
        Which study. All but ``"multivariate"`` have one feature.

        - ``"unique"`` (Case 1): two groups, each with four clusters of its own.
        - ``"common"`` (Case 2): three groups and five clusters, one of which is in every group.
        - ``"nested"`` (Case 3): six groups, of which the j-th has the first j clusters.
        - ``"multivariate"`` (Scenario 2): three groups, five clusters and three features.
        - ``"single"`` (Scenario 3): one group with five clusters.
    n_per_group : int or sequence of int, default=None
        The number of rows in every group, or a number for each. None takes the paper's: 200, 100,
        150, 100 and 300, in the order above.
    random_state : int, RandomState, Generator or None, default=None
        The seed. An integer gives the same result on every call.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        The rows.
    groups : ndarray of shape (n_samples,)
        Each row's group, numbered from 0.
    labels : ndarray of shape (n_samples,)
        Each row's true cluster.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp.datasets import make_plaid_study
    >>> X, groups, labels = make_plaid_study("common", random_state=0)
    >>> X.shape
    (300, 1)
    >>> [np.unique(labels[groups == group]).tolist() for group in range(3)]
    [[1, 2], [0, 2, 3], [2, 4]]
    """
    size, weights, means, variance = _STUDIES[check.one_of(*_STUDIES)("study", study)]
    sizes = group_sizes(size if n_per_group is None else n_per_group, len(weights))
    return draw_groups(sizes, weights, means, np.sqrt(variance), random_state)

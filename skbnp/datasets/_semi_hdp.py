"""The simulations of Beraha, Guglielmi and Quintana, "The semi-hierarchical Dirichlet Process"."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skbnp._input import parameters as check
from skbnp._jit import Floats, Ints
from skbnp.datasets._mixtures import draw_groups, group_sizes

# Each group's distribution, the weights by distribution, and the clusters' means and variances.
_SCENARIOS: dict[str, tuple[Any, Any, Any, Any]] = {
    "I": ([0, 0], [[1, 1]], [0, 5], 1),
    "II": ([0, 1], [[9, 1, 0], [1, 0, 9]], [5, 10, 0], 0.6),
    "III": ([0, 1], [[8, 2], [2, 8]], [0, 5], 1),
    "IV": ([0, 0, 0, 1], np.eye(2), [0, 0], 1),  # the second is skewed afterwards
    "V": ([0, 1, 2, 0], np.eye(3), [0, 0, 0], [1, 2.25, 0.25]),
    "VI": ([0, 0, 1, 2], [[1, 1, 0], [1, 0, 1], [0, 1, 1]], [0, 5, -5], 1),
    "VII": (
        np.repeat(range(5), 20),
        [[1, 1, 0, 0, 0], [1, 0, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, 0, 1], [0, 0, 9, 0, 1]],
        [-5, 5, 0, 5, -10],
        [1, 1, 1, 0.1, 1],
    ),
}


def make_semi_hdp_scenario(
    scenario: str, *, n_per_group: int | Sequence[int] = 100, random_state: Any = None
) -> tuple[Floats, Ints, Ints, Ints]:
    """Simulate one feature in groups that may or may not have the same distribution.

    These are the scenarios of Beraha, Guglielmi and Quintana, "The semi-hierarchical Dirichlet
    Process and its application to clustering homogeneous distributions". Where the paper writes
    N(a, b), b is read as a variance.

    Parameters
    ----------
    scenario : {"I", "II", "III", "IV", "V", "VI", "VII"}
        Which scenario.

        - ``"I"``: two groups with the same two clusters, in the same shares.
        - ``"II"``: two groups with one cluster in common, and one each of their own.
        - ``"III"``: two groups with the same two clusters, in different shares.
        - ``"IV"``: three standard normal groups, and a skew-normal one of shape 1.
        - ``"V"``: four normal groups. The first and last are the same, and the others differ in
          variance.
        - ``"VI"``: four groups, each with two of three clusters. The first two are the same.
        - ``"VII"``: 100 groups from five distributions.
    n_per_group : int or sequence of int, default=100
        The number of rows in every group, or a number for each.
    random_state : int, RandomState, Generator or None, default=None
        The seed. An integer gives the same result on every call.

    Returns
    -------
    X : ndarray of shape (n_samples, 1)
        The rows.
    groups : ndarray of shape (n_samples,)
        Each row's group, numbered from 0.
    labels : ndarray of shape (n_samples,)
        Each row's true cluster.
    distributional_labels : ndarray of shape (n_groups,)
        Each group's true distribution. Groups with the same label have the same one.

    Examples
    --------
    >>> from skbnp.datasets import make_semi_hdp_scenario
    >>> X, groups, labels, distributional_labels = make_semi_hdp_scenario("VI", random_state=0)
    >>> X.shape, distributional_labels
    ((400, 1), array([0, 0, 1, 2]))
    """
    chosen, weights, means, variances = _SCENARIOS[check.one_of(*_SCENARIOS)("scenario", scenario)]
    rng = check.generator("random_state", random_state)
    sizes = group_sizes(n_per_group, len(chosen))
    X, groups, labels = draw_groups(
        sizes, np.array(weights)[chosen], means, np.sqrt(variances), rng
    )
    if scenario == "IV":  # the larger of two standard normals is skew-normal of shape 1
        skewed = labels == 1
        X[skewed] = np.maximum(X[skewed], rng.standard_normal((skewed.sum(), 1)))
    return X, groups, labels, np.array(chosen)

"""The simulation studies of D'Angelo and Denti's paper on shared atoms nested models."""

from typing import Any

import numpy as np

from skbnp._input import parameters as check
from skbnp._jit import Floats, Ints

_MEANS = np.array([-5.0, -2.0, 2.0, 5.0, 0.0])


def make_nested_univariate(
    n_per_group: int = 50, *, n_groups: int = 6, random_state: Any = None
) -> tuple[Floats, Ints, Ints, Ints]:
    """Simulate one feature in groups of three kinds, to try a model that clusters the groups.

    The groups take turns among three distributions. In the first, half the rows are near -5 and
    half near -2. In the second, half are near 2 and half near 5. In the third, all are near 0. Each
    of these five clusters is Gaussian, with standard deviation 0.6.

    This is the first study of D'Angelo and Denti, "A finite-infinite shared atoms nested model for
    the Bayesian analysis of large grouped data".

    Parameters
    ----------
    n_per_group : int, default=50
        The number of rows in each group. The paper uses 10, 50, 500 and 2,500.
    n_groups : int, default=6
        The number of groups.
    random_state : int, RandomState, Generator or None, default=None
        The seed. An integer gives the same result on every call.

    Returns
    -------
    X : ndarray of shape (n_groups * n_per_group, 1)
        The rows.
    groups : ndarray of shape (n_groups * n_per_group,)
        Each row's group, numbered from 0.
    labels : ndarray of shape (n_groups * n_per_group,)
        Each row's true cluster.
    distributional_labels : ndarray of shape (n_groups,)
        Each group's true distribution: 0, 1 or 2.

    Examples
    --------
    >>> from skbnp.datasets import make_nested_univariate
    >>> X, groups, labels, distributional_labels = make_nested_univariate(random_state=0)
    >>> X.shape, distributional_labels
    ((300, 1), array([0, 1, 2, 0, 1, 2]))
    """
    return _make_nested(n_per_group, n_groups, np.full((5, 1, 1), 0.6**2), random_state)


def make_nested_multivariate(
    n_per_group: int = 50, *, n_features: int = 2, n_groups: int = 6, random_state: Any = None
) -> tuple[Floats, Ints, Ints, Ints]:
    """Simulate several features in groups of three kinds, to try a model that clusters the groups.

    The groups and clusters are those of :func:`make_nested_univariate`. A cluster has the same mean
    in every feature, and variance 0.2. In the cluster at -2, neighbouring features have correlation
    0.25. All features have correlation 0.5 in the cluster at 5, and 0.85 in the one at 0.

    This is the second study of D'Angelo and Denti, "A finite-infinite shared atoms nested model for
    the Bayesian analysis of large grouped data".

    Parameters
    ----------
    n_per_group : int, default=50
        The number of rows in each group. The paper uses 50, 500 and 1,000.
    n_features : int, default=2
        The number of features. The paper uses 2, 5 and 10.
    n_groups : int, default=6
        The number of groups.
    random_state : int, RandomState, Generator or None, default=None
        The seed. An integer gives the same result on every call.

    Returns
    -------
    X : ndarray of shape (n_groups * n_per_group, n_features)
        The rows.
    groups : ndarray of shape (n_groups * n_per_group,)
        Each row's group, numbered from 0.
    labels : ndarray of shape (n_groups * n_per_group,)
        Each row's true cluster.
    distributional_labels : ndarray of shape (n_groups,)
        Each group's true distribution: 0, 1 or 2.

    Examples
    --------
    >>> from skbnp.datasets import make_nested_multivariate
    >>> X, groups, labels, kinds = make_nested_multivariate(n_features=5, random_state=0)
    >>> X.shape, kinds
    ((300, 5), array([0, 1, 2, 0, 1, 2]))
    """
    check.integer_from(1)("n_features", n_features)
    lag = abs(np.subtract.outer(np.arange(n_features), np.arange(n_features)))
    correlations = np.array(
        [0 * lag, 0.25 * (lag == 1), 0 * lag, 0.5 * (lag > 0), 0.85 * (lag > 0)]
    )
    covariances = 0.2 * (np.eye(n_features) + correlations)
    return _make_nested(n_per_group, n_groups, covariances, random_state)


def _make_nested(
    n_per_group: int, n_groups: int, covariances: Floats, random_state: Any
) -> tuple[Floats, Ints, Ints, Ints]:
    check.integer_from(1)("n_per_group", n_per_group)
    check.integer_from(1)("n_groups", n_groups)
    distributions = np.arange(n_groups) % 3
    groups, position = np.divmod(np.arange(n_groups * n_per_group), n_per_group)
    labels = np.minimum(2 * distributions[groups] + position % 2, 4)
    rng = check.generator("random_state", random_state)
    X = rng.normal(size=(len(groups), covariances.shape[1]))
    for label, root in enumerate(np.linalg.cholesky(covariances)):
        X[labels == label] = _MEANS[label] + X[labels == label] @ root.T
    return X, groups, labels, distributions

"""Ties, correlations and moments of the groups' random mixing measures.

Rows drawn from G all fall in a set A with probability E G(A)^n. Given their partition into k
clusters it is H(A)^k, with H the base measure. So each moment is a sum of partition probabilities.
"""

from collections import Counter
from collections.abc import Iterator
from math import factorial, prod
from numbers import Real
from typing import Any

import numpy as np

from skbnp.priors._arguments import check_count
from skbnp.priors._models import Level, read_prior
from skbnp.priors._partitions import log_proba

_MAX_ORDER = 12


def tie_proba(estimator: Any, *, of: str = "rows", n_groups: int = 2) -> float:
    """Compute the prior probability that two rows, or two groups, go together.

    Two rows *tie* if they are in the same cluster. Two groups tie if they have exactly the same
    distribution.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model whose prior to use. It need not be fitted.
    of : {"rows", "rows_across_groups", "groups"}, default="rows"
        Which pair: two rows of one group, two rows of different groups, or two groups. Groups
        always tie in the models that fit all groups together, and never in the plaid atoms model
        and the HDP.
    n_groups : int, default=2
        The number of groups in your data. Only the semi-HDP's answer depends on it.

    Returns
    -------
    float
        The probability.

    Examples
    --------
    >>> from skbnp import HierarchicalDirichletProcessMixture
    >>> from skbnp.priors import tie_proba
    >>> model = HierarchicalDirichletProcessMixture(
    ...     group_concentration=1.0, global_concentration=3.0
    ... )
    >>> round(tie_proba(model), 3)
    0.625
    >>> round(tie_proba(model, of="rows_across_groups"), 3)
    0.25
    """
    if of not in ("rows", "rows_across_groups", "groups"):
        raise ValueError(f"of must be 'rows', 'rows_across_groups' or 'groups', but it is {of!r}.")
    if check_count("n_groups", n_groups) < 2 and of != "rows":
        raise ValueError(
            f"of={of!r} compares two groups, but n_groups is {n_groups}. Give 2 or more."
        )
    prior = read_prior(estimator, n_groups)
    if of != "groups":
        return float(np.exp(log_proba(prior, np.array([[2]] if of == "rows" else [[1], [1]]))))
    if isinstance(prior.groups, Level):
        return float(np.exp(prior.groups.log_proba(np.array([[2]]))))
    return float(prior.groups == "pooled")


def correlation(estimator: Any, *, n_groups: int = 2) -> float:
    """Compute how alike the prior expects two groups to be, from 0 to 1.

    At 1 the groups are the same, and at 0 they have no cluster in common. The higher it is, the
    more one group's rows tell the model about another group.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model whose prior to use. It need not be fitted.
    n_groups : int, default=2
        The number of groups in your data. Only the semi-HDP's answer depends on it.

    Returns
    -------
    float
        The correlation, between 0 and 1.

    Notes
    -----
    Take any range of the clusters' parameters, such as "a mean above 5", and each group's total
    weight of the clusters in that range. This is the correlation between two groups' totals. It is
    the same for every range, and equals :func:`tie_proba` of two rows across groups, divided by
    that of two rows within a group. If parameters have priors of their own, it is the overall
    correlation, and not the mean of the correlations at each of their values.

    Examples
    --------
    >>> from skbnp import HierarchicalDirichletProcessMixture
    >>> from skbnp.priors import correlation
    >>> model = HierarchicalDirichletProcessMixture(
    ...     group_concentration=1.0, global_concentration=2.0
    ... )
    >>> round(correlation(model), 3)
    0.5
    """
    across = tie_proba(estimator, of="rows_across_groups", n_groups=n_groups)
    return across / tie_proba(estimator, n_groups=n_groups)


def moment(estimator: Any, order: int, base_mass: float) -> float:
    """Compute a prior moment of the share of a group that lies in some range of clusters.

    Take a range A of the clusters' parameters, such as "a mean above 5", and let G(A) be a group's
    total weight of the clusters in that range. This gives the expected value of ``G(A) ** order``.
    Use it to compare how far different priors let a group stray from what they expect.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model whose prior to use. It need not be fitted.
    order : int
        The power, from 1 to 12. The first moment is ``base_mass``, and the variance is ``base_mass
        * (1 - base_mass) * tie_proba(estimator)``.
    base_mass : float
        The prior probability that any one cluster falls in the range, from 0 to 1.

    Returns
    -------
    float
        The moment.

    Examples
    --------
    The variance of the share, for a range in which half of all clusters fall:

    >>> from skbnp import FractionalStickBreakingMixture
    >>> from skbnp.priors import moment
    >>> model = FractionalStickBreakingMixture(concentration=1.0, fraction=0.5)
    >>> round(moment(model, 2, 0.5) - moment(model, 1, 0.5) ** 2, 4)
    0.05
    """
    order = check_count("order", order)
    if order > _MAX_ORDER:
        raise ValueError(f"order must be at most {_MAX_ORDER}, but it is {order}.")
    if not (isinstance(base_mass, Real) and 0.0 <= base_mass <= 1.0):
        raise ValueError(f"base_mass must be a number from 0 to 1, but it is {base_mass!r}.")
    prior = read_prior(estimator, 1)
    total = 0.0
    for sizes in _cluster_sizes(order, order):
        ways = factorial(order) // prod(map(factorial, [*sizes, *Counter(sizes).values()]))
        total += ways * np.exp(log_proba(prior, np.array([sizes]))) * base_mass ** len(sizes)
    return float(total)


def _cluster_sizes(n: int, largest: int) -> Iterator[list[int]]:
    """Yield each way to write n as a falling sum of numbers up to `largest`."""
    if n == 0:
        yield []
    for first in range(1, min(n, largest) + 1):
        for rest in _cluster_sizes(n - first, first):
            yield [first, *rest]

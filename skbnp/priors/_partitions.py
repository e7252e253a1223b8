"""Exact probabilities of partitions, and of the number of clusters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbnp._jit import Floats, Ints
from skbnp.priors._arguments import check_count, check_counts
from skbnp.priors._laws.gibbs import PoissonKingman
from skbnp.priors._models import Level, Prior, read_prior

_MAX_NESTED_GROUPS = 7  # 877 partitions of the groups


def log_partition_proba(estimator: Any, counts: ArrayLike) -> float:
    """Compute the log of the prior probability of one particular clustering of the rows.

    That probability depends only on how many rows of each group are in each cluster, so you pass
    those counts. The answer is for one clustering with these counts, and not for all of them
    together. The papers call it the exchangeable partition probability function (EPPF), or with
    several groups the partially exchangeable one (pEPPF).

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model whose prior to use. It need not be fitted.
    counts : array-like of shape (n_clusters,) or (n_groups, n_clusters)
        The number of rows of each group in each cluster. A flat list means one group.

    Returns
    -------
    float
        The log probability.

    Notes
    -----
    The cost grows fast for some models, so they have limits, and raise an error beyond them. The
    nested and semi-HDP priors take up to 7 groups. The fractional and common atoms priors take up
    to 14 clusters of different sizes. The plaid atoms prior takes up to 12 rows.

    Examples
    --------
    The probability that, of three rows, the first two are together and the third is alone:

    >>> import numpy as np
    >>> from skbnp import DirichletProcessMixture
    >>> from skbnp.priors import log_partition_proba
    >>> model = DirichletProcessMixture(concentration=1.0)
    >>> print(np.exp(log_partition_proba(model, [2, 1])).round(4))
    0.1667
    """
    table = check_counts("counts", counts, max_ndim=2, least=0)
    if not (table.any(axis=0).all() and table.any(axis=1).all()):
        raise ValueError("counts has a cluster or a group with no rows. Leave it out.")
    return log_proba(read_prior(estimator, len(table)), table)


def log_proba(prior: Prior, counts: Ints) -> float:
    """Sum over the ways in which the groups can share distributions."""
    if prior.groups == "pooled":
        return prior.rows.log_proba(counts.sum(axis=0, keepdims=True))
    if not isinstance(prior.groups, Level):
        return prior.rows.log_proba(counts)
    if len(counts) > _MAX_NESTED_GROUPS:
        raise ValueError(
            f"This prior's partition probability is computed for up to {_MAX_NESTED_GROUPS} "
            f"groups, not {len(counts)}. Estimate it with sample_partitions."
        )
    terms = [
        prior.groups.log_proba(np.array([[len(block) for block in blocks]]))
        + prior.rows.log_proba(np.array([counts[block].sum(axis=0) for block in blocks]))
        for blocks in _set_partitions(len(counts))
    ]
    return float(np.logaddexp.reduce(terms))


def _set_partitions(n: int) -> Iterator[list[list[int]]]:
    if n == 0:
        yield []
        return
    for blocks in _set_partitions(n - 1):
        yield [*blocks, [n - 1]]
        for i, block in enumerate(blocks):
            yield [*blocks[:i], [*block, n - 1], *blocks[i + 1 :]]


def predictive_weights(estimator: Any, cluster_sizes: ArrayLike) -> Floats:
    """Compute the prior probabilities that one more row joins each cluster, or starts a new one.

    They depend only on the clusters' sizes, and show how strongly a model favours large clusters.
    All the rows are taken to be in one group.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model whose prior to use. It need not be fitted.
    cluster_sizes : array-like of shape (n_clusters,)
        The number of rows in each cluster so far.

    Returns
    -------
    ndarray of shape (n_clusters + 1,)
        The probabilities, with the new cluster last.

    Examples
    --------
    After clusters of three rows and of one, a new cluster has probability 0.4.

    >>> from skbnp import SigmaStablePKMixture
    >>> from skbnp.priors import predictive_weights
    >>> predictive_weights(SigmaStablePKMixture(sigma=0.5, theta=1.0), [3, 1])
    array([0.5, 0.1, 0.4])
    """
    sizes = check_counts("cluster_sizes", cluster_sizes, max_ndim=1)
    prior = read_prior(estimator, 1)
    law, hypers, _ = prior.rows
    opens = log_proba(prior, np.append(sizes, 1)[None])
    distinct, first, inverse = np.unique(sizes, return_index=True, return_inverse=True)
    grown = [(sizes + (np.arange(sizes.size) == i))[None] for i in first]
    if isinstance(law, PoissonKingman) and isinstance(sigma := hypers[0], float):
        joins = log_proba(prior, grown[0]) + np.log((distinct - sigma) / (distinct[0] - sigma))
    else:
        joins = np.array([log_proba(prior, counts) for counts in grown])
    log_weights = np.append(joins[inverse], opens)
    if log_weights.max() == -np.inf:
        raise ValueError(f"This prior does not allow {sizes.size} clusters. Raise max_clusters.")
    return np.exp(log_weights - np.logaddexp.reduce(log_weights))


def n_clusters_distribution(estimator: Any, n_rows: int) -> Any:
    """Compute how many clusters a model expects before it sees data, as an exact distribution.

    Parameters
    ----------
    estimator : estimator
        A ``DirichletProcessMixture``, ``FractionalStickBreakingMixture``, ``SigmaStablePKMixture``
        or ``MixtureOfFiniteMixtures``. It need not be fitted. For the other models, count the
        clusters in :func:`sample_partitions`.
    n_rows : int
        The number of rows that you will fit.

    Returns
    -------
    scipy.stats.rv_discrete
        A distribution on the numbers from 1 to ``n_rows``, with methods such as ``pmf``, ``mean``,
        ``std`` and ``interval``.

    Notes
    -----
    The time grows with the square of ``n_rows``: 10,000 rows take about a second for each value of
    ``sigma``. The fractional prior takes about as long for 5,000 rows if both its parameters are
    fixed, and for a few dozen rows if both have priors.

    Examples
    --------
    >>> from skbnp import SigmaStablePKMixture
    >>> from skbnp.priors import n_clusters_distribution
    >>> n_clusters = n_clusters_distribution(SigmaStablePKMixture(sigma=0.1, theta=1.0), 120)
    >>> print(f"{n_clusters.mean():.2f} give or take {n_clusters.std():.2f}")
    6.97 give or take 2.71

    >>> from skbnp import FractionalStickBreakingMixture
    >>> model = FractionalStickBreakingMixture(concentration=1.0, fraction=0.5)
    >>> print(f"{n_clusters_distribution(model, 120).mean():.2f}")
    12.73
    """
    from scipy.stats import rv_discrete

    n_rows = check_count("n_rows", n_rows)
    pmf = read_prior(estimator, 1).rows.n_clusters_pmf(n_rows)
    return rv_discrete(name="n_clusters", values=(np.arange(1, n_rows + 1), pmf / pmf.sum()))

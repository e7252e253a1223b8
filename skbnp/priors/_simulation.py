"""Forward simulation of partitions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbnp._input.parameters import generator
from skbnp._jit import Floats, Ints
from skbnp._stable.tilting import has_cheap_weights
from skbnp.priors._arguments import check_count, check_counts
from skbnp.priors._averaging import draw_values
from skbnp.priors._laws.gibbs import PoissonKingman
from skbnp.priors._models import Level, Prior, read_prior

_MAX_COSTLY_VALUES = 200


def sample_partitions(
    estimator: Any, group_sizes: ArrayLike, *, n_draws: int = 1000, random_state: Any = None
) -> Ints:
    """Draw partitions of the rows from an estimator's prior.

    The draws are exact: nothing is truncated, and there is no Markov chain. Each draws its own
    learned hyperparameters. The exception is the Lamperti and callable tiltings, where each value
    costs a double integral: there, runs of draws share one of 200 values.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The prior.
    group_sizes : int or array-like of shape (n_groups,)
        The number of rows in each group.
    n_draws : int, default=1000
        The number of partitions.
    random_state : int, Generator, RandomState or None, default=None
        The source of randomness.

    Returns
    -------
    ndarray of shape (n_draws, n_rows)
        The cluster of each row, with the first group's rows first. Clusters are numbered from 0
        in order of appearance, so ``labels.max(axis=1) + 1`` counts them.

    Examples
    --------
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.priors import sample_partitions
    >>> labels = sample_partitions(PlaidAtomsMixture(), [50, 30], n_draws=200, random_state=0)
    >>> labels.shape
    (200, 80)
    >>> n_clusters = labels.max(axis=1) + 1
    """
    sizes = check_counts("group_sizes", group_sizes, max_ndim=1)
    n_draws = check_count("n_draws", n_draws)
    rng = generator("random_state", random_state)
    labels = np.empty((n_draws, sizes.sum()), dtype=np.int64)
    draws = sample_counts(read_prior(estimator, sizes.size), sizes, n_draws, rng)
    for row, (distributions, counts) in zip(labels, draws, strict=True):
        # Rows are exchangeable within a distribution: deal its clusters to them in random order.
        order = np.lexsort((rng.random(row.size), np.repeat(distributions, sizes)))
        row[order] = np.repeat(np.nonzero(counts)[1], counts[counts > 0])
        _, first, inverse = np.unique(row, return_index=True, return_inverse=True)
        row[:] = first.argsort().argsort()[inverse]
    return labels


def sample_counts(
    prior: Prior, sizes: Ints, n_draws: int, rng: np.random.Generator
) -> Iterator[tuple[Ints, Ints]]:
    """Yield each group's distribution, and the distributions x clusters counts of rows."""
    distributions = np.arange(sizes.size) * (prior.groups != "pooled")
    for values in _draw_values(prior.rows, sizes.size, n_draws, rng).tolist():
        if isinstance(prior.groups, Level):
            law, hypers, _ = prior.groups
            shares = law.sample(np.array([sizes.size]), tuple(draw_values(hypers, 1, rng)[0]), rng)
            shares = shares[shares > 0]
            distributions = rng.permutation(np.repeat(np.arange(shares.size), shares))
        rows = np.bincount(distributions, sizes).astype(np.int64)
        yield distributions, prior.rows.law.sample(rows, tuple(values), rng)


def _draw_values(level: Level, n_groups: int, n_draws: int, rng: np.random.Generator) -> Floats:
    law, hypers = level.law, level.hypers_of(n_groups)
    costly = isinstance(law, PoissonKingman) and not has_cheap_weights(law.tilting.family)
    n_values = min(n_draws, _MAX_COSTLY_VALUES) if costly else n_draws
    return draw_values(hypers, n_values, rng)[np.arange(n_draws) * n_values // n_draws]

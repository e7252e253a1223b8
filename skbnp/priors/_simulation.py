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
    """Simulate clusterings of the rows from a model's prior.

    Use it to see what a model expects, such as how many clusters there are, or how many two groups
    share. It works for every model, also where this module has no exact formula.

    Parameters
    ----------
    estimator : estimator, NestedDirichletProcess or HiddenHDP
        The model whose prior to use. It need not be fitted.
    group_sizes : int or array-like of shape (n_groups,)
        The number of rows in each group. A single number means one group.
    n_draws : int, default=1000
        The number of clusterings.
    random_state : int, RandomState, Generator or None, default=None
        The seed. An integer gives the same result on every call.

    Returns
    -------
    ndarray of shape (n_draws, n_rows)
        Each row's cluster in each clustering, with the first group's rows first. Clusters are
        numbered from 0 in order of appearance, so ``labels.max(axis=1) + 1`` counts them.

    Notes
    -----
    The draws are exact: nothing is truncated, and there is no Markov chain. A parameter that has a
    prior is drawn anew for each. The exceptions are ``tilting="lamperti"`` and a callable tilting,
    where each new value is costly, so the draws share 200 values.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import DirichletProcessMixture
    >>> from skbnp.priors import sample_partitions
    >>> model = DirichletProcessMixture(concentration=1.0)
    >>> labels = sample_partitions(model, [50, 30], random_state=0)
    >>> labels.shape
    (1000, 80)
    >>> print(np.mean(labels.max(axis=1) + 1).round())  # the expected number of clusters
    5.0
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

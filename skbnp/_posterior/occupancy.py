"""Presence in the models that have no zero weights: whether a group's rows use a component.

Taken literally, that fails at both ends. A small group may hold a shared cluster through a private
copy of its component. And a model that ignores the groups always gives some rows in the tail of a
large group to a neighbouring cluster.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaincc, gammaln, xlogy

from skbnp._draws import Draws
from skbnp._jit import Floats
from skbnp._posterior.posterior import Posterior, crosstab, overlap

_CONFUSION_DRAWS = 40  # each costs a pass over all the rows' labels
_COPY_SHARE = 0.01  # of a group's rows; fewer in a passing component are strays, and no copy
_PRIOR_ODDS = 20.0  # of presence: a pooled model holds that the groups are alike


def occupancy(posterior: Posterior, draws: Draws) -> NDArray[np.bool_]:
    """Whether a row of the group uses the component: (draws, groups, components)."""
    return _rows_by_group(posterior, draws) > 0


def _rows_by_group(posterior: Posterior, draws: Draws) -> NDArray[Any]:
    codes, n_groups = posterior.codes, posterior.n_groups
    return crosstab(draws.labels, draws.n_components, codes, n_groups, draws.repeats).swapaxes(1, 2)


class UseRule:
    """Called with draws, it gives P(present) by draw, group and component."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior = posterior
        self.strays = _expected_strays(posterior) if posterior.allowance == "strays" else None

    def __call__(self, draws: Draws) -> NDArray[Any]:
        posterior = self.posterior
        counts = _rows_by_group(posterior, draws)
        if posterior.allowance is None:
            return counts > 0
        table = overlap(draws, posterior.partition)
        cluster = table.argmax(axis=2)[:, None]  # that holds most of the component's rows
        by_cluster = counts @ np.eye(posterior.n_clusters)[cluster[:, 0]]
        if self.strays is not None:
            real = _more_than_strays(posterior, by_cluster, self.strays)
            return (counts > 0) * np.take_along_axis(real, cluster, axis=2)
        # A cluster's main component stands for any copy of it.
        main = np.take_along_axis(table.argmax(axis=1)[:, None], cluster, axis=2)
        is_main = main == np.arange(draws.n_components)
        has_copy = by_cluster >= _COPY_SHARE * posterior.group_sizes[:, None]
        return (counts > 0) | (is_main & np.take_along_axis(has_copy, cluster, axis=2))


def _expected_strays(posterior: Posterior) -> Floats:
    """Groups x clusters: the rows that the group's other clusters should lose to each cluster.

    A row's true cluster and its cluster in a draw are related as its clusters in two draws are.
    """
    draws, n_clusters = posterior.draws.thinned(_CONFUSION_DRAWS), posterior.n_clusters
    confusion, rows = np.zeros((n_clusters, n_clusters)), np.zeros((posterior.n_groups, n_clusters))
    before = None
    for draw, clusters in enumerate(overlap(draws, posterior.partition).argmax(axis=2)):
        now, repeats = clusters[draws.labels[draw]], draws.repeats[[draw]]
        rows += crosstab(posterior.codes[None], posterior.n_groups, now, n_clusters, repeats)[0]
        if posterior.confusion is not None:
            np.add.at(confusion, (clusters[:, None], clusters), posterior.confusion)
        elif before is not None:
            confusion += crosstab(before[None], n_clusters, now, n_clusters)[0]
        before = now
    rates = (confusion + confusion.T) / np.maximum(2 * confusion.diagonal()[:, None], 1.0)
    np.fill_diagonal(rates, 0.0)
    return rows / draws.n_draws @ np.minimum(rates, 1.0)


def _more_than_strays(posterior: Posterior, counts: Floats, strays: Floats) -> Floats:
    """The probability that each Poisson count holds more than the expected strays.

    If it does, the group has the pooled share of the cluster, or as likely any share at all.
    """

    def log_poisson(mean: Floats) -> Floats:
        return xlogy(counts, mean) - mean - gammaln(counts + 1)

    sizes = posterior.group_sizes[:, None]
    pooled = log_poisson(sizes * posterior.sizes / sizes.sum())
    anything = np.log(np.maximum(gammaincc(counts + 1, strays), 1e-300) / sizes)
    return expit(np.log(_PRIOR_ODDS / 2) + np.logaddexp(pooled, anything) - log_poisson(strays))

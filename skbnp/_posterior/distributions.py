"""The estimated clusters of groups: their weights, and which of them a new group would join."""

import numpy as np
from scipy import sparse

from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored_shifts import Shifts
from skbnp._kernels.rows import Rows
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.predictive import Mixture

_DRAWS = 32  # each costs a pass over all the new rows
_BLOCK_ROWS = 2**15  # at once, which bounds the memory


def distributional_weights(weights: Floats, labels: Ints) -> Floats:
    """Clusters of groups x clusters of rows: the mean of the member groups' weights."""
    return membership(labels) @ weights / np.bincount(labels)[:, None]


def log_odds_of_joining(posterior: Posterior, labels: Ints, points: Rows, groups: Ints) -> Floats:
    """New groups x clusters of groups: log probabilities, up to a constant for each new group.

    In a draw, a new group takes after each known one with equal probability, and its rows then
    come from that group's distribution. Summing over a cluster's members needs no relabelling.
    """
    draws = posterior.draws.thinned(_DRAWS)
    odds = np.full((groups.max() + 1, labels.max() + 1), -np.inf)
    for index in range(draws.n_draws):
        draw = Shifts(draws.take(slice(index, index + 1))).seen_by(posterior.n_groups)
        used, followed = np.unique(draw.distributions[0, :-1], return_inverse=True)
        real = draw.real
        weights = np.maximum(draw.weights[0, used][:, real[0]], 1e-100, dtype=np.float64)
        unweighted = draw._replace(weights=np.ones_like(draw.weights))
        mixture = Mixture(unweighted, real, posterior.all_counts)
        likelihood = np.zeros((len(odds), used.size))
        for start in range(0, groups.size, _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            sums, log_scale = mixture.sums(
                weights, points.take(block), np.zeros_like(groups[block])
            )
            np.add.at(likelihood, groups[block], np.log(sums) + log_scale[:, None])
        followers = (membership(labels) @ membership(followed).T).tocoo()
        for cluster, distribution, count in zip(*followers.coords, followers.data, strict=True):
            term = likelihood[:, distribution] + np.log(count)
            odds[:, cluster] = np.logaddexp(odds[:, cluster], term)
    return odds


def membership(classes: Ints, n_classes: int | None = None) -> sparse.csr_array:
    """Classes x items, with a one where the item is of the class."""
    shape = None if n_classes is None else (n_classes, classes.size)
    places = classes, np.arange(classes.size)
    return sparse.csr_array((np.ones(classes.size, np.int64), places), shape)

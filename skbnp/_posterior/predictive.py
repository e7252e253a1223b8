"""The posterior predictive of new rows, and their probabilities of each cluster."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import sparse

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints
from skbnp._posterior.components import StoredComponents
from skbnp._posterior.density import LogDensity, LogProbability
from skbnp._posterior.posterior import Posterior

_BLOCK_ENTRIES = 2**18
_LEAST_WEIGHT = 1e-100  # so that every row has some cluster, even where a group's weights underflow
_PATHS = 256  # for counts with full covariance, over all draws


class Mixture:
    """The mixtures of some draws, as one flat list of components.

    `points` are rows in standard units, (n, d), or for counts their intervals, (n, 2, d).
    """

    def __init__(self, draws: Draws, chosen: Any, counts: bool) -> None:
        self.draws = draws
        self.draw, self.component = np.nonzero(chosen)
        components = StoredComponents.of(draws, chosen)
        self.log_density: Callable[[Floats], Floats] = (
            LogProbability(components, -(-_PATHS // draws.n_draws))
            if counts
            else LogDensity(components)
        )

    def weights(self, columns: Ints) -> Floats:
        """Each component's weight, within its draw, for these columns of `distributions`."""
        distribution = self.draws.distributions[:, columns][self.draw]
        weights = self.draws.weights[self.draw[:, None], distribution, self.component[:, None]]
        return np.maximum(weights, _LEAST_WEIGHT, dtype=np.float64)

    def terms(self, points: Floats, columns: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """In blocks: the rows, weight x density of shape (components, rows), and its log scale."""
        order = np.argsort(columns, kind="stable")
        length = max(16, _BLOCK_ENTRIES // self.draw.size)
        for start in range(0, order.size, length):
            rows = order[start : start + length]
            terms = self.log_density(points[rows])
            distinct, which = np.unique(columns[rows], return_inverse=True)
            log_weights = np.log(self.weights(distinct))
            terms += log_weights if distinct.size == 1 else log_weights[:, which]
            log_scale = terms.max(axis=0)
            terms -= log_scale
            # Results below 1e-300 would be slow to compute, and are as good as nothing.
            yield rows, np.exp(np.maximum(terms, -690.0, out=terms), out=terms), log_scale

    def sums(self, by: Any, points: Floats, columns: Ints) -> tuple[Floats, Floats]:
        """Each row's terms summed with weights `by`, (sums, components), and their log scale.

        A sparse product adds in the same order for every row, whatever else is in its block.
        """
        if points.ndim == 3:  # counts repeat, and their probabilities are dear
            flat = np.column_stack([points.reshape(len(points), -1), columns])
            _, first, copies = np.unique(flat, axis=0, return_index=True, return_inverse=True)
            if first.size < len(points):
                sums, log_scale = self.sums(by, points[first], columns[first])
                return sums[copies.ravel()], log_scale[copies.ravel()]
        matrix = sparse.csr_array(by)
        sums, log_scale = np.empty((len(points), matrix.shape[0])), np.empty(len(points))
        for rows, terms, scale in self.terms(points, columns):
            sums[rows], log_scale[rows] = (matrix @ terms).T, scale
        return sums, log_scale


def log_predictive(posterior: Posterior, points: Floats, groups: Ints) -> Floats:
    """The log posterior predictive, in standard units."""
    draws = posterior.predictive
    mixture = Mixture(draws, draws.mean_precision > 0, points.ndim == 3)
    mean = np.full((1, mixture.draw.size), 1 / draws.n_draws)
    sums, log_scale = mixture.sums(mean, points, posterior.columns[groups])
    return np.log(sums[:, 0]) + log_scale


def log_predictive_by_draw(
    posterior: Posterior, draws: Draws, points: Floats, groups: Ints
) -> Floats:
    """The log predictive under each of the draws, (n, draws)."""
    mixture = Mixture(draws, draws.mean_precision > 0, points.ndim == 3)
    member = sparse.coo_array(
        (np.ones(mixture.draw.size), (mixture.draw, np.arange(mixture.draw.size)))
    )
    sums, log_scale = mixture.sums(member, points, posterior.columns[groups])
    return np.log(sums) + log_scale[:, None]


def cluster_probabilities(posterior: Posterior, points: Floats, groups: Ints) -> Floats:
    """The probability of each cluster, given that the row joins a component that has rows."""
    used = posterior.shares.any(axis=2)
    mixture = Mixture(posterior.predictive, used, points.ndim == 3)
    sums, _ = mixture.sums(posterior.shares[used].T, points, posterior.columns[groups])
    return sums / sums.sum(axis=1, keepdims=True)


def sample_rows(posterior: Posterior, groups: Ints, rng: Generator) -> tuple[Floats, Ints]:
    """Rows from the groups' predictives, in standard units, and their clusters; -1 is unseen."""
    draws = posterior.predictive
    values, labels = [], []
    length = max(1, _BLOCK_ENTRIES // (draws.n_components + draws.whitener[0, 0].size))
    for start in range(0, groups.size, length):
        columns = posterior.columns[groups[start : start + length]]
        draw = rng.integers(draws.n_draws, size=columns.size)
        component = _choose(draws.weights[draw, draws.distributions[draw, columns]], rng)
        values.append(StoredComponents.of(draws, (draw, component)).sample_rows(rng))
        shares = posterior.shares[draw, component]
        labels.append(np.where(shares.any(axis=1), _choose(shares, rng), -1))
    return np.concatenate(values), np.concatenate(labels)


def _choose(weights: NDArray[Any], rng: Generator) -> Ints:
    cumulative = weights.cumsum(axis=1, dtype=np.float64)
    return (cumulative > rng.random((len(weights), 1)) * cumulative[:, -1:]).argmax(axis=1)

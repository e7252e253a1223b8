"""The posterior predictive of new rows, and their probabilities of each cluster."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from skbnp._draws import Draws
from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored_shifts import Shifts
from skbnp._kernels.rows import Rows
from skbnp._kernels.stored import LogLikelihood, StoredComponents
from skbnp._labels import find_copies
from skbnp._posterior.features import expected_values, sample_values
from skbnp._posterior.mixing import choose
from skbnp._posterior.posterior import Posterior

_BLOCK_ENTRIES = 2**18  # of a temporary array, which bounds the memory
_LEAST_WEIGHT = 1e-100  # so that every row has some cluster, even where a group's weights underflow
_PATHS = 256  # for counts with full covariance, over all draws
_FEWEST_ROWS = 16  # in a block, however many the components
_LEAST_LOG = -690.0  # results below 1e-300 would be slow to compute, and are as good as nothing


def component_weights(draws: Draws, draw: Ints, component: Ints, columns: Ints) -> Floats:
    """Each listed component's weight within its draw, for these columns of `distributions`."""
    distribution = draws.distributions[:, columns][draw]
    weights = draws.weights[draw[:, None], distribution, component[:, None]]
    return np.maximum(weights, _LEAST_WEIGHT, dtype=np.float64)


class Mixture:
    """The mixtures of some draws, as one flat list of components."""

    def __init__(self, draws: Draws, chosen: Any, all_counts: bool) -> None:
        self.draws = draws
        self.draw, self.component = np.nonzero(chosen)
        n_paths = -(-_PATHS // draws.n_draws) * all_counts
        self.likelihood = LogLikelihood(StoredComponents.of(draws, chosen), n_paths)

    def terms(self, points: Rows, columns: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """In blocks: the rows, weight x density of shape (components, rows), and its log scale."""
        order = np.argsort(columns, kind="stable")
        length = max(_FEWEST_ROWS, _BLOCK_ENTRIES // self.draw.size)
        for start in range(0, order.size, length):
            rows = order[start : start + length]
            terms = self.likelihood(points.take(rows))
            distinct, which = np.unique(columns[rows], return_inverse=True)
            log_weights = np.log(component_weights(self.draws, self.draw, self.component, distinct))
            terms += log_weights if distinct.size == 1 else log_weights[:, which]
            log_scale = terms.max(axis=0)
            terms -= log_scale
            yield rows, np.exp(np.maximum(terms, _LEAST_LOG, out=terms), out=terms), log_scale

    def sums(self, by: Any, points: Rows, columns: Ints) -> tuple[Floats, Floats]:
        """Each row's terms summed with weights `by`, (sums, components), and their log scale.

        A sparse product adds in the same order for every row, whatever else is in its block.
        """
        if len(points.lower) or not points.values.size:  # such rows repeat, and are dear
            exposure = points.exposure.reshape(columns.size, -1)
            cells = (
                np.asarray(block) for block in points if np.ndim(block) == 2 and np.size(block)
            )
            first, copies = find_copies(*cells, exposure, columns[:, None])
            if first.size < columns.size:
                sums, log_scale = self.sums(by, points.take(first), columns[first])
                return sums[copies], log_scale[copies]
        matrix = sparse.csr_array(by)
        sums, log_scale = np.empty((columns.size, matrix.shape[0])), np.empty(columns.size)
        for rows, terms, scale in self.terms(points, columns):
            sums[rows], log_scale[rows] = (matrix @ terms).T, scale
        return sums, log_scale


def mixtures_by_shift(
    posterior: Posterior, draws: Draws, chosen: Any, groups: Ints
) -> Iterator[tuple[int, Any, Mixture]]:
    """Each group, its rows, and the chosen components as it sees them; one run if unshifted."""
    shifts = Shifts(draws)
    for group, rows in shifts.runs(groups):
        yield group, rows, Mixture(shifts.seen_by(group), chosen, posterior.all_counts)


def weighted_sums(
    posterior: Posterior, draws: Draws, chosen: Any, by: Any, points: Rows
) -> tuple[Floats, Floats]:
    """`Mixture.sums` for the chosen components, as each row's group sees them."""
    sums, log_scale = np.empty((points.group.size, by.shape[0])), np.empty(points.group.size)
    by = sparse.csr_array(by)
    for _, rows, mixture in mixtures_by_shift(posterior, draws, chosen, points.group):
        own = points.take(rows)
        sums[rows], log_scale[rows] = mixture.sums(by, own, posterior.columns[own.group])
    return sums, log_scale


def log_predictive(posterior: Posterior, points: Rows) -> Floats:
    """The log posterior predictive, in the kernel's units."""
    draws = posterior.predictive
    mean = np.full((1, draws.real.sum()), 1 / draws.n_draws)
    sums, log_scale = weighted_sums(posterior, draws, draws.real, mean, points)
    return np.log(sums[:, 0]) + log_scale


def log_predictive_by_draw(posterior: Posterior, draws: Draws, points: Rows) -> Floats:
    """The log predictive under each of the draws, (n, draws)."""
    draw = np.nonzero(draws.real)[0]
    member = sparse.coo_array((np.ones(draw.size), (draw, np.arange(draw.size))))
    sums, log_scale = weighted_sums(posterior, draws, draws.real, member, points)
    return np.log(sums) + log_scale[:, None]


def cluster_probabilities(posterior: Posterior, points: Rows) -> Floats:
    """The probability of each cluster, given that the row joins a component that has rows."""
    used = posterior.shares.any(axis=2)
    sums, _ = weighted_sums(posterior, posterior.predictive, used, posterior.shares[used].T, points)
    return sums / sums.sum(axis=1, keepdims=True)


def sample_rows(
    posterior: Posterior, encoding: Encoding, groups: Ints, rng: Generator
) -> tuple[Floats, Ints]:
    """Rows from the groups' predictives, as in a `Table`, and their clusters; -1 is unseen."""
    values, labels = np.empty((groups.size, len(encoding.columns))), np.empty(groups.size, np.int64)
    shifts = Shifts(posterior.predictive)
    for group, rows in shifts.runs(groups):
        seen = shifts.seen_by(group)
        values[rows], labels[rows] = _sample_rows(posterior, seen, encoding, groups[rows], rng)
    return values, labels


def _sample_rows(
    posterior: Posterior, draws: Draws, encoding: Encoding, groups: Ints, rng: Generator
) -> tuple[Floats, Ints]:
    values, labels = [], []
    length = max(
        1,
        _BLOCK_ENTRIES
        // (draws.n_components + draws.whitener[0, 0].size + draws.levels[0, 0].size),
    )
    for start in range(0, groups.size, length):
        codes = groups[start : start + length]
        columns = posterior.columns[codes]
        draw = rng.integers(draws.n_draws, size=columns.size)
        component = choose(draws.weights[draw, draws.distributions[draw, columns]], rng)
        chosen = StoredComponents.of(draws, (draw, component))
        values.append(sample_values(encoding, chosen, codes, rng))
        shares = posterior.shares[draw, component]
        labels.append(np.where(shares.any(axis=1), choose(shares, rng), -1))
    return np.concatenate(values), np.concatenate(labels)


def expected_rows(posterior: Posterior, encoding: Encoding, points: Rows) -> Floats:
    """What each cell of these rows would hold were it a gap, given the row's observed cells."""
    draws = posterior.predictive
    values = np.empty((points.group.size, len(encoding.columns)))
    for _, run, mixture in mixtures_by_shift(posterior, draws, draws.real, points.group):
        own, places = points.take(run), np.arange(len(values))[run]
        for rows, terms, _ in mixture.terms(own, posterior.columns[own.group]):
            chances = terms / terms.sum(axis=0)
            values[places[rows]] = expected_values(
                encoding, mixture.likelihood, own.take(rows), chances
            )
    return values

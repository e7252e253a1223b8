"""Exact posteriors of a few rows, by enumeration. None of the package's mathematics is used."""

import itertools

import numpy as np
from scipy import special, stats

# Six rows, a base measure in their units, and three groups.
X = np.array([[-1.6, 1.1], [0.4, -0.5], [-1.0, 0.3], [1.2, -0.8], [2.3, 1.0], [3.1, 1.9]])
GROUPS = np.array([0, 0, 1, 1, 2, 2])
BASE = {
    "mean_prior": [0.4, 0.1],
    "mean_precision_prior": 0.3,
    "degrees_of_freedom_prior": 4.5,
    "covariance_prior": [[2.5, 0.4], [0.4, 1.9]],
}
COUNTS = np.array([[0], [1], [0], [3], [5], [6]])
COUNT_BASE = dict(zip(BASE, ([2.0], 0.3, 5.0, [[4.0]]), strict=True))


def partitions(n_rows):
    """Every partition, as labels numbered by first row: (partitions, n_rows)."""
    found = [[0]]
    for _ in range(n_rows - 1):
        found = [[*labels, new] for labels in found for new in range(max(labels) + 2)]
    return np.array(found)


def blocks(labels):
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def log_evidence(parts, mean, precision, freedom, scale):
    """Of arrays of rows that each have a mean of their own, and all share one covariance."""
    scale = np.atleast_2d(scale)
    posterior, d, n, value = scale.astype(float), len(scale), 0, 0.0
    for rows in parts:
        centred, offset = rows - rows.mean(axis=0), rows.mean(axis=0) - mean
        shrinkage = precision / (precision + len(rows))
        posterior = (
            posterior + centred.T @ centred + len(rows) * shrinkage * np.outer(offset, offset)
        )
        n, value = n + len(rows), value + d / 2 * np.log(shrinkage)
    value += special.multigammaln((freedom + n) / 2, d) - special.multigammaln(freedom / 2, d)
    value += freedom / 2 * np.linalg.slogdet(scale)[1] - n * d / 2 * np.log(np.pi)
    return value - (freedom + n) / 2 * np.linalg.slogdet(posterior)[1]


def log_likelihood(X, labels, base, covariance_type="full"):
    """Of a partition, under the four `*_prior` parameters in `base`."""
    mean, precision, freedom, scale = (np.asarray(base[name]) for name in BASE)
    parts = [X[rows] for rows in blocks(labels)]
    if covariance_type == "tied":
        return log_evidence(parts, mean, precision, freedom, scale)
    if covariance_type == "full":
        return sum(log_evidence([rows], mean, precision, freedom, scale) for rows in parts)
    return sum(
        log_evidence([rows[:, [f]]], mean[f], precision, freedom, scale[f])
        for rows, f in itertools.product(parts, range(X.shape[1]))
    )


def count_likelihoods():
    """The probability of COUNTS under each partition, with COUNT_BASE as a grid of quantiles."""
    levels = (np.arange(150) + 0.5) / 150
    sd = np.sqrt(stats.invgamma(2.5, scale=2.0).ppf(levels))[:, None]
    mean = 2.0 + sd / np.sqrt(0.3) * stats.norm.ppf(levels)
    below = [special.ndtr((count - mean) / sd) for count in range(COUNTS.max() + 1)]
    chances = np.diff(below, axis=0, prepend=0)[COUNTS[:, 0]]
    return np.array(
        [
            np.prod([chances[rows].prod(axis=0).mean() for rows in blocks(labels)])
            for labels in partitions(len(COUNTS))
        ]
    )


def log_dirichlet_prior(labels, concentration):
    sizes = np.bincount(labels)
    rising = special.gammaln(concentration + len(labels)) - special.gammaln(concentration)
    return sizes.size * np.log(concentration) + special.gammaln(sizes).sum() - rising


def assert_matches(label_draws, log_joint, atol=0.02):
    """Compare draws with the posterior whose log joint is given in the order of `partitions`."""
    every = partitions(label_draws.shape[1])
    probability = special.softmax(log_joint)
    for summary in (_together, _n_clusters):
        expected = np.tensordot(probability, summary(every), 1)
        np.testing.assert_allclose(summary(label_draws).mean(axis=0), expected, atol=atol)


def label_draws(model):
    return model._posterior().draws.labels


def _together(labels):
    return labels[:, :, None] == labels[:, None, :]


def _n_clusters(labels):
    counts = 1 + (np.diff(np.sort(labels, axis=1), axis=1) != 0).sum(axis=1)
    return counts[:, None] == np.arange(1, labels.shape[1] + 1)

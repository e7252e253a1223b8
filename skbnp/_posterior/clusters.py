"""The estimated clusters' means, covariances and weights: as point estimates, and as draws."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._jit import Floats
from skbnp._posterior.components import StoredComponents, covariances
from skbnp._posterior.posterior import Posterior, overlap


def cluster_moments(posterior: Posterior) -> tuple[Floats, Floats]:
    """Means (clusters, d) and covariances (clusters, d, width), in standard units.

    A component counts for the cluster that holds most of its rows, by its weight there. A cluster
    that never holds most of any component takes after those that it has rows in.
    """
    draws, shares = posterior.predictive, posterior.shares
    used = shares.any(axis=2)
    components, shares = StoredComponents.of(draws, used), shares[used]
    sizes = np.bincount(posterior.codes) / posterior.codes.size
    mass = np.zeros(used.shape)
    for draw in range(draws.n_draws):
        chosen = draws.distributions[draw, posterior.columns[:-1]]
        mass[draw] = np.bincount(chosen, sizes, draws.weights.shape[1]) @ draws.weights[draw]
    leading = shares == shares.max(axis=1, keepdims=True)
    weights = np.maximum(mass[used], 1e-100)[:, None] * shares * np.where(leading, 1.0, 1e-30)
    weights /= weights.sum(axis=0)

    means = weights.T @ components.location
    matrices = np.tensordot(weights.T, components.mean_covariances(), 1)
    for mean, matrix, weight in zip(means, matrices, weights.T, strict=True):
        offsets = (components.location - mean) * np.sqrt(weight)[:, None]
        matrix += (offsets**2).sum(axis=0)[:, None] if matrix.shape[1] == 1 else offsets.T @ offsets
    return means, matrices


def tied_covariance(posterior: Posterior) -> Floats:
    """The posterior mean of the common Σ, (d, d)."""
    return covariances(posterior.predictive.whitener[:, 0]).mean(axis=0)


def cluster_weights(posterior: Posterior) -> Floats:
    """Groups x clusters: the posterior mean weights, scaled to leave out unseen clusters."""
    draws = posterior.predictive
    weights = np.full((posterior.n_groups, posterior.n_clusters), 1e-300)
    for draw in range(draws.n_draws):
        chosen = draws.distributions[draw, posterior.columns[:-1]]
        weights += (draws.weights[draw] @ posterior.shares[draw])[chosen]
    return weights / weights.sum(axis=1, keepdims=True)


class Relabelled(NamedTuple):
    """Draws by cluster, in standard units."""

    means: Floats  # (S, clusters, d)
    covariances: Floats  # (S, clusters, d, width)
    weights: Floats  # (S, groups, clusters)
    matched: NDArray[np.bool_]  # (S, clusters)


def relabel(posterior: Posterior, rng: Generator) -> Relabelled:
    """Match each draw's components one to one with the clusters, so that most rows agree.

    This is the ECR algorithm of Papastamoulis and Iliopoulos, "An artificial allocations based
    solution to the label switching problem", with the estimated partition as its pivot.
    """
    from scipy.optimize import linear_sum_assignment

    draws = posterior.draws
    chosen = np.empty((draws.n_draws, posterior.n_clusters), np.int64)
    matched = np.zeros(chosen.shape, dtype=bool)
    tables = (
        table for block in posterior.blocks() for table in overlap(block, posterior.partition)
    )
    for draw, table in enumerate(tables):
        chosen[draw] = table.argmax(axis=0)
        components, clusters = linear_sum_assignment(table, maximize=True)
        real = table[components, clusters] > 0
        chosen[draw, clusters[real]], matched[draw, clusters[real]] = components[real], True

    index = np.repeat(np.arange(draws.n_draws), chosen.shape[1]), chosen.ravel()
    drawn = StoredComponents.of(draws, index).sample_parameters(rng)
    weights = np.take_along_axis(draws.sampled_weights, chosen[:, None], axis=2) * matched[:, None]
    return Relabelled(
        drawn.location.reshape(*chosen.shape, -1),
        covariances(drawn.whitener).reshape(*chosen.shape, *drawn.whitener.shape[1:]),
        posterior.by_group(draws, weights).astype(np.float64),
        matched,
    )

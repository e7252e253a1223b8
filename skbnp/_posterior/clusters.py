"""The estimated clusters' means, covariances and weights: as point estimates, and as draws."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints
from skbnp._posterior.components import StoredComponents, covariances
from skbnp._posterior.posterior import Posterior, add_to_heads, overlap


def cluster_moments(posterior: Posterior) -> tuple[Floats, Floats]:
    """Means (clusters, d) and covariances (clusters, d, width), in standard units.

    A component counts for the cluster that holds most of its rows, by its weight there. A cluster
    that never holds most of any component takes after those that it has rows in.
    """
    draws, shares = posterior.predictive, posterior.shares
    used = shares.any(axis=2)
    components, shares = StoredComponents.of(draws, used), shares[used]
    masses = np.maximum(_masses(posterior, draws, draws.weights)[used], 1e-100)
    leading = shares == shares.max(axis=1, keepdims=True)
    weights = masses[:, None] * shares * np.where(leading, 1.0, 1e-30)
    return mix_moments(weights.T, components.location, components.mean_covariances())


def _masses(posterior: Posterior, draws: Draws, weights: NDArray[Any]) -> Floats:
    """Each component's weight over all the groups, by their sizes: (S, K)."""
    sizes = np.bincount(posterior.codes) / posterior.codes.size
    chosen = draws.distributions[:, posterior.columns[:-1]]
    return np.array(
        [
            np.bincount(own, sizes, len(each)) @ each
            for own, each in zip(chosen, weights, strict=True)
        ]
    )


def mix_moments(weights: Floats, means: Floats, matrices: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of each mixture, (M, K), of K means and matrices (K, d, width)."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centres, between = weighted_moments(means, weights, matrices.shape[2])
    return centres, np.tensordot(weights, matrices, 1) + between


def weighted_moments(points: Floats, weights: Floats, width: int) -> tuple[Floats, Floats]:
    """The points' mean and covariance under each row of weights, which sums to 1."""
    means = weights @ points
    matrices = np.empty((*means.shape, width))
    for mean, weight, matrix in zip(means, weights, matrices, strict=True):
        offsets = (points - mean) * np.sqrt(weight)[:, None]
        matrix[:] = (offsets**2).sum(axis=0)[:, None] if width == 1 else offsets.T @ offsets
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


def match_components(posterior: Posterior) -> tuple[Ints, NDArray[np.bool_]]:
    """Each draw's component for each cluster, and whether it is the cluster's own: (S, clusters).

    Components are matched one to one with the clusters, so that most rows agree. This is the ECR
    algorithm of Papastamoulis and Iliopoulos, "An artificial allocations based solution to the
    label switching problem", with the estimated partition as its pivot.
    """
    from scipy.optimize import linear_sum_assignment

    chosen = np.empty((posterior.draws.n_draws, posterior.n_clusters), np.int64)
    matched = np.zeros(chosen.shape, dtype=bool)
    tables = (
        table for block in posterior.blocks() for table in overlap(block, posterior.partition)
    )
    for draw, table in enumerate(tables):
        chosen[draw] = table.argmax(axis=0)
        components, clusters = linear_sum_assignment(table, maximize=True)
        real = table[components, clusters] > 0
        chosen[draw, clusters[real]], matched[draw, clusters[real]] = components[real], True
    return chosen, matched


def matched_labels(posterior: Posterior) -> Ints:
    """The rows' labels by draw: a cluster's number, or a higher one for an unmatched component."""
    chosen, matched = match_components(posterior)
    labels = posterior.label_draws().astype(np.int64)
    for row, components, own in zip(labels, chosen, matched, strict=True):
        extra = np.bincount(row, minlength=posterior.draws.n_components) > 0
        extra[components[own]] = False
        numbers = posterior.n_clusters + extra.cumsum() - 1
        numbers[components[own]] = np.flatnonzero(own)
        row[:] = numbers[row]
    return labels


def relabel(posterior: Posterior, rng: Generator) -> Relabelled:
    """A draw of each cluster's mean, covariance and weights, from each stored draw."""
    draws, (chosen, matched) = posterior.draws, match_components(posterior)
    index = np.repeat(np.arange(draws.n_draws), chosen.shape[1]), chosen.ravel()
    drawn = StoredComponents.of(draws, index).sample_parameters(rng)
    means = drawn.location.reshape(*chosen.shape, -1)
    matrices = covariances(drawn.whitener).reshape(*chosen.shape, *drawn.whitener.shape[1:])
    weights = draws.sampled_weights
    if posterior.pieces is not None:
        heads = np.concatenate([posterior.heads(block) for block in posterior.raw_blocks()])
        masses = np.maximum(_masses(posterior, draws, weights), 1e-100)
        for draw, real in enumerate(draws.mean_precision > 0):
            members = heads[draw, real] == chosen[draw, :, None]
            several = members.sum(axis=1) > 1
            parts = StoredComponents.of(draws, (draw, real)).sample_parameters(rng)
            means[draw, several], matrices[draw, several] = mix_moments(
                members[several] * masses[draw, real], parts.location, covariances(parts.whitener)
            )
        weights = add_to_heads(weights, heads)
    weights = np.take_along_axis(weights, chosen[:, None], axis=2) * matched[:, None]
    return Relabelled(
        means, matrices, posterior.by_group(draws, weights).astype(np.float64), matched
    )

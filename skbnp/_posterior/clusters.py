"""The estimated clusters' means, covariances and weights: as point estimates, and as draws."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.stored import StoredComponents
from skbnp._posterior.features import FeatureMoments, feature_moments, level_proba
from skbnp._posterior.mixing import mix_moments
from skbnp._posterior.posterior import Posterior, add_to_heads, overlap

_TRAILING = 1e-30  # a weight that counts only where a cluster leads in no component


def members_of(posterior: Posterior) -> tuple[StoredComponents, Floats]:
    """The predictive's components that hold rows, and each cluster's weights on them, (C, M).

    A component counts for the cluster that holds most of its rows, by its weight there. A cluster
    that never holds most of any component takes after those that it has rows in.
    """
    draws, shares = posterior.predictive, posterior.shares
    used = shares.any(axis=2)
    components, shares = StoredComponents.of(draws, used), shares[used]
    masses = np.maximum(_masses(posterior, draws, draws.weights)[used], 1e-100)
    leading = shares == shares.max(axis=1, keepdims=True)
    weights = masses[:, None] * shares * np.where(leading, 1.0, _TRAILING)
    return components, (weights / weights.sum(axis=0)).T


def gaussian_moments(posterior: Posterior) -> tuple[Floats, Floats]:
    """The Gaussian block's standardised means (clusters, d) and covariances (..., d, width)."""
    components, weights = members_of(posterior)
    return mix_moments(
        weights, components.gaussian.location, components.gaussian.mean_covariances()
    )


class Description(NamedTuple):
    """The clusters, in the data's units."""

    means: Floats
    covariances: Floats
    level_proba: dict[int, Floats]  # by categorical or ordinal feature, (clusters, levels)


def describe_clusters(
    posterior: Posterior, encoding: Encoding, diagonal: bool, tied: bool
) -> Description:
    """If `tied`, the covariance is the mean of the components' own."""
    components, weights = members_of(posterior)
    moments = feature_moments(encoding, components)
    means, matrices = moments.mix(weights, diagonal)
    if tied:
        draws, used = posterior.predictive, posterior.shares.any(axis=2)
        masses = _masses(posterior, draws, draws.weights) * used + 1e-100
        masses /= masses.sum(axis=1, keepdims=True) * draws.n_draws
        matrices = moments.averaged(masses[used][None]).matrices(diagonal)[0]
    proba = {
        feature: weights @ level_proba(encoding, components, feature)
        if column.levels.size
        else weights[:, :0]
        for feature, column in enumerate(encoding.columns)
        if column.levels is not None
    }
    return Description(means, matrices, proba)


def _masses(posterior: Posterior, draws: Draws, weights: NDArray[Any]) -> Floats:
    """Each component's weight over all the groups, by their sizes: (S, K)."""
    sizes = posterior.group_sizes / posterior.group_sizes.sum()
    chosen = draws.distributions[:, posterior.columns[:-1]]
    return np.array(
        [
            np.bincount(own, sizes, len(each)) @ each
            for own, each in zip(chosen, weights, strict=True)
        ]
    )


def cluster_weights(posterior: Posterior) -> Floats:
    """Groups x clusters: the posterior mean weights, scaled to leave out unseen clusters."""
    draws = posterior.predictive
    weights = np.full((posterior.n_groups, posterior.n_clusters), 1e-300)
    for draw in range(draws.n_draws):
        chosen = draws.distributions[draw, posterior.columns[:-1]]
        weights += (draws.weights[draw] @ posterior.shares[draw])[chosen]
    return weights / weights.sum(axis=1, keepdims=True)


class Relabelled(NamedTuple):
    """Draws by cluster, in the data's units."""

    means: Floats  # (S, clusters, features)
    covariances: Floats  # (S, clusters, features, features), or without the last axis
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


def relabel(posterior: Posterior, encoding: Encoding, diagonal: bool, rng: Generator) -> Relabelled:
    """A draw of each cluster's mean, covariance and weights, from each stored draw."""
    draws, (chosen, matched) = posterior.draws, match_components(posterior)
    index = np.repeat(np.arange(draws.n_draws), chosen.shape[1]), chosen.ravel()

    def drawn_moments(at: Any) -> FeatureMoments:
        drawn = StoredComponents.of(draws, at).sample_parameters(encoding.levels.start, rng)
        return feature_moments(encoding, drawn)

    drawn = drawn_moments(index)
    means, matrices = (
        each.reshape(*chosen.shape, *each.shape[1:])
        for each in (drawn.means, drawn.matrices(diagonal))
    )
    weights = draws.sampled_weights
    if posterior.pieces is not None:
        heads = np.concatenate([posterior.heads(block) for block in posterior.raw_blocks()])
        masses = np.maximum(_masses(posterior, draws, weights), 1e-100)
        for draw, real in enumerate(draws.real):
            members = heads[draw, real] == chosen[draw, :, None]
            several = members.sum(axis=1) > 1
            means[draw, several], matrices[draw, several] = drawn_moments((draw, real)).mix(
                members[several] * masses[draw, real], diagonal
            )
        weights = add_to_heads(weights, heads)
    weights = np.take_along_axis(weights, chosen[:, None], axis=2) * matched[:, None]
    return Relabelled(
        means, matrices, posterior.by_group(draws, weights).astype(np.float64), matched
    )

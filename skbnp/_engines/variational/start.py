"""The start: k-means on the rows, then k-means on the groups' shares of those clusters."""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import digamma

from skbnp._engines.start import kmeans_labels
from skbnp._engines.variational.ascent import Model, State, make_state, revise, settle_base
from skbnp._engines.variational.atoms import fit_atoms
from skbnp._engines.variational.passes import Data
from skbnp._engines.variational.tiles import Densities
from skbnp._jit import Floats, Ints

_SAMPLE, _GROUP_SAMPLE = 5000, 1500  # the most rows, and groups, that k-means sees
_FREE_ITERATIONS, _SMOOTHING = 20, 0.5
_SHARPNESS = 1e3  # a whitener this large gives each row to its nearest centre


def start(data: Data, model: Model, n_atoms: int, n_distributions: int, rng: Generator) -> State:
    """Start with many clusters: merging is the easier direction."""
    n_rows, (n_features, width) = len(data.groups), model.base.scale.shape
    sample = data.rows[np.sort(rng.choice(n_rows, min(n_rows, _SAMPLE), replace=False))]
    labels = kmeans_labels(sample, min(n_atoms, math.ceil(math.sqrt(n_rows))), rng)
    found = _centres(sample, labels)
    peak, centre = np.full(n_atoms, -np.inf), np.zeros((n_atoms, n_features))
    peak[: len(found)], centre[: len(found)] = 0.0, found
    sphere = _SHARPNESS * (np.eye(width) if width > 1 else np.ones((n_features, 1)))
    densities = Densities(peak, centre, np.tile(sphere, (n_atoms, 1, 1)))
    summary = data.summarise(densities, np.zeros((data.n_groups, n_atoms)))

    state = make_state(model, summary, np.eye(1, n_distributions)[np.zeros(data.n_groups, int)])
    # A base measure still at its prior guess would blur tight clusters in the first pass.
    return _group(settle_base(state), data, rng)


def _group(state: State, data: Data, rng: Generator) -> State:
    """Fit the atoms while each group has weights of its own, then cluster those weights.

    Under a sparse prior, an atom that a distribution has dropped never returns to it. These
    weights are smoothed, so each group is free to find its atoms.
    """
    summary, base = state.summary, state.model.base
    for _ in range(_FREE_ITERATIONS):
        densities = fit_atoms(summary.moments, base).densities
        summary = data.summarise(densities, digamma(summary.group_counts + _SMOOTHING))
    n_distributions = state.membership.shape[1]
    labels = cluster_groups(summary.group_counts, n_distributions, rng)
    return revise(state, summary, np.eye(n_distributions)[labels])


def cluster_groups(group_counts: Floats, n_clusters: int, rng: Generator) -> Ints:
    """Cluster the groups' shares of the atoms, in the Hellinger distance.

    This is k-means seeded by Ward's method, which with few groups a cluster beats random seeds.
    """
    from scipy.cluster.hierarchy import fcluster, ward
    from scipy.cluster.vq import vq
    from scipy.spatial.distance import pdist

    sizes = np.maximum(group_counts.sum(axis=1, keepdims=True), 1e-300)
    points = np.sqrt(group_counts / sizes)
    if len(points) == 1:
        return np.zeros(1, np.int64)
    sample = points[rng.permutation(len(points))[:_GROUP_SAMPLE]]
    labels = fcluster(ward(pdist(sample)), n_clusters, "maxclust") - 1
    for _ in range(3):
        labels = vq(sample, _centres(sample, labels))[0]
    return vq(points, _centres(sample, labels))[0]


def _centres(points: Floats, labels: Ints) -> Floats:
    """The clusters' means, the largest cluster's first."""
    sizes = np.bincount(labels)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    return (labels == order[:, None]) @ points / sizes[order, None]

"""The partition that a chain starts from."""

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats, Ints

_SAMPLE_SIZE = 5000


def kmeans_labels(values: Floats, n_clusters: int, rng: Generator, n_steps: int = 8) -> Ints:
    """Rough k-means labels, consecutive from 0 and largest first. There may be fewer than asked."""
    from scipy.cluster.vq import vq

    sample = values
    if len(values) > _SAMPLE_SIZE:
        sample = values[rng.choice(len(values), _SAMPLE_SIZE, replace=False)]
    centers = _spread_centers(sample, n_clusters, rng)
    for _ in range(n_steps):
        labels = vq(sample, centers, check_finite=False)[0]
        centers = np.array([sample[labels == label].mean(axis=0) for label in np.unique(labels)])
    labels = vq(values, centers, check_finite=False)[0]
    rank = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
    return rank[labels].astype(np.int64)


def _spread_centers(values: Floats, n_clusters: int, rng: Generator) -> Floats:
    """The seeding of Arthur and Vassilvitskii, "k-means++"."""
    centers = [values[rng.integers(len(values))]]
    distance = np.full(len(values), np.inf)
    for _ in range(n_clusters - 1):
        distance = np.minimum(distance, ((values - centers[-1]) ** 2).sum(axis=1))
        if not distance.any():
            break
        centers.append(values[rng.choice(len(values), p=distance / distance.sum())])
    return np.array(centers)

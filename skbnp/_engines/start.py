"""The partition that a fit starts from, and the base measure that suits it."""

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.base_measure import BaseMeasure, least_variance
from skbnp._kernels.rows import Rows
from skbnp._labels import by_size, label_means

_SAMPLE_SIZE = 5000  # rows that k-means places its centres by; a start needs only rough ones
_PILOT_SIZE = 3000  # rows that a chain on large data first runs on
_TIGHT = 1e-4  # a ratio of variances; k-means leaves wider patches of any data with a few clusters
_SPECK = 0.005  # of a standard deviation; k-means cannot cut one wide cluster so fine
_LLOYD_STEPS = 8  # k-means need not converge, since the fit goes on from it
_BLOCK_ROWS = 2000  # vq holds rows x centres


def kmeans_labels(values: Floats, n_clusters: int, rng: Generator) -> Ints:
    """Rough k-means labels, consecutive from 0 and largest first. There may be fewer than asked."""
    from scipy.cluster.vq import vq

    sample = values
    if len(values) > _SAMPLE_SIZE:
        sample = values[rng.choice(len(values), _SAMPLE_SIZE, replace=False)]
    centers = _centers(sample, n_clusters, rng)
    within = (sample - centers[vq(sample, centers, check_finite=False)[0]]).std(axis=0)
    # Among far specks, standard units say nothing of which features part the rows of one speck.
    if ((within > 0) & (within < _SPECK * sample.std(axis=0))).all():
        values, centers = values / within, _centers(sample / within, n_clusters, rng)
    return by_size(vq(values, centers, check_finite=False)[0])


def _centers(sample: Floats, n_clusters: int, rng: Generator) -> Floats:
    from scipy.cluster.vq import vq

    centers = _spread_centers(sample, n_clusters, rng)
    for _ in range(_LLOYD_STEPS):
        centers = label_means(sample, vq(sample, centers, check_finite=False)[0])
    return centers


def as_narrow_as(base: BaseMeasure, values: Floats, labels: Ints) -> BaseMeasure:
    """The base measure whose typical cluster is like these."""
    means = label_means(values, labels)
    variances = ((values - means[labels]) ** 2).sum(axis=0) / (len(values) - len(means))
    variances = np.maximum(
        variances, [2.0 * least_variance(base, f) for f in range(means.shape[1])]
    )
    scale = np.diag(variances) if base.scale.shape[1] > 1 else variances[:, None]
    base = base._replace(scale=base.degrees_of_freedom[0] * scale)
    if base.learn_mean_precision:
        distance = ((means - base.mean) ** 2 / variances).mean()
        base = base._replace(mean_precision=np.array([1.0 / max(distance, 1.0)]))
    return base


def tightened(base: BaseMeasure, values: Floats, labels: Ints) -> BaseMeasure:
    """The same, if the first clusters are specks beside the base measure's first guess.

    Tight clusters that lie far apart would else merge with their neighbours before it had shrunk.
    """
    if not base.learn_scale or 3 * (labels.max() + 1) > len(values):
        return base
    narrow = as_narrow_as(base, values, labels)
    ratios = narrow.scale.max(axis=1) / base.scale.max(axis=1)
    return narrow if ratios.min() < _TIGHT else base


def pilot_rows(rows: Rows, rng: Generator) -> Rows | None:
    """A few thousand rows with one of every group, or None if the data are hardly larger."""
    if rows.group.size < 3 * (_PILOT_SIZE + rows.n_groups):
        return None
    order = rng.permutation(rows.group.size)
    chosen = np.union1d(
        order[:_PILOT_SIZE], order[np.unique(rows.group[order], return_index=True)[1]]
    )
    return rows.take(chosen)


def extend_labels(values: Floats, pilot: Floats, labels: Ints, n_clusters: int) -> Ints:
    """Give each row the label of the nearest pilot row, in the largest clusters of 3 or more."""
    from scipy.cluster.vq import vq

    labels = by_size(labels)
    kept = (labels < n_clusters) & ((np.bincount(labels)[labels] >= 3) | (labels == 0))
    blocks = np.array_split(values, -(-len(values) // _BLOCK_ROWS))
    nearest = [vq(block, pilot[kept], check_finite=False)[0] for block in blocks]
    return by_size(labels[kept][np.concatenate(nearest)])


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

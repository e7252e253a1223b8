"""Finding the mode of many narrow clusters, and weighing it against the mode of a few wide ones.

A learned base measure and the partition hold each other in place. While the clusters are wide, so
is the base measure, and a small tight cluster gains nothing by splitting off. No move on one
cluster leaves that mode, however much likelier the other is, so a chain has to be started there.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.collapsed.clusters import Clusters, occupied
from skbnp._engines.start import as_narrow_as
from skbnp._jit import Floats, Ints, compiled
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.product import log_evidence, log_predictive, recount, refresh
from skbnp._kernels.rows import Rows
from skbnp._kernels.slots import EMPTY, NEW_ROW, OWN_ROW
from skbnp._labels import by_size

MOST_ROWS = 3000  # Ward's tree holds the distances of all pairs
FEWEST_CLUSTERS = 8  # the usual start has about this many, even on few rows
_RESCALINGS = 4  # rounds of finding neighbours, each in the units that the last one set
_MOST_CLUSTERS_A_ROW = 0.6  # beyond that, most clusters are single rows
_CLUSTERS_A_ROOT = 2  # times the root of the rows; merging spare clusters is the easy direction
_LOG_GRID = np.linspace(-10.0, 10.0, 401)  # a concentration is summed over this, about its mean


class NarrowStart(NamedTuple):
    """Many small clusters, and a base measure as narrow as they are."""

    labels: Ints
    base: BaseMeasure


def narrow_start(
    rows: Rows, base: BaseMeasure, fewest: int, most: float, rival: Ints | None = None
) -> NarrowStart | None:
    """The best cut of Ward's tree into `fewest` to `most` clusters, unless a coarser one is better.

    The cuts are judged as if clusters were spheres, which the pieces of a thin curve are not. So a
    fine cut is taken instead if, as ellipsoids, it beats that one and the `rival` labels. No random
    number is drawn.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    n_rows, floor = len(rows.values), base.hyperprior.variance_floor
    most = int(min(most, _MOST_CLUSTERS_A_ROW * n_rows))
    if most <= fewest or n_rows > MOST_ROWS:
        return None
    scaled = rows.values / _neighbour_spread(rows.values, floor)
    tree = linkage(scaled, "ward")
    n_clusters = fewest + int(_cut_scores(tree, scaled)[fewest - 1 : most].argmax())
    labels = by_size(fcluster(tree, n_clusters, "maxclust") - 1)
    n_fine = min(int(_CLUSTERS_A_ROOT * math.sqrt(n_rows)), most)
    has_shapes = 1 < base.scale.shape[1] < n_rows / n_fine - 1
    if rival is not None and has_shapes and n_fine > n_clusters:
        fine = by_size(fcluster(tree, n_fine, "maxclust") - 1)
        scores = [_ellipsoid_score(scaled, each) for each in (fine, labels, by_size(rival))]
        if scores[0] > max(scores[1:]):
            labels, n_clusters = fine, n_fine
    if n_clusters == fewest:
        return None
    return NarrowStart(labels, as_narrow_as(base, rows.values, labels))


def _ellipsoid_score(values: Floats, labels: Ints) -> float:
    """The log likelihood of the rows and their labels, less one for each parameter."""
    sizes, n_features = np.bincount(labels), values.shape[1]
    offsets = (values[labels == k] - values[labels == k].mean(axis=0) for k in range(sizes.size))
    scatters = np.array([each.T @ each for each in offsets])
    # One row's worth of the typical spread keeps a cluster of few rows from being flat.
    typical = scatters.sum(axis=0) / labels.size + 1e-12 * np.eye(n_features)
    log_dets = np.linalg.slogdet((scatters + typical) / sizes[:, None, None])[1]
    n_parameters = sizes.size * (n_features + 1) * (n_features + 2) / 2
    return float(sizes @ (np.log(sizes) - log_dets / 2) - n_parameters)


def _neighbour_spread(values: Floats, floor: float) -> Floats:
    """Each feature's typical difference between nearest rows, found in the units that it sets.

    Standard units shrink the very features that part many clusters, and leave noise as it is.
    """
    from scipy.spatial import KDTree

    spread = np.ones(values.shape[1])
    for _ in range(_RESCALINGS if spread.size > 1 else 0):
        scaled = values / spread
        # Rough neighbours serve as well, and are found much sooner among many features.
        nearest = KDTree(scaled).query(scaled, k=[2], eps=1.0)[1][:, 0]
        spread = np.maximum(abs(values - values[nearest]).mean(axis=0), math.sqrt(floor))
    return spread


def _cut_scores(tree: Floats, values: Floats) -> Floats:
    """Roughly the log posterior of the cuts into 1 to n - 1 clusters, were they equal spheres."""
    n_rows, n_features = values.shape
    sizes = np.append(np.ones(n_rows), tree[:, 3])
    by_size_alone = gammaln(sizes) - 0.5 * n_features * np.log(sizes)
    gains = by_size_alone[n_rows:] - by_size_alone[tree[:, :2].astype(np.int64)].sum(axis=1)
    n_merges = np.arange(1, n_rows)
    within = np.cumsum(tree[:, 2] ** 2 / 2.0) / (n_merges * n_features) + 1e-300
    between = np.log(values.var(axis=0) + within[:, None]).sum(axis=1)
    misfit = n_merges * n_features * np.log(within) + (n_rows - n_merges) * between
    return (np.cumsum(gains) - 0.5 * misfit)[::-1]


def log_dirichlet_partition(sizes: Ints, concentration: Hyper) -> float:
    """The log probability of a partition under a Dirichlet process, up to a constant."""
    values, log_prior = np.array([concentration.value]), np.zeros(1)
    if concentration.learned:
        values = values * np.exp(_LOG_GRID)
        log_prior = concentration.a * np.log(values) - concentration.b * values
    log_ways = sizes.size * np.log(values) + gammaln(values) - gammaln(values + sizes.sum())
    return float(logsumexp(log_prior + log_ways) + gammaln(sizes).sum())


def log_mode_evidence(clusters: Clusters, rows: Rows) -> float:
    """The log evidence of the partition and of those near it, plus the base measure's log prior.

    With the partition's log prior, it estimates the posterior mass of the chain's mode.
    """
    base, prior = clusters.components.gaussian.base, clusters.components.gaussian.base.hyperprior
    freedom, width = base.degrees_of_freedom[0], base.scale.shape[1]
    variances = (base.scale.diagonal() if width > 1 else base.scale) / freedom
    total = (prior.variance_shape * np.log(variances) - prior.variance_rate * variances).sum()
    if base.learn_mean_precision:
        precision = base.mean_precision[0]
        total += prior.precision_shape * math.log(precision) - prior.precision_rate * precision
    if base.learn_degrees_of_freedom:
        score = math.log((freedom - width - 1) / prior.excess_median) / prior.excess_spread
        total -= 0.5 * score**2
    return float(total + _log_evidence_over_labels(clusters, rows))


@compiled
def _log_evidence_over_labels(clusters: Clusters, rows: Rows) -> float:
    """Clusters that overlap stand for many partitions: divide by each label's conditional."""
    components, slots = clusters.components, occupied(clusters)
    recount(components, slots, rows, clusters.labels)
    refresh(components, EMPTY)
    total = 0.0
    for slot in slots:
        refresh(components, slot)
        total += log_evidence(components, slot)
    for row in range(rows.group.size):
        own = clusters.labels[row]
        n_fellows = components.size[own] - 1
        here = log_predictive(components, EMPTY, rows, row, NEW_ROW)
        if n_fellows > 0:
            here = log_predictive(components, own, rows, row, OWN_ROW) + math.log(n_fellows)
        odds = 0.0
        for slot in slots:
            if slot != own:
                there = log_predictive(components, slot, rows, row, NEW_ROW)
                odds += components.size[slot] * math.exp(min(there - here, 50.0))
        total += math.log1p(odds)
    return total

"""How far each group's clusters, and so its rows, are expected to be shifted."""

import numpy as np
from scipy import sparse

from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored_shifts import Shifts
from skbnp._kernels.rows import Rows
from skbnp._kernels.stored import StoredComponents
from skbnp._posterior.clusters import members_of
from skbnp._posterior.features import feature_moments
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.predictive import component_weights, mixtures_by_shift

_LEAST_MEMBER = 1e-20  # of a cluster's largest weight: leaves out the components that only trail


def cluster_shifts(posterior: Posterior, encoding: Encoding, n_groups: int) -> Floats:
    """Each cluster's mean in the first groups less its `means_`, in the data's units: (J, C, d).

    Within a group, a cluster's components count by their weights there. Where the group has next to
    none of the cluster, they count as they do overall.
    """
    draws, gaussian = posterior.predictive, encoding.gaussian
    moved = np.zeros((n_groups, posterior.n_clusters, gaussian.size))
    if not draws.offsets.size:
        return moved
    shifts, used = Shifts(draws), posterior.shares.any(axis=2)
    components, overall = members_of(posterior)
    centres = overall @ feature_moments(encoding, components).means[:, gaussian]
    member = overall > _LEAST_MEMBER * overall.max(axis=1)[:, None]
    draw, component = np.nonzero(used)
    for group, n_rows in enumerate(posterior.group_sizes[:n_groups]):
        own = component_weights(draws, draw, component, posterior.columns[[group]])
        own = own.T * n_rows / draws.n_draws
        weights = member * posterior.shares[used].T * own + overall
        means = feature_moments(encoding, StoredComponents.of(shifts.seen_by(group), used)).means
        moved[group] = weights @ means[:, gaussian] / weights.sum(axis=1, keepdims=True) - centres
    return moved


def row_shifts(posterior: Posterior, points: Rows) -> Floats:
    """Each row's expected shift in standard units, over its chances of the components: (n, d)."""
    draws, moved = posterior.predictive, np.zeros(points.values.shape)
    if not draws.offsets.size:
        return moved
    used = posterior.shares.any(axis=2)
    for group, rows, mixture in mixtures_by_shift(posterior, draws, used, points.group):
        if group < posterior.n_groups:
            shifted, own = (mixture.draws.location - draws.location)[used], points.take(rows)
            by = np.vstack([shifted.T, np.ones(used.sum())])  # the last sum is the normaliser
            sums = mixture.sums(by, own, posterior.columns[own.group])[0]
            moved[rows] = sums[:, :-1] / sums[:, -1:]
    return moved


def labelled_shifts(posterior: Posterior, groups: Ints, labels: Ints) -> Floats:
    """The same for rows whose clusters are known, which is much cheaper."""
    draws, n_clusters = posterior.predictive, posterior.n_clusters
    shifts = Shifts(draws)
    sizes = shifts.sizes
    shares = sparse.coo_array(posterior.shares[shifts.draw, shifts.component] * sizes[:, None])
    pair, cluster = shares.coords
    shape = posterior.n_groups * n_clusters, sizes.size
    by_cell = sparse.csr_array(
        (shares.data, (shifts.group[pair] * n_clusters + cluster, pair)), shape
    )
    cells = groups.astype(np.int64) * n_clusters + labels
    within = (by_cell @ shifts.expected())[cells] / (by_cell.sum(axis=1)[cells, None] + 1e-100)
    return within + draws.offsets.mean(axis=0)[groups]

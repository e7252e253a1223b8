"""Whether the clusters look like one set of populations, copied into each group with a shift."""

import numpy as np

from skbnp._posterior.clusters import gaussian_moments
from skbnp._posterior.posterior import Posterior
from skbnp._posterior.tree.pieces import Gaussians
from skbnp._posterior.tree.valleys import find_seams

_FEWEST_ROWS, _LEAST_SHARE = 15, 0.01  # of a cluster that is looked at
_MOST_SHARED = 0.1  # of their groups, for two clusters to be copies
_NEARER = 0.7  # than the clusters that they do share groups with
_FARTHEST, _FARTHEST_A_FEATURE = 6.0, 2.5  # standard deviations; the second adds up as a square
_MOST_UNLIKE = 2.0  # the ratio of their standard deviations along the line between them
ENOUGH = 0.4  # the share of the rows in copies from which the user is told


def share_in_copies(posterior: Posterior) -> float:
    """The share of rows whose cluster has a near twin that lives in other groups.

    Near means against the other clusters of the same groups. A group's own population, which lies
    as far from the others' as these do from each other, is no copy.
    """
    from scipy.sparse.csgraph import connected_components

    sizes, n_features = posterior.sizes, posterior.draws.location.shape[2]
    large = np.flatnonzero(sizes >= max(_FEWEST_ROWS, _LEAST_SHARE * sizes.sum()))
    if posterior.n_groups < 2 or large.size < 4 or not n_features:
        return 0.0
    table = posterior.contingency().T
    group_sizes, table = table.sum(axis=0), table[large]
    shares = table / table.sum(axis=1, keepdims=True)
    # Two clusters seldom meet in a small group by chance alone.
    met = 1 - np.exp(-np.outer(sizes[large], group_sizes) / sizes.sum())
    shared = np.array([np.minimum(own, shares).sum(axis=1) for own in shares])
    is_apart = shared < _MOST_SHARED * np.outer(*[met @ group_sizes / sizes.sum()] * 2)

    pairs, separation = np.array(np.triu_indices(large.size, 1)), np.zeros(is_apart.shape)
    seams = find_seams(Gaussians(*gaussian_moments(posterior)).take(large).steadied(), pairs)
    is_alike = np.zeros(is_apart.shape, bool)
    for first, second in (pairs, pairs[::-1]):
        separation[first, second] = seams.separations
        is_alike[first, second] = np.ptp(np.log(seams.deviations), axis=0) < np.log(_MOST_UNLIKE)
    # Far fellows weigh more, since the near ones may be pieces of the same population.
    fellows = ~is_apart * separation * sizes[large]
    reach = (fellows * separation).sum(axis=1) / (fellows.sum(axis=1) + 1e-300)
    reach[reach == 0] = np.nan
    # On a line or in a plane, clusters lie near each other by chance, so both must have it so.
    either = np.fmax if n_features > 2 else np.minimum
    reach = either(reach[:, None], reach)
    limit = np.minimum(_NEARER * reach, max(_FARTHEST, _FARTHEST_A_FEATURE * n_features**0.5))
    are_twins = is_apart & is_alike & (separation < limit)
    n_populations = (np.bincount(connected_components(are_twins)[1]) > 1).sum()
    # One population that differs between the groups is a finding. A change of measure moves more.
    return float(sizes[large][are_twins.any(axis=1)].sum() / sizes.sum()) * (n_populations > 1)

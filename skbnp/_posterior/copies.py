"""Whether the clusters look like one set of populations, copied into each group with a shift."""

import numpy as np

from skbnp._posterior.clusters import gaussian_moments
from skbnp._posterior.posterior import Posterior, crosstab
from skbnp._posterior.tree.pieces import Gaussians
from skbnp._posterior.tree.valleys import find_seams

_FEWEST_ROWS, _LEAST_SHARE = 15, 0.01  # of a cluster that is looked at
_MOST_SHARED = 0.2  # of their groups, for two clusters to be copies
_NEARER = 0.6  # than the clusters that they do share groups with
_FARTHEST = 8.0  # standard deviations
_MOST_UNLIKE = 2.0  # the ratio of their standard deviations along the line between them
ENOUGH = 0.4  # the share of the rows in copies from which the user is told


def share_in_copies(posterior: Posterior) -> float:
    """The share of rows whose cluster has a near twin that lives in other groups.

    Near means against the other clusters of the same groups. A group's own population, which lies
    as far from the others' as these do from each other, is no copy.
    """
    sizes = np.bincount(posterior.partition)
    large = np.flatnonzero(sizes >= max(_FEWEST_ROWS, _LEAST_SHARE * sizes.sum()))
    if posterior.n_groups < 2 or large.size < 3 or not posterior.draws.location.size:
        return 0.0
    table = crosstab(posterior.partition[None], sizes.size, posterior.codes, posterior.n_groups)[0]
    group_sizes, table = table.sum(axis=0), table[large]
    shares = table / table.sum(axis=1, keepdims=True)
    shared = np.minimum(shares[:, None], shares).sum(axis=2) if shares.size < 2**16 else 1.0
    # Two clusters seldom meet in a small group by chance alone.
    met = 1 - np.exp(-np.outer(sizes[large], group_sizes) / sizes.sum())
    is_apart = shared < _MOST_SHARED * np.outer(*[met @ group_sizes / sizes.sum()] * 2)

    pairs, separation = np.array(np.triu_indices(large.size, 1)), np.zeros(is_apart.shape)
    seams = find_seams(Gaussians(*gaussian_moments(posterior)).take(large).steadied(), pairs)
    is_alike = np.zeros(is_apart.shape, bool)
    for first, second in (pairs, pairs[::-1]):
        separation[first, second] = seams.separations
        is_alike[first, second] = np.ptp(np.log(seams.deviations), axis=0) < np.log(_MOST_UNLIKE)
    # The fellows' distances are averaged by their rows, so a population's pieces count little.
    fellows = ~is_apart * (1 - np.eye(large.size)) * sizes[large]
    reach = (fellows * separation).sum(axis=1) / np.maximum(fellows.sum(axis=1), 1)
    limit = np.minimum(_NEARER * np.maximum(reach[:, None], reach), _FARTHEST)
    is_copy = (is_apart & is_alike & (separation < limit)).any(axis=1)
    return float(sizes[large][is_copy].sum() / sizes.sum())

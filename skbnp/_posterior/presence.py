"""Which clusters are present in which groups, without relabelling the draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints
from skbnp._labels import by_size
from skbnp._posterior.posterior import Posterior, crosstab, overlap


def occupancy(posterior: Posterior, draws: Draws) -> NDArray[np.bool_]:
    """Whether a row of the group uses the component: (draws, groups, components)."""
    counts = crosstab(draws.labels, draws.n_components, posterior.codes, posterior.n_groups)
    return counts.swapaxes(1, 2) > 0


def _presence_by_draw(posterior: Posterior, min_weight: float) -> Iterator[tuple[Any, Floats]]:
    """Blocks of P(present) by draw, group and component, with the weights that average them."""
    total = np.bincount(posterior.partition) * posterior.draws.n_draws
    for draws in posterior.blocks():
        skips_atoms = draws.presence.size > 0
        present = (
            posterior.by_group(draws, draws.presence)
            if skips_atoms
            else occupancy(posterior, draws)
        )
        if min_weight > 0:
            heavy = posterior.by_group(draws, draws.sampled_weights) > min_weight
            present = heavy if skips_atoms else heavy & present
        yield present.astype(np.float64), overlap(draws, posterior.partition) / total


def cluster_presence(posterior: Posterior, min_weight: float = 0.0) -> Floats:
    """Groups x clusters: the mean, over a cluster's rows, of P(the row's component is present)."""
    if posterior.n_groups == 1 and min_weight == 0.0:
        return np.ones((1, posterior.n_clusters))
    blocks = _presence_by_draw(posterior, min_weight)
    total = sum(np.tensordot(present, weights, ([0, 2], [0, 1])) for present, weights in blocks)
    return np.clip(total, 0.0, 1.0)


def joint_presence(posterior: Posterior, present: Ints, absent: Ints, min_weight: float) -> Floats:
    """The same mean for a joint event. Given a draw, groups skip atoms independently."""
    total = np.zeros(posterior.n_clusters)
    for presence, weights in _presence_by_draw(posterior, min_weight):
        joint = presence[:, present].prod(axis=1) * (1 - presence[:, absent]).prod(axis=1)
        total += np.tensordot(joint, weights, 2)
    return np.clip(total, 0.0, 1.0)


def same_support(used: NDArray[np.bool_]) -> Ints:
    """Labels for the groups, equal where they use the same clusters, from groups x clusters."""
    return by_size(np.unique(np.packbits(used, axis=1), axis=0, return_inverse=True)[1].ravel())


def support_draws(posterior: Posterior) -> Ints:
    """For each draw, labels for the groups that are equal where they use the same components."""
    parts = []
    for draws in posterior.blocks():
        bits = np.ascontiguousarray(np.packbits(occupancy(posterior, draws), axis=2))
        codes = np.unique(bits.view(f"V{bits.shape[2]}").ravel(), return_inverse=True)[1]
        parts.append(codes.reshape(bits.shape[:2]))
    return np.concatenate(parts)

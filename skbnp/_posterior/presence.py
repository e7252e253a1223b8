"""Which clusters are present in which groups, without relabelling the draws."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints
from skbnp._labels import by_size
from skbnp._posterior.occupancy import UseRule, occupancy
from skbnp._posterior.posterior import Posterior, add_to_heads, merge, overlap


def _presence_by_draw(posterior: Posterior, min_weight: float) -> Iterator[tuple[Any, Ints]]:
    """Blocks of P(present) by draw, group and component, with the components' rows by cluster."""
    by_use = UseRule(posterior)
    for draws in posterior.raw_blocks():
        skips_atoms = draws.presence.size > 0
        if posterior.pieces is not None:
            heads = posterior.heads(draws)
            presence = _join_presence(draws, heads) if skips_atoms else draws.presence
            draws = merge(draws, heads)._replace(presence=presence)
        present = posterior.by_group(draws, draws.presence) if skips_atoms else by_use(draws)
        if min_weight > 0:
            heavy = posterior.by_group(draws, draws.sampled_weights) > min_weight
            present = heavy if skips_atoms else heavy * present
        yield present.astype(np.float64), overlap(draws, posterior.partition)


def _join_presence(draws: Draws, heads: Ints) -> Floats:
    """A head is present if one of its components is; given a draw, they are independent."""
    log_absent = np.log(np.maximum(1 - draws.presence.astype(np.float64), 1e-300))
    return -np.expm1(add_to_heads(log_absent, heads))


def _mean_over_rows(posterior: Posterior, total: Floats) -> Floats:
    return np.clip(total / (posterior.sizes * posterior.draws.n_draws), 0.0, 1.0)


def cluster_presence(posterior: Posterior) -> Floats:
    """Groups x clusters: the mean, over a cluster's rows, of P(the row's component is present)."""
    if posterior.n_groups == 1:
        return np.ones((1, posterior.n_clusters))
    blocks = _presence_by_draw(posterior, min_weight=0.0)
    total = sum(np.tensordot(present, rows, ([0, 2], [0, 1])) for present, rows in blocks)
    return _mean_over_rows(posterior, np.asarray(total))


def joint_presence(posterior: Posterior, present: Ints, absent: Ints, min_weight: float) -> Floats:
    """The same mean for a joint event. Given a draw, groups skip atoms independently."""
    total = np.zeros(posterior.n_clusters)
    for presence, rows in _presence_by_draw(posterior, min_weight):
        joint = presence[:, present].prod(axis=1) * (1 - presence[:, absent]).prod(axis=1)
        total += np.tensordot(joint, rows, 2)
    return _mean_over_rows(posterior, total)


def count_shared(
    posterior: Posterior, groups: Ints, min_weight: float, rng: Generator
) -> dict[str, Ints]:
    """For each draw, the numbers of clusters with rows, by which of these groups have them."""
    parts = []
    for presence, rows in _presence_by_draw(posterior, min_weight):
        present = (rng.random(presence.shape) < presence) & (rows.sum(axis=2) > 0)[:, None]
        chosen, n_having = present[:, groups], present.sum(axis=1)
        common = chosen.all(axis=1)
        exclusive, unique = common & (n_having == groups.size), chosen & (n_having == 1)[:, None]
        parts.append([each.sum(axis=-1) for each in (common, exclusive, unique, chosen)])
    names = "common", "exclusive", "unique", "total"
    return dict(zip(names, map(np.concatenate, zip(*parts, strict=True)), strict=True))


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

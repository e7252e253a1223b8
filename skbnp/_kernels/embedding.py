"""Mixed rows as points, for the starts that need distances and for the tree over components."""

import numpy as np

from skbnp._jit import Floats
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import GAP, Rows

_MOST_LEVELS = 256  # more are projected at random onto this many axes, which keeps distances
_DONORS, _BLOCK = 500, 4096  # rows that lend values, and that borrow at once: a table of 16 MB


def embed(rows: Rows, prior: KernelPrior) -> Floats:
    """Points whose distances are about 1 a column. A gap among levels or counts is at 0."""
    values = rows.values - prior.shifts.offsets[rows.site] if rows.site.size else rows.values
    if not prior.layout.is_mixed:
        return values
    return np.hstack([values, _embed_levels(rows, prior), embed_counts(rows, prior)])


def _embed_levels(rows: Rows, prior: KernelPrior) -> Floats:
    start, share = prior.categorical.start, prior.categorical.share
    corners = np.eye(share.size)
    if share.size > _MOST_LEVELS:
        corners = np.random.default_rng(0).normal(0, _MOST_LEVELS**-0.5, (share.size, _MOST_LEVELS))
    if share.size:
        centres = np.add.reduceat(share[:, None] * corners, start[:-1])
        corners -= np.repeat(centres, np.diff(start), axis=0)
    corners = np.vstack([corners, np.zeros(corners.shape[1])])  # GAP indexes this last row
    points = np.zeros((rows.group.size, corners.shape[1]))
    for levels in rows.levels.T:
        points += corners[levels]
    return points


def embed_counts(rows: Rows, prior: KernelPrior) -> Floats:
    """The counts' logs at exposure 1, about that of their column's mean."""
    if not rows.counts.size:
        return rows.counts
    logs = np.log1p(np.maximum(rows.counts, 0.0) / rows.exposure[:, None])
    return np.where(rows.counts == GAP, 0.0, logs - np.log1p(prior.rates.mean))


def fill_from_neighbours(values: Floats) -> None:
    """Give each NaN the value of the nearest row that has one, among a few hundred donors.

    A column's mean would start the rows with gaps in clusters of their own, between the real ones.
    """
    missing = np.isnan(values)
    chosen = np.random.default_rng(0).permutation(len(values))[:_DONORS]
    given, donors = ~missing[chosen], np.nan_to_num(values[chosen])
    needy = np.flatnonzero(missing.any(axis=1))
    for start in range(0, needy.size, _BLOCK):
        block = needy[start : start + _BLOCK]
        known, points = 1.0 * ~missing[block], np.nan_to_num(values[block])
        squares = points**2 @ given.T - 2 * points @ donors.T + known @ (donors**2).T
        # A pair with few columns in common counts as far, and equal donors are taken in turn.
        distances = (squares + 1.0) / (known @ given.T + 0.5)
        distances *= 1 + 1e-6 * np.random.default_rng(start).random(distances.shape)
        for feature in np.flatnonzero(missing[block].any(axis=0)):
            lacking, able = missing[block, feature], np.flatnonzero(given[:, feature])
            found = able[distances[lacking][:, able].argmin(axis=1)] if able.size else 0
            values[block[lacking], feature] = donors[found, feature]

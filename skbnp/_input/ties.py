"""Spreading tied values, which a continuous model would take for clusters of no width.

A Gaussian mixture gains without bound by giving each repeated value a cluster, and by merging all
clusters along a direction in which the data do not vary. So where the covariance prior is left to
the data, the engines see ties spread over the gaps between them. The noise is the same in every
fit, and data without ties are not touched.
"""

import numpy as np
from numpy.random import Generator

from skbnp._jit import Floats

_TIED_SHARE = 0.1  # of a column's values; chance ties in continuous data are fewer
_WIDEST = 0.25  # standard deviations, for noise that has no gap to go by
_SAMPLE_SIZE = 5000


def spread_ties(values: Floats, diagonal: bool) -> None:
    """Spread rounded values, repeated rows and flat directions, in place."""
    rounding, repeats, flat = np.random.default_rng(0).spawn(3)
    steps, regular = np.array([_grid(column) for column in values.T]).T
    _spread_repeated_rows(values, float(np.linalg.norm(steps * regular)), repeats)
    for column, step, rng in zip(values.T, steps, rounding.spawn(steps.size), strict=True):
        if step:  # triangular noise joins the tied values' frequencies by straight lines
            column += step * rng.triangular(-1, 0, 1, column.size)
    _fill_flat_directions(values, diagonal, flat)


def _grid(column: Floats) -> tuple[float, bool]:
    """The typical gap between a column's tied values, or 0, and whether many gaps equal it."""
    distinct = np.unique(column)
    if not 1 < distinct.size <= (1 - _TIED_SHARE) * column.size:
        return 0.0, False
    gaps = np.sort(np.diff(distinct))
    if gaps.size == 1:  # two values are two classes, and stay apart
        return min(gaps[0] / 4, 1.0), False
    step = gaps[(gaps.size - 1) // 2]
    return min(step, 4.0), bool(np.isclose(gaps, step, rtol=0.01, atol=0).mean() >= 0.3)


def _spread_repeated_rows(values: Floats, cell: float, rng: Generator) -> None:
    """Spread a row's copies over its neighbourhood, unless a grid of this diagonal made them."""
    from scipy.spatial import KDTree

    # A product by a fixed vector is summed alike in each row, and so tells equal rows cheaply.
    fingerprint = (values * rng.standard_normal(values.shape[1])).sum(axis=1)
    _, first, original = np.unique(fingerprint, return_index=True, return_inverse=True)
    copies = np.flatnonzero(first[original] != np.arange(len(values)))
    if first.size < 2 or not copies.size:
        return
    repeated, which = np.unique(original[copies], return_inverse=True)
    others = np.sort(first)[:: -(-first.size // _SAMPLE_SIZE)]
    n_far = min(int(2 * np.sqrt(others.size)), others.size - 1)
    n_near, root = min(5, n_far), 1 / values.shape[1]
    ranks = [2, n_near + 1, n_far + 1]  # the first is the row itself
    nearest, near, far = KDTree(values[others]).query(values[first[repeated]], k=ranks)[0].T
    reach = np.minimum(far, near * (n_far / n_near) ** root)  # a small cluster ends before `far`
    off_grid = nearest * (others.size / first.size) ** root > 1.01 * cell
    # Rows in a tail have far neighbours, and would be thrown clear of their cluster.
    spread = np.minimum(reach, np.median(reach)) * np.sqrt(root) * off_grid
    noise = rng.standard_normal((copies.size, values.shape[1])) * (np.ptp(values, axis=0) > 0)
    values[copies] += np.minimum(spread, _WIDEST)[which, None] * noise


def _fill_flat_directions(values: Floats, diagonal: bool, rng: Generator) -> None:
    """Add the same noise to all rows along constant columns and exact linear relations."""
    n_rows, n_features = values.shape
    constant = np.flatnonzero(np.ptp(values, axis=0) == 0)
    values[:, constant] += _WIDEST * rng.standard_normal((n_rows, constant.size))
    if diagonal or n_rows <= n_features + 1:
        return
    triangle = np.linalg.qr(values - values.mean(axis=0), mode="r")
    _, lengths, directions = np.linalg.svd(triangle)
    flat = directions[lengths < 1e-5 * np.sqrt(n_rows)]
    if flat.size:
        values += _WIDEST * rng.standard_normal(values.shape) @ flat.T @ flat

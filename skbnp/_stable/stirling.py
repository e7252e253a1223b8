"""Generalised Stirling numbers: S(n, k) sums Π_c (1 - σ)...(n_c - 1 - σ) over partitions into k."""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from math import lgamma

import numpy as np

from skbnp._jit import Floats


def _ratio_rows(sigma: float, n: int, max_clusters: int) -> Iterator[Floats]:
    """Yield S(m, k - 1) / S(m, k) for k = 1, ..., min(m, max_clusters), for m = 1, ..., n.

    This is S(m + 1, k) = S(m, k - 1) + (m - kσ) S(m, k), in ratios, which cannot overflow.
    """
    ratios = np.zeros(max_clusters + 1)
    discounts = sigma * np.arange(1, max_clusters + 1)
    for m in range(1, n + 1):
        width = min(m, max_clusters)
        yield ratios[:width]
        growth = ratios[:width] + (m - discounts[:width])
        ratios[1:width] *= growth[:-1] / growth[1:]
        ratios[width] = growth[-1]


def _log_row(sigma: float, m: int, ratios: Floats) -> Floats:
    steps = np.concatenate([[0.0], np.log(ratios[1:])])
    return lgamma(m - sigma) - lgamma(1.0 - sigma) - np.cumsum(steps)


@lru_cache(maxsize=256)
def log_stirling_row(sigma: float, n: int) -> Floats:
    """Return log S(n, k) for k = 1, ..., n. The array is cached, so it is read-only."""
    ratios = deque((row.copy() for row in _ratio_rows(sigma, n, n)), maxlen=1).pop()
    row = _log_row(sigma, n, ratios)
    row.flags.writeable = False
    return row


def log_stirling_table(sigma: float, n: int, max_clusters: int) -> Floats:
    """Return log S(m, k) at [m, k], for m = 0, ..., n and k = 0, ..., max_clusters."""
    table = np.full((n + 1, max_clusters + 1), -np.inf)
    table[0, 0] = 0.0
    for m, ratios in enumerate(_ratio_rows(sigma, n, max_clusters), start=1):
        table[m, 1 : ratios.size + 1] = _log_row(sigma, m, ratios)
    return table

"""Drawing grouped rows from known Gaussian mixtures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbnp._input import parameters as check
from skbnp._jit import Floats, Ints


def draw_groups(
    sizes: Sequence[int], weights: ArrayLike, means: ArrayLike, sds: ArrayLike, random_state: Any
) -> tuple[Floats, Ints, Ints]:
    """Rows, their groups and their clusters.

    `weights` is groups x clusters, up to scale. `means` is (clusters,) or (clusters, d). `sds` is
    one standard deviation, or one per cluster.
    """
    rng = check.generator("random_state", random_state)
    shares, centers = np.asarray(weights, dtype=float), np.asarray(means, dtype=float)
    centers = centers.reshape(len(centers), -1)
    labels = np.concatenate(
        [
            rng.choice(row.size, size, p=row / row.sum())
            for size, row in zip(sizes, shares, strict=True)
        ]
    )
    noise = rng.standard_normal((labels.size, centers.shape[1]))
    X = centers[labels] + np.broadcast_to(sds, len(centers))[labels, None] * noise
    return X, np.repeat(np.arange(len(sizes)), sizes), labels


def group_sizes(n_per_group: Any, n_groups: int) -> list[int]:
    """Check one size for all groups, or one for each."""
    sizes = [n_per_group] * n_groups if np.ndim(n_per_group) == 0 else list(n_per_group)
    if len(sizes) != n_groups:
        check.refuse("n_per_group", n_per_group, f"one size, or {n_groups} of them")
    return [check.integer_from(1)("n_per_group", size) for size in sizes]

"""Finite mixtures: their moments, and draws of their components."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints


def mix_moments(weights: Floats, means: Floats, matrices: Floats) -> tuple[Floats, Floats]:
    """The mean and covariance of each mixture, (M, K), of K means and matrices (K, d, width)."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    centres, between = weighted_moments(means, weights, matrices.shape[2])
    return centres, np.tensordot(weights, matrices, 1) + between


def weighted_moments(points: Floats, weights: Floats, width: int) -> tuple[Floats, Floats]:
    """The points' mean and covariance under each row of weights, which sums to 1."""
    means = weights @ points
    matrices = np.empty((*means.shape, width))
    for mean, weight, matrix in zip(means, weights, matrices, strict=True):
        offsets = (points - mean) * np.sqrt(weight)[:, None]
        matrix[:] = (offsets**2).sum(axis=0)[:, None] if width == 1 else offsets.T @ offsets
    return means, matrices


def choose(weights: NDArray[Any], rng: Generator) -> Ints:
    """A column for each row of weights."""
    cumulative = weights.cumsum(axis=1, dtype=np.float64)
    return (cumulative > rng.random((len(weights), 1)) * cumulative[:, -1:]).argmax(axis=1)

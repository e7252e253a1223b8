"""Numbers that describe one feature's distribution in one group, draw by draw.

`line_mixtures` builds the distributions, one for each of S draws, and `evaluate` and `l1_distance`
ask them. Plain Gaussian features and counts are in `normal_mixtures.py`, others in `recorded.py`.
"""

from typing import Any, Protocol

import numpy as np

from skbnp._input.encoding import Encoding
from skbnp._jit import Floats
from skbnp._kernels.stored import StoredComponents
from skbnp._posterior.normal_mixtures import CountMixtures, NormalMixtures
from skbnp._posterior.recorded import recorded_mixtures

_LEAST_VARIANCE = 1e-200  # below it the feature is constant, and its skewness is taken as 0


class LineMixtures(Protocol):
    """S distributions on the line, in the data's units. Points are (S, P); a functional is (S,)."""

    def cdf(self, points: Floats, /) -> Floats:
        """P(X ≤ x)."""

    def nodes(self) -> Floats:
        """Points between which the CDF is nearly straight."""

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the second and third central moments."""

    def quantile(self, level: float) -> Floats:
        """The least x with P(X ≤ x) ≥ level."""

    def mode_skewness(self) -> Floats:
        """P(X > mode) - P(X < mode)."""


def line_mixtures(
    encoding: Encoding, known: StoredComponents, weights: Floats, code: int
) -> LineMixtures:
    """One group's distributions of an encoding's only feature.

    `known` has the S x K components of `weights` in a flat list, with padding made harmless.
    `code` is the group's number, for its scale of counts.
    """
    scaling = encoding.scaling
    has_grid_or_bounds = np.isfinite([scaling.origin, scaling.low, scaling.high]).any()
    if has_grid_or_bounds or encoding.levels.paths or not encoding.gaussian.size:
        return recorded_mixtures(encoding, known, weights, code)
    stretch = scaling.stretch(code)
    means = scaling.restore(known.gaussian.location.reshape(weights.shape)) * stretch
    deviations = scaling.scale / known.gaussian.whitener.reshape(weights.shape) * stretch
    normals = NormalMixtures(weights, means, deviations)
    return CountMixtures(normals) if scaling.all_counts else normals


def evaluate(mixtures: LineMixtures, functional: str, at: Any) -> Floats:
    """A functional of each of the S mixtures, by its public name."""
    if functional == "exceedance":
        points = np.full((len(mixtures.nodes()), 1), at)
        return np.clip(1 - mixtures.cdf(points)[:, 0], 0.0, 1.0)
    if functional == "quantile":
        return mixtures.quantile(at)
    if functional == "mode_skewness":
        return mixtures.mode_skewness()
    mean, variance, third = mixtures.moments()
    if functional == "skewness":
        varies = variance > _LEAST_VARIANCE
        return np.divide(third, variance**1.5, out=np.zeros_like(third), where=varies)
    return mean if functional == "mean" else variance


def l1_distance(first: LineMixtures, second: LineMixtures) -> Floats:
    """∫ |f - g|: how far F - G rises and falls in all, over nodes that follow every component."""
    nodes, other_nodes = first.nodes(), second.nodes()
    if not np.array_equal(nodes, other_nodes):  # the groups' scales or shifts differ
        nodes = np.hstack([nodes, other_nodes])
    zero = np.zeros((len(nodes), 1))  # where counts pile up
    points = np.sort(np.hstack([nodes, zero]), axis=1)
    difference = first.cdf(points) - second.cdf(points)
    return np.abs(np.diff(difference, prepend=0.0, append=0.0)).sum(axis=1)

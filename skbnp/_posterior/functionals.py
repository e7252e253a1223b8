"""Functionals of mixtures of normals on the line, or of the counts that they round up to."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skbnp._jit import Floats, Ints


class LineMixtures(NamedTuple):
    """S mixtures of K normals each, in the data's units. Each functional returns (S,)."""

    weights: Floats  # (S, K)
    means: Floats
    deviations: Floats
    counts: bool

    def _scores(self, points: Floats) -> Floats:
        return (points[:, :, None] - self.means[:, None]) / self.deviations[:, None]

    def _mix(self, values: Floats) -> Floats:
        return np.einsum("spk,sk->sp", values, self.weights)

    def cdf(self, points: Floats) -> Floats:
        """P(X ≤ x) at points of shape (S, P)."""
        if self.counts:
            points = np.where(points < 0, -np.inf, np.floor(points))
        return self._mix(ndtr(self._scores(points)))

    def _height(self, points: Floats) -> Floats:
        if self.counts:
            return self.cdf(points) - self.cdf(points - 1)
        return self._mix(np.exp(-0.5 * self._scores(points) ** 2) / self.deviations[:, None])

    def nodes(self, reach: float, n_nodes: int) -> Floats:
        """Points within `reach` deviations of each component's mean, (S, K, n_nodes)."""
        steps = np.linspace(-reach, reach, n_nodes)
        return self.means[:, :, None] + self.deviations[:, :, None] * steps

    def _moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the second and third central moments."""
        weights, values, variances = self.weights, self.means, self.deviations**2
        if self.counts:  # cells of counts, each a single count unless its component is very wide
            edges = np.maximum(np.floor(self.nodes(8.0, 321)), -1.0)
            edges[:, :, 0] = np.maximum(edges[:, :, 0] - 1, -1.0)
            edges[:, :, -1] = np.maximum(edges[:, :, -1] + 1, 0.0)
            below = ndtr((edges - self.means[:, :, None]) / self.deviations[:, :, None]) * (
                edges >= 0
            )
            zero = np.where(edges[:, :, 0] < 0, ndtr(-self.means / self.deviations), 0.0)
            crosses = (edges[:, :, :-1] < 0) & (edges[:, :, 1:] >= 0)
            mass = np.diff(below) - crosses * zero[:, :, None]
            values = (np.maximum(edges[:, :, :-1], 0) + 1 + edges[:, :, 1:]) / 2
            mass, values = np.dstack([mass, zero]), np.dstack([values, np.zeros_like(zero)])
            weights = (weights[:, :, None] * mass).reshape(len(mass), -1)
            values, variances = values.reshape(weights.shape), np.zeros(weights.shape)
        mean = (weights * values).sum(axis=1)
        offsets = values - mean[:, None]
        second = (weights * (offsets**2 + variances)).sum(axis=1)
        return mean, second, (weights * offsets * (offsets**2 + 3 * variances)).sum(axis=1)

    def mean(self) -> Floats:
        """E X."""
        return self._moments()[0]

    def variance(self) -> Floats:
        """Var X."""
        return self._moments()[1]

    def skewness(self) -> Floats:
        """The third standardised moment; 0 for a constant."""
        _, second, third = self._moments()
        return np.divide(third, second**1.5, out=np.zeros_like(third), where=second > 1e-200)

    def mode_skewness(self) -> Floats:
        """P(X > mode) - P(X < mode), after Arnold and Groeneveld."""
        points = self.nodes(2.0, 17).reshape(len(self.means), -1)
        draw, span = np.arange(len(points)), None
        for _ in range(12):  # zoom in on the highest point
            if self.counts:
                points = np.column_stack([np.maximum(points.round(), 0), np.zeros(len(points))])
            best = self._height(points).argmax(axis=1)
            mode = points[draw, best, None]
            if span is None:
                component = np.minimum(best // 17, self.means.shape[1] - 1)
                span = self.deviations[draw, component, None] / 4 + self.counts
            points, span = mode + span * np.linspace(-1, 1, 9), span / 4
        return (1 - self.cdf(mode) - self.cdf(mode - self.counts))[:, 0]

    def exceedance(self, threshold: float) -> Floats:
        """P(X > threshold)."""
        return np.clip(1 - self.cdf(np.full((len(self.means), 1), threshold))[:, 0], 0.0, 1.0)

    def quantile(self, level: float) -> Floats:
        """The least x with P(X ≤ x) ≥ level."""
        from scipy.optimize.elementwise import find_root

        def gap(x: Floats, draw: Ints) -> Floats:
            some = LineMixtures(self.weights[draw], self.means[draw], self.deviations[draw], False)
            return some.cdf(x[:, None])[:, 0] - level

        ends = self.nodes(40.0, 2)
        bracket = ends.min(axis=(1, 2)), ends.max(axis=(1, 2))
        root = find_root(gap, bracket, args=(np.arange(len(ends)),)).x
        return np.maximum(np.ceil(root), 0.0) if self.counts else root


def l1_distance(first: LineMixtures, second: LineMixtures) -> Floats:
    """∫ |f - g|, as the variation of F - G over nodes that follow every component."""
    shared = first.counts is False  # only counts can scale the two groups' components apart
    nodes = [each.nodes(6.0, 97).reshape(len(each.means), -1) for each in (first, second)[shared:]]
    zero = np.zeros((len(first.means), 1))
    points = np.sort(np.hstack([*nodes, zero]), axis=1)
    gap = first.cdf(points) - second.cdf(points)
    return np.abs(np.diff(gap, prepend=0.0, append=0.0)).sum(axis=1)

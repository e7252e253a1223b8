"""Functionals of mixtures of normals on the line, or of the counts that they round up to."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from skbnp._input.encoding import Encoding
from skbnp._jit import Floats, Ints
from skbnp._kernels.stored import StoredComponents
from skbnp._posterior.recorded import RecordedMixtures, central_moments, recorded_mixtures

_NEAR_MODE = 17  # points of each component from which the search for the mode starts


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

    def _around(self, reach: float, n_points: int) -> Floats:
        """Points within `reach` deviations of each component's mean, (S, K, n_points)."""
        steps = np.linspace(-reach, reach, n_points)
        return self.means[:, :, None] + self.deviations[:, :, None] * steps

    def nodes(self) -> Floats:
        """Points between which the CDF is nearly straight, (S, P)."""
        return self._around(6.0, 97).reshape(len(self.means), -1)

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the second and third central moments."""
        if not self.counts:
            return central_moments(self.weights, self.means, self.deviations**2)
        masses, centres = self._cells_of_counts()
        masses = (self.weights[:, :, None] * masses).reshape(len(masses), -1)
        return central_moments(masses, centres.reshape(masses.shape), np.zeros(masses.shape))

    def _cells_of_counts(self) -> tuple[Floats, Floats]:
        """Each component's mass in runs of counts, and their centres, (S, K, cells).

        A run is a single count unless the component is very wide. The last cell is the count 0,
        which takes all the mass below it.
        """
        means, deviations = self.means[:, :, None], self.deviations[:, :, None]
        edges = np.floor(self._around(8.0, 321))
        edges[:, :, 0] -= 1
        edges[:, :, -1] += 1
        edges = np.maximum(edges, 0.0)
        below = ndtr((edges - means) / deviations)
        at_zero = np.where(edges[:, :, :1] == 0, below[:, :, :1], 0.0)
        centres = (edges[:, :, :-1] + 1 + edges[:, :, 1:]) / 2
        return np.dstack([np.diff(below), at_zero]), np.dstack([centres, np.zeros_like(at_zero)])

    def mode_skewness(self) -> Floats:
        """P(X > mode) - P(X < mode), after Arnold and Groeneveld."""
        points = self._around(2.0, _NEAR_MODE).reshape(len(self.means), -1)
        draw, span = np.arange(len(points)), None
        for _ in range(12):  # zoom in on the highest point
            if self.counts:
                points = np.column_stack([np.maximum(points.round(), 0), np.zeros(len(points))])
            best = self._height(points).argmax(axis=1)
            mode = points[draw, best, None]
            if span is None:
                component = np.minimum(best // _NEAR_MODE, self.means.shape[1] - 1)
                span = self.deviations[draw, component, None] / 4 + self.counts
            points, span = mode + span * np.linspace(-1, 1, 9), span / 4
        return (1 - self.cdf(mode) - self.cdf(mode - self.counts))[:, 0]

    def quantile(self, level: float) -> Floats:
        """The least x with P(X ≤ x) ≥ level."""
        from scipy.optimize.elementwise import find_root

        def gap(x: Floats, draw: Ints) -> Floats:
            some = LineMixtures(self.weights[draw], self.means[draw], self.deviations[draw], False)
            return some.cdf(x[:, None])[:, 0] - level

        ends = self._around(40.0, 2)
        bracket = ends.min(axis=(1, 2)), ends.max(axis=(1, 2))
        root = find_root(gap, bracket, args=(np.arange(len(ends)),)).x
        return np.maximum(np.ceil(root), 0.0) if self.counts else root


def line_mixtures(
    encoding: Encoding, known: StoredComponents, weights: Floats, code: int
) -> LineMixtures | RecordedMixtures:
    """One group's distributions of an encoding's only feature. See `recorded_mixtures`."""
    scaling = encoding.scaling
    is_marked = np.isfinite([scaling.origin, scaling.low, scaling.high]).any()
    if is_marked or encoding.levels.paths or not encoding.gaussian.size:
        return recorded_mixtures(encoding, known, weights, code)
    stretch = scaling.stretch(code)
    means = scaling.restore(known.gaussian.location.reshape(weights.shape)) * stretch
    deviations = scaling.scale / known.gaussian.whitener.reshape(weights.shape) * stretch
    return LineMixtures(weights, means, deviations, scaling.all_counts)


def evaluate(mixtures: LineMixtures | RecordedMixtures, functional: str, at: Any) -> Floats:
    """A functional of each of the S mixtures, by its public name."""
    if functional == "exceedance":
        points = np.full((len(mixtures.nodes()), 1), at)
        return np.clip(1 - mixtures.cdf(points)[:, 0], 0.0, 1.0)
    if functional == "quantile":
        return mixtures.quantile(at)
    if functional == "mode_skewness":
        return mixtures.mode_skewness()
    mean, second, third = mixtures.moments()
    if functional == "skewness":  # 0 for a constant
        return np.divide(third, second**1.5, out=np.zeros_like(third), where=second > 1e-200)
    return mean if functional == "mean" else second


def l1_distance(*pair: LineMixtures | RecordedMixtures) -> Floats:
    """∫ |f - g|, as the variation of F - G over nodes that follow every component."""
    first, second = (each.nodes() for each in pair)
    # Only scaled counts give the two groups different nodes.
    nodes = [first] if np.array_equal(first, second) else [first, second]
    points = np.sort(np.hstack([*nodes, np.zeros((len(first), 1))]), axis=1)
    gap = pair[0].cdf(points) - pair[1].cdf(points)
    return np.abs(np.diff(gap, prepend=0.0, append=0.0)).sum(axis=1)

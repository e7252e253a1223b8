"""Functionals of one feature that is not plainly Gaussian: with levels, a grid, bounds or heaps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skbnp._input.encoding import Encoding
from skbnp._input.scaling import snap
from skbnp._jit import Floats
from skbnp._kernels.rates import stored as rates
from skbnp._kernels.stored import StoredComponents
from skbnp._posterior.features import level_proba

NODE_STEPS = np.linspace(-6.0, 6.0, 97)  # standard deviations at which a component has nodes
_SKEWED_STEPS = np.append(NODE_STEPS[::2], np.geomspace(6.5, 60.0, 24))  # a count's tail is long
_SMALL_COUNTS = np.arange(16.0)  # always nodes, since a wide component may still pile up there
_HALVINGS = 40  # find a quantile to 1e-12 of the way between two nodes
_ON_GRID = 1e-6  # of a step, so that rounding does not put a point of the grid below itself
_LEAST_MODE_MASS = 1e-6  # less, between very close nodes, may be rounding and yet look dense


class RecordedMixtures(NamedTuple):
    """S distributions in the data's units, known by their CDFs. Each functional returns (S,).

    Between two nodes a distribution is taken as uniform: on its grid, if it has one. A value that
    has a mass of its own is a node, and so is the number just below it.
    """

    cdf: Callable[[Floats], Floats]  # P(X ≤ x) at points of shape (S, P)
    points: Floats  # the nodes, sorted, (S, P)
    step: float = 0.0

    def nodes(self) -> Floats:
        """Points between which the CDF is nearly straight."""
        return self.points

    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """The mass up to each node from the one before, its centre, and its variance."""
        masses = np.diff(self.cdf(self.points), prepend=0.0)
        lengths = np.diff(self.points, prepend=self.points[:, :1])
        centres = self.points - np.maximum(lengths - self.step, 0.0) / 2
        variances = np.maximum(lengths**2 - self.step**2, 0.0) / 12
        return masses / masses.sum(axis=1, keepdims=True), centres, variances

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the second and third central moments."""
        return central_moments(*self._cells())

    def mode_skewness(self) -> Floats:
        """P(X > mode) - P(X < mode). A value with a mass of its own is denser than any other."""
        masses, centres, _ = self._cells()
        lengths = np.diff(self.points, prepend=self.points[:, :1])
        tiny = 1e-9 * np.ptp(self.points, axis=1, keepdims=True) + 1e-300
        widths = np.maximum(lengths, max(self.step, 0) + tiny)
        best = (np.where(masses > _LEAST_MODE_MASS, masses, 0) / widths).argmax(axis=1)
        mode = centres[np.arange(len(best)), best, None]
        return ((masses * np.sign(centres - mode)).sum(axis=1)).clip(-1.0, 1.0)

    def quantile(self, level: float) -> Floats:
        """The least x with P(X ≤ x) ≥ level."""
        draw, last = np.arange(len(self.points)), self.points.shape[1] - 1
        index = np.minimum((self.cdf(self.points) < level).sum(axis=1), last)
        low, high = self.points[draw, np.maximum(index - 1, 0)], self.points[draw, index]
        for _ in range(_HALVINGS):
            half = (high - low) / 2
            if self.step:
                half = self.step * np.floor(half / self.step + _ON_GRID)
            middle = high - half
            reached = (self.cdf(middle[:, None])[:, 0] >= level) & (middle > low)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high


def central_moments(
    masses: Floats, centres: Floats, variances: Floats
) -> tuple[Floats, Floats, Floats]:
    """The mean and the second and third central moments of mixtures of symmetric parts, (S, P)."""
    mean = (masses * centres).sum(axis=1)
    offsets = centres - mean[:, None]
    second = (masses * (offsets**2 + variances)).sum(axis=1)
    return mean, second, (masses * offsets * (offsets**2 + 3 * variances)).sum(axis=1)


def recorded_mixtures(
    encoding: Encoding, known: StoredComponents, weights: Floats, code: int
) -> RecordedMixtures:
    """One group's distributions of an encoding's only feature.

    The arguments are those of `line_mixtures`. Text has its level codes for values.
    """
    if encoding.rated.size:
        return _of_rates(known.rates.reshape(*weights.shape, 3), weights, encoding.exposure(code))
    column, proba = encoding.columns[0], np.ones((*weights.shape, 1))
    if encoding.levels.paths:
        proba = level_proba(encoding, known, 0).reshape(*weights.shape, -1)
    masses = np.einsum("sk,skl->sl", weights, proba)
    if encoding.gaussian.size:
        return _of_normals(encoding, known, weights * proba[:, :, 0], masses[:, 1:])
    places = encoding.constants if column.levels is None else column.numbers
    places = np.arange(1.0 * masses.shape[1]) if places is None else places
    return RecordedMixtures(_step_cdf(places, masses), _at_and_below(places, len(weights)))


def _step_cdf(places: Floats, masses: Floats) -> Callable[[Floats], Floats]:
    return lambda points: np.einsum("spl,sl->sp", points[:, :, None] >= places, masses)


def _at_and_below(places: Floats, n_draws: int) -> Floats:
    return np.tile(np.sort([*places, *np.nextafter(places, -np.inf)]), (n_draws, 1))


def _of_rates(known: Floats, weights: Floats, exposure: float) -> RecordedMixtures:
    means, variances = (exposure * each[..., None] for each in rates.moments(known))
    nodes = np.floor(np.maximum(means + np.sqrt(variances) * _SKEWED_STEPS, 0.0))
    nodes = np.hstack([nodes.reshape(len(weights), -1), np.tile(_SMALL_COUNTS, (len(weights), 1))])

    def cdf(points: Floats) -> Floats:
        each = rates.cdf(known[:, None], exposure, points[:, :, None])
        return np.einsum("spk,sk->sp", each, weights)

    return RecordedMixtures(cdf, np.sort(nodes), 1.0)


def _of_normals(
    encoding: Encoding, known: StoredComponents, weights: Floats, heaped: Floats
) -> RecordedMixtures:
    scaling, heaps = encoding.scaling, np.array(encoding.scaling.heaps[0])
    origin, low, high = scaling.origin[0], scaling.low[0], scaling.high[0]
    step = scaling.step[0] if np.isfinite(origin) else 0.0
    means = scaling.restore(known.gaussian.location).reshape(weights.shape)
    deviations = scaling.scale / known.gaussian.whitener.reshape(weights.shape)

    def cdf(points: Floats) -> Floats:
        edges = points
        if step:  # the upper end of the last cell of the grid that each point has reached
            edges = origin + step * (np.floor((points - origin) / step + _ON_GRID) + 0.5)
        edges = np.where(points < low, -np.inf, np.where(points >= high, np.inf, edges))
        each = ndtr((edges[:, :, None] - means[:, None]) / deviations[:, None])
        return np.einsum("spk,sk->sp", each, weights) + _step_cdf(heaps, heaped)(points)

    nodes = (means[:, :, None] + deviations[:, :, None] * NODE_STEPS).reshape(len(weights), -1)
    nodes = np.clip(snap(nodes, origin, step) if step else nodes, low, high)
    piles = np.array([each for each in (low, high, *heaps) if np.isfinite(each)])
    if step:
        beside = np.tile([*piles, *(piles - step)], (len(weights), 1))
    else:
        beside = _at_and_below(piles, len(weights))
    return RecordedMixtures(cdf, np.sort(np.hstack([nodes, beside])), step)

"""Mixtures of normals on the line, and of the counts that they round up to.

Each holds S mixtures, one for each draw, of K components, in the data's units. Points are (S, P),
and a functional returns (S,).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from skbnp._jit import Floats, Ints
from skbnp._posterior.recorded import NODE_STEPS, central_moments

# Grids about each component's mean, in its standard deviations.
_MODE_STEPS = np.linspace(-2.0, 2.0, 17)  # where the search for the mode starts
_RUN_STEPS = np.linspace(-8.0, 8.0, 321)  # the ends of runs of counts; 1e-15 of the mass is beyond
_BRACKET_STEPS = np.array([-40.0, 40.0])  # beyond these a normal's tails underflow

# A zoom looks at nine points, which reach the neighbours of the last best one.
_ZOOM_STEPS, _ZOOM = np.linspace(-1, 1, 9), 4
_N_ZOOMS = 11  # they find the mode to about 1e-7 standard deviations


class NormalMixtures(NamedTuple):
    """Each field is (S, K)."""

    weights: Floats
    means: Floats
    deviations: Floats

    def around(self, steps: Floats) -> Floats:
        """The points at so many standard deviations from each mean, (S, K, steps)."""
        return self.means[:, :, None] + self.deviations[:, :, None] * steps

    def nodes(self) -> Floats:
        """Points between which the CDF is nearly straight."""
        return self.around(NODE_STEPS).reshape(len(self.means), -1)

    def cdf(self, points: Floats) -> Floats:
        """P(X ≤ x)."""
        return self._mix(ndtr(self._z_scores(points)))

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the second and third central moments."""
        return central_moments(self.weights, self.means, self.deviations**2)

    def quantile(self, level: float) -> Floats:
        """The x with P(X ≤ x) = level."""
        from scipy.optimize.elementwise import find_root

        def excess(x: Floats, draws: Ints) -> Floats:
            unsolved = NormalMixtures(*(field[draws] for field in self))
            return unsolved.cdf(x[:, None])[:, 0] - level

        ends = self.around(_BRACKET_STEPS)
        bracket = ends.min(axis=(1, 2)), ends.max(axis=(1, 2))
        return find_root(excess, bracket, args=(np.arange(len(ends)),)).x

    def mode_skewness(self) -> Floats:
        """P(X > mode) - P(X < mode), after Arnold and Groeneveld."""
        below = self.cdf(_find_mode(self, self._height, lambda points: points, least_reach=0.0))
        return (1 - below - below)[:, 0]

    def _height(self, points: Floats) -> Floats:
        """The density, up to a factor."""
        return self._mix(np.exp(-0.5 * self._z_scores(points) ** 2) / self.deviations[:, None])

    def _z_scores(self, points: Floats) -> Floats:
        """(S, P, K)."""
        return (points[:, :, None] - self.means[:, None]) / self.deviations[:, None]

    def _mix(self, by_component: Floats) -> Floats:
        return np.einsum("spk,sk->sp", by_component, self.weights)


class CountMixtures(NamedTuple):
    """A count is a latent value rounded up, or 0 if that value is negative."""

    latent: NormalMixtures

    def nodes(self) -> Floats:
        """Points between which the latent CDF is nearly straight."""
        return self.latent.nodes()

    def cdf(self, points: Floats) -> Floats:
        """P(X ≤ x)."""
        return self.latent.cdf(np.where(points < 0, -np.inf, np.floor(points)))

    def moments(self) -> tuple[Floats, Floats, Floats]:
        """The mean, and the second and third central moments."""
        masses, centres = self._runs()
        masses = (self.latent.weights[:, :, None] * masses).reshape(len(masses), -1)
        return central_moments(masses, centres.reshape(masses.shape), np.zeros(masses.shape))

    def quantile(self, level: float) -> Floats:
        """The least x with P(X ≤ x) ≥ level."""
        return np.maximum(np.ceil(self.latent.quantile(level)), 0.0)

    def mode_skewness(self) -> Floats:
        """P(X > mode) - P(X < mode), after Arnold and Groeneveld."""
        mode = _find_mode(self.latent, self._probability, _nearest_counts, least_reach=1.0)
        return (1 - self.cdf(mode) - self.cdf(mode - 1))[:, 0]

    def _probability(self, counts: Floats) -> Floats:
        return self.cdf(counts) - self.cdf(counts - 1)

    def _runs(self) -> tuple[Floats, Floats]:
        """Each component's mass in runs of counts, and their centres, (S, K, runs).

        A run is a single count unless the component is very wide. The last run is the count 0,
        which takes all the mass below it.
        """
        edges = np.floor(self.latent.around(_RUN_STEPS))  # a run is (one edge, the next]
        edges[:, :, 0] -= 1
        edges[:, :, -1] += 1
        edges = np.maximum(edges, 0.0)
        below = ndtr((edges - self.latent.means[:, :, None]) / self.latent.deviations[:, :, None])
        centres = (edges[:, :, :-1] + 1 + edges[:, :, 1:]) / 2
        at_zero = np.where(edges[:, :, :1] == 0, below[:, :, :1], 0.0)
        return np.dstack([np.diff(below), at_zero]), np.dstack([centres, np.zeros_like(at_zero)])


def _nearest_counts(points: Floats) -> Floats:
    """And last 0, which may be the mode however far it is from every mean."""
    return np.column_stack([np.maximum(points.round(), 0), np.zeros(len(points))])


def _find_mode(
    normals: NormalMixtures,
    height: Callable[[Floats], Floats],
    candidates_near: Callable[[Floats], Floats],
    least_reach: float,
) -> Floats:
    """Take the highest point of a grid about every component, and zoom in on it: (S, 1)."""
    n_draws, n_components = normals.means.shape
    draw = np.arange(n_draws)
    points = candidates_near(normals.around(_MODE_STEPS).reshape(n_draws, -1))
    best = height(points).argmax(axis=1)
    mode = points[draw, best, None]

    component = np.minimum(best // _MODE_STEPS.size, n_components - 1)
    spacing = normals.deviations[draw, component, None] * (_MODE_STEPS[1] - _MODE_STEPS[0])
    reach = spacing + least_reach
    for _ in range(_N_ZOOMS):
        points = candidates_near(mode + reach * _ZOOM_STEPS)
        mode, reach = points[draw, height(points).argmax(axis=1), None], reach / _ZOOM
    return mode

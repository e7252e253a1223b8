"""Each component's log predictive density at some rows, or log probability of some counts."""

import numpy as np
from scipy import special

from skbnp._jit import Floats, compiled
from skbnp._kernels.gaussian.stored import StoredGaussians, roots

NORMAL_FREEDOM = 1e8  # from here on a Student t is taken as normal
_TINY = 1e-300


class LogDensity:
    """Called with rows of shape (n, d), it returns (components, n)."""

    def __init__(self, components: StoredGaussians) -> None:
        freedom, whitener = components.student()
        n_features, width = whitener.shape[1:]
        self.normal = freedom >= NORMAL_FREEDOM
        freedom = np.where(self.normal, 2.0, freedom)  # which gives the normal's constant too
        self.location = np.ascontiguousarray(components.location)
        self.whitener = np.ascontiguousarray(whitener / np.sqrt(freedom)[:, None, None])
        self.power = np.where(self.normal, -1.0, -(freedom + width) / 2)[:, None]
        diagonal = self.whitener[..., 0] if width == 1 else np.diagonal(self.whitener, 0, 1, 2)
        ratio = special.gammaln((freedom + width) / 2) - special.gammaln(freedom / 2)
        constant = np.log(diagonal).sum(axis=1) - n_features / 2 * np.log(np.pi)
        self.constant = (constant + n_features / width * np.where(self.normal, 0.0, ratio))[:, None]

    def __call__(self, values: Floats) -> Floats:
        columns = np.ascontiguousarray(values.T)
        n_features, width = self.whitener.shape[1:]
        shape, work = (len(self.location), len(values)), np.empty(len(values))
        heavy = ~self.normal[:, None] if self.normal.any() else True
        total = np.empty(shape)
        part = total if width == n_features else np.empty(shape)
        for first in range(0, n_features, width):
            distance = part if first else total
            _squared_distances(self.location, self.whitener, columns, first, work, distance)
            np.log1p(distance, out=distance, where=heavy)
            if first:
                total += part
        total *= self.power
        total += self.constant
        return total


@compiled
def _squared_distances(
    location: Floats, whitener: Floats, columns: Floats, first: int, work: Floats, out: Floats
) -> None:
    """Whitened distances in the `width` features from `first`. The loops over rows vectorise."""
    for component in range(out.shape[0]):
        distance = out[component]
        for row in range(work.size):
            distance[row] = 0.0
        for i in range(whitener.shape[2]):
            for row in range(work.size):
                work[row] = 0.0
            for j in range(i + 1):
                entry, center = whitener[component, first + i, j], location[component, first + j]
                column = columns[first + j]
                for row in range(work.size):
                    work[row] += entry * (column[row] - center)
            for row in range(work.size):
                distance[row] += work[row] * work[row]


class LogProbability:
    """Called with intervals of shape (n, 2, d), it returns (components, n).

    With one feature or a diagonal covariance this is exact. Otherwise a box's probability is a
    product of conditional ones along quasi-random paths (Genz and Bretz, "Computation of
    multivariate normal and t probabilities"). Components get different paths, so that their errors
    cancel in a mixture.
    """

    def __init__(self, components: StoredGaussians, n_paths: int) -> None:
        freedom, whitener = components.student()
        self.freedom = np.minimum(freedom, NORMAL_FREEDOM)[:, None]
        self.location, self.root = components.location, roots(whitener)
        n_components, n_features, width = whitener.shape
        self.paths = np.zeros((1, n_components, 0))
        if width > 1:
            from scipy.stats import qmc

            points = qmc.Halton(n_features - 1, rng=0).random(n_paths * n_components)
            self.paths = points.reshape(n_components, n_paths, -1).swapaxes(0, 1)

    def __call__(self, intervals: Floats) -> Floats:
        total = self._along(self.paths[0], intervals)
        for path in self.paths[1:]:
            total = np.logaddexp(total, self._along(path, intervals))
        return total - np.log(len(self.paths))

    def _along(self, path: Floats, intervals: Floats) -> Floats:
        total = np.zeros((len(self.location), len(intervals)))
        earlier: list[Floats] = []  # the path's whitened coordinates so far
        for feature in range(intervals.shape[2]):
            freedom = self.freedom + len(earlier)
            center = self.location[:, feature, None] + sum(
                self.root[:, feature, index, None] * z for index, z in enumerate(earlier)
            )
            stretch = np.sqrt((self.freedom + sum(z * z for z in earlier)) / freedom)
            scale = self.root[:, feature, len(earlier), None] * stretch
            lower, upper = ((intervals[:, end, feature] - center) / scale for end in (0, 1))
            sign = np.where(lower + upper > 0, -1.0, 1.0)  # the left tail keeps its digits
            lower, upper = (
                np.minimum(sign * lower, sign * upper),
                np.maximum(sign * lower, sign * upper),
            )
            below, above = special.stdtr(freedom, lower), special.stdtr(freedom, upper)
            lost = (above - below < 1e-7 * above) | (above < _TINY)
            part = np.log(np.maximum(above - below, _TINY))
            if lost.any():
                chosen = np.broadcast_to(freedom, lost.shape)[lost], lower[lost], upper[lost]
                part[lost] = _log_sliver(*chosen)
            total += part
            if feature < path.shape[1]:
                level = np.maximum(below + path[:, feature, None] * (above - below), _TINY)
                z = np.where(lost, upper, np.clip(special.stdtrit(freedom, level), lower, upper))
                earlier.append(sign * stretch * np.clip(z, -1e60, 1e60))
        return total


def _log_sliver(freedom: Floats, lower: Floats, upper: Floats) -> Floats:
    """An interval too narrow or too far out to subtract CDFs, over which log f is about linear."""
    from scipy.stats import t

    slope = np.maximum(-(freedom + 1) * upper / (freedom + upper**2), 1e-100)
    length = np.maximum(upper - lower, 1e-16 * abs(upper))
    return t.logpdf(upper, freedom) + np.log(-np.expm1(-slope * length) / slope)

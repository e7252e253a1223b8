"""Stored Gaussian blocks as distributions: their moments, and draws from them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from skbnp._draws import Draws
from skbnp._jit import Floats, compiled
from skbnp._kernels.gaussian.parameters import add_noise, draw_precision


class StoredGaussians(NamedTuple):
    """A flat list of M components, as `Draws` defines them."""

    location: Floats  # (M, d)
    whitener: Floats  # (M, d, width)
    mean_precision: Floats
    degrees_of_freedom: Floats

    @classmethod
    def of(cls, draws: Draws, chosen: Any) -> "StoredGaussians":
        """The components at a mask of shape (S, K), or at a pair of index arrays."""
        return cls(*(getattr(draws, name)[chosen] for name in cls._fields))

    def take(self, chosen: Any) -> "StoredGaussians":
        """Some of the components."""
        return StoredGaussians(*(array[chosen] for array in self))

    def student(self) -> tuple[Floats, Floats]:
        """The predictive as a Student t: its degrees of freedom and the whitener of its shape.

        Infinite degrees of freedom make it normal. With width 1 the features are independent.
        """
        freedom = self.degrees_of_freedom - self.whitener.shape[2] + 1
        factor = np.where(np.isinf(freedom), 1.0, freedom) / (1 + 1 / self.mean_precision)
        return freedom, self.whitener * np.sqrt(factor)[:, None, None]

    def mean_covariances(self) -> Floats:
        """E[Σ], of shape (M, d, width). Where ν is too small for that, Ψ itself."""
        excess = self.degrees_of_freedom - self.whitener.shape[2] - 1
        divisor = np.where(np.isinf(excess), 1.0, np.maximum(excess, 1.0))
        return covariances(self.whitener) / divisor[:, None, None]

    def sample_parameters(self, rng: Generator) -> "StoredGaussians":
        """A draw of each one's μ and Σ, as components that are known exactly."""
        drawn = StoredGaussians(*(np.array(array, order="C") for array in self))
        _draw(*drawn, np.zeros(self.location.shape[1]), rng)
        known = np.full(len(self.location), np.inf)
        return StoredGaussians(drawn.location, drawn.whitener, known, known)

    def sample_rows(self, rng: Generator) -> Floats:
        """A row from each one's predictive: a draw of μ, were its variance larger by Σ."""
        wider = self._replace(mean_precision=1 / (1 + 1 / self.mean_precision))
        return wider.sample_parameters(rng).location


def roots(whitener: Floats) -> Floats:
    """The Cholesky factors that whiteners invert, in the same shape."""
    return 1 / whitener if whitener.shape[-1] == 1 else np.tril(np.linalg.inv(whitener))


def whiteners(matrices: Floats) -> Floats:
    """The inverse of `covariances`."""
    factors: Any = np.sqrt(matrices) if matrices.shape[-1] == 1 else np.linalg.cholesky(matrices)
    return roots(factors)


def covariances(whitener: Floats) -> NDArray[np.float64]:
    """The matrices that whiteners whiten, in the same shape."""
    root = roots(whitener)
    return root**2 if whitener.shape[-1] == 1 else root @ root.swapaxes(-1, -2)


@compiled
def _draw(
    location: Floats,
    whitener: Floats,
    precision: Floats,
    freedom: Floats,
    work: Floats,
    rng: Generator,
) -> None:
    for index in range(precision.size):
        if freedom[index] < np.inf:
            draw_precision(whitener[index], freedom[index], rng)
        add_noise(location[index], whitener[index], precision[index] ** -0.5, work, rng)

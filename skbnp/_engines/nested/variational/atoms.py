"""q(means, covariances): step 5 of Algorithm 1, for all atoms at once and fractional counts.

A matrix is (features, features) for full covariances, and (features, 1) for diagonal ones.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from skbnp._engines.nested.variational.tiles import Densities
from skbnp._jit import Floats
from skbnp._kernels.base_measure import BaseMeasure

_RIDGES = (1e-13, 1e-9, 1e-5)


class Moments(NamedTuple):
    """Each atom's rows, weighted by their responsibilities."""

    size: Floats  # (atoms,)
    mean: Floats  # (atoms, features)
    scatter: Floats  # (atoms, matrix), about the mean

    def take(self, atoms: np.ndarray) -> "Moments":
        return Moments(self.size[atoms], self.mean[atoms], self.scatter[atoms])

    def times(self, factor: float | Floats) -> "Moments":
        """The moments of the same rows, with each atom's responsibilities scaled."""
        return Moments(self.size * factor, self.mean, self.scatter * np.reshape(factor, (-1, 1, 1)))

    def pool(self, other: "Moments") -> "Moments":
        count = self.size + other.size
        share = other.size / np.maximum(count, 1e-300)
        gap = other.mean - self.mean
        between = outer(gap, self.size * share, self.scatter.shape[2])
        scatter = self.scatter + other.scatter + between
        return Moments(count, self.mean + share[:, None] * gap, scatter)


class Atoms(NamedTuple):
    """Each atom's normal-inverse-Wishart posterior."""

    mean_precision: Floats
    degrees_of_freedom: Floats
    scale: Floats
    densities: Densities
    log_evidence: Floats  # each atom's term of the bound


def outer(vectors: Floats, weights: Floats, width: int) -> Floats:
    """Each weight times its vector's outer product, or its squares if matrices are 1 wide."""
    columns = vectors[:, :, None]
    return weights[:, None, None] * columns * (columns if width == 1 else vectors[:, None, :])


def fit_atoms(moments: Moments, base: BaseMeasure) -> Atoms:
    count, (n_features, width) = moments.size, base.scale.shape
    precision, freedom = base.mean_precision + count, base.degrees_of_freedom + count
    gap, share = moments.mean - base.mean, count / precision
    scale = base.scale + moments.scatter + outer(gap, base.mean_precision * share, width)

    # The empty atoms equal the base measure, which is factorised once, in place 0.
    used = count > 0
    place = np.cumsum(used) * used
    inverse_root, log_determinant = _factorise(np.concatenate([base.scale[None], scale[used]]))
    base_log_determinant, log_determinant = log_determinant[0], log_determinant[place]

    # A diagonal covariance is n_features inverse Wisharts of one dimension each.
    blocks, shifts = n_features // width, np.arange(width)
    halves = (freedom[:, None] - shifts) / 2
    log_pi = n_features * math.log(math.pi)
    peak = blocks * digamma(halves).sum(axis=1) - log_determinant - log_pi - n_features / precision
    log_gammas = gammaln(halves) - gammaln((base.degrees_of_freedom - shifts) / 2)
    log_evidence = blocks * log_gammas.sum(axis=1) + 0.5 * (
        base.degrees_of_freedom * base_log_determinant
        - freedom * log_determinant
        + n_features * np.log(base.mean_precision / precision)
        - count * log_pi
    )
    whitener = inverse_root[place] * np.sqrt(freedom / 2)[:, None, None]
    densities = Densities(peak / 2, base.mean + share[:, None] * gap, whitener)
    return Atoms(precision, freedom, scale, densities, log_evidence)


def _factorise(scales: Floats) -> tuple[Floats, Floats]:
    """The inverse Cholesky factors and the log determinants."""
    if scales.shape[2] == 1:
        return scales**-0.5, np.log(scales).sum(axis=(1, 2))
    # A row 1e8 deviations out makes its atom's scale singular to working precision.
    for ridge in _RIDGES:
        with contextlib.suppress(np.linalg.LinAlgError):
            roots = np.linalg.cholesky(scales * (1 + ridge * np.eye(scales.shape[1])))
            break
    else:
        roots = np.sqrt(scales * np.eye(scales.shape[1]))
    return np.linalg.inv(roots), 2 * np.log(roots.diagonal(axis1=1, axis2=2)).sum(axis=1)

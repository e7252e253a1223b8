"""V(n, k) for any tilting."""

import numpy as np
from numpy.typing import ArrayLike

from skbnp._jit import Floats, Ints, compiled
from skbnp._stable.density import stable_log_density
from skbnp._stable.quadrature import log_integrals
from skbnp._stable.tilting import (
    POWER,
    Tilting,
    has_cheap_weights,
    log_normaliser,
    log_tilt,
    log_weight,
)

_BLOCK = 1000  # values of k that share their quadrature nodes


def log_weights(
    tilting: Tilting, sigma: float, theta: float, tau: float, n: int, n_clusters: ArrayLike
) -> Floats:
    """Return log V(n, k) for each k of `n_clusters`."""
    ks = np.array(n_clusters, dtype=np.int64, ndmin=1)
    if tilting.family == POWER:  # a formula: not worth compiling
        return np.array([log_weight(tilting, sigma, theta, tau, n, k) for k in ks.tolist()])
    if has_cheap_weights(tilting.family):
        result = np.empty(ks.size)
        _fill_cheap_weights(tilting, sigma, theta, tau, n, ks, result)
        return result
    blocks = np.array_split(ks, 1 + ks.size // _BLOCK)
    weights = [integrate_weights(tilting, sigma, theta, tau, n, block) for block in blocks]
    return np.concatenate(weights) - log_normaliser(tilting, sigma, theta, tau)


def integrate_weights(
    tilting: Tilting, sigma: float, theta: float, tau: float, n: int, ks: Ints
) -> Floats:
    """Return log V(n, k) + log E h(S), by integrating in two dimensions.

    Split the total mass T into D, on the occupied atoms, and the σ-stable surplus S. Then

        V(n, k) E h(S) = σ^k / Γ(n - kσ) ∫ D^(-kσ-1) E[(D / T)^n h(T)] dD,

    and the inner expectation serves every k. The variables are x = -σ log D and y = -σ log S.
    """
    from scipy.special import gammaln

    log_density = stable_log_density(sigma)

    def outer(_: Ints, x: Floats) -> Floats:
        def inner(which: Ints, y: Floats) -> Floats:
            occupied = x.ravel()[which, None]
            log_share = -np.logaddexp(0.0, (occupied - y) / sigma)
            log_t = -np.minimum(occupied, y) / sigma + np.log1p(np.exp(-abs(occupied - y) / sigma))
            return log_density(y) + n * log_share + _log_tilts(tilting, sigma, theta, tau, log_t)

        return log_integrals(inner, x.size).reshape(*x.shape, 1) + x[:, :, None] * ks

    return (ks - 1) * np.log(sigma) - gammaln(n - ks * sigma) + log_integrals(outer, 1)[0]


def integrate_normaliser(tilting: Tilting, sigma: float, theta: float, tau: float) -> float:
    """Return log E h(S), by quadrature."""
    log_density = stable_log_density(sigma)

    def log_integrand(_: Ints, y: Floats) -> Floats:
        return log_density(y) + _log_tilts(tilting, sigma, theta, tau, -y / sigma)

    return float(log_integrals(log_integrand, 1)[0, 0])


def _log_tilts(tilting: Tilting, sigma: float, theta: float, tau: float, log_t: Floats) -> Floats:
    result = np.empty(log_t.size)
    _fill_log_tilts(tilting, sigma, theta, tau, log_t.ravel(), result)
    return np.minimum(result, 1e300).reshape(log_t.shape)


@compiled
def _fill_log_tilts(
    tilting: Tilting, sigma: float, theta: float, tau: float, log_t: Floats, result: Floats
) -> None:
    for i in range(len(log_t)):
        result[i] = log_tilt(tilting, sigma, theta, tau, log_t[i])


@compiled
def _fill_cheap_weights(
    tilting: Tilting, sigma: float, theta: float, tau: float, n: int, ks: Ints, result: Floats
) -> None:
    normaliser = log_normaliser(tilting, sigma, theta, tau)
    for i in range(len(ks)):
        result[i] = log_weight(tilting, sigma, theta, tau, n, ks[i]) - normaliser

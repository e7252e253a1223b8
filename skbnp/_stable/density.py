"""The positive σ-stable law, through Zolotarev's function A.

With Z uniform on (0, π) and G exponential, S = (A(Z) / G)^((1 - σ) / σ) is σ-stable. Everything
here is in terms of y = -σ log S, which stays moderate for every σ while S overflows.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from skbnp._jit import Floats, Ints, jit
from skbnp._stable.quadrature import log_integrals


@jit
def log_zolotarev(sigma: float, z: Any, sin_z: Any) -> Any:
    """Return (1 - σ) log A(z). The caller gives sin z, which z itself loses near π."""
    rest = 1.0 - sigma
    return sigma * np.log(np.sin(sigma * z) / sin_z) + rest * np.log(np.sin(rest * z) / sin_z)


def log_least_exponential(sigma: float, y: Any) -> Any:
    """Return the log of the least G that gives y. The density at large y is about exp(-G)."""
    return (y + sigma * np.log(sigma)) / (1.0 - sigma) + np.log1p(-sigma)


@lru_cache(maxsize=16)
def stable_log_density(sigma: float) -> Callable[[Floats], Floats]:
    """Return the log density of y = -σ log S, as a function.

    With v = `log_least_exponential`, the log density plus e^v is smooth, and linear in v at both
    ends. That part is integrated at a few hundred knots and interpolated.
    """
    from scipy.interpolate import make_interp_spline
    from scipy.special import expit

    rest = 1.0 - sigma
    lowest, highest = -30.0 / rest, 15.0
    knots = np.linspace(np.arcsinh(lowest), np.arcsinh(highest), 300)
    at_zero = sigma * np.log(sigma) + rest * np.log(rest)

    def log_integrand(which: Ints, logit: Floats) -> Floats:
        v = np.sinh(knots[which, None])
        inside = np.clip(logit, -300.0, 300.0)
        z, gap = np.pi * expit(inside), np.pi * expit(-inside)
        rise = np.maximum(log_zolotarev(sigma, z, np.sin(np.minimum(z, gap))) - at_zero, 0) / rest
        excess = np.exp(v + rise + np.log(-np.expm1(-rise)))
        return v + rise - excess + np.log(z * gap / np.pi**2) - np.abs(logit - inside)

    spline = make_interp_spline(knots, log_integrals(log_integrand, knots.size)[:, 0], k=5)

    def log_density(y: Floats) -> Floats:
        v = log_least_exponential(sigma, y)
        inside = np.clip(v, lowest, highest)
        beyond = (v - inside) * np.where(v > inside, 0.5, rest)
        return spline(np.arcsinh(inside)) + beyond - np.exp(v) - np.log(rest)

    return log_density

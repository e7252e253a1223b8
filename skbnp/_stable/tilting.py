"""The tiltings h(t), their normalising constants, and V(n, k) where it is cheap."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from skbnp._jit import Floats, jit
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_add
from skbnp._stable.quadrature import ERROR_WEIGHTS, NODES, TOLERANCE, WEIGHTS

POWER, GENERALIZED_GAMMA, GAMMA, LAMPERTI, TABULATED = range(5)


class Table(NamedTuple):
    """A function that is linear between its knots and beyond them."""

    knots: Floats
    values: Floats


@by_reference
class Tilting(NamedTuple):
    """A family of tiltings. Its parameters σ, θ and τ travel apart, since they may be learned."""

    family: int
    log_h: Table  # TABULATED: log h against log t
    log_normalisers: Table  # TABULATED: log E h(S) against σ
    scratch: Floats  # GAMMA: longer than 2 - θ


def named_tilting(family: int, theta: float = 0.0) -> Tilting:
    """Return a family that has a formula, with room for any θ down to `theta`."""
    unused = Table(np.arange(2.0), np.zeros(2))
    return Tilting(family, unused, unused, np.zeros(3 + math.ceil(max(-theta, 0.0))))


@jit
def interpolate(table: Table, x: float) -> float:
    knots, values = table
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle] <= x:
            low = middle
        else:
            high = middle
    if values[low] == -math.inf or values[high] == -math.inf:
        return -math.inf
    share = (x - knots[low]) / (knots[high] - knots[low])
    return values[low] + share * (values[high] - values[low])


@jit
def _log_rate(family: int, sigma: float, tau: float) -> float:
    return math.log(tau) / sigma if family == GENERALIZED_GAMMA else math.log(tau)


@jit
def log_tilt(tilting: Tilting, sigma: float, theta: float, tau: float, log_t: float) -> float:
    """Return log h(t). It takes log t, as t itself overflows when σ is small."""
    if tilting.family == POWER:
        return math.lgamma(1.0 + theta) - math.lgamma(1.0 + theta / sigma) - theta * log_t
    if tilting.family == LAMPERTI:
        return -tau * np.exp(-sigma * log_t)
    if tilting.family == TABULATED:
        return interpolate(tilting.log_h, log_t)
    return -theta * log_t - np.exp(_log_rate(tilting.family, sigma, tau) + log_t)


@jit
def log_normaliser(tilting: Tilting, sigma: float, theta: float, tau: float) -> float:
    """Return log E h(S), for a σ-stable S."""
    if tilting.family == POWER:
        return 0.0
    if tilting.family == GENERALIZED_GAMMA:
        return -tau
    if tilting.family == GAMMA:
        return log_weight(tilting, sigma, theta, tau, 1, 1)
    if tilting.family == LAMPERTI:
        return math.log(_mittag_leffler(sigma, tau))
    return interpolate(tilting.log_normalisers, sigma)


@jit
def has_cheap_weights(family: int) -> bool:
    """Say whether `log_weight` serves this family."""
    return family <= GAMMA


@jit
def log_weight(tilting: Tilting, sigma: float, theta: float, tau: float, n: int, k: int) -> float:
    """Return log V(n, k) + `log_normaliser`, by a formula or an integral in one dimension."""
    if tilting.family == POWER:
        return _log_pitman_yor_weight(sigma, theta, n, k)
    log_rate = _log_rate(tilting.family, sigma, tau)
    # The integral needs n + θ > 0. Start from enough rows, and come down by
    # V(m, j) = (m - jσ) V(m + 1, j) + V(m + 1, j + 1).
    extra = max(0, math.ceil(0.5 - theta - n))
    row = tilting.scratch
    for j in range(extra + 1):
        row[j] = _log_gamma_weight(sigma, theta, log_rate, n + extra, k + j)
    for m in range(n + extra - 1, n - 1, -1):
        for j in range(m - n + 1):
            row[j] = log_add(row[j] + math.log(m - (k + j) * sigma), row[j + 1])
    return row[0]


@jit
def _log_pitman_yor_weight(sigma: float, theta: float, n: int, k: int) -> float:
    """Return the log of (θ + σ)...(θ + (k - 1)σ) / (θ + 1)...(θ + n - 1)."""
    total = math.lgamma(theta + 1.0) - math.lgamma(theta + n)
    if sigma == 0.0:
        return total + (k - 1) * math.log(theta)
    if theta < 1e6 * sigma:
        ratio = theta / sigma
        return total + (k - 1) * math.log(sigma) + math.lgamma(ratio + k) - math.lgamma(ratio + 1.0)
    for j in range(1, k):  # the two log gammas would cancel
        total += math.log(theta + j * sigma)
    return total


@jit
def _gamma_integrand(
    x: float, sigma: float, rows: float, power: float, log_rate: float
) -> tuple[float, float]:
    """Return the log of u^rows (u + λ)^(power - rows) exp(-(u + λ)^σ) at u = λ e^x; its slope."""
    tail = math.log1p(math.exp(-abs(x)))
    rise, fall = max(x, 0.0) + tail, max(-x, 0.0) + tail
    exponent = np.exp(min(sigma * (log_rate + rise), 700.0))
    slope = rows * math.exp(-rise) + (power - sigma * exponent) * math.exp(-fall)
    return power * (log_rate + rise) - rows * fall - exponent, slope


@jit
def _gamma_mode(sigma: float, rows: float, power: float, log_rate: float) -> tuple[float, float]:
    """Return the mode of `_gamma_integrand`, and a width over which it changes by less than 1."""
    low = high = 0.0
    low_slope = high_slope = _gamma_integrand(0.0, sigma, rows, power, log_rate)[1]
    while low_slope <= 0.0:
        low = 2.0 * low - 1.0
        low_slope = _gamma_integrand(low, sigma, rows, power, log_rate)[1]
    while high_slope >= 0.0:
        high = 2.0 * high + 1.0
        high_slope = _gamma_integrand(high, sigma, rows, power, log_rate)[1]
    while True:
        middle = (low + high) / 2.0
        if not ((high - low) * (low_slope - high_slope) > 1.0 and low < middle < high):
            return middle, high - low
        slope = _gamma_integrand(middle, sigma, rows, power, log_rate)[1]
        if slope > 0.0:
            low, low_slope = middle, slope
        else:
            high, high_slope = middle, slope


@jit
def _log_gamma_weight(sigma: float, theta: float, log_rate: float, n: int, k: int) -> float:
    """Return the log of σ^k / Γ(n + θ) ∫ u^(n+θ-1) (u + λ)^(kσ-n) exp(-(u + λ)^σ) du.

    The integrand is log-concave in log u. So find its mode, and walk down each side in panels
    whose width follows their error.
    """
    rows, power = n + theta, k * sigma + theta
    mode, scale = _gamma_mode(sigma, rows, power, log_rate)
    top = _gamma_integrand(mode, sigma, rows, power, log_rate)[0]
    tolerance = TOLERANCE + 1e-13 * abs(top)
    total = 0.0
    for side in range(2):
        start, step, height = mode, (4.0 * side - 2.0) * scale, 1.0
        while height > 1e-14:
            area = error = value = 0.0
            for i in range(len(NODES)):
                x = start + step * NODES[i]
                value = math.exp(_gamma_integrand(x, sigma, rows, power, log_rate)[0] - top)
                area += WEIGHTS[i] * value * abs(step)
                error += ERROR_WEIGHTS[i] * value * abs(step)
            if abs(error) > tolerance * (total + area):
                step /= 2.0
            else:
                total, start, step, height = total + area, start + step, 1.5 * step, value
    return k * math.log(sigma) - math.lgamma(rows) + top + math.log(total)


@jit
def _mittag_leffler(sigma: float, tau: float) -> float:
    """Return E exp(-τ S^-σ), by inverting its Laplace transform s^(σ-1) / (s^σ + τ).

    The contour is the usual parabola round the negative axis (Weideman and Trefethen). Its
    32 nodes, in conjugate pairs, give about 13 digits.
    """
    total = 0.0
    for node in range(16):
        angle = (node + 0.5) * math.pi / 16.0
        s = 32.0 * complex(0.1309 - 0.1194 * angle * angle, 0.25 * angle)
        power = cmath.exp(sigma * complex(math.log(abs(s)), math.atan2(s.imag, s.real)))
        total += (cmath.exp(s) * power / (s * (power + tau)) * complex(-0.2388 * angle, 0.25)).imag
    return 2.0 * total

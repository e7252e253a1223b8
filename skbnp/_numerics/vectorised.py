"""log and exp in plain arithmetic, good to about 1e-12.

The compiler turns a loop of these into vector instructions, unlike the C library's.
"""

import math

import numpy as np

from skbnp._jit import inline

LANES = 8  # a loop whose length is a multiple of this has no slow remainder
_LOG_TWO = math.log(2.0)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a float's lowest bits


@inline
def log(x: float) -> float:
    """For a positive x that is not subnormal: x = 2^n m, and log m = 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    low = (2.0 + 2 / 3 * s2) + s4 * (2 / 5 + 2 / 7 * s2)
    high = (2 / 9 + 2 / 11 * s2) + s4 * (2 / 13 + 2 / 15 * s2)
    return np.int32(exponent) * _LOG_TWO + s * (low + s4 * s4 * high)


@inline
def exp(x: float) -> float:
    """For x <= 0, and exactly 0 below -700: 2^n times a series in what is left."""
    inside = min(max(x, -700.0), 0.0)
    rounded = inside * (1.0 / _LOG_TWO) + _ROUNDER
    r = inside - (rounded - _ROUNDER) * _LOG_TWO
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800)
    power = np.int64(((np.float64(rounded).view(np.int64) + 1023) & 2047) << 52).view(np.float64)
    return (low + r4 * (middle + r4 * high)) * (power if x > -700.0 else 0.0)

"""Arithmetic on `WIDTH` rows at once, which compiles to the processor's vector instructions.

The compiler vectorises only innermost loops, and never calls of `exp`. A formula written on
"lanes" for one row runs on `WIDTH` of them and stays in registers. Lanes have +, -, * and / among
themselves, and the functions here. `WIDTH` is a power of two, and 1 on numba's public API.
"""

import math

import numpy as np

from skbnp._jit import Floats, inline
from skbnp._numerics.backend import backend

WIDTH: int = backend.WIDTH
load, store, spread = backend.load, backend.store, backend.spread
maximum, where_above = backend.maximum, backend.where_above
total, largest = backend.total, backend.largest
_power_of_two = backend.power_of_two

_LINE_BYTES, _FLOAT_BYTES = 64, 8  # of a cache line, and of a number
LINE = _LINE_BYTES // _FLOAT_BYTES
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a float's lowest bits
_SERIES = tuple(
    np.polynomial.Chebyshev.interpolate(np.exp, 8, [-0.35, 0.35])
    .convert(kind=np.polynomial.Polynomial)
    .coef[::-1]
)


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    room = np.zeros(size + LINE)
    offset = -room.ctypes.data % _LINE_BYTES // _FLOAT_BYTES
    return room[offset : offset + size].reshape(shape)


@inline
def keep_above(values: Floats, keys: Floats, limit: Floats) -> Floats:
    return where_above(keys, limit, values, spread(0.0))


@inline
def exp(x: Floats) -> Floats:
    """The exponential of x in [-700, 700], to a relative 2e-12: 2^n times a short series."""
    rounded = x * spread(1 / math.log(2.0)) + spread(_ROUNDER)
    rest = x - (rounded - spread(_ROUNDER)) * spread(math.log(2.0))
    series = spread(_SERIES[0])
    for coefficient in _SERIES[1:]:
        series = series * rest + spread(coefficient)
    return series * _power_of_two(rounded)

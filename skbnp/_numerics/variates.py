"""Random variates that hold at extreme parameters."""

import math

from numpy.random import Generator

from skbnp._jit import Floats, Ints, inline, jit
from skbnp._numerics.special import log_shares


@jit
def uniform(rng: Generator) -> float:
    """Uniform on [0, 1)."""
    return rng.random()


@jit
def normal(rng: Generator) -> float:
    """Standard normal."""
    return rng.standard_normal()


@jit
def log_uniform(rng: Generator) -> float:
    """The log of a uniform: a Metropolis move is accepted if its log ratio is above this."""
    return math.log(1.0 - uniform(rng))


@jit
def random_index(size: int, rng: Generator) -> int:
    """Uniform on 0, ..., size - 1."""
    return int(uniform(rng) * size)


@jit
def log_gamma_variate(shape: float, rng: Generator) -> float:
    """The log of a Gamma(shape, 1), which stays finite where the variate underflows.

    Marsaglia and Tsang, "A simple method for generating gamma variables".
    """
    boost = 0.0
    if shape < 1.0:
        boost = log_uniform(rng) / shape
        shape += 1.0
    center = shape - 1.0 / 3.0
    slope = 1.0 / math.sqrt(9.0 * center)
    while True:
        z = normal(rng)
        root = 1.0 + slope * z
        if root <= 0.0:
            continue
        cube = root * root * root
        u = uniform(rng)
        squeezed = u < 1.0 - 0.0331 * z * z * z * z
        if squeezed or not math.log(u) >= 0.5 * z * z + center * (1.0 - cube + math.log(cube)):
            return math.log(center * cube) + boost


@jit
def log_beta_variate(a: float, b: float, rng: Generator) -> tuple[float, float]:
    """log u and log(1 - u) for u ~ Beta(a, b)."""
    return log_shares(log_gamma_variate(a, rng) - log_gamma_variate(b, rng))


@jit
def draw_dirichlet(weights: Floats, size: int, rng: Generator) -> None:
    """Replace the first `size` parameters, which may be zero, by a draw of the weights."""
    largest, total = -math.inf, 0.0
    for index in range(size):
        shape = weights[index]
        weights[index] = log_gamma_variate(shape, rng) if shape > 1e-300 else -math.inf
        largest = max(largest, weights[index])
    for index in range(size):
        weights[index] = math.exp(weights[index] - largest)
        total += weights[index]
    for index in range(size):
        weights[index] /= total


@inline
def pick(weights: Floats, size: int, total: float, rng: Generator) -> int:
    """An index below `size`, with probability weights / total. Never one of weight zero."""
    left = uniform(rng) * total
    chosen = 0
    for index in range(size - 1):  # no early exit, which the processor could not foresee
        left -= weights[index]
        chosen += left >= 0.0
    while chosen > 0 and not weights[chosen] > 0.0:  # rounding ran past the last positive one
        chosen -= 1
    return chosen


@jit
def shuffle(items: Ints, start: int, stop: int, rng: Generator) -> None:
    """Permute items[start:stop] uniformly."""
    for index in range(start, stop - 1):
        other = index + random_index(stop - index, rng)
        items[index], items[other] = items[other], items[index]


@jit
def truncated_normal(lower: float, upper: float, rng: Generator) -> float:
    """A standard normal given that it lies in (lower, upper), however far out that is.

    Rejection from a normal, uniform or exponential, whichever fits the interval, as in
    Robert, "Simulation of truncated normal variables".
    """
    sign = 1.0
    if lower + upper < 0.0:
        sign, lower, upper = -1.0, -upper, -lower
    peak = max(lower, 0.0)
    rate = 0.5 * (peak + math.hypot(peak, 2.0))
    while True:
        if (upper - peak) * (upper + peak) < 3.0:
            z = lower + uniform(rng) * (upper - lower)
            log_accept = -0.5 * (z - peak) * (z + peak)
        elif lower < 0.0:
            z, log_accept = normal(rng), 0.0
        else:
            z = lower - log_uniform(rng) / rate
            log_accept = -0.5 * (z - rate) * (z - rate)
        if not (z < lower or z > upper or log_uniform(rng) > log_accept):
            return sign * z

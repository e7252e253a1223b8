"""Scalar functions on the log scale."""

import math

from skbnp._jit import inline, jit

_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)


@jit
def log_gamma(x: float) -> float:
    """log Γ(x) for x > 0, by Stirling's series, good to 1e-13.

    The C library's is slower, and writes a global sign that threads then fight over.
    """
    product = 1.0
    while x < 12.0:
        product *= x
        x += 1.0
    square = 1.0 / (x * x)
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / x
    value = (x - 0.5) * math.log(x) - x + _HALF_LOG_TWO_PI + series
    return value if product == 1.0 else value - math.log(product)


@jit
def log_multigamma(freedom: float, size: int) -> float:
    """The sum of log Γ((freedom - i) / 2) for i below `size`.

    By the duplication formula, two neighbouring terms make one Γ, and each of those gives the next.
    """
    total = log_gamma(0.5 * freedom) if size % 2 else 0.0
    x = freedom - size + 1.0
    pair = log_gamma(x) - (x - 1.0) * math.log(2.0) + 0.5 * math.log(math.pi) if size > 1 else 0.0
    for index in range(size // 2):
        if index:
            pair += math.log(0.25 * x * (x + 1.0))
            x += 2.0
        total += pair
    return total


@jit
def digamma(x: float) -> float:
    """The derivative of `log_gamma`, by the same series."""
    total = 0.0
    while x < 12.0:
        total -= 1.0 / x
        x += 1.0
    square = 1.0 / (x * x)
    tail = 1 / 252 - square * (1 / 240 - square / 132)
    return total + math.log(x) - 0.5 / x - square * (1 / 12 - square * (1 / 120 - square * tail))


@jit
def trigamma(x: float) -> float:
    """The derivative of `digamma`, good to 1e-10."""
    total = 0.0
    while x < 12.0:
        total += 1.0 / (x * x)
        x += 1.0
    square = 1.0 / (x * x)
    return total + 0.5 * square + (1.0 + square * (1 / 6 - square * (1 / 30 - square / 42))) / x


@jit
def log_beta(a: float, b: float) -> float:
    """log B(a, b)."""
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b)


@jit
def log_normal_tail(z: float) -> float:
    """log P(Z > z) for a standard normal Z."""
    if z < 30.0:
        return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    inverse = 1.0 / (z * z)  # erfc would soon underflow, and the series is good to 1e-9 here
    series = 1.0 - inverse * (1.0 - inverse * (3.0 - 15.0 * inverse))
    return -0.5 * z * z + math.log(series / (z * math.sqrt(2.0 * math.pi)))


@jit
def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    if a < b:
        a, b = b, a
    return a if b == -math.inf else a + math.log1p(math.exp(b - a))


@jit
def log_shares(logit: float) -> tuple[float, float]:
    """log u and log(1 - u) from logit u, both to full precision."""
    return -log_add(0.0, -logit), -log_add(0.0, logit)


@inline
def rising_base(log_x: float) -> tuple[float, float, float]:
    """What `log_rising` needs of x, to compute once for many counts. x itself may underflow."""
    x = math.exp(log_x)
    return log_x, x, log_gamma(x + 1.0)


@inline
def log_rising(base: tuple[float, float, float], count: int) -> float:
    """log of x (x + 1) ... (x + count - 1)."""
    log_x, x, offset = base
    if count <= 1:
        return log_x if count == 1 else 0.0
    if count > 12:
        return log_x + log_gamma(x + count) - offset
    product = 1.0
    for step in range(1, count):
        product *= x + step
    return log_x + math.log(product)


@jit
def log_rising_once(x: float, count: int) -> float:
    """`log_rising` for a positive x that serves only one count."""
    if count > 12:
        return log_gamma(x + count) - log_gamma(x)
    product = 1.0
    for step in range(count):
        product *= x + step
    return math.log(product)

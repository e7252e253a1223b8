"""Hyperparameters that are fixed or learned, and generic steps for one of them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.random import Generator

from skbnp._jit import jit
from skbnp._numerics.special import log_shares
from skbnp._numerics.variates import log_uniform, normal, random_index, uniform

# Beyond these, sums of log-gammas lose their digits. Gamma priors are cut off here.
SMALLEST, LARGEST = 1e-10, 1e10
SLICE_WIDTH = 1.5  # in a log or a logit. Any width is valid: a poor one costs more evaluations
_MOST_WIDTHS = 64  # that a slice is stepped out to, so that a flat density cannot stall it
_SHORTEST_STEP, _STEP_RANGE = 0.6, 6.0  # a random step is 0.6 to 3.6 times its scale


class Hyper(NamedTuple):
    """A fixed value, or a Gamma(a, rate b) or Beta(a, b) prior with its mean as the first value."""

    value: float
    learned: bool = False
    a: float = 1.0
    b: float = 1.0


@jit
def log_gamma_prior(hyper: Hyper, log_value: float) -> float:
    """The prior density of the log of a positive hyperparameter, up to a constant."""
    if not math.log(SMALLEST) <= log_value <= math.log(LARGEST):
        return -math.inf
    return hyper.a * log_value - hyper.b * math.exp(log_value)


@jit
def log_beta_prior(hyper: Hyper, logit: float) -> float:
    """The prior density of the logit of a hyperparameter in (0, 1), up to a constant."""
    log_value, log_rest = log_shares(logit)
    return hyper.a * log_value + hyper.b * log_rest


@jit
def random_step(scale: float, rng: Generator) -> float:
    """A symmetric Metropolis step. Its length varies sixfold, so a rough `scale` is enough."""
    return scale * normal(rng) * _SHORTEST_STEP * _STEP_RANGE ** uniform(rng)


@jit
def slice_step(
    log_density: Callable[..., float], x: float, width: float, args: Any, rng: Generator
) -> float:
    """One step of Neal's "Slice sampling" for the `jit` function log_density(x, *args)."""
    level = log_density(x, *args) + log_uniform(rng)
    left = x - width * uniform(rng)
    right = left + width
    steps_left = random_index(_MOST_WIDTHS, rng)
    for _ in range(steps_left):
        if not log_density(left, *args) > level:
            break
        left -= width
    for _ in range(_MOST_WIDTHS - 1 - steps_left):
        if not log_density(right, *args) > level:
            break
        right += width
    while right - left > 1e-14 * (width + abs(x)):
        proposed = left + uniform(rng) * (right - left)
        if log_density(proposed, *args) >= level:
            return proposed
        if proposed < x:
            left = proposed
        else:
            right = proposed
    return x

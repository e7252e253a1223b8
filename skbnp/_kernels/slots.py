"""What every family's slots have in common."""

import math

from numpy.random import Generator

from skbnp._jit import jit
from skbnp._numerics.variates import log_uniform, normal, uniform

EMPTY = 0  # the slot that never holds a row, so that its predictive is the prior's
NEW_ROW, OWN_ROW = 0, 1  # whether a row is predicted from all of a slot's rows, or from the others
#: A log-normal hyperprior is cut off this many of its log-scales from the median.
FARTHEST_SCORE = 8.0


@jit
def log_step(rng: Generator) -> float:
    """A symmetric step in a hyperparameter's log. Its length varies twentyfold."""
    return normal(rng) * math.exp(0.5 - 3.0 * uniform(rng))


@jit
def propose_log_normal(
    value: float, median: float, spread: float, rng: Generator
) -> tuple[float, float]:
    """A Metropolis proposal under a log-normal prior, and the log likelihood gain that it needs."""
    score = math.log(value / median) / spread
    proposed = score + log_step(rng)
    if abs(proposed) > FARTHEST_SCORE:
        return value, math.inf
    needed = log_uniform(rng) + 0.5 * (proposed * proposed - score * score)
    return median * math.exp(spread * proposed), needed

"""The prior on the weights of one level: over the distributions, or over the atoms."""

import math
from typing import NamedTuple

import numpy as np

from skbnp._engines.hyper import Hyper
from skbnp._jit import Floats, inline, jit
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.special import log_beta

# GEM(c); Dirichlet(c, ..., c) of a given dimension; Dirichlet(c / D, ..., c / D) with D random.
STICKS, FINITE, RANDOM = 0, 1, 2
CONCENTRATION, DIMENSION = 0, 1


class LevelPrior(NamedTuple):
    """What the user chose for a level."""

    kind: int
    concentration: Hyper
    dimension: int  # read only if FINITE


@by_reference
class Level(NamedTuple):
    """A level's prior and its current hyperparameters."""

    kind: int
    hyper: Hyper
    values: Floats  # the CONCENTRATION and the DIMENSION


def make_level(prior: LevelPrior) -> Level:
    """A level at its first values. A random dimension is still to be set."""
    values = np.array([prior.concentration.value, prior.dimension], np.float64)
    return Level(prior.kind, prior.concentration, values)


@inline
def mass(level: Level) -> float:
    """The Dirichlet parameter of one component, or its limit in a Dirichlet process."""
    if level.kind == STICKS:
        return 0.0
    return level.values[CONCENTRATION] / (level.values[DIMENSION] if level.kind == RANDOM else 1.0)


@inline
def unused_mass(level: Level, n_used: int) -> float:
    """The sum of the parameters of all components but `n_used`."""
    if level.kind == STICKS:
        return level.values[CONCENTRATION]
    return mass(level) * max(level.values[DIMENSION] - n_used, 0.0)


@jit
def log_dimension_prior(dimension: float) -> float:
    """The log probability of a dimension D, where D - 1 is beta-negative-binomial(1, 4, 3)."""
    return log_beta(5.0, dimension + 2.0) - log_beta(4.0, 3.0)


@jit
def log_openings(level: Level, n_used: int) -> float:
    """The log of the product of the unused masses that `n_used` components met as each opened."""
    value = 0.0
    for earlier in range(n_used):
        left = unused_mass(level, earlier)
        value += math.log(left) if left > 0.0 else -math.inf
    return value

"""The data as engines see it. A count is a latent Gaussian value known to lie in an interval."""

import math
from typing import NamedTuple

from numpy.random import Generator

from skbnp._jit import Floats, Ints, jit
from skbnp._kernels.gaussian.parameters import precision_entry, standardise
from skbnp._kernels.gaussian.statistics import Components
from skbnp._numerics.by_reference import by_reference
from skbnp._numerics.variates import truncated_normal


@by_reference
class Rows(NamedTuple):
    """Rows in standard units."""

    values: Floats  # (n, d); for counts the latent values, which each chain redraws in its own copy
    group: Ints  # (n,), from 0 to n_groups - 1
    n_groups: int
    lower: Floats  # the counts' intervals, (n, d); (0, d) if the values are observed
    upper: Floats


@jit
def redraw_latent_values(rows: Rows, labels: Ints, components: Components, rng: Generator) -> None:
    """Gibbs step for each latent value in turn, given the drawn parameters of its row's slot."""
    residual = components.work
    for row in range(rows.lower.shape[0]):
        x, whitener = rows.values[row], components.whitener[labels[row]]
        diagonal = whitener.shape[1] == 1
        standardise(components, labels[row], x)
        for feature in range(x.size):
            column, stop = (0, feature + 1) if diagonal else (feature, x.size)
            precision = precision_entry(whitener, feature)
            pull = 0.0
            for i in range(feature, stop):
                pull += whitener[i, column] * residual[i]
            mean, root = x[feature] - pull / precision, math.sqrt(precision)
            lower, upper = rows.lower[row, feature] - mean, rows.upper[row, feature] - mean
            value = mean + truncated_normal(lower * root, upper * root, rng) / root
            for i in range(feature, stop):
                residual[i] += whitener[i, column] * (value - x[feature])
            x[feature] = value

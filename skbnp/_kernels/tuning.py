"""Hyperparameters with log-normal priors, which a variational fit sets to raise its bound."""

from collections.abc import Callable
from typing import Any

import numpy as np

from skbnp._jit import Floats
from skbnp._kernels.slots import FARTHEST_SCORE

_STEPS = (1.0, 0.4, 0.15, 0.05)  # in the logarithm; a fit calls for these again and again


def log_normal_penalty(values: Floats, median: Any, spread: Any) -> Floats:
    """The prior's log density in the logarithms, less its maximum. A spread of 0 fixes a value."""
    scores = np.log(values / median) / np.where(spread > 0, spread, np.inf)
    return np.where(abs(scores) > FARTHEST_SCORE, -np.inf, -0.5 * scores**2)


def tune(values: Floats, median: Any, spread: Any, terms: Callable[[Floats], Floats]) -> Floats:
    """Raise each value's own term of the bound, penalty included. None of the terms falls."""
    best = terms(values) + log_normal_penalty(values, median, spread)
    for step in _STEPS:
        for tried in (values * np.exp(step * (spread > 0)), values / np.exp(step * (spread > 0))):
            found = terms(tried) + log_normal_penalty(tried, median, spread)
            values, best = np.where(found > best, tried, values), np.fmax(found, best)
    return values

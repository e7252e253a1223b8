"""Averages over the priors of learned hyperparameters."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainccinv, betaincinv, expit, gammainccinv, gammaincinv, logsumexp

from skbnp._jit import Floats

_EDGE = 1e-10  # how near to the ends of its range a hyperparameter is taken
_MAX_EVALUATIONS = 40_000


class Learned(NamedTuple):
    """Beta(first, second) if `in_unit_interval`, and otherwise Gamma(shape, rate)."""

    first: float
    second: float
    in_unit_interval: bool

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """Invert the distribution function, from whichever tail probability is the smaller."""
        if self.in_unit_interval:
            lower, upper = betaincinv(*self[:2], below), betainccinv(*self[:2], above)
            return np.clip(np.where(below < above, lower, upper), _EDGE, 1.0 - _EDGE)
        lower, upper = gammaincinv(self.first, below), gammainccinv(self.first, above)
        return np.maximum(np.where(below < above, lower, upper) / self.second, _EDGE)


Hyperprior = float | Learned


@cache
def quantile_rule(step: float) -> tuple[Floats, Floats, Floats]:
    """Return the tanh-sinh rule on (0, 1): nodes, one minus the nodes, and weights.

    Halving the step about doubles the digits, whatever the integrand does at the ends.
    """
    reach = int((2.5 if step > 0.2 else 3.0) / step)
    grid = step * np.arange(-reach, reach + 1)
    below, above = expit(np.pi * np.sinh(grid)), expit(-np.pi * np.sinh(grid))
    weights = below * above * np.cosh(grid)
    return below, above, weights / weights.sum()


def log_average(
    log_function: Callable[[tuple[float, ...]], Any], hypers: Sequence[Hyperprior]
) -> Any:
    """Return the log of the prior mean of a positive function, which may return an array."""
    learned = [each for each in hypers if isinstance(each, Learned)]
    if not learned:
        return log_function(tuple(hypers))  # type: ignore[arg-type]
    evaluate = cache(log_function)  # each rule holds the nodes of the one before
    step, previous = 1.0, None
    while True:
        below, above, weights = quantile_rule(step)
        if weights.size ** len(learned) > _MAX_EVALUATIONS:
            raise ValueError(
                f"The average over {len(learned)} learned hyperparameters did not converge. "
                "Give some of those parameters a number in place of a prior's pair, or estimate "
                "the result with sample_partitions."
            )
        axes = [
            each.quantile(below, above).tolist() if isinstance(each, Learned) else [each]
            for each in hypers
        ]
        terms = np.array([evaluate(values) for values in product(*axes)])
        log_weights = np.sum(list(product(np.log(weights), repeat=len(learned))), axis=1)
        result = logsumexp(terms.T + log_weights, axis=-1)
        if np.max(result) == -np.inf:
            return result
        if previous is not None:
            change = np.exp(result - np.max(result)) - np.exp(previous - np.max(result))
            if np.max(np.abs(change)) < (1e-5 if len(learned) == 1 else 2e-3):
                return result
        step, previous = step / 2.0, result


def draw_values(hypers: Sequence[Hyperprior], n_draws: int, rng: np.random.Generator) -> Floats:
    """Return independent draws of the hyperparameters, of shape (n_draws, n_hypers)."""
    values = np.empty((n_draws, len(hypers)))
    for i, each in enumerate(hypers):
        if isinstance(each, Learned):
            below = rng.random(n_draws)
            values[:, i] = each.quantile(below, 1.0 - below)
        else:
            values[:, i] = each
    return values

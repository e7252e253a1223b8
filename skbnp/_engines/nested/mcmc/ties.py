"""The prior probability that given groups share one distribution, as the sampler defines it."""

import numpy as np

from skbnp._engines.hyper import LARGEST, SMALLEST, Hyper
from skbnp._engines.nested.mcmc.levels import RANDOM, STICKS, LevelPrior, log_dimension_prior
from skbnp._jit import Floats

_N_NODES = 1000
_N_DIMENSIONS = 1000  # the prior of a random dimension leaves 4e-10 beyond this


def tie_probability(prior: LevelPrior, n_tied: int) -> float:
    """Each of `n_tied` - 1 groups joins the earlier ones, on average over the hyperparameters."""
    from scipy.special import betaln

    values, weights = _nodes(prior.concentration)
    chances, concentration = np.ones(1), values[:, None]
    if prior.kind == STICKS:
        each, total = 0.0 * concentration, concentration
    elif prior.kind == RANDOM:
        dimensions = np.arange(1.0, _N_DIMENSIONS + 1)
        chances = np.exp([log_dimension_prior(dimension) for dimension in dimensions])
        each, total = concentration / dimensions, concentration
    else:
        each, total = concentration, concentration * prior.dimension
    # (1 + each) ... (n_tied - 1 + each) over the same of the total
    log_ties = betaln(1 + total, n_tied - 1) - betaln(1 + each, n_tied - 1)
    return float(weights @ np.exp(log_ties) @ chances)


def _nodes(hyper: Hyper) -> tuple[Floats, Floats]:
    """The trapezoid rule in the log. It reaches far down, where ties of many groups are likely."""
    from scipy.special import gammainccinv, gammaincinv, softmax

    if not hyper.learned:
        return np.array([hyper.value]), np.ones(1)
    ends = np.array([gammaincinv(hyper.a, 1e-300), gammainccinv(hyper.a, 1e-15)]) / hyper.b
    values = np.geomspace(max(ends[0], SMALLEST), min(max(ends[1], SMALLEST), LARGEST), _N_NODES)
    log_weights = hyper.a * np.log(values) - hyper.b * values
    log_weights[[0, -1]] -= np.log(2.0)
    return values, softmax(log_weights)

"""The prior probability of a partition of some groups, as the sampler defines it."""

from collections.abc import Sequence

import numpy as np

from skbnp._engines.hyper import LARGEST, SMALLEST, Hyper
from skbnp._engines.mcmc.nested.levels import RANDOM, STICKS, LevelPrior, log_dimension_prior
from skbnp._jit import Floats

_N_NODES = 1000  # of the trapezoid rule over a learned concentration
_N_DIMENSIONS = 1000  # the prior of a random dimension leaves 4e-10 beyond this


def log_partition_probability(prior: LevelPrior, sizes: Sequence[int]) -> float:
    """That given groups tie in blocks of these sizes, on average over the hyperparameters."""
    from scipy.special import betaln, gammaln, logsumexp

    def log_rising(first: Floats, n_factors: int) -> Floats:
        return gammaln(n_factors) - betaln(first, n_factors) if n_factors else 0.0 * first

    n_blocks = len(sizes)
    values, log_weights = _nodes(prior.concentration, n_blocks)
    log_weights, concentration = log_weights[:, None], values[:, None]
    if prior.kind == STICKS:
        each, total = 0.0 * concentration, concentration
        log_openings = (n_blocks - 1) * np.log(concentration)
    else:
        dimensions = np.array([prior.dimension], np.float64)
        each, total = concentration, concentration * prior.dimension
        if prior.kind == RANDOM:
            dimensions = np.arange(1.0, _N_DIMENSIONS + 10 * n_blocks)
            log_weights = log_weights + [log_dimension_prior(one) for one in dimensions]
            each, total = concentration / dimensions, concentration
        log_ways = gammaln(dimensions) - gammaln(np.maximum(dimensions + 1 - n_blocks, 0))
        log_openings = (n_blocks - 1) * np.log(each) + log_ways
    terms = log_weights + log_openings - log_rising(1 + total, sum(sizes) - 1)
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        terms = terms + count * log_rising(1 + each, size - 1)
    return float(logsumexp(terms))


def _nodes(hyper: Hyper, n_blocks: int) -> tuple[Floats, Floats]:
    """The trapezoid rule in the log, with log weights.

    It reaches far down, where ties of many groups are likely, and up to where many blocks are.
    """
    from scipy.special import gammainccinv, gammaincinv, log_softmax

    if not hyper.learned:
        return np.array([hyper.value]), np.zeros(1)
    ends = gammaincinv(hyper.a, 1e-300), gammainccinv(hyper.a + n_blocks - 1, 1e-15)
    least, most = np.clip(np.divide(ends, hyper.b), SMALLEST, LARGEST)
    values = np.geomspace(least, most, _N_NODES)
    log_weights = hyper.a * np.log(values) - hyper.b * values
    log_weights[[0, -1]] -= np.log(2.0)
    return values, log_softmax(log_weights)

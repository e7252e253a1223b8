"""Fits with a chosen sampler and chosen moves, and the exact prior of six rows."""

from functools import cache

import numpy as np

from skbnp import SigmaStablePKMixture, priors
from skbnp._engines.mcmc.poisson_kingman.sampler import Moves
from tests import exact

EACH_MOVE = {"rows": Moves(splits=0, row_passes=1), "splits": Moves(splits=25, row_passes=0)}
# Every cluster is then the same Gaussian, so the rows say nothing about the partition.
NO_LIKELIHOOD = {
    "mean_precision_prior": 1e9,
    "degrees_of_freedom_prior": 1e8,
    "covariance_prior": [[1e8]],
}


def fit(X, *, auxiliary=False, moves=None, **params):
    class Chosen(SigmaStablePKMixture):
        def _prior(self):
            prior = super()._prior()
            return prior._replace(auxiliary=auxiliary or prior.auxiliary)

        def _sampler(self, problem):
            sampler = super()._sampler(problem)
            sampler.moves = moves or Moves(splits=10, row_passes=1, chips=2)
            return sampler

    return Chosen(**{"n_draws": 15_000, "n_jobs": 1, "random_state": 0} | params).fit(X)


def log_prior(**params):
    """Of each of `exact.partitions(6)`."""
    model = SigmaStablePKMixture(**params)
    of_sizes = cache(lambda sizes: priors.log_partition_proba(model, sizes))
    return np.array([of_sizes(tuple(sorted(np.bincount(z)))) for z in exact.partitions(6)])

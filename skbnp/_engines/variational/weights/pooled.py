"""What the priors share under which all groups have the same weights."""

from abc import abstractmethod

import numpy as np
from numpy.random import Generator
from scipy.special import gammaln

from skbnp._engines.variational.weights.interface import WeightDraws
from skbnp._engines.variational.weights.ordered import OrderedWeights
from skbnp._jit import Floats


class PooledWeights(OrderedWeights):
    """One list of sticks, fitted to the groups' counts added up."""

    @abstractmethod
    def _draw_fractions(self, n_draws: int, rng: Generator) -> Floats:
        """Draws of the atoms' shares: (draws, sticks)."""

    def mean(self) -> Floats:
        return np.tile(self._break(self._mean_fractions()), (len(self.counts) + 1, 1))

    def draw(self, n_draws: int, rng: Generator) -> WeightDraws:
        return WeightDraws(
            np.zeros((n_draws, len(self.counts) + 1), np.uint8),
            self._break(self._mean_fractions())[None, None],
            self._break(self._draw_fractions(n_draws, rng))[:, None],
        )

    @property
    def n_distributions(self) -> int:
        return 1

    def atom_terms(self, columns: Floats) -> Floats:
        return gammaln(np.maximum(columns.sum(axis=0), 1.0))

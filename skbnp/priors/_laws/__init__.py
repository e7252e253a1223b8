"""Laws of a partition of items that come from several distributions, for fixed hyperparameters.

A model uses one law for its rows and, if it is nested, another for its groups.
"""

from typing import Protocol

import numpy as np

from skbnp._jit import Ints


class Law(Protocol):
    def log_proba(self, counts: Ints, values: tuple[float, ...]) -> float:
        """Return the log probability of one partition with these distributions x clusters."""

    def sample(self, sizes: Ints, values: tuple[float, ...], rng: np.random.Generator) -> Ints:
        """Draw distributions x clusters counts, with `sizes` as row sums. Clusters may be empty."""

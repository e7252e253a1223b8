"""The kernel as the posterior sees it: stored components, their densities, and draws from them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from skbnp._draws import Draws
from skbnp._jit import Floats, Ints
from skbnp._kernels.categorical import stored as categorical
from skbnp._kernels.gaussian.conditioning import Conditioned
from skbnp._kernels.gaussian.density import LogDensity, LogProbability
from skbnp._kernels.gaussian.stored import StoredGaussians
from skbnp._kernels.rates import stored as rates
from skbnp._kernels.rows import Rows


class StoredComponents(NamedTuple):
    """A flat list of M components, as `Draws` defines them."""

    gaussian: StoredGaussians
    levels: Floats
    rates: Floats

    @classmethod
    def of(cls, draws: Draws, chosen: Any) -> "StoredComponents":
        """The components at a mask of shape (S, K), or at a pair of index arrays."""
        return cls(StoredGaussians.of(draws, chosen), draws.levels[chosen], draws.rates[chosen])

    def take(self, chosen: Any) -> "StoredComponents":
        """Some of the components."""
        return StoredComponents(self.gaussian.take(chosen), self.levels[chosen], self.rates[chosen])

    def join(self, other: "StoredComponents") -> "StoredComponents":
        """These components, and then the other's."""
        both = map(
            np.concatenate, zip(self.fields().values(), other.fields().values(), strict=True)
        )
        *gaussian, levels, rates = both
        return StoredComponents(StoredGaussians(*gaussian), levels, rates)

    def fields(self) -> dict[str, Floats]:
        """The arrays, by their names in `Draws`."""
        return self.gaussian._asdict() | {"levels": self.levels, "rates": self.rates}

    def sample_parameters(self, level_start: Ints, rng: Generator) -> "StoredComponents":
        """A draw of each one's parameters, as components that are known exactly."""
        return StoredComponents(
            self.gaussian.sample_parameters(rng),
            categorical.sample_parameters(self.levels, level_start, rng),
            rates.sample_parameters(self.rates, rng),
        )


class LogLikelihood:
    """Called with `Rows`, it returns each component's log predictive, (components, n).

    With `n_paths`, all the Gaussian cells are counts, whose boxes get a finer method.
    """

    def __init__(self, components: StoredComponents, n_paths: int = 0) -> None:
        self.components, self.n_paths = components, n_paths
        self.levels = categorical.LogLevels(components.levels)
        self._methods: dict[type, Any] = {}

    def method(self, kind: type, *arguments: int) -> Any:
        """One of the Gaussian block's methods, made when it is first needed."""
        if kind not in self._methods:
            self._methods[kind] = kind(self.components.gaussian, *arguments)
        return self._methods[kind]

    def __call__(self, rows: Rows) -> Floats:
        logs = self._gaussian(rows)
        if rows.levels.size:
            logs += self.levels(rows.levels)
        if rows.counts.size:
            logs += rates.log_counts(self.components.rates, rows.counts, rows.exposure)
        return logs

    def _gaussian(self, rows: Rows) -> Floats:
        """Each row chooses its method alone, so that the rows beside it do not matter."""
        if rows.values.size and not len(rows.lower):
            return self.method(LogDensity)(rows.values)
        logs = np.zeros((len(self.components.levels), rows.group.size))
        if not rows.values.size:
            return logs
        exact = (rows.lower == rows.upper).all(axis=1)
        boxed = np.isfinite(rows.upper).all(axis=1) & (self.n_paths > 0)
        if exact.any():
            logs[:, exact] = self.method(LogDensity)(rows.values[exact])
        if boxed.any():
            boxes = np.stack([rows.lower[boxed], rows.upper[boxed]], axis=1)
            logs[:, boxed] = self.method(LogProbability, self.n_paths)(boxes)
        if (others := ~exact & ~boxed).any():
            ends = rows.lower[others], rows.upper[others]
            logs[:, others] = self.method(Conditioned).log_density(*ends)
        return logs

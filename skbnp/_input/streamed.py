"""Rows in standard units that are read when asked for, so that X is never copied whole."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from skbnp._input.problem import Problem
from skbnp._jit import Floats, Ints

_SAMPLE_SIZE = 50_021  # a prime, so that the noise shares no period with the data


@dataclass(frozen=True)
class StreamedValues:
    """Indexed by rows, it gives what `Problem.rows` would, but for the noise that spreads ties."""

    problem: Problem
    noise: Floats  # what spreading ties adds to a sample; the rows take these in turn

    @classmethod
    def of(cls, problem: Problem) -> Self:
        n_rows = problem.codes.size
        chosen = np.random.default_rng(0).choice(n_rows, min(n_rows, _SAMPLE_SIZE), replace=False)
        chosen.sort()
        sample = problem.take(chosen)
        plain = problem.scaling.standardise(sample.table.values, sample.codes)
        return cls(problem, sample.rows().values - plain)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.problem.table.values.shape

    def __getitem__(self, rows: Ints) -> Floats:
        table, codes, scaling = self.problem.table, self.problem.codes, self.problem.scaling
        values = scaling.standardise(table.values[rows], codes[rows])
        return values + self.noise[rows % len(self.noise)]

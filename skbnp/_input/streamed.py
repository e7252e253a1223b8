"""Rows in standard units that are read when asked for, so that X is never copied whole."""

from dataclasses import dataclass

from skbnp._input.problem import Problem
from skbnp._jit import Floats, Ints


@dataclass(frozen=True)
class StreamedValues:
    """Indexed by rows, it gives what `Problem.rows` would."""

    problem: Problem

    @property
    def shape(self) -> tuple[int, ...]:
        return self.problem.codes.size, self.problem.base.mean.size

    def __getitem__(self, rows: Ints) -> Floats:
        return self.problem.take(rows).rows().values

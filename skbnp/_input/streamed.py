"""Rows in standard units that are read when asked for, so that X is never copied whole."""

from dataclasses import dataclass
from typing import Any

from skbnp._input.problem import Problem
from skbnp._kernels.rows import Rows


@dataclass(frozen=True)
class StreamedRows:
    """It gives what `Problem.cells().take` would."""

    problem: Problem

    def take(self, chosen: Any) -> Rows:
        return self.problem.take(chosen).cells()

"""All that an estimator hands to its engine."""

from typing import NamedTuple

import numpy as np

from skbnp._input.scaling import Scaling
from skbnp._input.table import Table
from skbnp._input.ties import spread_ties
from skbnp._jit import Ints
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.rows import Rows


class Problem(NamedTuple):
    """Checked data, still in the user's units and not yet copied, and the base measure."""

    table: Table
    codes: Ints  # each row's group
    n_groups: int
    scaling: Scaling
    base: BaseMeasure

    def take(self, chosen: Ints) -> "Problem":
        """The problem of some of the rows, with the scaling and the groups of all."""
        table = self.table._replace(values=self.table.values[chosen])
        return self._replace(table=table, codes=self.codes[chosen])

    def rows(self, pooled: bool = False) -> Rows:
        """A copy of the data in standard units. If `pooled`, all rows are one group."""
        values = self.scaling.standardise(self.table.values, self.codes)
        lower = upper = np.zeros((0, values.shape[1]))
        if self.scaling.counts:
            lower, upper = self.scaling.intervals(self.table.values, self.codes)
            inside = np.random.default_rng(0).random(values.shape)
            values = self.scaling.standardise(self.table.values - inside, self.codes)
        elif self.base.learn_scale:
            spread_ties(values, diagonal=self.base.scale.shape[1] == 1)
        if pooled:
            return Rows(values, np.zeros_like(self.codes), 1, lower, upper)
        return Rows(values, self.codes, self.n_groups, lower, upper)

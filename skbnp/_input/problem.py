"""All that an estimator hands to its engine."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._input.encoding import Encoding
from skbnp._input.redundancy import Shear
from skbnp._input.table import Table, blocks
from skbnp._jit import Ints
from skbnp._kernels.embedding import fill_from_neighbours
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows


class Problem(NamedTuple):
    """Checked data, still in the user's units and not yet copied, and the kernel's prior.

    Engines fit `cells` or `rows`. Their draws go through `shear.expand`, and then predict `points`.
    """

    table: Table
    codes: Ints  # each row's group
    n_groups: int
    encoding: Encoding
    shear: Shear
    prior: KernelPrior
    has_copies: bool = False  # whether so many rows are repeated that each stands for a box
    remote: Any = None  # if the rows are on Dask's workers and not here, a `Remote`

    @property
    def base(self) -> BaseMeasure:
        """The prior of the Gaussian block."""
        return self.prior.gaussian

    @property
    def group_sizes(self) -> Ints:
        """The rows of each group."""
        return np.bincount(self.codes) if self.remote is None else self.remote.group_sizes

    def take(self, chosen: Any) -> "Problem":
        """The problem of some of the rows, with the encoding and the groups of all."""
        return self.with_rows(self.table.values[chosen], self.codes[chosen])

    def with_rows(self, values: NDArray[Any], codes: Ints) -> "Problem":
        """The same problem for other rows."""
        return self._replace(table=self.table._replace(values=values), codes=codes)

    def points(self) -> Rows:
        """A copy of the data, as predictions take them."""
        return self.encoding.rows(self.table.values, self.codes)

    def cells(self) -> Rows:
        """A copy of the data, as engines take them. A latent cell has its recorded value, or 0."""
        rows = self.shear.apply(self.points())
        return rows._replace(site=self.codes) if self.prior.layout.n_sites else rows

    def rows(self, pooled: bool = False) -> Rows:
        """`cells`, with values to start from in the latent ones. If `pooled`, as one group."""
        rows = self.cells()
        if len(rows.lower):
            length, values = rows.upper - rows.lower, rows.values
            inside = np.random.default_rng(0).random(values.shape)
            np.subtract(rows.upper, inside * np.nan_to_num(length), values, where=length < np.inf)
            values[np.isinf(rows.lower) & np.isinf(rows.upper)] = np.nan
            fill_from_neighbours(values)
        return rows._replace(group=np.zeros_like(self.codes), n_groups=1) if pooled else rows

    def log_volume(self) -> float:
        """What the log probability of all the rows in the kernel exceeds that of the data by."""
        if self.remote is not None:
            return float(self.remote.log_volume)
        values = self.table.values
        return float(sum(self.encoding.log_volume(values[at]).sum() for at in blocks(values)))

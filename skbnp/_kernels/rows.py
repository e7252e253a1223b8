"""The data as the kernel sees them: one block of cells for each family of columns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Floats, Ints
from skbnp._numerics.by_reference import by_reference

GAP = -1  # in `levels` and `counts`


@by_reference
class Rows(NamedTuple):
    """A block that the table has no use for has no width.

    A Gaussian cell is known to lie between `lower` and `upper`. These are equal if it was observed
    exactly, and both infinite for a gap. Its entry in `values` is then latent, and each chain
    redraws it in a copy of its own.
    """

    values: Floats  # in standard units, (n, d)
    group: Ints  # (n,), from 0 to n_groups - 1
    n_groups: int
    lower: Floats  # (n, d), or (0, d) if every cell is exact
    upper: Floats
    levels: NDArray[np.int32]  # places on the one axis that has all the columns' levels, (n, c)
    counts: Floats  # (n, m)
    exposure: Floats  # what each row's expected counts are multiplied by, (n,), or (0,) if m is 0
    # For shifts: the group again, even in a pooled model. Samplers need the rows sorted by it.
    site: Ints = np.zeros(0, np.int64)

    @classmethod
    def exact(cls, values: Floats, group: Ints, n_groups: int) -> "Rows":
        """Rows of exact Gaussian cells alone."""
        no_ends, nothing = np.zeros((0, values.shape[1])), np.zeros((len(values), 0))
        levels = nothing.astype(np.int32)
        return cls(values, group, n_groups, no_ends, no_ends, levels, nothing, np.zeros(0))

    def take(self, chosen: Any) -> "Rows":
        """Some of the rows, by a slice, a mask or their positions."""
        fields: Any = self
        return Rows(*(each[chosen] if np.ndim(each) and len(each) else each for each in fields))

    def ends(self) -> tuple[Floats, Floats]:
        """`lower` and `upper`, also where every cell is exact."""
        return (self.lower, self.upper) if len(self.lower) else (self.values, self.values)

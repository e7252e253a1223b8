"""What a fit with `group_shift` adds: each group's own means, and rows without their shifts."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbnp._estimators.fitted import FittedState
from skbnp._input.replace import replace_numbers
from skbnp._input.warn import warn_user
from skbnp._jit import Floats
from skbnp._memory import require_memory
from skbnp._posterior.shifts import cluster_shifts, row_shifts


class ShiftMixin(FittedState):
    """The shifts are stored by component, so these follow the chosen level."""

    means_: Floats

    @property
    def group_means_(self) -> Floats:
        """Each cluster's mean in each group, of shape (n_groups, n_clusters, n_features)."""
        if not (self.__sklearn_is_fitted__() and self._stored["group_shift"]):
            raise AttributeError("group_means_ needs a fit with group_shift=True.")
        posterior, encoding = self._posterior(), self._encoding()
        require_memory(24.0 * posterior.n_groups * self.means_.size, "group_means_", "Use align.")
        means = np.tile(self.means_, (posterior.n_groups, 1, 1))
        means[:, :, encoding.gaussian] += cluster_shifts(posterior, encoding, posterior.n_groups)
        return means

    def align(self, X: Any, groups: ArrayLike | None = None) -> Any:
        """Take each row's expected shift out of its Gaussian columns.

        The rows of all groups then lie around the same ``means_``. Other columns, gaps, heaps and
        values at a bound stay as they are. It needs a fit with ``group_shift=True``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw.
        groups : label or array-like of shape (n_samples,), default=None
            Their groups, or one for all. The rows of a group that ``fit`` never saw have no
            expected shift, and stay where they are, with a warning.

        Returns
        -------
        array or data frame of shape (n_samples, n_features)
            A copy of X, in its own container. Columns of integers that move become floats.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> batch, kind = np.arange(400) % 2, np.arange(400) // 200
        >>> X = np.random.default_rng(0).normal(20 * kind + 4 * batch)[:, None]
        >>> model = PlaidAtomsMixture(group_shift=True, random_state=0).fit(X, groups=batch)
        >>> aligned = model.align(X, groups=batch)
        >>> [round(float(Z[batch == 1].mean() - Z[batch == 0].mean())) for Z in (X, aligned)]
        [4, 0]
        """
        encoding = self._encoding()
        if not self._stored["group_shift"]:
            raise ValueError(
                "align takes out the shifts that a fit with group_shift=True learns, but this "
                "model was fitted without it. Set group_shift=True, and fit again."
            )
        points, _, table = self._read_points(X, groups)
        if n_new := np.count_nonzero(points.group == self.groups_.size):
            warn_user(
                f"{n_new:,} of the rows are of no group that fit saw, so they are not moved. To "
                "align a new group, fit with it."
            )
        scaling, (lower, upper) = encoding.scaling, points.ends()
        shifts = (
            row_shifts(self._posterior(), points) * scaling.scale * scaling.stretch(points.group)
        )
        values = encoding.block(table.values) - np.where(np.isinf(upper - lower), 0.0, shifts)
        moved = self._posterior().draws.offsets.size > 0
        names = [table.names[feature] for feature in encoding.gaussian] * moved
        return replace_numbers(X, dict(zip(names, values.T, strict=False)))

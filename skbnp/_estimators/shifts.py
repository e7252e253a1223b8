"""What a fit with `group_shift` adds: each group's own means, and rows without their shifts."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skbnp._distributed.partitions import is_dask
from skbnp._estimators import lazy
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
            raise AttributeError(
                "group_means_ exists only after a fit with group_shift=True. Fit with that, or "
                "read means_."
            )
        posterior, encoding = self._posterior(), self._encoding()
        require_memory(
            24.0 * posterior.n_groups * self.means_.size,
            "group_means_",
            "Use align to take the shifts out of the rows instead.",
        )
        means = np.tile(self.means_, (posterior.n_groups, 1, 1))
        means[:, :, encoding.gaussian] += cluster_shifts(posterior, encoding, posterior.n_groups)
        return means

    def align(self, X: Any, groups: ArrayLike | None = None) -> Any:
        """Remove the shifts between groups from the rows, as a batch correction.

        Each row is moved back by the shift that its cluster is estimated to have in its group. The
        rows of all groups then lie around the same ``means_``. Only the Gaussian columns move, and
        in them missing values and values at which many rows pile up (a bound or a heap) stay as
        they are. It needs a fit with ``group_shift=True``.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, with the columns that ``fit`` saw. They may have missing values.
        groups : label or array-like of shape (n_samples,), default=None
            Each row's group, or one label for all rows. Leave it out if the model has a
            ``group_column``. Rows of a group that ``fit`` never saw are not moved, and there is a
            warning.

        Returns
        -------
        array or data frame of shape (n_samples, n_features)
            A corrected copy of X. A data frame stays a data frame. Columns of integers that move
            become floats.
            If X is a Dask array or frame, the result is lazy too.

        Examples
        --------
        There are two clusters, and batch 1 measures both 4 units too high.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> batch, cluster = np.arange(400) % 2, np.arange(400) // 200
        >>> X = np.random.default_rng(0).normal(20 * cluster + 4 * batch).reshape(-1, 1)
        >>> model = PlaidAtomsMixture(group_shift=True, n_draws=200, random_state=0)
        >>> aligned = model.fit(X, groups=batch).align(X, groups=batch)
        >>> round(float(X[batch == 1].mean() - X[batch == 0].mean()))
        4
        >>> round(float(aligned[batch == 1].mean() - aligned[batch == 0].mean()))
        0
        """
        encoding = self._encoding()
        if not self._stored["group_shift"]:
            raise ValueError(
                "align takes out the shifts that a fit with group_shift=True learns, but this "
                "model was fitted without it. Set group_shift=True, and fit again."
            )
        moved = self._posterior().draws.offsets.size > 0
        if is_dask(X):
            names = [self._stored["feature_names"][feature] for feature in encoding.gaussian]
            return lazy.changed_copy(self, "align", X, groups, names * moved)
        points, _, table = self._read_points(X, groups)
        if n_new := np.count_nonzero(points.group == self.groups_.size):
            warn_user(
                f"{n_new:,} of the rows are in no group that fit saw, so they are not moved. To "
                "align a new group, include its rows in the fit."
            )
        scaling, (lower, upper) = encoding.scaling, points.ends()
        shifts = (
            row_shifts(self._posterior(), points) * scaling.scale * scaling.stretch(points.group)
        )
        values = encoding.block(table.values) - np.where(np.isinf(upper - lower), 0.0, shifts)
        names = [table.names[feature] for feature in encoding.gaussian] * moved
        return replace_numbers(X, dict(zip(names, values.T, strict=False)))

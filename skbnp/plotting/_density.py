"""The groups' densities with their bands."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input.groups import display_names
from skbnp._jit import Floats
from skbnp.plotting._axes import axes, literal

_MOST_BANDS = 10


class DensityDisplay:
    """Each group's density of one feature, with a pointwise credible band.

    More than ten groups are drawn as thin lines without bands, coloured by their distributional
    cluster.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The feature's values; integers for counts.
    mean, lower, upper : ndarray of shape (n_groups, n_points)
        The density and its band.
    group_names : sequence of str
        The groups' names.
    classes : ndarray of shape (n_groups,)
        Their distributional labels.
    feature_name : str
        The feature's name.

    Attributes
    ----------
    ax_, figure_, lines_ : matplotlib objects
        The axes, their figure, and a line per group.

    Examples
    --------
    >>> from skbnp import PlaidAtomsMixture, datasets
    >>> X, groups, _ = datasets.make_plaid_study("common", random_state=0)
    >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
    >>> display = DensityDisplay.from_estimator(model)
    """

    def __init__(
        self,
        *,
        grid: Floats,
        mean: Floats,
        lower: Floats,
        upper: Floats,
        group_names: Sequence[str],
        classes: Any,
        feature_name: str,
    ) -> None:
        self.grid, self.mean, self.lower, self.upper = grid, mean, lower, upper
        self.group_names, self.classes, self.feature_name = group_names, classes, feature_name

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        feature: Any = 0,
        groups: Any = None,
        grid: Any = None,
        level: float = 0.95,
        ax: Any = None,
    ) -> Self:
        """Draw a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator
            Any of the package's.
        feature : str or int, default=0
            The feature's name or position.
        groups : label or list of labels, default=None
            Some of ``groups_``. None takes all.
        grid : array-like of shape (n_points,), default=None
            Where to evaluate. None covers the clusters that hold 1% of any of these groups.
        level : float, default=0.95
            The bands' probability at each point.
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        DensityDisplay
            The drawn display.
        """
        check_is_fitted(estimator)
        codes, index = estimator._chosen(groups), estimator._feature_index(feature)
        grid = _default_grid(estimator, codes, index) if grid is None else np.asarray(grid)
        return cls(
            grid=grid,
            **estimator.group_density(grid, groups, feature=index, level=level),
            group_names=display_names(estimator.groups_[codes]),
            classes=estimator.distributional_labels_[codes],
            feature_name=estimator._feature_names()[index],
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw it.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        self
            The drawn display.
        """
        ax = self.ax_ = axes(ax, (7, 4))
        self.figure_, self.lines_, legend = ax.figure, [], {}
        few = len(self.mean) <= _MOST_BANDS
        for j, name in enumerate(self.group_names):
            rank = j if few else self.classes[j]
            color = f"C{rank}" if rank < _MOST_BANDS else "lightgrey"
            width = {} if few else {"linewidth": 0.6, "alpha": 0.6}
            self.lines_ += ax.plot(self.grid, self.mean[j], color=color, **width)
            if few:
                ax.fill_between(
                    self.grid, self.lower[j], self.upper[j], color=color, alpha=0.2, lw=0
                )
            if rank < _MOST_BANDS:
                legend[rank] = self.lines_[-1], literal(name) if few else f"distribution {rank}"
        if len(legend) > 1:
            ax.legend(*zip(*(legend[rank] for rank in sorted(legend)), strict=True), frameon=False)
        ax.set(xlabel=literal(self.feature_name), ylabel="density", ylim=(0, None))
        return self


def _default_grid(estimator: Any, codes: Any, index: int) -> Floats:
    scaling, weights = estimator._scaling(), estimator.weights_[codes].max(axis=0)
    shown = weights >= min(0.01, weights.max())
    matrices = estimator.covariances_
    variances = (
        matrices[..., index] if estimator._stored["diagonal"] else matrices[..., index, index]
    )
    reach = 3.5 * np.sqrt(variances) * np.array([[-1], [1]])
    ends = np.outer((estimator.means_[:, index] + reach)[:, shown], scaling.group_scale[codes])
    if scaling.all_counts:
        return np.unique(np.linspace(max(ends.min(), 0), max(ends.max(), 0) + 1, 200).round())
    return np.linspace(ends.min(), ends.max(), 200)

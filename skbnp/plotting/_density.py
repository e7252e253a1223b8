"""The groups' densities with their bands."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.utils.validation import check_is_fitted

from skbnp._estimators.profile import feature_variances
from skbnp._input.columns import COUNT_KINDS
from skbnp._input.groups import display_names
from skbnp._input.scaling import Scaling, snap
from skbnp._jit import Floats, Ints
from skbnp.plotting._axes import axes, label_levels, literal

_MOST_BANDS = 10
_N_POINTS = 200


class DensityDisplay:
    """Show each group's distribution of one feature, with a band for its uncertainty.

    A numeric feature gets a density curve for each group. A categorical one gets the probability of
    each level, with an interval. With more than ten groups the lines are thin, have no bands, and
    are coloured by ``distributional_labels_``. A value at which many rows pile up (a heap or a
    bound) is left out of the curve, and marked by a dotted line.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    grid : ndarray of shape (n_points,)
        The feature's values, or its levels.
    mean : ndarray of shape (n_groups, n_points)
        Each group's density at those values.
    lower, upper : ndarray of shape (n_groups, n_points)
        The ends of its band.
    group_names : sequence of str of length n_groups
        The groups' names.
    classes : ndarray of shape (n_groups,)
        A label from 0 for each group, which sets its colour if there are more than ten groups.
    feature_name : str
        The label of the x axis.
    has_levels : bool, default=False
        Whether ``grid`` holds the levels of a categorical feature.
    point_masses : sequence of float, default=()
        The values to mark with a dotted line.

    Attributes
    ----------
    ax_ : matplotlib axes
        The axes that were drawn on.
    figure_ : matplotlib figure
        Their figure.
    lines_ : list of matplotlib lines
        One for each group.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import DensityDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> display = DensityDisplay.from_estimator(model)
    >>> [text.get_text() for text in display.ax_.get_legend().texts]
    ['north', 'south']
    """

    def __init__(
        self,
        *,
        grid: NDArray[Any],
        mean: Floats,
        lower: Floats,
        upper: Floats,
        group_names: Sequence[str],
        classes: Any,
        feature_name: str,
        has_levels: bool = False,
        point_masses: Sequence[float] = (),
    ) -> None:
        self.grid, self.mean, self.lower, self.upper = grid, mean, lower, upper
        self.group_names, self.classes, self.feature_name = group_names, classes, feature_name
        self.has_levels, self.point_masses = has_levels, point_masses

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
        """Draw a fitted model's estimate of each group's distribution of one feature.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        feature : str or int, default=0
            The feature's name or position.
        groups : label or list of labels, default=None
            The groups to draw, from ``groups_``. None takes all.
        grid : array-like of shape (n_points,), default=None
            The values at which to draw the density. None spans every cluster that holds 1% or more
            of any of these groups.
        level : float, default=0.95
            The probability that the density at a point lies within the band.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        DensityDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import DensityDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> display = DensityDisplay.from_estimator(model, groups="north", grid=np.arange(5, 26))
        >>> display.grid[display.mean[0] > 0.2]  # north's two peaks
        array([10, 20])
        """
        check_is_fitted(estimator)
        codes, index = estimator._chosen(groups), estimator._feature_index(feature)
        encoding = estimator._encoding().only(index)
        masses = _point_masses(encoding.scaling)
        grid = _default_grid(estimator, codes, index) if grid is None else np.asarray(grid)
        grid = grid[~np.isin(grid, masses)] if masses else grid
        return cls(
            grid=grid,
            **estimator.group_density(grid, groups, feature=index, level=level),
            group_names=display_names(estimator.groups_[codes]),
            classes=estimator.distributional_labels_[codes],
            feature_name=estimator._feature_names()[index],
            has_levels=encoding.columns[0].levels is not None,
            point_masses=masses,
        ).plot(ax=ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the numbers that the display holds.

        :meth:`from_estimator` calls this for you. Call it to draw again on other axes, or to draw a
        display that you built yourself.

        Parameters
        ----------
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        self
            The display, with the attributes that end in an underscore set.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp.plotting import DensityDisplay
        >>> grid = np.linspace(0, 5, 50)
        >>> density = np.exp(-grid).reshape(1, -1)
        >>> display = DensityDisplay(
        ...     grid=grid,
        ...     mean=density,
        ...     lower=0.9 * density,
        ...     upper=1.1 * density,
        ...     group_names=["north"],
        ...     classes=np.array([0]),
        ...     feature_name="wait",
        ... )
        >>> display.plot().ax_.get_xlabel()
        'wait'
        """
        ax = self.ax_ = axes(ax, (7, 4))
        self.figure_, self.lines_, legend = ax.figure, [], {}
        few = len(self.mean) <= _MOST_BANDS
        for j, name in enumerate(self.group_names):
            rank = j if few else self.classes[j]
            color = f"C{rank}" if rank < _MOST_BANDS else "lightgrey"
            draw = self._draw_levels if self.has_levels else self._draw_curve
            self.lines_ += draw(ax, j, color, few)
            if rank < _MOST_BANDS:
                legend[rank] = self.lines_[-1], literal(name) if few else f"distribution {rank}"
        if len(legend) > 1:
            ax.legend(*zip(*(legend[rank] for rank in sorted(legend)), strict=True), frameon=False)
        if self.has_levels:
            label_levels(ax.xaxis, display_names(self.grid))
        for value in self.point_masses:
            ax.axvline(value, color="grey", linestyle=":")
        if len(self.point_masses):
            listed = " and ".join(f"{value:g}" for value in self.point_masses)
            ax.set_title(f"without the rows at exactly {listed}", fontsize="medium")
        what = "probability" if self.has_levels else "density"
        ax.set(xlabel=literal(self.feature_name), ylabel=what, ylim=(0, None))
        return self

    def _draw_curve(self, ax: Any, j: int, color: str, few: bool) -> Any:
        if few:
            ax.fill_between(self.grid, self.lower[j], self.upper[j], color=color, alpha=0.2, lw=0)
        width = {} if few else {"linewidth": 0.6, "alpha": 0.6}
        return ax.plot(self.grid, self.mean[j], color=color, **width)

    def _draw_levels(self, ax: Any, j: int, color: str, few: bool) -> Any:
        places = np.arange(len(self.grid)) + 0.6 * ((j + 0.5) / len(self.mean) - 0.5)
        if few:
            ax.vlines(places, self.lower[j], self.upper[j], color=color, alpha=0.4, linewidth=3)
        return ax.plot(places, self.mean[j], "o" if few else ".", color=color)


def _default_grid(estimator: Any, codes: Ints, index: int) -> NDArray[Any]:
    encoding = estimator._encoding().only(index)
    scaling, (column,) = encoding.scaling, encoding.columns
    if column.levels is not None and column.levels.size:
        return column.levels
    if not (encoding.gaussian.size or encoding.rated.size):
        raise ValueError(
            f"Feature {estimator._feature_names()[index]!r} has no density, since fit saw only "
            "one value of it, or none. Choose another with feature=."
        )
    weights = estimator.weights_[codes].max(axis=0)
    shown = weights >= min(0.01, weights.max())
    reach = 3.5 * np.sqrt(feature_variances(estimator)[:, index]) * np.array([[-1], [1]])
    ends = (estimator.means_[:, index] + reach)[:, shown]
    if column.kind in COUNT_KINDS:
        ends = np.outer(ends, scaling.group_scale[codes]).clip(0)
        return np.unique(np.linspace(ends.min(), ends.max() + 1, _N_POINTS).round())
    ends = ends.clip(scaling.low[0], scaling.high[0])
    grid = np.linspace(ends.min(), ends.max(), _N_POINTS)
    if np.isfinite(scaling.origin[0]):
        return np.unique(snap(grid, scaling.origin[0], scaling.step[0]))
    return grid


def _point_masses(scaling: Scaling) -> list[float]:
    """The values of one feature that have a probability, and no density."""
    if not scaling.step.size:
        return []
    on_grid = np.isfinite(scaling.origin[0])
    bounds = [] if on_grid else [scaling.low[0], scaling.high[0]]
    return sorted(float(value) for value in (*scaling.heaps[0], *bounds) if np.isfinite(value))

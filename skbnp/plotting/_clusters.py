"""The rows, coloured by cluster."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input import parameters as check
from skbnp._input.groups import display_names, find_groups
from skbnp._jit import Floats, Ints
from skbnp._posterior.predictive import cluster_probabilities
from skbnp.plotting._axes import axes, cluster_colours, grid_of_axes, label_levels, literal
from skbnp.plotting._projection import project

_MOST_PANELS = 36
_MOST_NUMBERED = 30  # clusters; more numbers would hide the rows
_FEWEST_MOVED = 10  # rows of a group in a cluster; the centre of fewer is mostly noise


class ClusterDisplay:
    """Show the rows as a scatter plot, coloured by cluster.

    The axes are two features, or the first two principal components. Each cluster's number stands
    in the middle of its rows. Each group can have a panel of its own, with the other groups' rows
    in grey. A cluster that the group lacks then shows as a grey patch.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    points : ndarray of shape (n_rows, 2)
        Where to draw each row.
    labels : ndarray of shape (n_rows,)
        Each row's cluster.
    axis_names : pair of str
        The labels of the two axes.
    axis_levels : pair of (sequence of str or None), default=(None, None)
        For an axis that shows a categorical feature, the names of its positions 0, 1, and so on.
    panels : ndarray of shape (n_rows,), default=None
        Each row's panel, or -1 for none. None draws all rows in one panel.
    panel_names : sequence of str, default=None
        The panels' titles.
    shifted_groups : ndarray of shape (n_rows,), default=None
        Each row's group, to show the shifts of a fit with ``group_shift=True``. A line then runs
        from each cluster's centre to a dot at its centre in each group.

    Attributes
    ----------
    ax_ : matplotlib axes, or ndarray of them of shape (n_panels,)
        The axes that were drawn on. It is an array if there are panels.
    figure_ : matplotlib figure
        Their figure.
    scatters_ : list of matplotlib collections
        Each panel's coloured points.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import ClusterDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> display = ClusterDisplay.from_estimator(model, X, groups)
    >>> np.bincount(display.labels)  # the points of each colour
    array([140,  40,  20])
    """

    def __init__(
        self,
        *,
        points: Floats,
        labels: Ints,
        axis_names: Sequence[str],
        axis_levels: Sequence[Sequence[str] | None] = (None, None),
        panels: Ints | None = None,
        panel_names: Sequence[str] | None = None,
        shifted_groups: Ints | None = None,
    ) -> None:
        self.shifted_groups = shifted_groups
        self.points, self.labels, self.axis_names = points, labels, axis_names
        self.axis_levels, self.panels, self.panel_names = axis_levels, panels, panel_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        groups: Any = None,
        *,
        features: Any = None,
        by_group: Any = False,
        max_rows: int = 20_000,
        ax: Any = None,
    ) -> Self:
        """Draw rows in the colours of the clusters that a fitted model predicts for them.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        X : array-like or data frame of shape (n_samples, n_features)
            The rows to draw, with the columns that ``fit`` saw.
        groups : array-like of shape (n_samples,), default=None
            Each row's group. Leave it out if the model has a ``group_column`` or was fitted without
            groups.
        features : pair of str or int, default=None
            The names or positions of the two features to draw. Rows that miss either are left out,
            and rows of the same level are spread a little, so that they can be seen. With more than
            two features, None takes the first two principal components. For those, numbers are
            standardised, levels are one-hot encoded, and missing values are imputed. A single
            feature is drawn against a random spread.
        by_group : bool or list of labels, default=False
            True gives each group a panel, and a list gives one to each of those groups. There can
            be at most 36.
        max_rows : int, default=20_000
            The most rows to draw. If there are more, they are sampled at random, and the axis label
            says so.
        ax : matplotlib axes, or array of them, default=None
            The axes to draw on, one for each panel. None makes a new figure.

        Returns
        -------
        ClusterDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import ClusterDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> display = ClusterDisplay.from_estimator(model, X, groups, by_group=True)
        >>> [ax.get_title() for ax in display.ax_]
        ['north', 'south']
        """
        check_is_fitted(estimator)
        max_rows = check.integer_from(1)("max_rows", max_rows)
        table, given, codes = estimator._read_rows(X, groups)
        shown = np.random.default_rng(0).permutation(codes.size)[:max_rows]
        x, y = project(estimator, table.values[shown].astype(np.float64), codes[shown], features)
        points, names = np.column_stack([x.places, y.places]), [x.name, y.name]
        placed = ~np.isnan(points).any(axis=1)
        if not placed.any():
            raise ValueError(
                f"Every row has a gap in {x.name!r} or {y.name!r}. Choose other features."
            )
        points, shown = points[placed], shown[placed]
        if shown.size < codes.size:
            names[0] += f" ({shown.size:,} of {codes.size:,} rows)"
        rows = estimator._encoding().rows(table.values[shown], codes[shown])
        labels = cluster_probabilities(estimator._posterior(), rows).argmax(axis=1)
        display = cls(
            points=points, labels=labels, axis_names=names, axis_levels=(x.levels, y.levels)
        )
        if estimator._posterior().draws.offsets.size:
            display.shifted_groups = codes[shown]
        if by_group is not False:
            panels, display.panel_names = _panels(given, by_group)
            display.panels = panels[shown]
        return display.plot(ax=ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the numbers that the display holds.

        :meth:`from_estimator` calls this for you. Call it to draw again on other axes, or to draw a
        display that you built yourself.

        Parameters
        ----------
        ax : matplotlib axes, or array of them, default=None
            The axes to draw on, one for each panel. None makes a new figure.

        Returns
        -------
        self
            The display, with the attributes that end in an underscore set.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp.plotting import ClusterDisplay
        >>> display = ClusterDisplay(
        ...     points=np.array([[0.0, 0.1], [0.2, 0.0], [5.0, 4.0]]),
        ...     labels=np.array([0, 0, 1]),
        ...     axis_names=("length", "width"),
        ... )
        >>> display.plot().ax_.get_xlabel()
        'length'
        """
        x_name, y_name = (literal(name, longest=70) for name in self.axis_names)
        if self.panels is None or self.panel_names is None:
            self.ax_ = axes(ax, (6.5, 5.5))
            self.figure_ = self.ax_.figure
            self.scatters_ = [self._draw(self.ax_, np.ones(self.labels.size, bool))]
            self.ax_.set(xlabel=x_name, ylabel=y_name)
            return self

        self.ax_, self.scatters_ = grid_of_axes(ax, len(self.panel_names)), []
        self.figure_ = self.ax_[0].figure
        for panel, (each, name) in enumerate(zip(self.ax_, self.panel_names, strict=True)):
            each.plot(*self.points[:5000].T, ".", color="0.88", ms=2, zorder=0, rasterized=True)
            self.scatters_.append(self._draw(each, self.panels == panel))
            each.set_title(literal(name), fontsize="medium")
            if ax is not None:
                each.set(xlabel=x_name, ylabel=y_name)
        if ax is None:
            self.figure_.supxlabel(x_name, fontsize="medium")
            self.figure_.supylabel(y_name, fontsize="medium")
        return self

    def _draw_shifts(self, ax: Any, groups: Ints, points: Floats, labels: Ints) -> None:
        from matplotlib.collections import LineCollection

        pairs, which, sizes = np.unique(
            np.column_stack([labels, groups]), axis=0, return_inverse=True, return_counts=True
        )
        ends = np.transpose([np.bincount(which.ravel(), each) / sizes for each in points.T])
        totals = np.maximum(np.bincount(self.labels), 1)
        centres = np.transpose([np.bincount(self.labels, each) / totals for each in self.points.T])
        lines = np.stack([centres[pairs[:, 0]], ends], axis=1)[sizes >= _FEWEST_MOVED]
        ax.add_collection(LineCollection(list(lines), colors="0.15", linewidths=0.9))
        ax.plot(*lines[:, 1].T, "o", color="0.15", ms=2.5)

    def _draw(self, ax: Any, chosen: Any) -> Any:
        from matplotlib.patheffects import withStroke

        points, labels = self.points[chosen], self.labels[chosen]
        colours = cluster_colours(int(self.labels.max()) + 1)[labels]
        size = float(np.clip(150 / math.sqrt(labels.size + 1), 2, 20))
        scatter = ax.scatter(*points.T, s=size, color=colours, linewidths=0, rasterized=True)
        if self.shifted_groups is not None:
            self._draw_shifts(ax, self.shifted_groups[chosen], points, labels)
        for axis, levels in zip((ax.xaxis, ax.yaxis), self.axis_levels, strict=True):
            if levels is not None:
                label_levels(axis, levels)
        style = {"ha": "center", "va": "center", "weight": "bold", "clip_on": True}
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for cluster in np.unique(labels[labels < _MOST_NUMBERED]):
            own = points[labels == cluster]
            # The row nearest the middle, since a ring's own middle is not in it.
            offsets = (own - np.median(own, axis=0)) / (np.ptp(self.points, axis=0) + 1e-300)
            ax.text(*own[abs(offsets).sum(axis=1).argmin()], cluster, path_effects=halo, **style)
        return scatter


def _panels(given: Any, by_group: Any) -> tuple[Ints, list[str]]:
    if given is None:
        raise ValueError("by_group needs the rows' groups. Pass them as `groups`.")
    every = np.arange(given.labels.size)
    chosen = every if by_group is True else find_groups(given.labels, by_group, "by_group")
    if not 0 < np.unique(chosen).size == chosen.size <= _MOST_PANELS:
        raise ValueError(
            f"by_group asks for {chosen.size:,} panels. Give it a list of 1 to {_MOST_PANELS} "
            "different groups."
        )
    panel_of_group = np.full(every.size, -1)
    panel_of_group[chosen] = np.arange(chosen.size)
    return panel_of_group[given.codes], display_names(given.labels[chosen])

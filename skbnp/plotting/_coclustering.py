"""A co-clustering matrix under its dendrogram."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input import parameters as check
from skbnp._input.groups import display_names
from skbnp._jit import Floats
from skbnp.plotting._axes import axes, label_ticks
from skbnp.plotting._dendrogram import lay_out

_MOST_ROWS = 1000


class CoclusteringDisplay:
    """Show the probability that two rows, or two groups, belong together, for every pair.

    Use it to see how certain a clustering is. Alike items are put side by side, by the
    average-linkage tree that is drawn on top. A dark square is then a certain cluster, and pale
    cells show doubt.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    matrix : ndarray of shape (n_items, n_items)
        The probabilities.
    names : sequence of str, default=None
        The items' names. None shows no ticks.
    label : str, default=""
        The axis label, to say what the items are.

    Attributes
    ----------
    ax_ : matplotlib axes
        The axes that were drawn on.
    figure_ : matplotlib figure
        Their figure.
    im_ : matplotlib image
        The coloured table.
    dendrogram_ : matplotlib line
        The tree above it.
    order_ : ndarray of shape (n_items,)
        The items, from left to right.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import CoclusteringDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> CoclusteringDisplay.from_estimator(model).matrix.shape
    (200, 200)
    """

    def __init__(
        self, *, matrix: Floats, names: Sequence[str] | None = None, label: str = ""
    ) -> None:
        self.matrix, self.names, self.label = matrix, names, label

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, kind: str = "rows", rows: Any = None, ax: Any = None
    ) -> Self:
        """Draw how probable a fitted model finds it that pairs of rows, or of groups, go together.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        kind : {"rows", "groups"}, default="rows"
            Whether to draw the estimator's ``coclustering()`` or its ``group_coclustering()``.
        rows : array-like of int or bool, default=None
            Which of the rows that ``fit`` saw to show: their positions, or a mask. None takes all,
            or 1,000 at random if there are more.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        CoclusteringDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import CoclusteringDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> CoclusteringDisplay.from_estimator(model, kind="groups").matrix.round()
        array([[1., 0.],
               [0., 1.]])
        """
        check_is_fitted(estimator)
        if check.one_of("rows", "groups")("kind", kind) == "groups":
            names = display_names(estimator.groups_)
            return cls(matrix=estimator.group_coclustering(), names=names, label="groups").plot(
                ax=ax
            )
        n_rows = estimator.partition_.size
        if rows is None and n_rows > _MOST_ROWS:
            rows = np.random.default_rng(0).choice(n_rows, _MOST_ROWS, replace=False)
        matrix = estimator.coclustering(rows)
        label = "rows" if len(matrix) == n_rows else f"{len(matrix):,} of {n_rows:,} rows"
        return cls(matrix=matrix, label=label).plot(ax=ax)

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
        >>> from skbnp.plotting import CoclusteringDisplay
        >>> matrix = np.array([[1.0, 0.1, 0.9], [0.1, 1.0, 0.2], [0.9, 0.2, 1.0]])
        >>> display = CoclusteringDisplay(matrix=matrix, names=["a", "b", "c"]).plot()
        >>> display.order_  # a and c are put side by side
        array([1, 0, 2])
        """
        ax = self.ax_ = axes(ax, (6.5, 6.5))
        self.figure_ = ax.figure
        self.order_, branches = _tree(self.matrix)
        ordered = self.matrix[np.ix_(self.order_, self.order_)]
        self.im_ = ax.imshow(
            ordered, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest"
        )
        ax.figure.colorbar(self.im_, ax=ax, label="probability of being together")
        size = len(ordered)
        height = -0.5 - size * (0.01 + 0.18 * branches[1])  # above the matrix
        (self.dendrogram_,) = ax.plot(branches[0], height, color="black", linewidth=0.7)
        ax.set(xlim=(-0.5, size - 0.5), ylim=(size - 0.5, -0.5 - 0.2 * size), frame_on=False)
        ax.set(xticks=[], yticks=[], xlabel=self.label)
        if self.names is not None:
            names = [self.names[item] for item in self.order_]
            label_ticks(ax.xaxis, names, rotation=90)
            label_ticks(ax.yaxis, names)
        return self


def _tree(matrix: Floats) -> tuple[Any, Floats]:
    """The leaves' order, and the x and y of one broken line through all branches."""
    from scipy.cluster import hierarchy

    if len(matrix) < 2:
        return np.arange(len(matrix)), np.zeros((2, 0))
    links = hierarchy.linkage(1 - matrix[np.triu_indices(len(matrix), 1)], "average")
    order, brackets = lay_out(links[:, :2].astype(np.int64), links[:, 2])
    broken = np.pad(brackets, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    return order, broken.reshape(-1, 2).T

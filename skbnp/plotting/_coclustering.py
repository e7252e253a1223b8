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
    """The probability that two rows, or two groups, go together, ordered by average linkage.

    Parameters
    ----------
    matrix : ndarray of shape (n_items, n_items)
        The probabilities.
    names : sequence of str, default=None
        The items' names. None shows no ticks.
    label : str, default=""
        What the items are.

    Attributes
    ----------
    ax_, figure_, im_, dendrogram_ : matplotlib objects
        The axes, their figure, the image, and the line of the tree above it.
    order_ : ndarray of shape (n_items,)
        The items, from left to right.

    Examples
    --------
    >>> from skbnp import PlaidAtomsMixture, datasets
    >>> X, groups, _ = datasets.make_plaid_study("common", random_state=0)
    >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
    >>> display = CoclusteringDisplay.from_estimator(model)
    """

    def __init__(
        self, *, matrix: Floats, names: Sequence[str] | None = None, label: str = ""
    ) -> None:
        self.matrix, self.names, self.label = matrix, names, label

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, kind: str = "rows", rows: Any = None, ax: Any = None
    ) -> Self:
        """Draw a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator
            Any of the package's.
        kind : {"rows", "groups"}, default="rows"
            Whether to draw ``coclustering()`` or ``group_coclustering()``.
        rows : array-like of int or bool, default=None
            The rows to show. None takes all, or 1,000 at random if there are more.
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        CoclusteringDisplay
            The drawn display.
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

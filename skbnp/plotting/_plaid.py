"""The plaid of groups x clusters."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input.groups import display_names
from skbnp._jit import Floats
from skbnp.plotting._axes import axes, label_ticks, name_clusters

_MOST_NUMBERED = 24, 14  # groups and clusters; with more, a number would not fit in its cell


class PlaidDisplay:
    """Show which clusters are in which groups, as a table of groups by clusters.

    The darker a cell, the more probable it is that the cluster is present in the group. The orange
    bar in the cell is the cluster's weight: its share of the group. Up to 24 groups and 14
    clusters, each cell also has the probability as a number. It works for every estimator.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    presence : ndarray of shape (n_groups, n_clusters)
        The probability that each cluster is present in each group.
    weights : ndarray of shape (n_groups, n_clusters)
        Each cluster's share of each group.
    group_names : sequence of str of length n_groups
        The rows' names.
    cluster_names : sequence of str of length n_clusters
        The columns' names.

    Attributes
    ----------
    ax_ : matplotlib axes
        The axes that were drawn on.
    figure_ : matplotlib figure
        Their figure.
    im_ : matplotlib image
        The coloured table.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import PlaidDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> PlaidDisplay.from_estimator(model).presence > 0.5
    array([[ True,  True, False],
           [ True, False,  True]])
    """

    def __init__(
        self,
        *,
        presence: Floats,
        weights: Floats,
        group_names: Sequence[str],
        cluster_names: Sequence[str],
    ) -> None:
        self.presence, self.weights = presence, weights
        self.group_names, self.cluster_names = group_names, cluster_names

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, cluster_names: Sequence[str] | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted model's ``cluster_presence_proba_`` and ``weights_``.

        With more than 20 groups, alike groups are put next to each other.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        cluster_names : sequence of str of length n_clusters, default=None
            A name for each cluster. None shows their numbers.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        PlaidDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import PlaidDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> display = PlaidDisplay.from_estimator(model, cluster_names=["low", "middle", "high"])
        >>> [label.get_text() for label in display.ax_.get_xticklabels()]
        ['low', 'middle', 'high']
        """
        from scipy.cluster import hierarchy

        check_is_fitted(estimator)
        weights = estimator.weights_
        names = name_clusters(cluster_names, weights.shape[1])
        order = np.arange(len(weights))
        if 20 < len(weights) <= 5000:
            order = hierarchy.leaves_list(hierarchy.linkage(np.sqrt(weights), "ward"))
        elif len(weights) > 5000:
            order = np.lexsort((weights.argmax(axis=1), estimator.distributional_labels_))
        return cls(
            presence=estimator.cluster_presence_proba_[order],
            weights=weights[order],
            group_names=display_names(estimator.groups_[order]),
            cluster_names=names,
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
        >>> from skbnp.plotting import PlaidDisplay
        >>> display = PlaidDisplay(
        ...     presence=np.array([[1.0, 1.0], [1.0, 0.1]]),
        ...     weights=np.array([[0.6, 0.4], [1.0, 0.0]]),
        ...     group_names=["north", "south"],
        ...     cluster_names=["low", "high"],
        ... )
        >>> [text.get_text() for text in display.plot().ax_.texts]
        ['1.00', '1.00', '1.00', '0.10']
        """
        n_groups, n_clusters = self.presence.shape
        size = np.clip(3 + 1.1 * n_clusters, 5.5, 11), np.clip(1.5 + 0.5 * n_groups, 3.2, 9)
        ax = self.ax_ = axes(ax, size)
        self.figure_ = ax.figure
        self.im_ = ax.imshow(
            self.presence, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest"
        )
        ax.figure.colorbar(self.im_, ax=ax, label="probability of presence")

        numbered = n_groups <= _MOST_NUMBERED[0] and n_clusters <= _MOST_NUMBERED[1]
        row, column = np.indices(self.weights.shape).reshape(2, -1)
        left, right = column - 0.45, column - 0.45 + 0.9 * self.weights.ravel()
        top, bottom = row + (0.25 if numbered else -0.3), row + (0.4 if numbered else 0.3)
        from matplotlib.collections import PolyCollection

        corners = np.transpose(
            [[left, top], [right, top], [right, bottom], [left, bottom]], (2, 0, 1)
        )
        ax.add_collection(
            PolyCollection(
                list(corners), color="orange", linewidth=0, label="weight (1 fills the cell)"
            )
        )
        for j, k in zip(row, column, strict=True) if numbered else ():
            color = "white" if self.presence[j, k] > 0.55 else "black"
            ax.text(
                k, j - 0.05, f"{self.presence[j, k]:.2f}", ha="center", va="center", color=color
            )
        if numbered:
            ax.vlines(np.arange(0.5, n_clusters - 1), -0.5, n_groups - 0.5, "white", linewidth=1)
            ax.hlines(np.arange(0.5, n_groups - 1), -0.5, n_clusters - 0.5, "white", linewidth=1)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
        label_ticks(ax.xaxis, self.cluster_names)
        label_ticks(ax.yaxis, self.group_names)
        ax.set(xlabel="cluster", ylabel="group")
        return self

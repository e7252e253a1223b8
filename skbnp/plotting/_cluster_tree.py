"""The tree over the components, with its cut."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._jit import Floats, Ints
from skbnp.plotting._axes import axes, cluster_colours, label_ticks
from skbnp.plotting._dendrogram import lay_out

_MOST_LEAF_NAMES = 80
_BAR, _BAND = (
    0.16,
    0.06,
)  # the heights of the sizes' bars and the clusters' band, as the tree's is 1


class ClusterTreeDisplay:
    """Show the tree in which the components join into clusters, and where it is cut.

    Use it to choose another number of clusters for ``cut``. Each leaf is a component, which is one
    piece of the mixture, with a bar for its number of rows. The higher two branches join, the more
    clearly they are apart. Branches that join below the dashed line are one cluster. They have that
    cluster's colour, as in :class:`ClusterDisplay`, and its number below them.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    children : ndarray of shape (n_components - 1, 2)
        The two nodes of each join, as in an estimator's ``children_``.
    distances : ndarray of shape (n_components - 1,)
        The joins' heights, in rising order.
    sizes : ndarray of shape (n_components,)
        Each component's number of rows.
    clusters : ndarray of shape (n_components,)
        Each component's cluster.

    Attributes
    ----------
    ax_ : matplotlib axes
        The axes that were drawn on.
    figure_ : matplotlib figure
        Their figure.
    branches_ : matplotlib line collection
        The tree's lines.
    cut_ : matplotlib line
        The dashed line.
    order_ : ndarray of shape (n_components,)
        The components, from left to right.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import ClusterTreeDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> ClusterTreeDisplay.from_estimator(model).sizes
    array([140,  40,  20])
    """

    def __init__(self, *, children: Ints, distances: Floats, sizes: Ints, clusters: Ints) -> None:
        self.children, self.distances = children, distances
        self.sizes, self.clusters = sizes, clusters

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw a fitted model's tree, cut at its current number of clusters.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        ClusterTreeDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import ClusterTreeDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> ClusterTreeDisplay.from_estimator(model.cut(2)).ax_.get_title()
        '3 components in 2 clusters'
        """
        check_is_fitted(estimator)
        return cls(
            children=estimator.children_,
            distances=estimator.distances_,
            sizes=estimator._components().sizes,
            clusters=estimator._stored["clusters"].copy(),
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
        >>> from skbnp.plotting import ClusterTreeDisplay
        >>> display = ClusterTreeDisplay(
        ...     children=np.array([[0, 1], [2, 3]]),
        ...     distances=np.array([0.5, 4.0]),
        ...     sizes=np.array([50, 30, 20]),
        ...     clusters=np.array([0, 0, 1]),
        ... )
        >>> display.plot().ax_.get_title()
        '3 components in 2 clusters'
        """
        n_leaves, n_clusters = self.sizes.size, int(self.clusters.max()) + 1
        ax = self.ax_ = axes(ax, (np.clip(2 + 0.16 * n_leaves, 5, 14), 5))
        from matplotlib.collections import LineCollection

        self.figure_, top = ax.figure, 1.08 * np.max(self.distances, initial=1.0)
        self.order_, brackets = lay_out(self.children, self.distances)
        colours = cluster_colours(n_clusters)[self.clusters[self.order_]]
        # The first joins are those within clusters. Such a bracket's middle is over its cluster.
        n_joined = n_leaves - n_clusters
        shades = np.tile([0.35, 0.35, 0.35], (len(brackets), 1))
        shades[:n_joined] = colours[brackets[:n_joined, 0, 0].round().astype(int)]
        self.branches_ = ax.add_collection(LineCollection(list(brackets), colors=shades))
        levels = np.concatenate([[0.0], self.distances, [top]])
        self.cut_ = ax.axhline(levels[n_joined : n_joined + 2].mean(), color="k", ls="--", lw=1)

        bars = -_BAR * top * self.sizes[self.order_] / self.sizes.max()
        ax.bar(range(n_leaves), bars, bottom=-0.01 * top, color=colours)
        self._label_clusters(ax, colours, -(_BAR + 0.02) * top, _BAND * top)
        label_ticks(ax.xaxis, [str(leaf) for leaf in self.order_], _MOST_LEAF_NAMES)
        ax.set(xlim=(-0.7, n_leaves - 0.3), ylim=(-(_BAR + _BAND + 0.02) * top, top))
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])
        ax.set(xlabel="component (bars: its rows; band: its cluster)", ylabel="distance")
        title = f"{n_leaves} component{'s' * (n_leaves > 1)}"
        ax.set_title(f"{title} in {n_clusters} cluster{'s' * (n_clusters > 1)}")
        ax.spines[["top", "right"]].set_visible(False)
        return self

    def _label_clusters(self, ax: Any, colours: Floats, top: float, height: float) -> None:
        ordered = self.clusters[self.order_]
        starts = np.flatnonzero(np.diff(ordered, prepend=-1))
        widths = np.diff(starts, append=ordered.size)
        ax.bar(
            starts - 0.45,
            -height,
            widths - 0.1,
            top,
            align="edge",
            color=colours[starts],
            alpha=0.5,
        )
        for start, width in zip(starts, widths, strict=True):
            if width * _MOST_LEAF_NAMES >= ordered.size:
                place = start + (width - 1) / 2, top - height / 2
                ax.text(*place, ordered[start], ha="center", va="center", fontsize="small")

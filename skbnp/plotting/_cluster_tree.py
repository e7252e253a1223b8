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
    """How the components join into clusters, and where the tree is cut.

    Each leaf is a component, with a bar for its number of rows. Leaves of one cluster have its
    colour, as in :class:`ClusterDisplay`, and its number below them.

    Parameters
    ----------
    children : ndarray of shape (n_components - 1, 2)
        The nodes of each join.
    distances : ndarray of shape (n_components - 1,)
        The joins' heights, in rising order.
    sizes, clusters : ndarray of shape (n_components,)
        Each component's number of rows, and its cluster.

    Attributes
    ----------
    ax_, figure_, branches_, cut_ : matplotlib objects
        The axes, their figure, the tree's lines, and the dashed line of the cut.
    order_ : ndarray of shape (n_components,)
        The components, from left to right.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import DirichletProcessMixture
    >>> X = np.random.default_rng(0).normal([0, 6, 40], size=(50, 3)).reshape(-1, 1)
    >>> model = DirichletProcessMixture(random_state=0).fit(X)
    >>> ClusterTreeDisplay.from_estimator(model.cut(2)).clusters
    array([0, 0, 1])
    """

    def __init__(self, *, children: Ints, distances: Floats, sizes: Ints, clusters: Ints) -> None:
        self.children, self.distances = children, distances
        self.sizes, self.clusters = sizes, clusters

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator
            Any of the package's, or a ``cut`` of one.
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        ClusterTreeDisplay
            The drawn display.
        """
        check_is_fitted(estimator)
        clusters = np.empty(estimator.n_components_, np.int64)
        clusters[estimator.component_labels_] = estimator.labels_
        return cls(
            children=estimator.children_,
            distances=estimator.distances_,
            sizes=np.bincount(estimator.component_labels_),
            clusters=clusters,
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

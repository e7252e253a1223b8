"""The plaid of groups x clusters."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input.groups import display_names
from skbnp._jit import Floats
from skbnp.plotting._axes import axes, label_ticks, name_clusters


class PlaidDisplay:
    """Which clusters are in which groups: the colour is the presence, the bar the weight.

    Parameters
    ----------
    presence, weights : ndarray of shape (n_groups, n_clusters)
        The probability that the cluster is present in the group, and its weight there.
    group_names, cluster_names : sequence of str
        The rows' and the columns' names.

    Attributes
    ----------
    ax_, figure_, im_ : matplotlib objects
        The axes, their figure, and the image.

    Examples
    --------
    >>> from skbnp import PlaidAtomsMixture, datasets
    >>> X, groups, _ = datasets.make_plaid_study("common", random_state=0)
    >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
    >>> display = PlaidDisplay.from_estimator(model)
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
        """Draw a fitted estimator. More than 20 groups are ordered so that alike ones are adjacent.

        Parameters
        ----------
        estimator : fitted estimator
            Any of the package's.
        cluster_names : sequence of str of length n_clusters, default=None
            None numbers the clusters.
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        PlaidDisplay
            The drawn display.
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
        n_groups, n_clusters = self.presence.shape
        size = np.clip(3 + 1.1 * n_clusters, 5.5, 11), np.clip(1.5 + 0.5 * n_groups, 3.2, 9)
        ax = self.ax_ = axes(ax, size)
        self.figure_ = ax.figure
        self.im_ = ax.imshow(
            self.presence, cmap="Blues", vmin=0, vmax=1, aspect="auto", interpolation="nearest"
        )
        ax.figure.colorbar(self.im_, ax=ax, label="probability of presence")

        numbered = n_groups <= 15 and n_clusters <= 12
        row, column = np.indices(self.weights.shape).reshape(2, -1)
        left, right = column - 0.45, column - 0.45 + 0.9 * self.weights.ravel()
        top, bottom = row + (0.25 if numbered else -0.3), row + (0.4 if numbered else 0.3)
        from matplotlib.collections import PolyCollection

        corners = np.transpose(
            [[left, top], [right, top], [right, bottom], [left, bottom]], (2, 0, 1)
        )
        ax.add_collection(
            PolyCollection(list(corners), color="orange", linewidth=0, label="weight")
        )
        for j, k in zip(row, column, strict=True) if numbered else ():
            color = "white" if self.presence[j, k] > 0.55 else "black"
            ax.text(
                k, j - 0.05, f"{self.presence[j, k]:.2f}", ha="center", va="center", color=color
            )
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)
        label_ticks(ax.xaxis, self.cluster_names)
        label_ticks(ax.yaxis, self.group_names)
        ax.set(xlabel="cluster", ylabel="group")
        return self

"""What the clusters are like, feature by feature."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._estimators.profile import Trait, read_traits, shortened
from skbnp._input import parameters as check
from skbnp._jit import Floats, Ints
from skbnp.plotting._axes import axes, label_ticks, name_clusters

_MOST_LINES = 40
_MOST_LEVELS = 8  # of one feature
_MOST_WRITTEN = 16  # clusters; with more, the numbers would run into each other
_FULL_COLOUR = 2.0  # standard deviations


class ClusterProfileDisplay:
    """Show what each cluster is like, as a coloured table of features by clusters.

    Use it to name the clusters. Each column is a cluster. A numeric feature has one line, with the
    clusters' means. A categorical feature has a line for each level, with the share of the cluster
    that has it; of two levels, only the second is shown.

    Red is above the average of all rows, and blue is below. The scale is in standard deviations.
    For a level, 50 percentage points count as one.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    contrasts : ndarray of shape (n_clusters, n_lines)
        Each cell's difference from the average of all rows, which sets its colour.
    texts : array-like of str of shape (n_clusters, n_lines)
        What to write in each cell.
    line_names : sequence of str of length n_lines
        The lines' names.
    cluster_names : sequence of str of length n_clusters
        The columns' names.
    features : ndarray of shape (n_lines,)
        The number of each line's feature. A white rule parts the lines of different features.
    note : str, default=""
        A title, to say what is left out.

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
    >>> import pandas as pd
    >>> from skbnp import DirichletProcessMixture
    >>> from skbnp.plotting import ClusterProfileDisplay
    >>> size = np.random.default_rng(0).normal([10] * 60 + [20] * 40, 0.5)
    >>> X = pd.DataFrame({"size": size, "colour": ["blue"] * 60 + ["red"] * 40})
    >>> model = DirichletProcessMixture(n_draws=200, random_state=0).fit(X)
    >>> ClusterProfileDisplay.from_estimator(model).line_names
    ['size', 'colour = red']
    """

    def __init__(
        self,
        *,
        contrasts: Floats,
        texts: Any,
        line_names: Sequence[str],
        cluster_names: Sequence[str],
        features: Ints,
        note: str = "",
    ) -> None:
        self.contrasts, self.texts, self.features, self.note = contrasts, texts, features, note
        self.line_names, self.cluster_names = line_names, cluster_names

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        *,
        features: Any = None,
        cluster_names: Sequence[str] | None = None,
        ax: Any = None,
    ) -> Self:
        """Draw the profile of each of a fitted model's clusters.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        features : list of str or int, default=None
            The names or positions of the features to show, in order. None takes all. There is room
            for 40 lines, and for 8 levels of one feature. If there are more, those that differ most
            between the clusters are shown.
        cluster_names : sequence of str of length n_clusters, default=None
            A name for each cluster. None shows their numbers.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        ClusterProfileDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> from skbnp import DirichletProcessMixture
        >>> from skbnp.plotting import ClusterProfileDisplay
        >>> size = np.random.default_rng(0).normal([10] * 60 + [20] * 40, 0.5)
        >>> X = pd.DataFrame({"size": size, "colour": ["blue"] * 60 + ["red"] * 40})
        >>> model = DirichletProcessMixture(n_draws=200, random_state=0).fit(X)
        >>> display = ClusterProfileDisplay.from_estimator(model, features=["size"])
        >>> display.contrasts > 0  # only the second cluster is larger than average
        array([[False],
               [ True]])
        """
        check_is_fitted(estimator)
        traits, names = read_traits(estimator), estimator._feature_names()
        if features is not None:
            listed = [features] if np.ndim(features) == 0 else features
            traits = [traits[estimator._feature_index(feature)] for feature in listed]
        traits = [each[1:] if len(each) == 2 else each for each in traits]
        lines = [line for each in traits for line in _strongest(each, _MOST_LEVELS)]
        lines, total = _strongest(lines, _MOST_LINES), sum(map(len, traits))
        if not lines:
            check.refuse("features", features, "None, or one or more features that have values")
        clusters = zip(
            name_clusters(cluster_names, estimator.n_clusters_),
            estimator._posterior().sizes,
            strict=True,
        )
        return cls(
            contrasts=np.transpose([line.contrasts for line in lines]),
            texts=np.transpose([[line.text(value) for value in line.values] for line in lines]),
            line_names=[line.title(names[line.feature]) for line in lines],
            cluster_names=[f"{shortened(name, 18)}\n({size:,})" for name, size in clusters],
            features=np.array([line.feature for line in lines]),
            note=f"the {len(lines)} of {total:,} lines that differ most" * (len(lines) < total),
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
        >>> from skbnp.plotting import ClusterProfileDisplay
        >>> display = ClusterProfileDisplay(
        ...     contrasts=np.array([[-0.8], [1.2]]),
        ...     texts=[["10"], ["20"]],
        ...     line_names=["size"],
        ...     cluster_names=["small", "large"],
        ...     features=np.array([0]),
        ... )
        >>> [text.get_text() for text in display.plot().ax_.texts]
        ['10', '20']
        """
        n_clusters, n_lines = self.contrasts.shape
        margin = 1.8 + 0.08 * max(map(len, self.line_names))
        size = margin + np.clip(0.75 * n_clusters, 2, 11), max(3.2, 1.2 + 0.26 * n_lines)
        ax = self.ax_ = axes(ax, size)
        self.figure_ = ax.figure
        limits = {"vmin": -_FULL_COLOUR, "vmax": _FULL_COLOUR}
        self.im_ = ax.imshow(
            self.contrasts.T, cmap="RdBu_r", aspect="auto", interpolation="nearest", **limits
        )
        label = "standard deviations from all rows"
        ax.figure.colorbar(self.im_, ax=ax, label=label, extend="both", aspect=max(20, n_lines))
        for (k, line), text in np.ndenumerate(self.texts) if n_clusters <= _MOST_WRITTEN else ():
            color = "white" if abs(self.contrasts[k, line]) > 0.6 * _FULL_COLOUR else "black"
            style = {"ha": "center", "va": "center", "fontsize": "small", "parse_math": False}
            ax.text(k, line, text, color=color, **style)
        for line in np.flatnonzero(np.diff(self.features)):
            ax.axhline(line + 0.5, color="white", linewidth=2)
        label_ticks(ax.xaxis, self.cluster_names, most=24, longest=40)
        label_ticks(ax.yaxis, self.line_names, longest=60, fontsize="medium")
        ax.set_xlabel("cluster (rows)")
        ax.set_title(self.note, fontsize="medium")
        return self


def _strongest(traits: list[Trait], most: int) -> list[Trait]:
    order = np.argsort([-trait.strength for trait in traits], kind="stable")
    return [traits[at] for at in np.sort(order[:most])]

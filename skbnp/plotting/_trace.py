"""The course of a fit: its chains, or its bound."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input import parameters as check
from skbnp._jit import Floats
from skbnp.plotting._axes import axes


class TraceDisplay:
    """Show the course of a fit, to check that it has settled.

    After MCMC there is a line for each chain, which follows one number from draw to draw. The lines
    should overlap and show no trend. If they do not, raise ``n_burn`` and ``n_draws``. After a
    variational fit the line is its lower bound, which should level off.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    values : ndarray of shape (n_chains, n_steps)
        The numbers to draw, with a row for each line.
    name : str
        The label of the y axis.
    step_name : str, default="draw"
        The label of the x axis.

    Attributes
    ----------
    ax_ : matplotlib axes
        The axes that were drawn on.
    figure_ : matplotlib figure
        Their figure.
    lines_ : list of matplotlib lines
        One for each chain.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import TraceDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> TraceDisplay.from_estimator(model).values.shape  # chains x draws
    (2, 200)
    """

    def __init__(self, *, values: Floats, name: str, step_name: str = "draw") -> None:
        self.values, self.name, self.step_name = values, name, step_name

    @classmethod
    def from_estimator(cls, estimator: Any, *, name: str | None = None, ax: Any = None) -> Self:
        """Draw one entry of a fitted model's ``trace_``, or a variational fit's ``lower_bounds_``.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        name : str, default=None
            The key of ``trace_`` to draw. None takes ``"log_likelihood"``. After a variational fit
            it must be None.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        TraceDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import TraceDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> TraceDisplay.from_estimator(model, name="n_clusters").ax_.get_ylabel()
        'n_clusters'
        """
        check_is_fitted(estimator)
        if not hasattr(estimator, "trace_"):
            check.one_of(None)("name", name)
            bounds = np.atleast_2d(estimator.lower_bounds_)
            return cls(values=bounds, name="lower bound", step_name="iteration").plot(ax=ax)
        name = check.one_of(None, *estimator.trace_)("name", name) or "log_likelihood"
        return cls(values=estimator.trace_[name], name=name).plot(ax=ax)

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
        >>> from skbnp.plotting import TraceDisplay
        >>> values = np.random.default_rng(0).normal(size=(2, 100))
        >>> len(TraceDisplay(values=values, name="noise").plot().lines_)
        2
        """
        ax = self.ax_ = axes(ax, (7, 3))
        self.figure_ = ax.figure
        several = len(self.values) > 1
        self.lines_ = ax.plot(self.values.T, **{"linewidth": 0.7, "alpha": 0.7} if several else {})
        if 1 < len(self.values) <= 10:
            names = [f"chain {chain}" for chain in range(len(self.values))]
            ax.legend(
                self.lines_, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False
            )
        ax.locator_params(axis="x", integer=True)
        ax.locator_params(axis="y", integer=self.values.dtype.kind == "i")
        ax.set(xlabel=self.step_name, ylabel=self.name)
        return self

"""The course of a fit: its chains, or its bound."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from skbnp._input import parameters as check
from skbnp._jit import Floats
from skbnp.plotting._axes import axes


class TraceDisplay:
    """One trace of each MCMC chain, or a variational fit's lower bound.

    Parameters
    ----------
    values : ndarray of shape (n_chains, n_steps)
        The values.
    name : str
        What they are.
    step_name : str, default="draw"
        What a step is.

    Attributes
    ----------
    ax_, figure_, lines_ : matplotlib objects
        The axes, their figure, and a line per chain.

    Examples
    --------
    >>> from skbnp import PlaidAtomsMixture, datasets
    >>> X, groups, _ = datasets.make_plaid_study("common", random_state=0)
    >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
    >>> display = TraceDisplay.from_estimator(model, name="n_clusters")
    """

    def __init__(self, *, values: Floats, name: str, step_name: str = "draw") -> None:
        self.values, self.name, self.step_name = values, name, step_name

    @classmethod
    def from_estimator(cls, estimator: Any, *, name: str | None = None, ax: Any = None) -> Self:
        """Draw a fitted estimator.

        Parameters
        ----------
        estimator : fitted estimator
            Any of the package's.
        name : str, default=None
            A key of ``trace_``. None takes ``"log_likelihood"``, or a variational fit's bound.
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        TraceDisplay
            The drawn display.
        """
        check_is_fitted(estimator)
        if not hasattr(estimator, "trace_"):
            check.one_of(None)("name", name)
            bounds = np.atleast_2d(estimator.lower_bounds_)
            return cls(values=bounds, name="lower bound", step_name="iteration").plot(ax=ax)
        name = check.one_of(None, *estimator.trace_)("name", name) or "log_likelihood"
        return cls(values=estimator.trace_[name], name=name).plot(ax=ax)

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

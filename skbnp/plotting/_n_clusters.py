"""The number of clusters before and after the data."""

from typing import Any, Self

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp._posterior.posterior import overlap
from skbnp.plotting._axes import axes


class NClustersDisplay:
    """Show how many components the model expected before the data, and how many after.

    Use it to see whether the data or the prior decided that number. A component is one piece of the
    mixture. Every component that has a row in a draw is counted, even a short-lived one with a row
    or two. So the count is usually above ``n_components_``, which the dashed line marks.

    Make one from a fitted model with :meth:`from_estimator`. The parameters below are for drawing
    numbers of your own.

    Parameters
    ----------
    prior : ndarray of shape (n_values,)
        The probabilities of 0, 1, 2 and more components, before the data.
    posterior : ndarray of shape (n_values,)
        The same after the data. The two may differ in length.
    estimate : int
        Where to draw the dashed line.

    Attributes
    ----------
    ax_ : matplotlib axes
        The axes that were drawn on.
    figure_ : matplotlib figure
        Their figure.

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> from skbnp.plotting import NClustersDisplay
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> NClustersDisplay.from_estimator(model, n_prior_draws=100).estimate
    3
    """

    def __init__(self, *, prior: Floats, posterior: Floats, estimate: int) -> None:
        self.prior, self.posterior, self.estimate = prior, posterior, estimate

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, n_prior_draws: int | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted model's prior and posterior of the number of components.

        The prior is simulated, for groups of the sizes that ``fit`` saw.

        Parameters
        ----------
        estimator : fitted estimator
            A fitted skbnp estimator, or the result of its ``cut``.
        n_prior_draws : int, default=None
            The number of clusterings to simulate from the prior. None takes 2,000, or fewer if
            there are many rows.
        ax : matplotlib axes, default=None
            The axes to draw on. None makes a new figure.

        Returns
        -------
        NClustersDisplay
            The display, already drawn. Its ``figure_`` can be shown or saved.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> from skbnp.plotting import NClustersDisplay
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> display = NClustersDisplay.from_estimator(model, n_prior_draws=100)
        >>> int(display.posterior.argmax())  # the most probable number
        3
        """
        from skbnp.priors import sample_partitions

        posterior = estimator._posterior()
        sizes = posterior.group_sizes
        if n_prior_draws is None:
            n_prior_draws = int(np.clip(5e6 // sizes.sum(), 20, 2000))
        simulated = sample_partitions(estimator, sizes, n_draws=n_prior_draws, random_state=0)
        if hasattr(estimator, "trace_"):
            counts = estimator.trace_["n_clusters"].ravel()
        else:
            counts = overlap(posterior.draws, 0 * posterior.partition).any(axis=2).sum(axis=1)
        return cls(
            prior=np.bincount(_count_clusters(simulated)) / n_prior_draws,
            posterior=np.bincount(counts) / counts.size,
            estimate=estimator.n_components_,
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
        >>> from skbnp.plotting import NClustersDisplay
        >>> prior, posterior = np.array([0, 0.5, 0.3, 0.2]), np.array([0, 0, 0.9, 0.1])
        >>> display = NClustersDisplay(prior=prior, posterior=posterior, estimate=2)
        >>> display.plot().ax_.get_xlabel()
        'occupied components'
        """
        ax = self.ax_ = axes(ax, (6, 3.5))
        self.figure_, last = ax.figure, self.estimate
        for name, color in (("prior", "grey"), ("posterior", "C0")):
            mass = getattr(self, name)
            ax.stairs(
                mass, np.arange(mass.size + 1) - 0.5, fill=True, color=color, alpha=0.6, label=name
            )
            last = max(last, int(np.searchsorted(mass.cumsum(), 0.99)))
        ax.axvline(self.estimate, color="black", linestyle="--", label="estimated partition")
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="occupied components", ylabel="probability", xlim=(0.5, last + 1.5))
        ax.legend(frameon=False)
        return self


def _count_clusters(labels: Any) -> Ints:
    return np.array([np.count_nonzero(np.bincount(draw)) for draw in labels])

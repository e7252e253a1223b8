"""The number of clusters before and after the data."""

from typing import Any, Self

import numpy as np

from skbnp._jit import Floats, Ints
from skbnp.plotting._axes import axes


class NClustersDisplay:
    """The prior and posterior of the number of occupied components.

    That number counts components of a row or two, which come and go, so it is usually above
    ``n_components_``.

    Parameters
    ----------
    prior, posterior : ndarray of shape (n_values,)
        The probabilities of 0, 1, 2, ... components; their lengths may differ.
    estimate : int
        The number of components in the estimated partition.

    Attributes
    ----------
    ax_, figure_ : matplotlib objects
        The axes and their figure.

    Examples
    --------
    >>> from skbnp import PlaidAtomsMixture, datasets
    >>> X, groups, _ = datasets.make_plaid_study("common", random_state=0)
    >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
    >>> display = NClustersDisplay.from_estimator(model)
    """

    def __init__(self, *, prior: Floats, posterior: Floats, estimate: int) -> None:
        self.prior, self.posterior, self.estimate = prior, posterior, estimate

    @classmethod
    def from_estimator(
        cls, estimator: Any, *, n_prior_draws: int | None = None, ax: Any = None
    ) -> Self:
        """Draw a fitted estimator. The prior is simulated for its group sizes.

        Parameters
        ----------
        estimator : fitted estimator
            Any of the package's.
        n_prior_draws : int, default=None
            How many partitions to simulate. None takes 2,000, or fewer with many rows.
        ax : matplotlib axes, default=None
            Where to draw. None makes a new figure.

        Returns
        -------
        NClustersDisplay
            The drawn display.
        """
        from skbnp.priors import sample_partitions

        posterior = estimator._posterior()
        if n_prior_draws is None:
            n_prior_draws = int(np.clip(5e6 // posterior.codes.size, 20, 2000))
        sizes = np.bincount(posterior.codes)
        simulated = sample_partitions(estimator, sizes, n_draws=n_prior_draws, random_state=0)
        if hasattr(estimator, "trace_"):
            counts = estimator.trace_["n_clusters"].ravel()
        else:
            counts = _count_clusters(posterior.draws.labels)
        return cls(
            prior=np.bincount(_count_clusters(simulated)) / n_prior_draws,
            posterior=np.bincount(counts) / counts.size,
            estimate=estimator.n_components_,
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

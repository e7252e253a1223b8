"""The methods of models that cluster the groups themselves."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skbnp import diagnostics
from skbnp._estimators.queries import QueryMixin
from skbnp._input import parameters as check
from skbnp._input.groups import find_groups
from skbnp._posterior.partition import distinct_partitions


class HomogeneityResult(NamedTuple):
    """The evidence that some groups all have the same distribution.

    Attributes
    ----------
    posterior_probability, prior_probability : float
        That they do.
    bayes_factor : float
        The posterior odds over the prior odds: above 1 favours one distribution.
    bayes_factor_error : float or None
        Its Monte Carlo standard error, or None if it is a bound.
    bound : {None, "lower", "upper"}
        If every draw fell on one side, ``bayes_factor`` is only a 95% bound of this kind. It is a
        weak one if the chains are short, or seldom regroup.

    Examples
    --------
    >>> HomogeneityResult(0.9, 0.75, 3.0, 0.2, None).bayes_factor
    3.0
    """

    posterior_probability: float
    prior_probability: float
    bayes_factor: float
    bayes_factor_error: float | None
    bound: str | None


class HomogeneityMixin(QueryMixin):
    """For models in which two groups can have exactly the same distribution."""

    _clusters_groups = True

    def _prior_tie_probability(self, n_tied: int) -> float:
        """The prior probability that `n_tied` given groups all have one distribution."""
        raise NotImplementedError

    def homogeneity_test(self, groups: Any = None) -> HomogeneityResult:
        """Weigh the evidence that some groups all have the same distribution.

        Parameters
        ----------
        groups : list of labels, default=None
            Two or more of ``groups_``. None takes all.

        Returns
        -------
        :class:`~skbnp.HomogeneityResult`
            The posterior and prior probabilities, and the Bayes factor with its error.
        """
        labels = self._group_label_draws()
        if not hasattr(self, "trace_"):
            raise ValueError(
                "homogeneity_test needs inference='mcmc': a variational fit is too sure of itself."
            )
        if groups is not None:
            labels = labels[:, np.unique(find_groups(self.groups_, groups, "groups"))]
        if labels.shape[1] < 2:
            raise ValueError(f"homogeneity_test needs two or more groups. Got {labels.shape[1]}.")
        prior = max(float(self._prior_tie_probability(labels.shape[1])), 1e-300)
        if prior > 1 - 1e-12:
            raise ValueError("The prior allows only one distribution, so there is nothing to test.")

        if not self.converged_:
            message = "The chains disagree, so this test may be far off. Run them longer."
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        tied = (labels == labels[:, :1]).all(axis=1)
        posterior, prior_odds = float(tied.mean()), prior / (1 - prior)
        if 0 < posterior < 1:
            factor = posterior / (1 - posterior) / prior_odds
            relative = (self._worth(tied) * posterior * (1 - posterior)) ** -0.5
            return HomogeneityResult(posterior, prior, factor, factor * relative, None)
        # A constant indicator shows no autocorrelation, so borrow that of the groups' partition.
        worth = min(tied.size, self._worth(self.trace_["n_distributions"]))
        odds = 20 ** (1 / worth) - 1  # at which that many draws all miss with probability 0.05
        if posterior == 1:
            return HomogeneityResult(1.0, prior, 1 / odds / prior_odds, None, "lower")
        return HomogeneityResult(0.0, prior, odds / prior_odds, None, "upper")

    @staticmethod
    def _worth(trace: Any) -> float:
        enough = trace.shape[-1] >= diagnostics._FEWEST_DRAWS
        return max(min(diagnostics.ess(trace), trace.size), 1.0) if enough else 1.0

    def group_partitions(self, n_partitions: int = 5) -> list[tuple[list[list[Any]], float]]:
        """List the most probable partitions of the groups by distribution.

        Parameters
        ----------
        n_partitions : int, default=5
            The most to list.

        Returns
        -------
        list of (partition, float)
            Each partition, as lists of group labels, with its posterior probability; the most
            probable first.
        """
        partitions, counts = distinct_partitions(self._group_label_draws())
        order = np.argsort(-counts, kind="stable")
        return [
            (
                [self.groups_[partitions[at] == k].tolist() for k in np.unique(partitions[at])],
                float(counts[at] / counts.sum()),
            )
            for at in order[: check.integer_from(1)("n_partitions", n_partitions)]
        ]

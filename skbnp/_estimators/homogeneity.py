"""The methods of models that cluster the groups themselves."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from skbnp import diagnostics
from skbnp._engines.mcmc.nested.levels import LevelPrior
from skbnp._engines.mcmc.nested.ties import log_partition_probability
from skbnp._estimators.queries import QueryMixin
from skbnp._input import parameters as check
from skbnp._input.groups import find_groups
from skbnp._jit import Ints
from skbnp._posterior.partition import distinct_partitions

_LOG_LARGEST = math.log(1e300)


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


class GroupPartitionComparison(NamedTuple):
    """The evidence for one partition of the groups against another.

    Attributes
    ----------
    posterior_probabilities, prior_probabilities : (float, float)
        Of the first partition and of the second.
    bayes_factor : float
        The posterior odds over the prior odds: above 1 favours the first partition.
    bayes_factor_error : float or None
        Its Monte Carlo standard error, or None if it is a bound.
    bound : {None, "lower", "upper"}
        If no draw had one of the partitions, ``bayes_factor`` is only a 95% bound of this kind. It
        is a weak one if the chains are short, or seldom regroup.

    Examples
    --------
    >>> GroupPartitionComparison((0.6, 0.1), (0.2, 0.1), 3.0, 0.2, None).bayes_factor
    3.0
    """

    posterior_probabilities: tuple[float, float]
    prior_probabilities: tuple[float, float]
    bayes_factor: float
    bayes_factor_error: float | None
    bound: str | None


class HomogeneityMixin(QueryMixin):
    """For models in which two groups can have exactly the same distribution."""

    _clusters_groups = True

    def _distribution_prior(self) -> LevelPrior:
        """The prior, as it was in `fit`, of the weights with which groups pick distributions."""
        raise NotImplementedError

    def _prior_tie_probability(self, n_tied: int) -> float:
        """The prior probability that `n_tied` given groups all have one distribution."""
        return math.exp(log_partition_probability(self._distribution_prior(), [n_tied]))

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
        labels = self._sampled_group_labels("homogeneity_test")
        if groups is not None:
            labels = labels[:, np.unique(find_groups(self.groups_, groups, "groups"))]
        if labels.shape[1] < 2:
            raise ValueError(f"homogeneity_test needs two or more groups. Got {labels.shape[1]}.")
        prior = max(float(self._prior_tie_probability(labels.shape[1])), 1e-300)
        if prior > 1 - 1e-12:
            raise ValueError("The prior allows only one distribution, so there is nothing to test.")

        tied = (labels == labels[:, :1]).all(axis=1)
        evidence = self._bayes_factor(tied, ~tied, math.log(prior) - math.log1p(-prior))
        return HomogeneityResult(float(tied.mean()), prior, *evidence)

    def compare_group_partitions(self, first: Any, second: Any) -> GroupPartitionComparison:
        """Weigh the evidence for one partition of the groups by distribution against another.

        Parameters
        ----------
        first, second : list of lists of labels
            Two partitions of the same groups, written as :meth:`group_partitions` writes them. The
            groups of one list have the same distribution, and those of different lists do not.
            Groups that both partitions leave out may have any distribution.

        Returns
        -------
        :class:`~skbnp.GroupPartitionComparison`
            The posterior and prior probabilities, and the Bayes factor with its error.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import SemiHDPMixture
        >>> X = np.random.default_rng(0).normal(0, [1, 1, 3], size=(100, 3)).reshape(-1, 1)
        >>> model = SemiHDPMixture(random_state=0).fit(X, groups=["a", "b", "c"] * 100)
        >>> result = model.compare_group_partitions([["a", "b"], ["c"]], [["a"], ["b"], ["c"]])
        >>> result.bayes_factor > 1
        True
        """
        labels = self._sampled_group_labels("compare_group_partitions")
        both = {"first": first, "second": second}
        partitions = [self._read_partition(name, value) for name, value in both.items()]
        named = [{code for block in blocks for code in block} for blocks in partitions]
        if named[0] != named[1]:
            raise ValueError(
                "first and second must hold the same groups, but only one of them has "
                f"{self.groups_[sorted(named[0] ^ named[1])].tolist()}."
            )
        if partitions[0] == partitions[1]:
            raise ValueError("first and second are the same partition. Give two different ones.")

        prior = self._distribution_prior()
        log_priors = [log_partition_probability(prior, [*map(len, each)]) for each in partitions]
        for name, blocks, log_prior in zip(both, partitions, log_priors, strict=True):
            if log_prior == -math.inf:
                raise ValueError(
                    f"{name} has {len(blocks)} distributions, but the prior allows only "
                    f"{prior.dimension}. Raise max_distributional_clusters, and fit again."
                )
        in_first, in_second = (_has_partition(labels, blocks) for blocks in partitions)
        if not (in_first | in_second).any():
            raise ValueError(
                f"None of the {len(labels):,} draws has either partition, so their odds are "
                "unknown. Compare one of them with a partition from group_partitions(), leave out "
                "the groups that are not in question, or raise n_draws."
            )
        return GroupPartitionComparison(
            (float(in_first.mean()), float(in_second.mean())),
            (math.exp(log_priors[0]), math.exp(log_priors[1])),
            *self._bayes_factor(in_first, in_second, log_priors[0] - log_priors[1]),
        )

    def _sampled_group_labels(self, method: str) -> Ints:
        labels = self._group_label_draws()
        if not hasattr(self, "trace_"):
            raise ValueError(
                f"{method} needs inference='mcmc': a variational fit is too sure of itself."
            )
        return labels

    def _read_partition(self, name: str, partition: Any) -> list[list[int]]:
        """The blocks as indices into `groups_`, sorted so that equal partitions are equal."""

        def is_list(value: Any) -> bool:
            return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)

        given = list(partition) if is_list(partition) else []
        given = [list(block) if is_list(block) else [] for block in given]
        if not (given and all(given)):
            wanted = "a list of non-empty lists of groups, such as [['a', 'b'], ['c']]"
            check.refuse(name, partition, wanted)
        blocks = sorted(sorted(find_groups(self.groups_, block, name).tolist()) for block in given)
        repeated = np.flatnonzero(np.bincount(np.concatenate(blocks)) > 1)
        if repeated.size:
            raise ValueError(
                f"{name} has {self.groups_[repeated].tolist()} more than once. Put each group in "
                "one list."
            )
        return blocks

    def _bayes_factor(
        self, in_first: Any, in_second: Any, log_prior_odds: float
    ) -> tuple[float, float | None, str | None]:
        """From the draws that are in each of two disjoint events: the factor, error and bound."""
        if not self.converged_:
            message = "The chains disagree, so this test may be far off. Run them longer."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        first, second = float(in_first.mean()), float(in_second.mean())
        prior_odds = math.exp(min(max(log_prior_odds, -_LOG_LARGEST), _LOG_LARGEST))
        if first > 0 and second > 0:
            factor = first / second / prior_odds
            influence = in_first / first - in_second / second  # of a draw, on the log odds
            return factor, factor * math.sqrt(influence.var() / self._worth(influence)), None
        # A constant indicator shows no autocorrelation, so borrow that of the groups' partition.
        seen = in_first | in_second
        worth = min(seen.size, self._worth(self.trace_["n_distributions"]))
        if not seen.all():
            worth = max(min(worth, self._worth(seen)) * (first + second), 1.0)
        odds = 20 ** (1 / worth) - 1  # at which that many draws all miss with probability 0.05
        if first > 0:
            return 1 / odds / prior_odds, None, "lower"
        return odds / prior_odds, None, "upper"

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


def _has_partition(labels: Ints, blocks: list[list[int]]) -> Any:
    """Whether, in each draw, groups tie just where they are in one block."""
    leaders = labels[:, [block[0] for block in blocks]]
    followed = np.repeat(leaders, [len(block) for block in blocks], axis=1)
    together = (labels[:, np.concatenate(blocks)] == followed).all(axis=1)
    return together & (np.diff(np.sort(leaders, axis=1), axis=1) != 0).all(axis=1)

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

    It is the named tuple that ``homogeneity_test`` returns.

    Attributes
    ----------
    posterior_probability : float
        The probability that they do, given the data.
    prior_probability : float
        The probability that they do, before the data are seen.
    bayes_factor : float
        The factor by which the data multiply the odds that they do. Above 1 favours one
        distribution, and below 1 favours a difference.
    bayes_factor_error : float or None
        The standard error of ``bayes_factor`` that comes from having only so many draws. It is None
        if ``bound`` is set.
    bound : {None, "lower", "upper"}
        None if ``bayes_factor`` is an estimate. If the groups have one distribution in every draw,
        it is ``"lower"``: the factor is at least ``bayes_factor``, with 95% confidence. If they do
        in no draw, it is ``"upper"``. A bound is weak if the chains are short, or seldom move a
        group to another distribution.

    Examples
    --------
    Here the data have raised the odds from 3 to 1, to 9 to 1.

    >>> from skbnp import HomogeneityResult
    >>> result = HomogeneityResult(0.9, 0.75, 3.0, 0.2, None)
    >>> result.prior_probability, result.posterior_probability, result.bayes_factor
    (0.75, 0.9, 3.0)
    """

    posterior_probability: float
    prior_probability: float
    bayes_factor: float
    bayes_factor_error: float | None
    bound: str | None


class GroupPartitionComparison(NamedTuple):
    """The evidence for one way to sort the groups by distribution, against another.

    It is the named tuple that ``compare_group_partitions`` returns.

    Attributes
    ----------
    posterior_probabilities : (float, float)
        The probabilities of the first partition and of the second, given the data.
    prior_probabilities : (float, float)
        Their probabilities before the data are seen.
    bayes_factor : float
        The factor by which the data multiply the odds of the first against the second. Above 1
        favours the first.
    bayes_factor_error : float or None
        The standard error of ``bayes_factor`` that comes from having only so many draws. It is None
        if ``bound`` is set.
    bound : {None, "lower", "upper"}
        None if ``bayes_factor`` is an estimate. If no draw has the second partition, it is
        ``"lower"``: the factor is at least ``bayes_factor``, with 95% confidence. If no draw has
        the first, it is ``"upper"``. A bound is weak if the chains are short, or seldom move a
        group to another distribution.

    Examples
    --------
    Here the data have raised the odds of the first partition from 2 to 1, to 6 to 1.

    >>> from skbnp import GroupPartitionComparison
    >>> result = GroupPartitionComparison((0.6, 0.1), (0.2, 0.1), 3.0, 0.2, None)
    >>> result.prior_probabilities, result.posterior_probabilities, result.bayes_factor
    ((0.2, 0.1), (0.6, 0.1), 3.0)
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

        Unlike a p-value, the answer can speak for sameness as well as against it. It needs a fit
        with ``inference="mcmc"``.

        Parameters
        ----------
        groups : list of labels, default=None
            Two or more labels from ``groups_``. None takes all.

        Returns
        -------
        :class:`~skbnp.HomogeneityResult`
            Its ``posterior_probability`` is the probability that the groups have one distribution.
            Its ``bayes_factor`` is the factor by which the data multiply the odds of that: above 1
            favours one distribution. Check ``bound`` before you quote the factor.

        Examples
        --------
        North and south have rows near 10 and 20, and west has rows near 30 and 40.

        >>> import numpy as np
        >>> from skbnp import SemiHDPMixture
        >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north", "south", "west"] * 100
        >>> model = SemiHDPMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> model.homogeneity_test(["north", "south"]).posterior_probability > 0.8
        True

        North and west have the same distribution in no draw, so the factor is an upper bound.

        >>> result = model.homogeneity_test(["north", "west"])
        >>> result.posterior_probability, result.bayes_factor < 1, result.bound
        (0.0, True, 'upper')
        """
        labels = self._sampled_group_labels("homogeneity_test")
        if groups is not None:
            labels = labels[:, np.unique(find_groups(self.groups_, groups, "groups"))]
        if labels.shape[1] < 2:
            raise ValueError(
                f"homogeneity_test needs two or more groups to compare. Got {labels.shape[1]}. "
                "Pass a list of different labels from groups_, after a fit with several groups."
            )
        prior = max(float(self._prior_tie_probability(labels.shape[1])), 1e-300)
        if prior > 1 - 1e-12:
            raise ValueError(
                "The prior allows only one distribution, so there is nothing to test. Fit again "
                "with a prior that allows more: raise max_distributional_clusters or "
                "distributional_concentration, or in SemiHDPMixture assignment_concentration."
            )

        tied = (labels == labels[:, :1]).all(axis=1)
        evidence = self._bayes_factor(tied, ~tied, math.log(prior) - math.log1p(-prior))
        return HomogeneityResult(float(tied.mean()), prior, *evidence)

    def compare_group_partitions(self, first: Any, second: Any) -> GroupPartitionComparison:
        """Weigh the evidence for one way to sort the groups by distribution, against another.

        A partition is a list of lists, such as ``[["a", "b"], ["c"]]``. Groups in the same list
        have the same distribution, and groups in different lists do not. It needs a fit with
        ``inference="mcmc"``.

        Parameters
        ----------
        first, second : list of lists of labels
            Two partitions of the same groups. Groups that both leave out may have any distribution.

        Returns
        -------
        :class:`~skbnp.GroupPartitionComparison`
            Each partition's probability, and the ``bayes_factor``: above 1 favours ``first``. Check
            ``bound`` before you quote the factor.

        Examples
        --------
        North and south have rows near 10 and 20, and west has rows near 30 and 40.

        >>> import numpy as np
        >>> from skbnp import SemiHDPMixture
        >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north", "south", "west"] * 100
        >>> model = SemiHDPMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> west_differs = [["north", "south"], ["west"]]
        >>> all_differ = [["north"], ["south"], ["west"]]
        >>> model.compare_group_partitions(west_differs, all_differ).bayes_factor > 1
        True
        """
        labels = self._sampled_group_labels("compare_group_partitions")
        both = {"first": first, "second": second}
        partitions = [self._read_partition(name, value) for name, value in both.items()]
        named = [{code for block in blocks for code in block} for blocks in partitions]
        if named[0] != named[1]:
            raise ValueError(
                "first and second must hold the same groups, but only one of them has "
                f"{self.groups_[sorted(named[0] ^ named[1])].tolist()}. Put those in both, or "
                "in neither."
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
                f"{method} needs inference='mcmc', since a variational fit understates its "
                "uncertainty. Set inference='mcmc', and fit again."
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
            message = (
                "The MCMC chains disagree, so this Bayes factor may be far off. Raise n_burn and "
                "n_draws, and fit again."
            )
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
        """List the most probable ways to sort the groups by distribution.

        Parameters
        ----------
        n_partitions : int, default=5
            The most partitions to list. Only those that occur in some draw are listed.

        Returns
        -------
        list of (partition, float)
            Each partition with its probability, the most probable first. A partition is a list of
            lists of group labels. Groups in the same list have the same distribution.

        Examples
        --------
        North and south have rows near 10 and 20, and west has rows near 30 and 40.

        >>> import numpy as np
        >>> from skbnp import SemiHDPMixture
        >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north", "south", "west"] * 100
        >>> model = SemiHDPMixture(n_draws=200, random_state=0).fit(X, groups=groups)
        >>> partition, probability = model.group_partitions()[0]
        >>> partition, probability > 0.8
        ([['north', 'south'], ['west']], True)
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

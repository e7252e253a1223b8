"""The semi-hierarchical Dirichlet process mixture."""

from typing import Any

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.nested.levels import FINITE, LevelPrior
from skbnp._engines.mcmc.semi_hdp.sampler import SemiHDPSampler
from skbnp._engines.mcmc.semi_hdp.state import Prior
from skbnp._estimators.base import BaseMixture
from skbnp._estimators.docs import public_estimator
from skbnp._estimators.homogeneity import HomogeneityMixin
from skbnp._estimators.inference import only_mcmc
from skbnp._input import parameters as check
from skbnp._input.encoding import Encoding
from skbnp._input.problem import Problem
from skbnp._posterior.posterior import Posterior


@public_estimator
class SemiHDPMixture(BaseMixture, HomogeneityMixin):
    """Find which groups have the same distribution, whatever its shape.

    This is the semi-hierarchical Dirichlet process. Use it to ask whether some groups differ at
    all, for instance before you pool them. :meth:`homogeneity_test` weighs the evidence, and
    :meth:`group_partitions` lists the most probable ways to sort the groups.

    Each group follows one of several distributions. A distribution is a mixture of clusters of its
    own and of clusters that it shares with the others, at its own weights. So two groups can have a
    cluster in common and still differ.

    Besides the usual entries, ``trace_`` has ``"n_distributions"``, ``"n_shared_clusters"`` (those
    with rows from several distributions) and ``"n_private_clusters"`` (those with rows from one).

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(2.0, 2.0)
        The larger, the more clusters in a distribution, and the more alike the distributions'
        weights of the shared clusters (the paper's α). A number fixes it. A pair is a Gamma prior,
        under which it is learned.
    global_concentration : float or (shape, rate), default=(2.0, 2.0)
        The larger, the more clusters there are to share (the paper's γ). It too is a number or a
        Gamma prior.
    private_weight : float or (a, b), default=(2.0, 2.0)
        The share of a distribution that is expected to be in clusters of its own (the paper's κ). A
        number fixes it: with 0.0 the distributions are a hierarchical Dirichlet process, and with
        1.0 they share no cluster. A pair is a Beta prior, under which it is learned.
    assignment_concentration : float, default=None
        The larger, the fewer groups are expected to have the same distribution. The groups pick
        among ``n_groups`` distributions, whose probabilities have a Dirichlet prior with this
        parameter. None takes ``1 / n_groups``.
    inference : {"mcmc"}, default="mcmc"
        This model is always fitted by sampling from the exact posterior. For a faster, variational
        fit, the nearest model is :class:`SharedAtomsNestedMixture`.
    {parameters}

    Attributes
    ----------
    {attributes}

    Notes
    -----
    {terms}

    References
    ----------
    Beraha, Guglielmi and Quintana, "The semi-hierarchical Dirichlet Process and its application to
    clustering homogeneous distributions".

    Examples
    --------
    North and south have rows near 10 and 20, and west has rows near 30 and 40.

    >>> import numpy as np
    >>> from skbnp import SemiHDPMixture
    >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north", "south", "west"] * 100
    >>> model = SemiHDPMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> model.distributional_labels_
    array([0, 0, 1])

    A Bayes factor above 1 favours one distribution for both groups.

    >>> model.homogeneity_test(["north", "south"]).bayes_factor > 1
    True
    >>> model.homogeneity_test(["north", "west"]).bayes_factor > 1
    False
    """

    group_concentration: float | tuple[float, float] = (2.0, 2.0)
    global_concentration: float | tuple[float, float] = (2.0, 2.0)
    private_weight: float | tuple[float, float] = (2.0, 2.0)
    assignment_concentration: float | None = None
    inference: str = "mcmc"

    _nearest_variational = "SharedAtomsNestedMixture"
    _rules = BaseMixture._rules | {
        "group_concentration": check.positive_hyper,
        "global_concentration": check.positive_hyper,
        "private_weight": check.unit_hyper(zero=True, one=True),
        "assignment_concentration": check.optional(check.positive),
        "inference": only_mcmc(_nearest_variational),
    }

    def _eta(self) -> float:
        return float(self._checked("assignment_concentration") or 1 / self.groups_.size)

    def _sampler(self, problem: Problem) -> SemiHDPSampler:
        alpha, gamma, kappa = map(self._checked, Prior._fields[:3])
        return SemiHDPSampler(Prior(alpha, gamma, kappa, self._eta()))

    def _store(self, posterior: Posterior, encoding: Encoding, **others: Any) -> None:
        super()._store(posterior, encoding, assignment_concentration=self._eta(), **others)

    def _distribution_prior(self) -> LevelPrior:
        eta = Hyper(self._stored["assignment_concentration"])
        return LevelPrior(FINITE, eta, self.groups_.size)

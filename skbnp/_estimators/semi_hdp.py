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
    """A mixture that finds which groups have the same distribution, whatever its shape.

    Each group follows one of several distributions. Each distribution is a mixture with clusters
    of its own, and clusters that it shares with the others at weights of its own. So two groups can
    have a cluster in common and still differ. The sampler is exact.

    Besides the common entries, ``trace_`` has ``"n_distributions"``, and the numbers of clusters
    with rows from several distributions and from one: ``"n_shared_clusters"`` and
    ``"n_private_clusters"``.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(2.0, 2.0)
        α: the larger, the more clusters in a distribution, and the closer its weights of the shared
        ones stay to the global weights. A pair is a Gamma prior.
    global_concentration : float or (shape, rate), default=(2.0, 2.0)
        γ: the larger, the more clusters there are to share.
    private_weight : float or (a, b), default=(2.0, 2.0)
        The prior share of a distribution that is its own (the paper's κ). A pair is a Beta prior.
        With 0.0 the distributions are a hierarchical Dirichlet process; with 1.0 they share no
        cluster.
    assignment_concentration : float, default=None
        η: the groups pick among n_groups distributions with Dirichlet(η, ..., η) probabilities. The
        larger, the fewer groups tie. None takes 1 / n_groups.
    inference : {"mcmc"}, default="mcmc"
        The model has no variational form. The nearest that has one is
        :class:`SharedAtomsNestedMixture`.
    {parameters}

    Attributes
    ----------
    {attributes}

    References
    ----------
    Beraha, Guglielmi and Quintana, "The semi-hierarchical Dirichlet Process and its application to
    clustering homogeneous distributions".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import SemiHDPMixture
    >>> X = np.random.default_rng(0).normal(0, [1, 1, 3], size=(100, 3)).reshape(-1, 1)
    >>> groups = ["north", "south", "west"] * 100
    >>> model = SemiHDPMixture(random_state=0).fit(X, groups=groups)
    >>> model.group_partitions(1)[0][0]
    [['north', 'south'], ['west']]
    >>> model.homogeneity_test(["north", "west"]).bayes_factor < 0.01
    True
    """

    group_concentration: float | tuple[float, float] = (2.0, 2.0)
    global_concentration: float | tuple[float, float] = (2.0, 2.0)
    private_weight: float | tuple[float, float] = (2.0, 2.0)
    assignment_concentration: float | None = None
    inference: str = "mcmc"

    _rules = BaseMixture._rules | {
        "group_concentration": check.positive_hyper,
        "global_concentration": check.positive_hyper,
        "private_weight": check.unit_hyper(zero=True, one=True),
        "assignment_concentration": check.optional(check.positive),
        "inference": only_mcmc(nearest="SharedAtomsNestedMixture"),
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

"""The fractional stick-breaking process and the Dirichlet process, its special case."""

import math

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.plaid.atoms import Prior
from skbnp._engines.mcmc.plaid.sampler import PlaidSampler
from skbnp._engines.variational.weights.fractional import FractionalPrior
from skbnp._estimators.docs import public_estimator
from skbnp._estimators.inference import VariationalMixture
from skbnp._input import parameters as check
from skbnp._input.problem import Problem

_GLOBAL_WEIGHTS = Hyper(math.inf)  # the group concentration at which rows follow the global sticks


@public_estimator
class FractionalStickBreakingMixture(VariationalMixture):
    """A pooled mixture in which each cluster takes only a fraction of its stick.

    That spreads the weights over more components than a Dirichlet process does, so the partition
    more often has extra clusters of a row or two. All rows are fitted together, and groups serve
    the summaries.

    Parameters
    ----------
    concentration : float or (shape, rate), default=(2.0, 4.0)
        γ: the larger, the more clusters. A pair is a Gamma prior.
    fraction : float or (a, b), default=(4.0, 1.0)
        p: a cluster takes the share p v of the weight that is left, with v ~ Beta(1, γ). A pair is
        a Beta prior. 1.0 gives the Dirichlet process.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    {bounds}
    {attributes}

    References
    ----------
    Bi and Ji, "A Class of Dependent Random Distributions Based on Atom Skipping".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import FractionalStickBreakingMixture
    >>> X = np.random.default_rng(0).normal([0, 10, 20], size=(50, 3)).reshape(-1, 1)
    >>> FractionalStickBreakingMixture(random_state=0).fit(X).predict([[1.0], [19.0]])
    array([0, 2])
    """

    concentration: float | tuple[float, float] = (2.0, 4.0)
    fraction: float | tuple[float, float] = (4.0, 1.0)

    _pooled = True
    _rules = VariationalMixture._rules | {
        "concentration": check.positive_hyper,
        "fraction": check.unit_hyper(one=True),
    }

    def _sampler(self, problem: Problem) -> PlaidSampler:
        concentration, fraction = self._checked("concentration"), self._checked("fraction")
        return PlaidSampler(Prior(_GLOBAL_WEIGHTS, concentration, fraction=fraction))

    def _weight_prior(self) -> FractionalPrior:
        return FractionalPrior(self._checked("concentration"), self._checked("fraction"))


@public_estimator
class DirichletProcessMixture(VariationalMixture):
    """The classic mixture with an unknown number of clusters.

    All rows are fitted together, and groups serve the summaries.

    Parameters
    ----------
    concentration : float or (shape, rate), default=(2.0, 4.0)
        The larger, the more clusters: about ``concentration * log(n_samples)`` a priori. A pair is
        a Gamma prior.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    {bounds}
    {attributes}

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import DirichletProcessMixture
    >>> X = np.random.default_rng(0).normal([0, 10, 20], size=(50, 3)).reshape(-1, 1)
    >>> DirichletProcessMixture(random_state=0).fit(X).n_clusters_
    3
    """

    concentration: float | tuple[float, float] = (2.0, 4.0)

    _pooled = True
    _rules = VariationalMixture._rules | {"concentration": check.positive_hyper}

    def _sampler(self, problem: Problem) -> PlaidSampler:
        return PlaidSampler(Prior(_GLOBAL_WEIGHTS, self._checked("concentration")))

    def _weight_prior(self) -> FractionalPrior:
        return FractionalPrior(self._checked("concentration"))

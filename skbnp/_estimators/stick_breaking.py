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
    """Cluster rows under a prior that spreads the weight over more clusters than usual.

    Picture the total weight as a stick, from which each component in turn breaks off a piece. Here
    a component takes only a fraction of the piece that it would take in a
    :class:`DirichletProcessMixture`. That spreads the weight over more components, so the result
    more often has extra clusters of a row or two.

    The model is *pooled*: it fits all rows together, and gives every group the same weights. If you
    pass groups, ``cluster_presence_proba_`` still says which of them have rows in which cluster.

    Parameters
    ----------
    concentration : float or (shape, rate), default=(2.0, 4.0)
        The larger, the more clusters (the paper's γ). A number fixes it. A pair is a Gamma prior,
        under which it is learned.
    fraction : float or (a, b), default=(4.0, 1.0)
        The smaller, the more clusters (the paper's p). A component takes the share p v of the
        weight that is left, where v follows Beta(1, γ). A number in (0, 1] fixes p, and 1.0 gives
        the Dirichlet process. A pair is a Beta prior, under which it is learned.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    {bounds}
    {attributes}

    Notes
    -----
    {terms}

    References
    ----------
    Bi and Ji, "A Class of Dependent Random Distributions Based on Atom Skipping".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import FractionalStickBreakingMixture
    >>> centres = np.repeat([10, 20, 30], [50, 30, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> model = FractionalStickBreakingMixture(n_draws=200, random_state=0).fit(X)
    >>> model.predict([[10.2], [29.5]])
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
    """Cluster rows, and learn how many clusters there are.

    This is the classic model, and the one to start with if your data have no groups.

    The model is *pooled*: it fits all rows together, and gives every group the same weights. If you
    pass groups, ``cluster_presence_proba_`` still says which of them have rows in which cluster.

    Parameters
    ----------
    concentration : float or (shape, rate), default=(2.0, 4.0)
        The larger, the more clusters: the prior expects about ``concentration * log(n_samples)``. A
        number fixes it. A pair is a Gamma prior, under which it is learned.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    {bounds}
    {attributes}

    Notes
    -----
    {terms}

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import DirichletProcessMixture
    >>> centres = np.repeat([10, 20, 30], [50, 30, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> model = DirichletProcessMixture(n_draws=200, random_state=0).fit(X)
    >>> model.n_clusters_
    3
    >>> model.means_.round().ravel()
    array([10., 20., 30.])
    >>> model.weights_.round(1)
    array([[0.5, 0.3, 0.2]])
    """

    concentration: float | tuple[float, float] = (2.0, 4.0)

    _pooled = True
    _rules = VariationalMixture._rules | {"concentration": check.positive_hyper}

    def _sampler(self, problem: Problem) -> PlaidSampler:
        return PlaidSampler(Prior(_GLOBAL_WEIGHTS, self._checked("concentration")))

    def _weight_prior(self) -> FractionalPrior:
        return FractionalPrior(self._checked("concentration"))

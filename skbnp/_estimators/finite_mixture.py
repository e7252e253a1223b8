"""The mixture of finite mixtures."""

from typing import Any

from skbnp._engines.mcmc.finite_mixture import MOST_EXTRA_COMPONENTS, FiniteMixtureSampler
from skbnp._estimators.base import BaseMixture
from skbnp._estimators.docs import public_estimator
from skbnp._estimators.inference import only_mcmc
from skbnp._input import parameters as check
from skbnp._input.problem import Problem


def _poisson_mean(name: str, value: Any) -> float:
    if check.is_real(value) and 0 < value <= MOST_EXTRA_COMPONENTS:
        return float(value)
    check.refuse(name, value, f"a positive number, at most {MOST_EXTRA_COMPONENTS:g}")


@public_estimator
class MixtureOfFiniteMixtures(BaseMixture):
    """Cluster rows into a fixed but unknown number of clusters.

    Use it if you believe that there is a true number of clusters. A
    :class:`DirichletProcessMixture` expects ever more small clusters as rows are added, and this
    one does not.

    The model is *pooled*: it fits all rows together, and gives every group the same weights. If you
    pass groups, ``cluster_presence_proba_`` still says which of them have rows in which cluster.

    Besides the usual entries, ``trace_`` has ``"n_components"``: the number of components in each
    draw, with those that have no row.

    Parameters
    ----------
    extra_components : float, default=3.0
        How many components you expect beyond the first, at most 1000. That number has a Poisson
        prior with this mean.
    weight_concentration : float, default=1.0
        The larger, the more equal the components' weights are expected to be. The weights have a
        Dirichlet prior with this parameter.
    inference : {"mcmc"}, default="mcmc"
        This model is always fitted by sampling from the exact posterior. For a faster, variational
        fit, the nearest model is :class:`DirichletProcessMixture`.
    {parameters}

    Attributes
    ----------
    {attributes}

    Notes
    -----
    {terms}

    References
    ----------
    Miller and Harrison, "Mixture models with a prior on the number of components".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import MixtureOfFiniteMixtures
    >>> centres = np.repeat([10, 20, 30], [50, 30, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> model = MixtureOfFiniteMixtures(n_draws=200, random_state=0).fit(X)
    >>> model.means_.round().ravel()
    array([10., 20., 30.])
    >>> int(np.median(model.trace_["n_components"]))
    3
    """

    extra_components: float = 3.0
    weight_concentration: float = 1.0
    inference: str = "mcmc"

    _pooled = True
    _nearest_variational = "DirichletProcessMixture"
    _rules = BaseMixture._rules | {
        "extra_components": _poisson_mean,
        "weight_concentration": check.positive,
        "inference": only_mcmc(_nearest_variational),
    }

    def _sampler(self, problem: Problem) -> FiniteMixtureSampler:
        return FiniteMixtureSampler(
            self._checked("extra_components"), self._checked("weight_concentration")
        )

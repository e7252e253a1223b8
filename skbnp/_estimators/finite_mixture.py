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
    """A pooled mixture with a finite but unknown number of components, by exact MCMC.

    Unlike a Dirichlet process, it does not expect ever more small clusters as rows are added. All
    rows are fitted together, and groups serve the summaries.

    Besides the common entries, ``trace_`` has ``"n_components"``: the number K of components,
    those without a row included.

    Parameters
    ----------
    extra_components : float, default=3.0
        λ, where K - 1 ~ Poisson(λ): the prior mean number of components beyond the first. At most
        1000.
    weight_concentration : float, default=1.0
        γ, where the K weights are Dirichlet(γ, ..., γ): the larger, the more even they are.
    inference : {"mcmc"}, default="mcmc"
        The model has no variational form. The nearest that has one is
        :class:`DirichletProcessMixture`.
    {parameters}

    Attributes
    ----------
    {attributes}

    References
    ----------
    Miller and Harrison, "Mixture models with a prior on the number of components".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import MixtureOfFiniteMixtures
    >>> X = np.random.default_rng(0).normal([0, 10, 20], size=(50, 3)).reshape(-1, 1)
    >>> model = MixtureOfFiniteMixtures(random_state=0).fit(X)
    >>> model.n_clusters_, int(model.trace_["n_components"].min())
    (3, 3)
    """

    extra_components: float = 3.0
    weight_concentration: float = 1.0
    inference: str = "mcmc"

    _pooled = True
    _rules = BaseMixture._rules | {
        "extra_components": _poisson_mean,
        "weight_concentration": check.positive,
        "inference": only_mcmc(nearest="DirichletProcessMixture"),
    }

    def _sampler(self, problem: Problem) -> FiniteMixtureSampler:
        return FiniteMixtureSampler(
            self._checked("extra_components"), self._checked("weight_concentration")
        )

"""The plaid atoms model and the hierarchical Dirichlet process, its special case."""

from typing import Any, Self

import numpy as np
from numpy.random import Generator

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.plaid.absence import group_presence, judge_absences
from skbnp._engines.mcmc.plaid.atoms import Prior
from skbnp._engines.mcmc.plaid.sampler import PlaidSampler
from skbnp._engines.variational.weights.plaid import PlaidPrior
from skbnp._engines.variational.weights.plaid_globals import Hypers
from skbnp._estimators.base import Inference
from skbnp._estimators.docs import public_estimator
from skbnp._estimators.inference import VariationalMixture
from skbnp._input import parameters as check
from skbnp._input.problem import Problem
from skbnp._jit import Floats

_CONCENTRATIONS = dict.fromkeys(
    ["group_concentration", "global_concentration"], check.positive_hyper
)
# A prior that is less sure of presence lets groups take private copies of shared clusters.
_AUTO_PRESENCE = (10.0, 2.0)


def _check_presence(name: str, value: Any) -> Hyper:
    if isinstance(value, str):
        if value != "auto":
            check.refuse(name, value, "'auto', a number in (0, 1], or the pair of a Beta prior")
        value = _AUTO_PRESENCE
    return check.unit_hyper(one=True)(name, value)


@public_estimator
class PlaidAtomsMixture(VariationalMixture):
    """A mixture whose groups may each lack any of the clusters.

    The groups draw on one infinite list of clusters, and each skips some of them. So the model can
    say how probable it is that a cluster is absent from a group, not merely rare there. With one
    group it is the atom-skipping process.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(10.0, 0.4)
        α0: the larger, the closer a group's weights stay to the global ones. A pair is a Gamma
        prior.
    global_concentration : float or (shape, rate), default=(1.0, 30.0)
        γ: the larger, the more clusters. The default is sparse: a cluster must earn its place.
    presence : "auto", float or (a, b), default="auto"
        p_j, the probability that a group does not skip a cluster. A pair is a Beta prior, from
        which each group has its own. 1.0 gives the hierarchical Dirichlet process. With a number
        or a pair, ``cluster_presence_proba_`` is the posterior probability of a positive weight.
        ``"auto"`` finds the clusters as ``(10, 2)`` does, but gives calibrated probabilities where
        a group has no row of a cluster: it starts from a probability of 0.4, and counts a weight
        that is worth under a hundredth of a row as an absence.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    skip_proba_ : ndarray of shape (n_groups,)
        The posterior mean of 1 − p_j, each group's probability of skipping a cluster.
    {bounds}
    {attributes}

    References
    ----------
    Bi and Ji, "A Class of Dependent Random Distributions Based on Atom Skipping".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> X = np.random.default_rng(0).normal([0, 10, 10, 20], size=(50, 4)).reshape(-1, 1)
    >>> groups = ["north", "north", "south", "south"] * 50
    >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
    >>> model.means_.round().ravel() + 0
    array([10.,  0., 20.])
    >>> model.cluster_presence_proba_ > 0.5
    array([[ True,  True, False],
           [ True, False,  True]])
    """

    group_concentration: float | tuple[float, float] = (10.0, 0.4)
    global_concentration: float | tuple[float, float] = (1.0, 30.0)
    presence: str | float | tuple[float, float] = "auto"

    _rules = VariationalMixture._rules | _CONCENTRATIONS | {"presence": _check_presence}

    def _sampler(self, problem: Problem) -> PlaidSampler:
        hypers = map(self._checked, (*_CONCENTRATIONS, "presence"))
        return PlaidSampler(Prior(*hypers), skips_atoms=True)

    def _weight_prior(self) -> PlaidPrior:
        hypers = map(self._checked, (*_CONCENTRATIONS, "presence"))
        return PlaidPrior(Hypers(*hypers), skips_atoms=True)

    def _infer(self, problem: Problem, rng: Generator, earlier: Self | None) -> Inference:
        found = super()._infer(problem, rng, earlier)
        if isinstance(self.presence, str):
            judge_absences(found.draws, np.bincount(problem.codes), rng.spawn(1)[0])
        return found

    @property
    def skip_proba_(self) -> Floats:
        """The mean of :meth:`skip_proba_draws`, by group."""
        return np.asarray(self.skip_proba_draws().mean(axis=0))

    def skip_proba_draws(self) -> Floats:
        """Give posterior draws of 1 − p_j, each group's probability of skipping a cluster.

        It is a rate over the whole infinite list of clusters, learned from the few that the
        group's rows reach, so it stays uncertain however many rows there are.

        Returns
        -------
        ndarray of shape (n_stored, n_groups)
            The stored draws, with the groups in the order of ``groups_``.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = [0, 10, 20, 30, 40, 50] + [0] * 6
        >>> X = np.random.default_rng(0).normal(centres, size=(20, 12)).reshape(-1, 1)
        >>> groups = (["rich"] * 6 + ["sparse"] * 6) * 20
        >>> model = PlaidAtomsMixture(random_state=0).fit(X, groups=groups)
        >>> rich, sparse = model.skip_proba_draws().T
        >>> bool(np.mean(sparse > rich) > 0.5)
        True
        """
        presence = group_presence(self._posterior().draws)
        recorded = presence.all(axis=1)
        if not recorded.any():
            raise AttributeError(
                "This model was fitted by skbnp 0.1, which did not keep the groups' skipping "
                "probabilities. Fit it again, or extend its chains with warm_start=True."
            )
        return 1.0 - presence[recorded].astype(np.float64)


@public_estimator
class HierarchicalDirichletProcessMixture(VariationalMixture):
    """A mixture whose groups all have the same clusters, each with weights of its own.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(2.0, 1.0)
        α0: the larger, the closer a group's weights stay to the global ones. A pair is a Gamma
        prior.
    global_concentration : float or (shape, rate), default=(1.0, 4.0)
        γ: the larger, the more clusters.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    {bounds}
    {attributes}

    References
    ----------
    Teh, Jordan, Beal and Blei, "Hierarchical Dirichlet Processes".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import HierarchicalDirichletProcessMixture
    >>> X = np.random.default_rng(0).normal([0, 0, 0, 10], size=(50, 4)).reshape(-1, 1)
    >>> groups = ["north", "north", "south", "south"] * 50
    >>> model = HierarchicalDirichletProcessMixture(random_state=0).fit(X, groups=groups)
    >>> model.weights_.round(1)
    array([[1. , 0. ],
           [0.5, 0.5]])
    """

    group_concentration: float | tuple[float, float] = (2.0, 1.0)
    global_concentration: float | tuple[float, float] = (1.0, 4.0)

    _rules = VariationalMixture._rules | _CONCENTRATIONS

    def _sampler(self, problem: Problem) -> PlaidSampler:
        return PlaidSampler(Prior(*map(self._checked, _CONCENTRATIONS)))

    def _weight_prior(self) -> PlaidPrior:
        return PlaidPrior(Hypers(*map(self._checked, _CONCENTRATIONS)))

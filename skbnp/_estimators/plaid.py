"""The plaid atoms model and the hierarchical Dirichlet process, its special case."""

from skbnp._engines.plaid.atoms import Prior
from skbnp._engines.plaid.sampler import PlaidSampler
from skbnp._estimators.base import BaseMixture
from skbnp._estimators.docs import public_estimator
from skbnp._input import parameters as check
from skbnp._input.problem import Problem

_CONCENTRATIONS = dict.fromkeys(
    ["group_concentration", "global_concentration"], check.positive_hyper
)


@public_estimator
class PlaidAtomsMixture(BaseMixture):
    """A mixture whose groups may each lack any of the clusters.

    The groups draw on one infinite list of clusters, and each skips some of them. So the model can
    say how probable it is that a cluster is absent from a group, not merely rare there. With one
    group it is the atom-skipping process. The sampler is exact.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(10.0, 0.4)
        α0: the larger, the closer a group's weights stay to the global ones. A pair is a Gamma
        prior.
    global_concentration : float or (shape, rate), default=(1.0, 30.0)
        γ: the larger, the more clusters. The default is sparse: a cluster must earn its place.
    presence : float or (a, b), default=(10.0, 2.0)
        p_j, the probability that a group does not skip a cluster. A pair is a Beta prior, from
        which each group has its own. 1.0 gives the hierarchical Dirichlet process.
    {parameters}

    Attributes
    ----------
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
    presence: float | tuple[float, float] = (10.0, 2.0)

    _rules = BaseMixture._rules | _CONCENTRATIONS | {"presence": check.unit_hyper(one=True)}

    def _sampler(self, problem: Problem) -> PlaidSampler:
        hypers = map(self._checked, (*_CONCENTRATIONS, "presence"))
        return PlaidSampler(Prior(*hypers), skips_atoms=True)


@public_estimator
class HierarchicalDirichletProcessMixture(BaseMixture):
    """A mixture whose groups all have the same clusters, each with weights of its own.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(2.0, 1.0)
        α0: the larger, the closer a group's weights stay to the global ones. A pair is a Gamma
        prior.
    global_concentration : float or (shape, rate), default=(1.0, 4.0)
        γ: the larger, the more clusters.
    {parameters}

    Attributes
    ----------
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

    _rules = BaseMixture._rules | _CONCENTRATIONS

    def _sampler(self, problem: Problem) -> PlaidSampler:
        return PlaidSampler(Prior(*map(self._checked, _CONCENTRATIONS)))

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
    """Cluster grouped rows, and find which clusters each group has and which it lacks.

    Use it to ask whether a cell type is missing from a sample, or a kind of patient from a
    hospital. All groups choose from one list of clusters, whose length is learned, and each group
    may skip any of them. So the model can say how probable it is that a cluster is absent from a
    group, and not merely rare there. Read the answer in ``cluster_presence_proba_``.

    The paper calls a component an atom. With one group, the model is its atom-skipping process.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(10.0, 0.4)
        The larger, the more alike the groups' weights of the clusters that they share (the paper's
        α0). A number fixes it. A pair is a Gamma prior, under which it is learned.
    global_concentration : float or (shape, rate), default=(1.0, 30.0)
        The larger, the more clusters (the paper's γ). It too is a number or a Gamma prior. The
        default is small, so a cluster needs clear support in the data.
    presence : "auto", float or (a, b), default="auto"
        The prior probability that a group has any given cluster (the paper's p_j).

        - A number fixes it. With 1.0 nothing is skipped, which is
          :class:`HierarchicalDirichletProcessMixture`.
        - A pair is a Beta prior, under which each group learns its own. With a number or a pair,
          ``cluster_presence_proba_`` is the posterior probability of a weight above zero.
        - ``"auto"`` finds the clusters as ``(10, 2)`` does, but gives better calibrated
          probabilities where a group has no row of a cluster. There it starts from a probability of
          presence of 0.4, and counts a weight worth less than a hundredth of a row as an absence.
    {inference}
    {limits}
    {parameters}

    Attributes
    ----------
    skip_proba_ : ndarray of shape (n_groups,)
        Each group's estimated probability of skipping a cluster, 1 − p_j.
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
    Both groups have rows near 10. Only north has rows near 20, and only south near 30.

    >>> import numpy as np
    >>> from skbnp import PlaidAtomsMixture
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = PlaidAtomsMixture(n_draws=200, random_state=0).fit(X, groups=groups)
    >>> model.means_.round()
    array([[10.],
           [20.],
           [30.]])

    The next two tables have a row for each group and a column for each cluster.

    >>> model.weights_.round(1)
    array([[0.6, 0.4, 0. ],
           [0.8, 0. , 0.2]])
    >>> model.cluster_presence_proba_ > 0.5
    array([[ True,  True, False],
           [ True, False,  True]])

    A data frame can hold the groups, and may have text columns and missing values.

    >>> import pandas as pd
    >>> table = pd.DataFrame({"site": groups, "size": X[:, 0]})
    >>> table["colour"] = np.where(centres == 10, "red", "blue")
    >>> table.loc[0, "colour"] = None
    >>> model = PlaidAtomsMixture(group_column="site", n_draws=200, random_state=0).fit(table)
    >>> model.kernels_.tolist()
    ['gaussian', 'categorical']
    >>> model.impute(table).loc[0, "colour"]
    'red'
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
            judge_absences(found.draws, problem.group_sizes, rng.spawn(1)[0])
        return found

    @property
    def skip_proba_(self) -> Floats:
        """Each group's estimated probability of skipping a cluster, of shape (n_groups,).

        It is the mean of :meth:`skip_proba_draws`.
        """
        return np.asarray(self.skip_proba_draws().mean(axis=0))

    def skip_proba_draws(self) -> Floats:
        """Give draws of each group's probability of skipping a cluster (the paper's 1 − p_j).

        Use them to ask whether one group tends to lack more clusters than another. The probability
        is learned from the few clusters that were found, so it stays uncertain however many rows
        there are. For one particular cluster, read ``cluster_presence_proba_``.

        Returns
        -------
        ndarray of shape (n_stored, n_groups)
            A row for each draw, with the groups in the order of ``groups_``. ``n_stored`` is the
            number of draws that the fit kept: at most ``n_init * n_draws``, and fewer on large
            data.

        Examples
        --------
        One group has six clusters, and the other has only the first of them.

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
    """Cluster grouped rows, where all groups have the same clusters in different shares.

    This is the hierarchical Dirichlet process (HDP). Use it to compare the groups' shares of the
    clusters, which are in ``weights_``. The number of clusters is learned. A cluster can be very
    rare in a group, but its weight is never zero: to ask whether it is absent, use
    :class:`PlaidAtomsMixture`.

    Parameters
    ----------
    group_concentration : float or (shape, rate), default=(2.0, 1.0)
        The larger, the more alike the groups' weights (the paper's α0). A number fixes it. A pair
        is a Gamma prior, under which it is learned.
    global_concentration : float or (shape, rate), default=(1.0, 4.0)
        The larger, the more clusters (the paper's γ). It too is a number or a Gamma prior.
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
    Teh, Jordan, Beal and Blei, "Hierarchical Dirichlet Processes".

    Examples
    --------
    Both groups have rows near 10. Only north has rows near 20, and only south near 30.

    >>> import numpy as np
    >>> from skbnp import HierarchicalDirichletProcessMixture
    >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north"] * 100 + ["south"] * 100
    >>> model = HierarchicalDirichletProcessMixture(n_draws=200, random_state=0)
    >>> model.fit(X, groups=groups).means_.round().ravel()
    array([10., 20., 30.])
    >>> model.weights_.round(1)  # groups x clusters
    array([[0.6, 0.4, 0. ],
           [0.8, 0. , 0.2]])
    """

    group_concentration: float | tuple[float, float] = (2.0, 1.0)
    global_concentration: float | tuple[float, float] = (1.0, 4.0)

    _rules = VariationalMixture._rules | _CONCENTRATIONS

    def _sampler(self, problem: Problem) -> PlaidSampler:
        return PlaidSampler(Prior(*map(self._checked, _CONCENTRATIONS)))

    def _weight_prior(self) -> PlaidPrior:
        return PlaidPrior(Hypers(*map(self._checked, _CONCENTRATIONS)))

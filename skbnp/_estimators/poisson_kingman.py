"""The σ-stable Poisson-Kingman mixture."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from skbnp._engines.hyper import LARGEST, Hyper
from skbnp._engines.mcmc.poisson_kingman.prior import (
    LEAST_GAMMA_THETA,
    NAMED_TILTINGS,
    Prior,
    make_prior,
)
from skbnp._engines.mcmc.poisson_kingman.sampler import (
    ConjugateSampler,
    ReuseSampler,
    default_moves,
)
from skbnp._engines.variational.weights.pitman_yor import PitmanYorPrior
from skbnp._estimators.docs import public_estimator
from skbnp._estimators.inference import VariationalMixture
from skbnp._input import parameters as check
from skbnp._input.base_prior import standard_matrix
from skbnp._input.groups import Groups
from skbnp._input.problem import Problem
from skbnp._input.survey import GAUSSIAN_KINDS, Wishes
from skbnp._input.table import Table
from skbnp._stable.tabulation import evaluate

_PITMAN_YOR_TILTINGS = ("pitman_yor", "normalized_stable")


def _tilting(name: str, value: Any) -> Any:
    if not (callable(value) or (isinstance(value, str) and value in NAMED_TILTINGS)):
        names = ", ".join(map(repr, NAMED_TILTINGS))
        check.refuse(name, value, f"one of {names}, or a function that gives log h(t)")
    return value


def _hyper_from(least: float) -> check.Rule:
    """The rule for a number from `least`, or the (shape, rate) of a Gamma prior."""

    def rule(name: str, value: Any) -> Hyper:
        if not check.is_real(value):
            return check.positive_hyper(name, value)
        if not least <= value <= LARGEST:
            check.refuse(name, value, f"from {least:g} to {LARGEST:g}, or a Gamma prior's pair")
        return Hyper(float(value))

    return rule


@public_estimator
class SigmaStablePKMixture(VariationalMixture):
    """Cluster rows that have a few large clusters and a long tail of small ones.

    This is the family of σ-stable Poisson-Kingman priors, whose best-known member is the default,
    the Pitman-Yor process. They expect the number of clusters to grow as ``n_samples ** sigma``,
    where a :class:`DirichletProcessMixture` expects ``log(n_samples)``. :mod:`skbnp.priors` shows
    what a choice of parameters implies.

    The model is *pooled*: it fits all rows together, and gives every group the same weights. If you
    pass groups, ``cluster_presence_proba_`` still says which of them have rows in which cluster.

    Parameters
    ----------
    sigma : float or (a, b), default=0.25
        The larger, the more small clusters. A number between 0 and 1 fixes it. A pair is a Beta
        prior, under which it is learned. That prior should make values near 1 unlikely, since there
        every row has a cluster of its own.
    tilting : str or callable, default="pitman_yor"
        Which member of the family to use. The components' weights are random masses divided by
        their total t, and a member is a function h(t) that makes some totals more probable than
        others. If h does not use ``theta`` or ``tau``, that parameter is ignored.

        - ``"pitman_yor"``: ``t ** -theta``.
        - ``"normalized_stable"``: 1.
        - ``"generalized_gamma"``: ``exp(-tau ** (1 / sigma) * t)``.
        - ``"inverse_gaussian"``: the same, with 0.5 in place of ``sigma``.
        - ``"gamma"``: ``t ** -theta * exp(-tau * t)``.
        - ``"lamperti"``: ``exp(-tau * t ** -sigma)``.
        - A callable takes one float t and returns log h(t), up to a constant. It may be plain
          Python, since its values are put in a table before sampling.
    theta : float or (shape, rate), default=0.1
        The larger, the more clusters. A number fixes it: above ``-sigma`` for ``"pitman_yor"``, and
        at least -100 for ``"gamma"``. A pair is a Gamma prior, under which it is learned.
    tau : float or (shape, rate), default=1.0
        The larger, the more clusters, except for ``"lamperti"``, where it gives fewer. A number
        from 0 fixes it. A pair is a Gamma prior, which with ``"generalized_gamma"`` gives the
        paper's Q class.
    mean_covariance_prior : array-like, shaped as ``covariance_prior``, default=None
        Give this to make the prior of a component's mean independent of the component's width. The
        mean then has a Gaussian prior around ``mean_prior`` with this covariance, in the data's
        units, and ``mean_precision_prior`` is ignored. The fit uses the paper's Reuse sampler,
        which takes Gaussian columns only.
    n_auxiliary : int, default=10
        The number of empty components that the Reuse sampler offers to each row. It changes how
        fast the chains move, and not the posterior. It is used only with ``mean_covariance_prior``.
    {inference}
        So do ``mean_covariance_prior``, and all tiltings but ``"pitman_yor"`` and
        ``"normalized_stable"``.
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
    Lomelí, Favaro and Teh, "A marginal sampler for σ-stable Poisson-Kingman mixture models".

    Examples
    --------
    >>> import numpy as np
    >>> from skbnp import SigmaStablePKMixture
    >>> centres = np.repeat([10, 20, 30], [50, 30, 20])
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> model = SigmaStablePKMixture(sigma=0.25, n_draws=200, random_state=0).fit(X)
    >>> model.means_.round().ravel()
    array([10., 20., 30.])
    """

    sigma: float | tuple[float, float] = 0.25
    tilting: str | Callable[[float], float] = "pitman_yor"
    theta: float | tuple[float, float] = 0.1
    tau: float | tuple[float, float] = 1.0
    mean_covariance_prior: ArrayLike | None = None
    n_auxiliary: int = 10

    _pooled = True
    _rules = VariationalMixture._rules | {
        "sigma": check.unit_hyper(),
        "tilting": _tilting,
        "theta": _hyper_from(LEAST_GAMMA_THETA),
        "tau": _hyper_from(0.0),
        "n_auxiliary": check.integer_from(1),
    }

    def _prior(self) -> Prior:
        return make_prior(*map(self._checked, ("tilting", "sigma", "theta", "tau")))

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.inference != "mcmc" and self.tilting not in _PITMAN_YOR_TILTINGS:
            raise ValueError(
                f"tilting={self.tilting!r} has no variational form. Use inference='mcmc', or the "
                "nearest model that has one: SigmaStablePKMixture(tilting='pitman_yor')."
            )
        if self.inference != "mcmc" and self.mean_covariance_prior is not None:
            raise ValueError(
                f"mean_covariance_prior does not exist with inference={self.inference!r}. Use "
                "inference='mcmc', or leave mean_covariance_prior out and give "
                "mean_precision_prior instead."
            )

    def _weight_prior(self) -> PitmanYorPrior:
        prior = self._prior()
        return PitmanYorPrior(prior.sigma, prior.theta)

    def _gaussian_priors(self) -> list[Any]:
        return [*super()._gaussian_priors(), self.mean_covariance_prior]

    def _problem(self, table: Table, groups: Groups, wishes: Wishes) -> Problem:
        if self.mean_covariance_prior is None:
            return super()._problem(table, groups, wishes)
        if self.group_shift:
            check.refuse("group_shift", True, "False if mean_covariance_prior is given")
        for name, column in zip(table.names, table.columns, strict=True):
            if column.kind not in GAUSSIAN_KINDS:
                raise ValueError(
                    "With mean_covariance_prior the sampler takes Gaussian columns only, but "
                    f"column {name!r} is {column.kind}. Drop that column, or leave "
                    "mean_covariance_prior out."
                )
        return super()._problem(table, groups, wishes._replace(plain=True))

    def _sampler(self, problem: Problem) -> ConjugateSampler:
        prior, moves = self._prior(), default_moves(problem.codes.size)
        if self.mean_covariance_prior is None:
            return ConjugateSampler(prior, moves)
        width = problem.base.scale.shape[1]
        mean_covariance = standard_matrix(
            "mean_covariance_prior", self.mean_covariance_prior, problem.encoding.scaling, width
        )
        return ReuseSampler(prior, moves, mean_covariance, self._checked("n_auxiliary"))

    def _model_parameters(self) -> dict[str, Any]:
        """A function cannot always be pickled, so its values stand for it."""
        values = {"tilting": evaluate(self.tilting).values} if callable(self.tilting) else {}
        return super()._model_parameters() | values

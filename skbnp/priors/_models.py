"""Reading a model's prior from its estimator: a law for the rows, and one for the groups."""

import copy
import dataclasses
from typing import Any, Literal, NamedTuple

import numpy as np

from skbnp._engines.hyper import Hyper
from skbnp._estimators.base import BaseMixture
from skbnp._input import parameters as check
from skbnp._jit import Floats, Ints
from skbnp._stable.tilting import POWER, named_tilting
from skbnp.priors._averaging import Hyperprior, Learned, log_average
from skbnp.priors._laws import Law
from skbnp.priors._laws.franchise import Franchise
from skbnp.priors._laws.gibbs import (
    FiniteDirichlet,
    PoissonFiniteDirichlet,
    PoissonKingman,
    RandomFiniteDirichlet,
)
from skbnp.priors._laws.sticks import CommonSticks, PlaidSticks


@dataclasses.dataclass(frozen=True, kw_only=True)
class NestedDirichletProcess:
    """The prior of the nested Dirichlet process, to compare with the estimators' priors.

    Under it, two groups either have exactly the same distribution or have no cluster in common. It
    cannot be fitted. Pass it in place of an estimator to the functions of :mod:`skbnp.priors`.

    Parameters
    ----------
    distributional_concentration : float or (shape, rate), default=1.0
        The larger, the more different distributions the groups have (α). A number fixes it, and a
        pair is a Gamma prior.
    observational_concentration : float or (shape, rate), default=1.0
        The larger, the more clusters in each distribution (β). It too is a number or a Gamma prior.

    Examples
    --------
    >>> from skbnp.priors import NestedDirichletProcess, correlation
    >>> round(correlation(NestedDirichletProcess(distributional_concentration=3.0)), 3)
    0.25
    """

    distributional_concentration: float | tuple[float, float] = 1.0
    observational_concentration: float | tuple[float, float] = 1.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class HiddenHDP:
    """The prior of the hidden hierarchical Dirichlet process, to compare with the estimators'.

    It is like :class:`NestedDirichletProcess`, but groups with different distributions can still
    have clusters in common. It cannot be fitted. Pass it in place of an estimator to the functions
    of :mod:`skbnp.priors`.

    Parameters
    ----------
    distributional_concentration : float or (shape, rate), default=1.0
        The larger, the more different distributions the groups have (α). A number fixes it, and a
        pair is a Gamma prior.
    observational_concentration : float or (shape, rate), default=1.0
        The larger, the more clusters in each distribution, and the more alike the distributions'
        weights (β). It too is a number or a Gamma prior.
    global_concentration : float or (shape, rate), default=1.0
        The larger, the more clusters there are to share (β0). It too is a number or a Gamma prior.

    Examples
    --------
    >>> from skbnp.priors import HiddenHDP, correlation
    >>> round(correlation(HiddenHDP()), 3)
    0.833
    """

    distributional_concentration: float | tuple[float, float] = 1.0
    observational_concentration: float | tuple[float, float] = 1.0
    global_concentration: float | tuple[float, float] = 1.0


class Level(NamedTuple):
    """A law, and the priors of its values."""

    law: Law
    hypers: tuple[Hyperprior, ...]
    per_distribution: tuple[Hyperprior, ...] = ()  # more values, drawn anew for each

    def hypers_of(self, n_distributions: int) -> tuple[Hyperprior, ...]:
        return self.hypers + self.per_distribution * n_distributions

    def log_proba(self, counts: Ints) -> float:
        hypers = self.hypers_of(len(counts))
        if isinstance(self.law, PlaidSticks) and counts.sum(axis=1).max() == 1:
            hypers = (1.0, *hypers[1:])  # α drops out, which spares an average
        return float(log_average(lambda values: self.law.log_proba(counts, values), hypers))

    def n_clusters_pmf(self, n: int) -> Floats:
        """The probabilities of 1, ..., n clusters."""
        law = self.law
        if not isinstance(law, PoissonKingman | PoissonFiniteDirichlet | CommonSticks):
            raise ValueError(
                "The number of clusters has an exact distribution for DirichletProcessMixture, "
                "FractionalStickBreakingMixture, SigmaStablePKMixture and MixtureOfFiniteMixtures. "
                "For the other priors, use sample_partitions."
            )
        return np.exp(log_average(lambda values: law.log_n_clusters_pmf(n, values), self.hypers))


class Prior(NamedTuple):
    """How rows fall into clusters, and groups into distributions."""

    rows: Level
    groups: Level | Literal["pooled", "separate"]


def model_name(estimator: Any) -> str:
    """The name of the package's class that this is, or derives from."""
    for cls in type(estimator).__mro__:
        if cls.__name__ in _READERS:
            return cls.__name__
    raise TypeError(
        "estimator must be one of skbnp's estimators, a NestedDirichletProcess or a HiddenHDP, "
        f"such as PlaidAtomsMixture(). Got {estimator!r}."
    )


def read_prior(estimator: Any, n_groups: int, **changes: Any) -> Prior:
    """The estimator's prior on `n_groups` groups, with some parameters changed."""
    reader = _READERS[model_name(estimator)]
    if not isinstance(estimator, BaseMixture):
        return reader(dataclasses.replace(estimator, **changes), n_groups)
    estimator = copy.copy(estimator).set_params(**changes)
    estimator._check_parameters()
    return reader(estimator, n_groups)


def _hyperprior(hyper: Hyper, in_unit_interval: bool = False) -> Hyperprior:
    return Learned(hyper.a, hyper.b, in_unit_interval) if hyper.learned else hyper.value


def _positive(model: Any, *names: str) -> tuple[Hyperprior, ...]:
    return tuple(_hyperprior(check.positive_hyper(name, getattr(model, name))) for name in names)


def _share(model: Any, name: str) -> Hyperprior:
    return _hyperprior(model._checked(name), in_unit_interval=True)


def _dirichlet_process(concentration: Hyperprior) -> Level:
    return Level(PoissonKingman(named_tilting(POWER)), (0.0, concentration, 0.0))


def _dirichlet(model: Any, n_groups: int) -> Prior:
    return Prior(_dirichlet_process(*_positive(model, "concentration")), "pooled")


def _poisson_kingman(model: Any, n_groups: int) -> Prior:
    tilting, sigma, theta, tau, _ = model._prior()
    hypers = _hyperprior(sigma, in_unit_interval=True), _hyperprior(theta), _hyperprior(tau)
    return Prior(Level(PoissonKingman(tilting), hypers), "pooled")


def _fractional(model: Any, n_groups: int) -> Prior:
    hypers = (*_positive(model, "concentration"), _share(model, "fraction"))
    return Prior(Level(CommonSticks(), hypers), "pooled")


def _finite_mixture(model: Any, n_groups: int) -> Prior:
    values = model._checked("extra_components"), model._checked("weight_concentration")
    return Prior(Level(PoissonFiniteDirichlet(), values), "pooled")


def _hdp(model: Any, n_groups: int) -> Prior:
    hypers = _positive(model, "group_concentration", "global_concentration")
    return Prior(Level(Franchise(), (*hypers, 0.0)), "separate")


def _plaid(model: Any, n_groups: int) -> Prior:
    hypers = _positive(model, "group_concentration", "global_concentration")
    return Prior(Level(PlaidSticks(), hypers, (_share(model, "presence"),)), "separate")


def _semi_hdp(model: Any, n_groups: int) -> Prior:
    hypers = _positive(model, "group_concentration", "global_concentration")
    assignment: tuple[Hyperprior, ...] = (1.0 / n_groups,)
    if model.assignment_concentration is not None:
        assignment = _positive(model, "assignment_concentration")
    rows = Level(Franchise(), (*hypers, _share(model, "private_weight")))
    return Prior(rows, Level(FiniteDirichlet(n_groups), assignment))


def _shared_atoms(model: Any, n_groups: int) -> Prior:
    outer, inner = map(_hyperprior, model._concentrations())
    n_atoms, n_distributions = model._sizes()
    if model.variant == "fcam":
        law = RandomFiniteDirichlet()
        return Prior(Level(law, (inner,)), Level(law, (outer,)))
    if model.variant == "cam":
        return Prior(Level(CommonSticks(), (inner, 1.0)), _dirichlet_process(outer))
    rows = Level(FiniteDirichlet(n_atoms), (inner,))
    if model.variant == "fsan":
        return Prior(rows, Level(FiniteDirichlet(n_distributions), (outer,)))
    return Prior(rows, _dirichlet_process(outer))


def _nested_dirichlet(model: Any, n_groups: int) -> Prior:
    outer, inner = _positive(model, "distributional_concentration", "observational_concentration")
    return Prior(Level(Franchise(), (inner, 1.0, 1.0)), _dirichlet_process(outer))


def _hidden_hdp(model: Any, n_groups: int) -> Prior:
    hypers = _positive(model, "observational_concentration", "global_concentration")
    groups = _dirichlet_process(*_positive(model, "distributional_concentration"))
    return Prior(Level(Franchise(), (*hypers, 0.0)), groups)


_READERS = {
    "DirichletProcessMixture": _dirichlet,
    "SigmaStablePKMixture": _poisson_kingman,
    "FractionalStickBreakingMixture": _fractional,
    "MixtureOfFiniteMixtures": _finite_mixture,
    "HierarchicalDirichletProcessMixture": _hdp,
    "PlaidAtomsMixture": _plaid,
    "SemiHDPMixture": _semi_hdp,
    "SharedAtomsNestedMixture": _shared_atoms,
    "NestedDirichletProcess": _nested_dirichlet,
    "HiddenHDP": _hidden_hdp,
}

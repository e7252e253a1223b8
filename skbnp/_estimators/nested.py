"""The shared atoms nested model and its three relatives, which cluster the groups too."""

from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from skbnp._engines.hyper import Hyper
from skbnp._engines.mcmc.nested.levels import FINITE, RANDOM, STICKS, LevelPrior
from skbnp._engines.mcmc.nested.sampler import NestedSampler
from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.weights.nested import NestedPrior, NestedWeights
from skbnp._engines.variational.weights.vectors import Dirichlet, Sticks
from skbnp._estimators.base import Inference
from skbnp._estimators.docs import public_estimator
from skbnp._estimators.homogeneity import HomogeneityMixin
from skbnp._estimators.inference import N_ATOMS, VariationalMixture
from skbnp._input import parameters as check
from skbnp._input.problem import Problem
from skbnp._input.warn import warn_user
from skbnp._jit import Ints
from skbnp._posterior.distributions import distributional_weights, log_odds_of_joining


class _Variant(NamedTuple):
    """The priors over the distributions and over the atoms, with their default concentrations."""

    levels: tuple[int, int]
    outer: float | tuple[float, float]
    inner: float | tuple[float, float]
    inner_under_mcmc: float | tuple[float, float]


# These are the paper's, as are L and T, but for the sparser 0.02: exact draws keep small clusters
# that a variational fit prunes, and would divide small groups.
_VARIANTS = {
    "fisan": _Variant((STICKS, FINITE), (1.0, 1.0), 0.05, 0.02),
    "fsan": _Variant((FINITE, FINITE), 0.05, 0.05, 0.02),
    "cam": _Variant((STICKS, STICKS), (1.0, 1.0), (1.0, 1.0), (1.0, 1.0)),
    "fcam": _Variant((RANDOM, RANDOM), (10.0, 10.0), (10.0, 10.0), (10.0, 10.0)),
}
_N_DISTRIBUTIONS = 20
_OFTEN = 0.1  # the share of draws in which a finite level is full, above which a fit warns


@public_estimator
class SharedAtomsNestedMixture(HomogeneityMixin, VariationalMixture):
    """A mixture that clusters the groups as well as the rows.

    Each group follows one of several distributions, and groups that follow the same one form a
    distributional cluster. The distributions are different weights over one list of clusters.

    Parameters
    ----------
    variant : {"fisan", "fsan", "cam", "fcam"}, default="fisan"
        The priors over the distributions and over the clusters: stick-breaking and Dirichlet;
        both Dirichlet; both stick-breaking; or both Dirichlet of unknown dimension.
    inference : {"variational", "stochastic", "mcmc"}, default="variational"
        Coordinate ascent; steps on minibatches, which never copy X whole; or exact sampling.
        ``"fcam"``, tied covariances and ``warm_start`` need ``"mcmc"``. A variational fit
        keeps its best restart, labels rows and groups by their most probable
        clusters, and takes up to ``n_draws`` draws from its approximation.
    distributional_concentration : float or (shape, rate), default=None
        The larger, the more distributional clusters. A pair is a Gamma prior. None takes (1, 1)
        for ``"fisan"`` and ``"cam"``, 0.05 for ``"fsan"`` and (10, 10) for ``"fcam"``.
    observational_concentration : float or (shape, rate), default=None
        The larger, the more clusters in each distribution. None takes 0.05 for ``"fisan"`` and
        ``"fsan"`` (0.02 under MCMC), (1, 1) for ``"cam"`` and (10, 10) for ``"fcam"``.
    max_clusters : int, default=None
        L: the Dirichlet's dimension in ``"fisan"`` and ``"fsan"``, and the variational truncation
        in ``"cam"``. None takes 25, which a variational fit raises as needed. If a given value
        fills, a variational fit warns. MCMC truncates nothing, so it ignores this in ``"cam"`` and
        ``"fcam"``; in the others it keeps L fixed, and warns if that often fills.
    max_distributional_clusters : int, default=None
        Likewise K in ``"fsan"``, and the variational truncation T in ``"fisan"`` and ``"cam"``.
        None takes 20.
    {limits}
    {parameters}

    Attributes
    ----------
    distributional_weights_ : ndarray of shape (n_distributional_clusters, n_clusters)
        Each distributional cluster's weights: the mean of its groups' ``weights_``.
    {bounds}
    {attributes}

    References
    ----------
    D'Angelo and Denti, "A finite-infinite shared atoms nested model for the Bayesian analysis of
    large grouped data".

    Examples
    --------
    >>> from skbnp import SharedAtomsNestedMixture
    >>> from skbnp.datasets import make_nested_multivariate
    >>> X, groups, _, _ = make_nested_multivariate(random_state=0)
    >>> model = SharedAtomsNestedMixture(random_state=0).fit(X, groups=groups)
    >>> model.n_clusters_, model.distributional_labels_
    (5, array([0, 1, 2, 0, 1, 2]))
    >>> model.predict_distribution([[2.1, 1.8], [5.2, 4.9]], groups=["new", "new"])
    array([1])
    """

    variant: str = "fisan"
    inference: str = "variational"
    distributional_concentration: float | tuple[float, float] | None = None
    observational_concentration: float | tuple[float, float] | None = None
    max_clusters: int | None = None
    max_distributional_clusters: int | None = None

    _rules = VariationalMixture._rules | {
        "variant": check.one_of(*_VARIANTS),
        "distributional_concentration": check.optional(check.positive_hyper),
        "observational_concentration": check.optional(check.positive_hyper),
        "max_clusters": check.optional(check.integer_from(1)),
        "max_distributional_clusters": check.optional(check.integer_from(1)),
    }

    def _mcmc_only(self) -> dict[str, Any]:
        return {"variant": "fcam"} | super()._mcmc_only()

    def _concentrations(self) -> tuple[Hyper, Hyper]:
        """The distributional and the observational one."""
        variant = _VARIANTS[self.variant]
        inner = variant.inner_under_mcmc if self.inference == "mcmc" else variant.inner
        return (
            self._checked("distributional_concentration")
            or check.positive_hyper("", variant.outer),
            self._checked("observational_concentration") or check.positive_hyper("", inner),
        )

    def _sizes(self) -> tuple[int, int]:
        """The number of atoms, L, and of distributions, K or T."""
        return (
            self._checked("max_clusters") or N_ATOMS,
            self._checked("max_distributional_clusters") or _N_DISTRIBUTIONS,
        )

    def _infer(self, problem: Problem, rng: Generator, earlier: Self | None) -> Inference:
        found = super()._infer(problem, rng, earlier)
        if self.inference != "mcmc":
            return found
        self._warn_if_chains_fill(problem)
        kind, concentration, dimension = self._sampler(problem).outer
        kept = {"distribution_prior": (kind, tuple(concentration), dimension)}
        return found._replace(resume=(found.resume or {}) | kept)

    def _weight_prior(self) -> NestedPrior:
        outer, inner = self._concentrations()
        return NestedPrior(
            Dirichlet(outer) if self.variant == "fsan" else Sticks(outer),
            Sticks(inner) if self.variant == "cam" else Dirichlet(inner),
            self._sizes()[1],
            may_grow=self.max_distributional_clusters is None,
        )

    def _truncation(self) -> int | None:
        return cast(int | None, self._checked("max_clusters"))

    def _warn_if_full(self, state: State, problem: Problem) -> None:
        for name, used, n_items in [
            ("max_clusters", state.used_atoms(), problem.codes.size),
            (
                "max_distributional_clusters",
                cast(NestedWeights, state.weights).used_distributions(),
                problem.n_groups,
            ),
        ]:
            if used.size == getattr(self, name) and used.size < n_items:
                warn_user(
                    f"All of {name}={used.size} are in use, so the data may hold more. Raise it, "
                    "or set it to None to let it grow."
                )

    def _sampler(self, problem: Problem) -> NestedSampler:
        dimensions = self._sizes()[::-1]
        levels = map(LevelPrior, _VARIANTS[self.variant].levels, self._concentrations(), dimensions)
        return NestedSampler(*levels)

    def _warn_if_chains_fill(self, problem: Problem) -> None:
        sampler = self._sampler(problem)
        for name, level, traced, n_items in [
            ("max_clusters", sampler.inner, "n_clusters", problem.codes.size),
            ("max_distributional_clusters", sampler.outer, "n_distributions", problem.n_groups),
        ]:
            share = np.mean(self.trace_[traced] == level.dimension)
            if level.kind == FINITE and level.dimension < n_items and share > _OFTEN:
                warn_user(
                    f"All of {name}={level.dimension} are in use in {share:.0%} of the draws, so "
                    "the data may hold more. Raise it, or use variant='cam', which has no limit."
                )

    def _distribution_prior(self) -> LevelPrior:
        kind, concentration, dimension = self._stored["resume"]["distribution_prior"]
        return LevelPrior(kind, Hyper(*concentration), dimension)

    def _set_level(self, clusters: Ints) -> None:
        super()._set_level(clusters)
        labels = self.distributional_labels_
        self.distributional_weights_ = distributional_weights(self.weights_, labels)

    def predict_distribution(self, X: ArrayLike, groups: ArrayLike | None = None) -> Ints:
        """Give the known distributional cluster that each new group most probably belongs to.

        Each group is judged by its rows here alone, even if ``fit`` saw a group of that name.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The new groups' rows, with the columns that ``fit`` saw.
        groups : array-like of shape (n_samples,), default=None
            Their groups. Without them or a ``group_column``, all rows are one group.

        Returns
        -------
        ndarray of shape (n_new_groups,)
            A label of ``distributional_labels_`` for each group, in their sorted order.
        """
        points, given, _ = self._read_points(X, groups)
        codes = np.zeros_like(points.group) if given is None else given.codes
        labels = self.distributional_labels_
        return log_odds_of_joining(self._posterior(), labels, points, codes).argmax(axis=1)

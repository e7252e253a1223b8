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
    """Cluster the rows, and also sort the groups into sets that are alike.

    Use it when you have many groups and want to know which kinds of group there are. Each group
    follows one of a few distributions, and a distribution is a set of weights over the clusters.
    Groups that follow the same one form a *distributional cluster*, and get the same label in
    ``distributional_labels_``. The numbers of clusters and of distributions are both learned.

    The paper calls a component an atom. All distributions choose from the same atoms.

    Parameters
    ----------
    variant : {"fisan", "fsan", "cam", "fcam"}, default="fisan"
        Which of the paper's priors to use. They differ in what they limit.

        - ``"fisan"``: any number of distributions (a stick-breaking prior), over at most
          ``max_clusters`` components (a Dirichlet prior).
        - ``"fsan"``: both numbers have a limit (two Dirichlet priors).
        - ``"cam"``, the common atoms model: neither has a limit (two stick-breaking priors).
        - ``"fcam"``: both numbers are finite and unknown (Dirichlet priors of random length).
    inference : {"variational", "stochastic", "mcmc"}, default="variational"
        How the model is fitted.

        - ``"variational"`` optimises an approximation. It is fast, but tends to be too sure of
          itself. It keeps its best restart, gives each row and group its most probable label, and
          takes up to ``n_draws`` draws from the approximation.
        - ``"stochastic"`` fits that approximation on minibatches, and never copies all of X.
        - ``"mcmc"`` samples from the exact posterior.

        Under the first two, X and ``groups`` may be Dask arrays or frames. The rows then stay on
        the workers, and ``labels_`` is a lazy Dask array, which a pickle leaves out.

        ``variant="fcam"``, ``covariance_type="tied"``, ``warm_start=True``,
        :meth:`homogeneity_test` and :meth:`compare_group_partitions` need ``"mcmc"``.
    distributional_concentration : float or (shape, rate), default=None
        The larger, the more distributions. A number fixes it. A pair is a Gamma prior, under which
        it is learned. None takes (1, 1) for ``"fisan"`` and ``"cam"``, 0.05 for ``"fsan"``, and
        (10, 10) for ``"fcam"``.
    observational_concentration : float or (shape, rate), default=None
        The larger, the more clusters in each distribution. It too is a number or a Gamma prior.
        None takes 0.05 for ``"fisan"`` and ``"fsan"`` (0.02 under MCMC), (1, 1) for ``"cam"``, and
        (10, 10) for ``"fcam"``.
    max_clusters : int, default=None
        The most components that the model can use (the paper's L). None takes 25, which a
        variational fit raises as needed. A variational fit warns if it uses all of a number that
        you gave. MCMC never raises the limit, and warns if it is often reached. For ``"cam"`` and
        ``"fcam"``, MCMC has no limit and ignores this.
    max_distributional_clusters : int, default=None
        The same limit for the distributions (the paper's K or T). None takes 20. MCMC uses it only
        for ``"fsan"``.
    {limits}
    {parameters}

    Attributes
    ----------
    distributional_weights_ : ndarray of shape (n_distributional_clusters, n_clusters)
        Each distribution's weights over the clusters: the mean of its groups' ``weights_``.
    {bounds}
    {attributes}

    Notes
    -----
    {terms}

    References
    ----------
    D'Angelo and Denti, "A finite-infinite shared atoms nested model for the Bayesian analysis of
    large grouped data".

    Examples
    --------
    North and south have rows near 10 and 20, and west has rows near 30 and 40.

    >>> import numpy as np
    >>> from skbnp import SharedAtomsNestedMixture
    >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
    >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
    >>> groups = ["north", "south", "west"] * 100
    >>> model = SharedAtomsNestedMixture(random_state=0).fit(X, groups=groups)
    >>> model.n_clusters_
    4
    >>> model.groups_.tolist(), model.distributional_labels_.tolist()
    (['north', 'south', 'west'], [0, 0, 1])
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
            ("max_clusters", state.used_atoms(), problem.group_sizes.sum()),
            (
                "max_distributional_clusters",
                cast(NestedWeights, state.weights).used_distributions(),
                problem.n_groups,
            ),
        ]:
            if used.size == getattr(self, name) and used.size < n_items:
                warn_user(
                    f"All of {name}={used.size} are in use, so the data may hold more. Raise "
                    f"{name}, or set it to None to let it grow."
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
                    f"the data may hold more. Raise {name}, or use variant='cam', which has no "
                    "limit."
                )

    def _distribution_prior(self) -> LevelPrior:
        kind, concentration, dimension = self._stored["resume"]["distribution_prior"]
        return LevelPrior(kind, Hyper(*concentration), dimension)

    def _set_level(self, clusters: Ints) -> None:
        super()._set_level(clusters)
        labels = self.distributional_labels_
        self.distributional_weights_ = distributional_weights(self.weights_, labels)

    def predict_distribution(self, X: ArrayLike, groups: ArrayLike | None = None) -> Ints:
        """Say which of the fitted distributions each new group most probably follows.

        This is ``predict`` for whole groups. Each group is judged only by the rows that you pass
        here, even if ``fit`` saw a group of that name. The answer is always one of the known
        distributions, even for a group that resembles none of them.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The new groups' rows, with the columns that ``fit`` saw.
        groups : array-like of shape (n_samples,), default=None
            Their groups. Without them or a ``group_column``, all rows are one group.

        Returns
        -------
        ndarray of shape (n_new_groups,)
            A label from ``distributional_labels_`` for each group, in the sorted order of the
            groups' names.

        Examples
        --------
        North and south have rows near 10 and 20, and west has rows near 30 and 40.

        >>> import numpy as np
        >>> from skbnp import SharedAtomsNestedMixture
        >>> centres = np.tile([10, 10, 30, 20, 20, 40], 50)
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north", "south", "west"] * 100
        >>> model = SharedAtomsNestedMixture(random_state=0).fit(X, groups=groups)
        >>> model.distributional_labels_
        array([0, 0, 1])

        A new group with rows near 30 and 40 is like west.

        >>> model.predict_distribution([[30.2], [39.9]], groups=["east", "east"])
        array([1])
        """
        points, given, _ = self._read_points(X, groups)
        codes = np.zeros_like(points.group) if given is None else given.codes
        labels = self.distributional_labels_
        return log_odds_of_joining(self._posterior(), labels, points, codes).argmax(axis=1)

"""The base of every estimator: its parameters, their checks, and `fit`.

A model subclasses it, declares its own parameters with their `_rules`, and returns its `_sampler`.
"""

from __future__ import annotations  # so that help() does not spell out ArrayLike

import copy
import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClusterMixin
from sklearn.utils import Tags

from skbnp import diagnostics
from skbnp._distributed.labelling import Labelling
from skbnp._distributed.partitions import is_dask
from skbnp._draws import Draws
from skbnp._engines.mcmc.chain import Sampler, Schedule
from skbnp._estimators.assessment import AssessmentMixin
from skbnp._estimators.convergence import describe, warn_of
from skbnp._estimators.distributions import DistributionMixin
from skbnp._estimators.fitted import REMEDIES
from skbnp._estimators.levels import LevelMixin, warn_of_too_few
from skbnp._estimators.mcmc import Chains, run_chains
from skbnp._estimators.prediction import PredictionMixin
from skbnp._estimators.queries import QueryMixin
from skbnp._estimators.shifts import ShiftMixin
from skbnp._estimators.summary import SummaryMixin
from skbnp._input import parameters as check
from skbnp._input.base_prior import GaussianPriors
from skbnp._input.bounds import bounds_rule, with_bounds
from skbnp._input.columns import COUNT_KINDS, kernel_rule
from skbnp._input.groups import Groups, warn_of_near_duplicates
from skbnp._input.problem import Problem
from skbnp._input.survey import Wishes, make_problem
from skbnp._input.table import Source, Table, read_table, warn_of_row_numbers
from skbnp._input.warn import warn_user
from skbnp._jit import Floats, Ints
from skbnp._kernels.gaussian.stored_shifts import centred
from skbnp._labels import find_copies
from skbnp._posterior.agreement import find_disagreements
from skbnp._posterior.amendments import seat_vague_rows, unite_copies
from skbnp._posterior.copies import ENOUGH, share_in_copies
from skbnp._posterior.partition import best_partition
from skbnp._posterior.posterior import Posterior, for_prediction
from skbnp._posterior.tree.clustering import Request, cluster_components
from skbnp._posterior.tree.space import Space
from skbnp.exceptions import MissingGroupsWarning

# These change how a fit runs or is summarised, but not its posterior.
_RUN_PARAMETERS = {"n_draws", "n_burn", "thin", "n_jobs", "warm_start", "partition_loss"}
_RUN_PARAMETERS |= {"group_column", "random_state", "verbose", "cluster_shape", "n_clusters"}
_RUN_PARAMETERS |= {"max_iter", "tol", "batch_size"}


def _pseudo_count(name: str, value: Any) -> float:
    if not (check.is_real(value) and 1e-6 <= value <= 1e9):
        check.refuse(name, value, "None, or a number from 1e-6 to 1e9")
    return float(value)


def _length(prior: Any) -> int:
    try:
        return len(prior)
    except TypeError:
        return 1


class Inference(NamedTuple):
    """What `_infer` found. The first four are those of `Posterior`."""

    draws: Draws
    predictive: Draws
    shares: Floats
    partition: Ints
    distributional_labels: Ints | None = None  # None leaves them to the draws
    resume: dict[str, Any] | None = None  # plain data for `warm_start`
    labelling: Labelling | None = None  # if the rows are on Dask's workers


@dataclasses.dataclass(kw_only=True, repr=False, eq=False)
class BaseMixture(
    ClusterMixin,
    LevelMixin,
    PredictionMixin,
    ShiftMixin,
    QueryMixin,
    DistributionMixin,
    AssessmentMixin,
    SummaryMixin,
):
    """A mixture for grouped rows. `docs.py` describes the parameters and attributes."""

    cluster_shape: str = "auto"
    n_clusters: int | None = None
    kernel: str | Mapping[Any, str] = "auto"
    bounds: str | Mapping[Any, Any] | None = "auto"
    category_prior: float | None = None
    group_shift: bool = False
    count_scale: str | None = None
    covariance_type: str = "full"
    mean_prior: ArrayLike | None = None
    mean_precision_prior: float | None = None
    degrees_of_freedom_prior: float | None = None
    covariance_prior: ArrayLike | None = None
    n_draws: int = 1000
    n_burn: int = 500
    thin: int = 1
    n_init: int = 2
    n_jobs: int | None = -1
    warm_start: bool = False
    partition_loss: str = "vi"
    group_column: Any = None
    random_state: Any = None
    verbose: bool | int = 0

    #: Each parameter's check. A subclass adds its own: `_rules = BaseMixture._rules | {...}`.
    _rules: ClassVar[dict[str, check.Rule]] = {
        "cluster_shape": check.one_of("auto", "gaussian", "flexible"),
        "n_clusters": check.optional(check.integer_from(1)),
        "kernel": kernel_rule,
        "bounds": bounds_rule,
        "group_shift": check.boolean,
        "category_prior": check.optional(_pseudo_count),
        "count_scale": check.one_of(None, "mean"),
        "covariance_type": check.one_of("full", "diag", "tied"),
        "n_draws": check.integer_from(1),
        "n_burn": check.integer_from(0),
        "thin": check.integer_from(1),
        "n_init": check.integer_from(1),
        "n_jobs": check.jobs,
        "warm_start": check.boolean,
        "partition_loss": check.one_of("vi", "binder"),
        "verbose": check.verbosity,
    }

    #: If the model has no variational form, the estimator to use for one.
    _nearest_variational: ClassVar[str | None] = None

    __metadata_request__fit = {"groups": True}  # noqa: RUF012

    def _sampler(self, problem: Problem) -> Sampler:
        """The model's MCMC sampler."""
        raise NotImplementedError

    def _checked(self, name: str) -> Any:
        """A parameter as its rule returns it: a `Hyper`, say."""
        return self._rules[name](name, getattr(self, name))

    def _check_parameters(self) -> None:
        """Apply the rules. A subclass adds checks of combinations."""
        for name in self._rules:
            self._checked(name)
        if self.count_scale is not None and not self._named_kinds() & set(COUNT_KINDS):
            wanted = "None unless kernel names 'count', 'poisson' or 'negative_binomial'"
            check.refuse("count_scale", self.count_scale, wanted)

    def _named_kinds(self) -> set[str]:
        return set(self.kernel.values()) if isinstance(self.kernel, Mapping) else {self.kernel}

    def _gaussian_priors(self) -> list[Any]:
        """The parameters that have an entry for each Gaussian column."""
        return [self.mean_prior, self.covariance_prior]

    def fit(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> Self:
        """Find the clusters, and each group's share of them.

        The first fit after installing also compiles the code, which takes a while and is then
        cached. If a fit fails or is interrupted, the results of the fit before it are kept.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows. They need no scaling or encoding: columns may hold numbers, text categories or
            booleans, and NaN, None, NA and null are missing values.
        y : ignored
            It is here for scikit-learn's pipelines. Pass the groups by name, as ``groups=``.
        groups : array-like of shape (n_samples,) or (n_samples, n_keys), default=None
            Each row's group, such as its hospital or sample. With several columns, each combination
            of their values is a group. Without ``groups`` or a ``group_column``, all rows are one
            group.

        Returns
        -------
        self
            The fitted estimator.

        Examples
        --------
        Both groups have rows near 10. Only north has rows near 20, and only south near 30.

        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0)
        >>> model.fit(X, groups=groups).n_clusters_
        3
        >>> model.groups_.tolist()
        ['north', 'south']
        """
        fresh = copy.copy(self)
        for name in vars(self):
            if name.endswith("_") and not name.startswith("_"):
                delattr(fresh, name)
        fresh._fit(X, y, groups, self if self.warm_start and hasattr(self, "trace_") else None)
        self.__dict__ = fresh.__dict__
        return self

    def fit_predict(self, X: ArrayLike, y: Any = None, groups: ArrayLike | None = None) -> Ints:
        """Fit the model, and give each row's cluster.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The rows, as for :meth:`fit`.
        y : ignored
            It is here for scikit-learn's pipelines. Pass the groups by name, as ``groups=``.
        groups : array-like of shape (n_samples,) or (n_samples, n_keys), default=None
            Each row's group, as for :meth:`fit`.

        Returns
        -------
        ndarray of shape (n_samples,)
            ``labels_``. Clusters are numbered from 0, the largest first.

        Examples
        --------
        >>> import numpy as np
        >>> from skbnp import PlaidAtomsMixture
        >>> centres = np.repeat([10, 20, 10, 30], [60, 40, 80, 20])
        >>> X = np.random.default_rng(0).normal(centres, 0.5).reshape(-1, 1)
        >>> groups = ["north"] * 100 + ["south"] * 100
        >>> model = PlaidAtomsMixture(n_draws=200, random_state=0)
        >>> labels = model.fit_predict(X, groups=groups)
        >>> np.bincount(labels)  # the rows near 10, 20 and 30
        array([140,  40,  20])
        """
        return self.fit(X, y, groups).labels_

    def _fit(self, X: Any, y: Any, groups: Any, earlier: Self | None) -> None:
        self._check_parameters()
        rng = self._rng()
        had_groups = groups is not None or self.group_column is not None
        # Chains that an early release began have every Gaussian column in their block.
        plain = earlier is not None and earlier._stored["plain"]
        problem, self.groups_ = self._read_problem(X, groups, self._wishes(plain), rng)
        if not had_groups:
            self._warn_of_no_groups(y)
        warn_of_near_duplicates(self.groups_)

        found = self._infer(problem, rng, earlier)
        table, labelling = problem.table, found.labelling
        columns = np.arange(problem.n_groups + 1) * (not self._pooled)
        codes = (labelling or problem).codes.astype(np.min_scalar_type(problem.n_groups))
        request = self._request(problem)
        all_counts = problem.encoding.scaling.all_counts
        posterior = Posterior(
            *found[:4], codes, columns, self._allowance(request), None, all_counts
        )
        if labelling is not None:
            posterior = posterior._replace(confusion=labelling.confusion)
        self._store(
            posterior,
            problem.encoding,
            plain=plain,
            group_shift=bool(self.group_shift),
            bounds=table.bounds,
            group_column=copy.copy(self.group_column),
            had_groups=had_groups,
            feature_names=table.names,
            diagonal=self.covariance_type == "diag",
            tied=self.covariance_type == "tied",
            asked=self.n_clusters is not None,
            loss=self.partition_loss,
            resume=found.resume,
        )
        grow_tree = cluster_components if labelling is None else labelling.cluster_components
        tree, clusters = grow_tree(posterior, request)
        warn_of_too_few(request.n_clusters, clusters.size, stacklevel=4)
        self._set_columns()
        self._set_tree(tree)
        self.component_labels_ = labelling.component_labels if labelling else found.partition.copy()
        self._stored["clusters"] = clusters
        if found.distributional_labels is not None:
            self.distributional_labels_ = found.distributional_labels
        elif self._clusters_groups:
            draws = self._group_label_draws()
            self.distributional_labels_ = best_partition(draws, self.partition_loss, rng)
        self._set_level(clusters)
        if hasattr(self, "trace_"):
            self._judge_chains(request)
        if not self.group_shift:
            self._warn_of_copies()

    def _read_problem(
        self, X: Any, groups: Any, wishes: Wishes, rng: Generator
    ) -> tuple[Problem, NDArray[Any]]:
        """The problem, and the groups' labels."""
        if is_dask(X):
            warn_user(
                "MCMC needs all the rows in memory, so X is being loaded. To leave them on Dask's "
                f"workers, use {self._variational_call()}."
            )
        table, given = self._read(X, groups, self.group_column, self._read_table, reset=True)
        given = given or Groups.single(len(table.values))
        return self._problem(table, given, wishes), given.labels

    def _problem(self, table: Table, groups: Groups, wishes: Wishes) -> Problem:
        warn_of_row_numbers(table)
        return make_problem(table, groups, wishes)

    def _read_table(self, X: Any, group_column: Any) -> Table:
        lengths = [_length(prior) for prior in self._gaussian_priors() if prior is not None]
        table = read_table(X, group_column, self.kernel, max(lengths, default=None))
        bounds = self._checked("bounds")
        if not isinstance(bounds, dict):
            return table
        return with_bounds(table, Source(X, group_column).by_feature("bounds", bounds))

    def _warn_of_copies(self) -> None:
        if (share := share_in_copies(self._posterior())) > ENOUGH:
            warn_user(
                f"{share:.0%} of the rows are in clusters that look like copies of each other, a "
                "little shifted from group to group. If that comes from how the groups were "
                "measured, fit with group_shift=True."
            )

    def _request(self, problem: Problem) -> Request:
        # With a covariance prior of their own, users have said what a cluster is.
        said = self.cluster_shape == "auto" and self.covariance_prior is not None
        shape = "gaussian" if said else self.cluster_shape
        return Request(shape, self._checked("n_clusters"), Space.of(problem))

    def _allowance(self, request: Request) -> str | None:
        """What presence allows for. Gaussian clusters are read as the papers read them."""
        if request.shape == "gaussian" or not (self._pooled or hasattr(self, "trace_")):
            return None
        return "strays" if self._pooled else "copies" if self._clusters_groups else None

    def _judge_chains(self, request: Request) -> None:
        found, enough = [], self.trace_["n_clusters"].shape[1] >= diagnostics._FEWEST_DRAWS
        if enough:
            chains, ties = self._stored["resume"]["chains"], self._clusters_groups
            found = find_disagreements(
                self._posterior(), chains, request, self.partition_loss, ties
            )
        self._stored["disagreements"] = [describe(each, self.groups_) for each in found]
        self.converged_ = enough and not found
        warn_of(self._stored["disagreements"])

    def _wishes(self, plain: bool) -> Wishes:
        priors = GaussianPriors(
            self.covariance_type,
            self.mean_prior,
            self.mean_precision_prior,
            self.degrees_of_freedom_prior,
            self.covariance_prior,
        )
        may_bound, pseudo_count = self.bounds is not None, self._checked("category_prior")
        return Wishes(
            may_bound, self.count_scale == "mean", plain, priors, pseudo_count, self.group_shift
        )

    def _infer(self, problem: Problem, rng: Generator, earlier: Self | None) -> Inference:
        """Run MCMC, and set its attributes. Other kinds of inference override this."""
        rows = problem.rows(self._pooled)
        order = np.argsort(rows.site, kind="stable")  # shifts are drawn a group at a time

        def finish(draws: Draws) -> Draws:
            if order.size:
                draws = draws._replace(labels=draws.labels.take(order.argsort(), axis=1))
            return problem.shear.expand(centred(draws))

        chains = run_chains(
            self._sampler(problem),
            rows.take(order) if rows.site.size else rows,
            problem.prior,
            finish,
            Schedule(*map(self._checked, ("n_burn", "n_draws", "thin", "n_init"))),
            rng,
            self.n_jobs,
            self._checked("verbose"),
            self._model_parameters() | {"X": problem.table.values, "groups": problem.codes},
            None if earlier is None else earlier._chains(),
            f"For a far faster fit, use {self._variational_call()}.",
        )
        self.trace_ = dict(chains.trace)
        seen = problem.encoding.scaling.scale[problem.shear.kept]
        log_volume = problem.codes.size * np.log(seen).sum()
        self.trace_["log_likelihood"] = chains.trace["log_likelihood"] - log_volume
        self.n_iter_ = chains.resume["n_sweeps"]
        partition = best_partition(chains.draws.labels, self.partition_loss, rng)
        copies = find_copies(problem.table.values, problem.codes[:, None])[1]
        has_gaps = np.isnan(problem.table.values).any(axis=1)
        partition = unite_copies(seat_vague_rows(partition, chains.draws.labels, has_gaps), copies)
        resume = chains.resume | {"log_volume": log_volume}
        is_latent = (rows.lower < rows.upper) & (not problem.encoding.scaling.all_counts)
        predictive = for_prediction(chains.draws, partition, is_latent.sum() / partition.size)
        return Inference(chains.draws, *predictive, partition, None, resume)

    def _variational_call(self) -> str:
        """How to ask for the nearest variational fit."""
        call = "inference='variational'"
        return call if self._nearest_variational is None else f"{self._nearest_variational}({call})"

    def _model_parameters(self) -> dict[str, Any]:
        """What a warm start must find unchanged. Each is None, text, numbers or a dict."""
        return {k: v for k, v in self.get_params(deep=False).items() if k not in _RUN_PARAMETERS}

    def _chains(self) -> Chains:
        resume = self._stored["resume"]
        standard = {"log_likelihood": self.trace_["log_likelihood"] + resume["log_volume"]}
        return Chains(self._components().draws, self.trace_ | standard, resume)

    def _warn_of_no_groups(self, y: Any) -> None:
        message = "fit got no groups, so all rows are one group."
        if y is not None:
            message += " y is ignored: if it holds the groups, call fit(X, groups=...)."
        if not self._pooled:
            warnings.warn(f"{message} {REMEDIES}", MissingGroupsWarning, stacklevel=4)
        elif y is not None:
            warnings.warn(message, MissingGroupsWarning, stacklevel=4)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = isinstance(self.kernel, str) and self.kernel in COUNT_KINDS
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags

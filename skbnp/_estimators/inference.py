"""The base of the estimators that have a variational form beside their sampler."""

import dataclasses
from typing import Any, Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import validate_data

from skbnp._distributed.partitions import is_dask, outline
from skbnp._distributed.reading import Reader, read_problem
from skbnp._engines.variational.ascent import State
from skbnp._engines.variational.fit import Plan
from skbnp._engines.variational.search import Limits
from skbnp._engines.variational.weights.interface import Prior
from skbnp._estimators.base import BaseMixture, Inference
from skbnp._estimators.variational import run_variational
from skbnp._input import parameters as check
from skbnp._input.groups import refuse_one_label
from skbnp._input.problem import Problem
from skbnp._input.survey import Wishes
from skbnp._input.table import for_validation
from skbnp._input.warn import warn_user

N_ATOMS = 25  # the truncation that a variational fit starts from


def _tolerance(name: str, value: float) -> float:
    if not (check.is_real(value) and value >= 0):
        check.refuse(name, value, "a number, 0 or more")
    return float(value)


def only_mcmc(nearest: str) -> check.Rule:
    """The rule for the `inference` of a model that has no variational form."""

    def rule(name: str, value: Any) -> Any:
        if isinstance(value, str) and value in ("variational", "stochastic"):
            raise ValueError(
                "This model has no variational form. Use inference='mcmc', or the nearest "
                f"estimator that has one: {nearest}(inference={value!r})."
            )
        return check.one_of("mcmc")(name, value)

    return rule


@dataclasses.dataclass(kw_only=True, repr=False, eq=False)
class VariationalMixture(BaseMixture):
    """A model adds its `_weight_prior`. `docs.py` describes the parameters and attributes."""

    inference: str = "mcmc"
    max_iter: int = 1000
    tol: float = 1e-5
    batch_size: int | None = None

    _rules = BaseMixture._rules | {
        "inference": check.one_of("variational", "stochastic", "mcmc"),
        "max_iter": check.integer_from(1),
        "tol": _tolerance,
        "batch_size": check.optional(check.integer_from(1)),
    }

    def _weight_prior(self) -> Prior:
        """The model's prior on weights, as the variational engine takes it."""
        raise NotImplementedError

    def _truncation(self) -> int | None:
        """The number of atoms, or None if it grows as needed."""
        return None

    def _mcmc_only(self) -> dict[str, Any]:
        """The parameters' values that have no variational form."""
        return {"covariance_type": "tied", "warm_start": True}

    def _check_parameters(self) -> None:
        super()._check_parameters()
        for name, value in self._mcmc_only().items():
            if self.inference != "mcmc" and getattr(self, name) == value:
                raise ValueError(
                    f"{name}={value!r} does not exist with inference={self.inference!r}. "
                    f"Use inference='mcmc', or leave {name} at its default."
                )

    def _read_problem(
        self, X: Any, groups: Any, wishes: Wishes, rng: Generator
    ) -> tuple[Problem, NDArray[Any]]:
        if self.inference == "mcmc" or not is_dask(X):
            return super()._read_problem(X, groups, wishes, rng)
        validate_data(self, for_validation(outline(X)), skip_check_array=True)
        if np.isscalar(groups):
            refuse_one_label(groups)
        # A clone travels without any earlier fit.
        reader = Reader(self.group_column, self._checked("kernel"), clone(self)._read_table, wishes)
        return read_problem(X, groups, reader, self.inference == "variational", rng)

    def _infer(self, problem: Problem, rng: Generator, earlier: Self | None) -> Inference:
        if self.inference == "mcmc":
            return super()._infer(problem, rng, earlier)
        n_atoms, stochastic = self._truncation(), self.inference == "stochastic"
        limits = Limits(self._checked("max_iter"), self._checked("tol"), n_atoms is None)
        batch_size = self._checked("batch_size")
        plan = Plan(self._weight_prior(), n_atoms or N_ATOMS, limits, stochastic, batch_size)
        n_init, n_draws, verbose = map(self._checked, ("n_init", "n_draws", "verbose"))
        best, found = run_variational(
            problem, plan, n_init, n_draws, rng, self.n_jobs, verbose, self._pooled
        )

        log_volume = problem.log_volume()
        self.lower_bound_ = best.state.bound - log_volume
        self.lower_bounds_ = np.array(best.bounds) - log_volume
        self.n_iter_, self.converged_ = len(best.bounds), best.converged
        if not best.converged:
            message = f"The best restart did not converge in max_iter={self.max_iter} iterations."
            warn_user(f"{message} Raise max_iter or tol, and fit again.", ConvergenceWarning)
        self._warn_if_full(best.state, problem)
        return found

    def _warn_if_full(self, state: State, problem: Problem) -> None:
        """Warn if a truncation that the user gave has filled."""

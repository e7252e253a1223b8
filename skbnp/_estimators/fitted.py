"""What a fitted estimator stores, and how its methods read new input against that."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from skbnp._distributed.partitions import is_dask, loaded
from skbnp._estimators.formats import FORMAT_VERSION, migrate, read_posterior
from skbnp._estimators.mcmc import fingerprint
from skbnp._estimators.tokens import canonical
from skbnp._input import parameters
from skbnp._input.bounds import with_bounds
from skbnp._input.encoding import Encoding
from skbnp._input.groups import Groups, find_groups, match_groups, read_groups, refuse_one_label
from skbnp._input.scaling import Scaling
from skbnp._input.table import (
    Table,
    as_table,
    for_validation,
    read_new_rows,
)
from skbnp._jit import Ints
from skbnp._kernels.rows import Rows
from skbnp._posterior.posterior import Posterior
from skbnp.exceptions import MissingGroupsWarning

REMEDIES = (
    "Pass groups=, or keep the groups in a column of X and set group_column. If you did pass "
    "them, a search or pipeline may have dropped them: use group_column, or call "
    "sklearn.set_config(enable_metadata_routing=True). In cross_val_predict and a search's "
    "predict, only group_column works. If the data have no groups, use DirichletProcessMixture "
    "or SigmaStablePKMixture."
)


class FittedState(BaseEstimator):
    """The private state is one dict of plain arrays, so that pickles outlive inner renames."""

    #: Whether the model fits all rows together, and uses groups for its summaries only.
    _pooled: ClassVar[bool] = False
    #: Whether the model itself clusters the groups, so that `draws.distributions` are labels.
    _clusters_groups: ClassVar[bool] = False

    _stored: dict[str, Any]
    groups_: NDArray[Any]
    n_clusters_: int

    def _store(self, posterior: Posterior, encoding: Encoding, **others: Any) -> None:
        nested = {"draws": posterior.draws._asdict(), "predictive": posterior.predictive._asdict()}
        self._stored = {
            "posterior": posterior._asdict() | nested,
            "encoding": encoding.to_plain(),
            **others,
        }

    def _components(self) -> Posterior:
        """The posterior at the finest level."""
        check_is_fitted(self)
        return read_posterior(self._stored)

    def _posterior(self) -> Posterior:
        """The posterior at the chosen level."""
        return self._components().coarsened(self._stored["clusters"])

    def _by_row(self, method: str) -> Posterior:
        """The same, for a method that needs the labels of every row."""
        if (posterior := self._posterior()).is_tallied:
            raise ValueError(
                f"{method} needs draws of every row's cluster, which a fit on Dask does not keep. "
                "Use predict_proba or score, or fit to rows in memory: X.compute()."
            )
        return posterior

    def _encoding(self) -> Encoding:
        check_is_fitted(self)
        return Encoding.from_plain(self._stored["encoding"])

    def _scaling(self) -> Scaling:
        """Of the Gaussian block, whose features are `_encoding().gaussian`."""
        return self._encoding().scaling

    def _rng(self) -> Generator:
        return parameters.generator("random_state", self.random_state)

    def _chosen(self, groups: Any) -> Ints:
        n_groups = self._posterior().n_groups
        codes = (
            np.arange(n_groups) if groups is None else find_groups(self.groups_, groups, "groups")
        )
        if not codes.size:
            parameters.refuse("groups", groups, "None, or one or more of groups_")
        return codes

    def _feature_names(self) -> list[str]:
        names = self._stored["feature_names"]
        return [name if isinstance(name, str) else f"x{name}" for name in names]

    def _read(
        self, X: Any, groups: Any, group_column: Any, read: Callable[[Any, Any], Table], reset: bool
    ) -> tuple[Table, Groups | None]:
        X, groups = loaded(X), loaded(groups)
        X = as_table(X, keep_types=group_column is not None)
        validate_data(self, for_validation(X), reset=reset, skip_check_array=True)
        if np.isscalar(groups):
            if reset or groups in list(getattr(X, "columns", ())):
                refuse_one_label(groups)
            groups = np.full(X.shape[0], groups)
        table = read(X, group_column)
        return table, read_groups(groups, X, table.group_columns)

    def _read_rows(self, X: Any, groups: Any) -> tuple[Table, Groups | None, Ints]:
        """New rows, checked; their groups as given; and those groups' codes."""
        read = functools.partial(read_new_rows, columns=self._encoding().columns)
        table, given = self._read(X, groups, self._stored["group_column"], read, reset=False)
        codes = self._codes(given, len(table.values), stacklevel=5)
        with_bounds(table, self._stored["bounds"] or {})
        return table, given, codes

    def _read_points(self, X: Any, groups: Any) -> tuple[Rows, Groups | None, Table]:
        """New rows as `Mixture` takes them, their groups as given, and their table."""
        table, given, codes = self._read_rows(X, groups)
        return self._encoding().rows(table.values, codes), given, table

    def _codes(self, groups: Groups | None, n_rows: int, stacklevel: int = 3) -> Ints:
        """Each row's index in `groups_`, or its length for a new group."""
        n_groups = self.groups_.size
        matters = not self._pooled or np.ptp(self._scaling().group_scale) > 0
        matters |= self._stored["group_shift"]
        if groups is not None and self._stored["had_groups"]:
            return match_groups(self.groups_, groups)
        if groups is not None and matters:
            message = (
                "groups were given here, but fit got no groups, so these are all predicted as new "
                f"groups. Fit again with the groups. {REMEDIES}"
            )
            warnings.warn(message, MissingGroupsWarning, stacklevel=stacklevel)
        elif groups is None and n_groups > 1 and matters:
            message = (
                f"fit saw {n_groups} groups, but none were given here: predicting for a new group."
            )
            warnings.warn(f"{message} {REMEDIES}", MissingGroupsWarning, stacklevel=stacklevel)
        return np.full(n_rows, 0 if groups is None and n_groups == 1 else n_groups)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_stored")

    def __getstate__(self) -> dict[str, Any]:
        # Lazy labels would bring their rows along, or point to a cluster that is gone.
        items = super().__getstate__().items()
        state = {key: value for key, value in items if not (key.endswith("_") and is_dask(value))}
        return state | {"_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(state))
        # A parameter that is newer than the pickle now has the value that describes its chains.
        if resume := vars(self).get("_stored", {}).get("resume"):
            for name in set(self._get_param_names()) - set(state):
                resume.get("identity", {}).setdefault(name, fingerprint(getattr(self, name)))

    def __dask_tokenize__(self) -> Any:
        """Dask would take this for a dataclass, and look at its parameters alone."""
        return type(self).__module__, type(self).__qualname__, canonical(self.__getstate__())

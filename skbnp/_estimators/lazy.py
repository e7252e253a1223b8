"""A fitted estimator's methods on Dask collections."""

import copy
from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from skbnp._distributed.lazy import map_to_array, map_to_table
from skbnp._distributed.partitions import is_array, outline
from skbnp._estimators.fitted import FittedState
from skbnp._input.groups import Groups
from skbnp._input.replace import replace_numbers
from skbnp._input.table import for_validation


def by_row(
    model: FittedState, method: str, X: Any, groups: Any, shape: tuple[int, ...], dtype: Any
) -> Any:
    """A Dask array of the method's results, each row's being of this shape."""
    return map_to_array(getattr(_for_workers(model, X, groups), method), X, groups, shape, dtype)


def changed_copy(model: FittedState, method: str, X: Any, groups: Any, floats: list[Any]) -> Any:
    """The method's copy of X, in which the columns named by `floats` become such."""
    model = _for_workers(model, X, groups)
    example: Any = np.zeros((2, X.shape[1]), X.dtype) if is_array(X) else X._meta_nonempty
    if floats:
        example = replace_numbers(example, dict.fromkeys(floats, np.zeros(len(example))))
    empty = example[:0] if is_array(X) else example.iloc[:0]
    return map_to_table(getattr(model, method), X, groups, empty)


def _for_workers(model: FittedState, X: Any, groups: Any) -> FittedState:
    """Check what needs no rows, and give a copy with only what predictions read."""
    posterior = model._components()
    validate_data(model, for_validation(outline(X)), reset=False, skip_check_array=True)
    has_groups = groups is not None or model._stored["group_column"] is not None
    none = np.zeros(0, np.int64)
    model._codes(Groups(none, none) if has_groups else None, 0, stacklevel=5)  # for its warnings
    draws = posterior.draws.take(slice(1))
    draws = draws._replace(labels=draws.labels[:, :0], repeats=draws.repeats[:, :0])
    light = copy.copy(model)
    for name in ("labels_", "partition_", "component_labels_", "trace_"):
        light.__dict__.pop(name, None)
    slim = posterior._replace(draws=draws, partition=none, codes=none)
    light._store(slim, model._encoding())
    light._stored = model._stored | light._stored | {"resume": None}
    return light

"""Results by partition, as Dask collections that are computed only when asked for."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from skbnp._distributed.partitions import Part, is_array, known_lengths, partition
from skbnp._distributed.shards import Shards

Method = Callable[[Any, Any], Any]  # of X and the groups


def lazy_array(shards: Shards, lengths: Sequence[float], shape: tuple[int, ...], dtype: Any) -> Any:
    """Arrays with these lengths, and rows of this shape, one below the other."""
    import dask.array as da

    pieces = zip(shards.parts, lengths, strict=True)
    return da.concatenate([da.from_delayed(part, (n, *shape), dtype) for part, n in pieces])


def map_to_array(method: Method, X: Any, groups: Any, shape: tuple[int, ...], dtype: Any) -> Any:
    """A method's result for each row, which has this shape."""
    results = _apply(method, X, groups, np.empty((0, *shape), dtype))
    return lazy_array(results, known_lengths(X), shape, dtype)


def map_to_table(method: Method, X: Any, groups: Any, empty: Any) -> Any:
    """A method's copy of X. `empty` has no rows, and the types that the copy will have."""
    results = _apply(method, X, groups, empty)
    if is_array(X):
        return lazy_array(results, known_lengths(X), empty.shape[1:], empty.dtype)
    import dask.dataframe as dd

    divisions = X.divisions if X.known_divisions else None
    return dd.from_delayed(results.parts, empty, divisions, verify_meta=False)


def _apply(method: Method, X: Any, groups: Any, empty: Any) -> Shards:
    return partition(X, groups).map(functools.partial(_predict, method, empty))


def _predict(method: Method, empty: Any, part: Part) -> Any:
    return method(*part) if len(part.X) else empty

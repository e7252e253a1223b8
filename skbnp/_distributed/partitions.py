"""Cutting a Dask array or frame, and the groups that go with it, into matching partitions."""

import sys
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skbnp._distributed.shards import Shards
from skbnp._input.groups import factorise, require_one_a_row


class Part(NamedTuple):
    """Some rows, as a user would pass them to `fit` or `predict`."""

    X: Any
    groups: Any


def is_dask(value: Any) -> bool:
    """Whether it is a Dask array, frame or series."""
    dask = sys.modules.get("dask")
    return dask is not None and dask.is_dask_collection(value) and hasattr(value, "ndim")


def is_array(X: Any) -> bool:
    """Whether a Dask collection is an array."""
    return hasattr(X, "chunks") and not hasattr(X, "divisions")


def loaded(value: Any) -> Any:
    """The value in this process's memory."""
    return value.compute() if is_dask(value) else value


def outline(X: Any) -> Any:
    """A table of no rows, with the columns of a Dask collection."""
    if not is_array(X):
        return X._meta.to_frame() if X.ndim == 1 else X._meta
    if X.ndim != 2 or np.isnan(X.shape[1]):
        raise ValueError(
            f"X must be rows by a known number of features, but its shape is {X.shape}. Use "
            "X[:, None] for a single feature, or X.compute_chunk_sizes() for an unknown shape."
        )
    return np.empty((0, X.shape[1]), X.dtype)


def known_lengths(X: Any) -> list[float]:
    """The rows of each partition, or NaN where that would take a computation."""
    return list(X.chunks[0]) if is_array(X) else [np.nan] * X.npartitions


def partition(X: Any, groups: Any) -> Shards:
    """A `Part` for each partition of X. Nothing is computed unless the groups are cut otherwise."""
    tables = _blocks(X)
    if groups is None or np.isscalar(groups):
        return tables.map(Part, Shards.of([groups] * len(tables.parts)))
    if is_dask(groups) and _are_cut_alike(X, groups):
        return tables.map(Part, _blocks(groups))
    if is_dask(groups) and not is_array(groups) and not is_array(X):
        raise ValueError(
            f"X has {X.npartitions} partitions and groups has {groups.npartitions}, so their rows "
            "cannot be matched. Take both from one Dask frame, or use group_column."
        )
    return tables.map(Part, _cut(groups, _lengths(X)))


def _blocks(collection: Any) -> Shards:
    if not is_array(collection):
        return Shards(collection.to_delayed())
    whole_rows = collection.rechunk({1: -1}) if collection.ndim > 1 else collection
    return Shards(whole_rows.to_delayed().ravel())


def _are_cut_alike(X: Any, groups: Any) -> bool:
    """Where the lengths are unknown this trusts them, and each partition checks its own."""
    first, second = np.array(known_lengths(X)), np.array(known_lengths(groups))
    return first.size == second.size and not (abs(first - second) > 0).any()


def _lengths(collection: Any) -> list[int]:
    known = known_lengths(collection)
    return list(map(int, _blocks(collection).map(len).compute() if np.isnan(sum(known)) else known))


def _cut(groups: Any, lengths: list[int]) -> Shards:
    """The groups in partitions of these lengths."""
    if is_dask(groups):
        array = groups.copy() if is_array(groups) else groups.to_dask_array()
        array = array.compute_chunk_sizes() if np.isnan(array.shape[0]) else array
        require_one_a_row(len(array), sum(lengths))
        return _blocks(array.rechunk({0: tuple(lengths)}))
    pandas = nw.dependencies.get_pandas()
    if pandas and isinstance(groups, pandas.Series | pandas.DataFrame):
        n_labels, rows = len(groups), groups.iloc  # with their index, which must match that of X
    else:
        labels, codes = factorise(groups)
        n_labels, rows = codes.size, labels[codes]
    require_one_a_row(n_labels, sum(lengths))
    stops = np.cumsum(lengths)
    return Shards.of(rows[stop - n : stop] for stop, n in zip(stops, lengths, strict=True))

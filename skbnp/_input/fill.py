"""Writing imputed values into a copy of the user's own container."""

import copy
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np

from skbnp._input.cells import Cells, as_level, is_number
from skbnp._input.columns import Column
from skbnp._input.table import Source, Table, as_table
from skbnp._jit import Floats, Ints


class _Patch(NamedTuple):
    """What goes into the gaps of one column."""

    rows: Ints
    values: list[Any]
    column: Column

    def applied(self, entries: list[Any], values: list[Any] | None = None) -> list[Any]:
        for row, value in zip(self.rows.tolist(), values or self.values, strict=True):
            entries[row] = value
        return entries

    def stored_as(self, dtype: Any) -> list[Any] | None:
        """The values as a column of this numpy type holds them, or None if it cannot."""
        dtype = np.dtype(dtype)
        if dtype.kind == "O":
            return self.values
        if dtype.kind in "US":
            return self.values if all(isinstance(x, str | bytes) for x in self.values) else None
        if not all(map(is_number, self.values)):
            return None
        if dtype.kind == "f":
            return [float(value) for value in self.values]
        low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        whole = [min(max(round(value), low), high) for value in self.values]
        if self.column.levels is not None and whole != self.values:
            return None  # a rounded level would be another level
        return [bool(value) for value in whole] if dtype.kind == "b" else whole

    def categories(self, old: list[Any], values: list[Any], ordered: bool) -> list[Any]:
        """A categorical's categories, with those that the values add."""
        known = set(old)
        new = [*old, *(value for value in dict.fromkeys(values) if value not in known)]
        if not ordered or len(new) == len(old):
            return new
        fitted = sorted(new) if self.column.levels is None else self.column.levels.tolist()
        rank = {level: at for at, level in enumerate(fitted)}
        ranks = [rank.get(as_level(category), -1) for category in new]
        agrees = -1 not in ranks and ranks[: len(old)] == sorted(ranks[: len(old)])
        return [new[at] for at in np.argsort(ranks)] if agrees else new


def fill_gaps(X: Any, table: Table, filled: Floats) -> Any:
    """A copy of X whose gaps hold the numbers or levels of `filled`, which is like `table.values`.

    A column keeps its type if that can hold its new values. One that cannot is nearly always all
    gaps, such as the NaN of a single row where `fit` saw text.
    """
    source, patches = Source(as_table(X, keep_types=True)), {}
    positions = {name: position for position, name in enumerate(source.names)}
    for feature, (name, column) in enumerate(zip(table.names, table.columns, strict=True)):
        wanted = np.isnan(table.values[:, feature]) & ~np.isnan(filled[:, feature])
        if wanted.any():
            cells = source.cells(positions[name])
            rows = np.flatnonzero(wanted & cells.gaps)
            if rows.size:
                values = _values(filled[rows, feature], column, cells)
                patches[positions[name]] = _Patch(rows, values, column)
    return _patched(X, patches)


def _values(filled: Floats, column: Column, cells: Cells) -> list[Any]:
    if column.levels is None:
        return filled.tolist()
    # A level goes in as X spells it: an interval or a date, say, which the fit keeps as text.
    stored = {as_level(label): label for label in cells.labels or []}
    levels = [stored.get(level, level) for level in column.levels.tolist()]
    return [levels[code] for code in np.rint(filled).astype(np.int64)]


def _patched(X: Any, patches: dict[int, _Patch]) -> Any:
    found = nw.dependencies
    if found.is_pandas_series(X):
        return _pandas(X, patches[0]) if patches else X.copy()
    if found.is_polars_series(X):
        return _polars(X, patches[0]) if patches else X.clone()
    if found.is_pyarrow_chunked_array(X):
        return found.get_pyarrow().chunked_array([_arrow(X, patches[0])] if patches else X)
    if found.is_pandas_dataframe(X):
        result = X.copy()
        for position, patch in patches.items():
            result.isetitem(position, _pandas(X.iloc[:, position], patch))
        return result
    if found.is_polars_dataframe(X):
        return X.with_columns(_polars(X.to_series(at), patch) for at, patch in patches.items())
    if (arrow := found.get_pyarrow()) and isinstance(X, arrow.Table | arrow.RecordBatch):
        result = X.slice(0)
        for position, patch in patches.items():
            column = _arrow(X.column(position), patch)
            result = result.set_column(position, X.field(position).with_type(column.type), column)
        return result
    return _rows(X, patches) if isinstance(X, list | tuple) else _array(X, patches)


def _rows(X: Any, patches: dict[int, _Patch]) -> Any:
    rows = [list(row) for row in X]
    for position, patch in patches.items():
        for row, value in zip(patch.rows, patch.values, strict=True):
            rows[row][position] = value
    result = [like_row(old, new) for old, new in zip(X, rows, strict=True)]
    return tuple(result) if isinstance(X, tuple) else result


def like_row(old: Any, entries: list[Any]) -> Any:
    """The entries in the container of a row of X."""
    if isinstance(old, tuple):
        return getattr(old, "_make", tuple)(entries)
    if isinstance(old, np.ndarray):
        return np.array(entries, dtype=None if all(map(is_number, entries)) else object)
    return entries


def _array(X: Any, patches: dict[int, _Patch]) -> Any:
    result = copy.deepcopy(X) if isinstance(X, np.ma.MaskedArray) else np.array(X)
    if isinstance(result, np.ma.MaskedArray):
        result.soften_mask()
    for position, patch in patches.items():
        values = patch.stored_as(result.dtype)
        if values is None:
            result = result.astype(object)
        elif result.dtype.kind in "US":
            result = result.astype(np.result_type(result, np.array(values, result.dtype.kind)))
        result[patch.rows, position] = np.array(values or patch.values, dtype=result.dtype)
    return result


def _pandas(series: Any, patch: _Patch) -> Any:
    pd, dtype = nw.dependencies.get_pandas(), series.dtype
    if isinstance(dtype, pd.ArrowDtype):
        column = _arrow(nw.dependencies.get_pyarrow().array(series), patch)
        return pd.Series(pd.arrays.ArrowExtensionArray(column), series.index, name=series.name)
    if isinstance(dtype, pd.CategoricalDtype):
        values = patch.stored_as(_numpy_type(dtype.categories.dtype)) or patch.values
        categories = patch.categories(dtype.categories.tolist(), values, dtype.ordered)
        if len(categories) > len(dtype.categories):
            series = series.cat.set_categories(categories)
        result = series.copy()
        result.iloc[patch.rows] = values
        return result
    stored = patch.stored_as(_numpy_type(dtype))
    entries = patch.applied(series.tolist(), stored)
    return pd.Series(entries, series.index, dtype if stored else None, series.name)


def _numpy_type(dtype: Any) -> Any:
    """The numpy type that holds the same values as a pandas type."""
    if isinstance(dtype, nw.dependencies.get_pandas().StringDtype):
        return str
    if dtype.kind not in "biuf":
        return object
    return getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))


def _polars(series: Any, patch: _Patch) -> Any:
    pl, dtype = nw.dependencies.get_polars(), series.dtype
    if dtype.is_integer() or dtype == pl.Boolean:
        stored = patch.stored_as(series.clear().to_numpy().dtype)
    elif dtype.is_numeric():
        stored = patch.stored_as(float)
    else:
        stored = patch.stored_as(str if dtype in (pl.String, pl.Categorical, pl.Enum) else object)
    if stored is None or dtype == pl.Null:
        entries = (series.fill_nan(None) if dtype.is_float() else series).to_list()
        return pl.Series(series.name, patch.applied(entries), strict=False)
    if dtype == pl.Enum:
        dtype = pl.Enum(patch.categories(dtype.categories.to_list(), stored, ordered=True))
    stored = pl.Series(stored, strict=False).cast(dtype).to_list()
    return pl.Series(series.name, patch.applied(series.to_list(), stored), dtype)


def _arrow(column: Any, patch: _Patch) -> Any:
    pa, dtype = nw.dependencies.get_pyarrow(), column.type
    coded = pa.types.is_dictionary(dtype)
    plain = dtype.value_type if coded else dtype
    if pa.types.is_integer(plain) or pa.types.is_boolean(plain):
        stored = patch.stored_as(str(plain))
    elif pa.types.is_floating(plain) or pa.types.is_decimal(plain):
        stored = patch.stored_as(float)
    else:
        stored = patch.stored_as(str if "string" in str(plain) else object)
    if stored is None or pa.types.is_null(plain):
        return pa.array(patch.applied(column.to_pylist()), from_pandas=True)
    stored = pa.array(stored).cast(plain).to_pylist()
    entries = patch.applied(column.to_pylist(), stored)
    if not coded:
        return pa.array(entries, dtype)
    chunks = getattr(column, "chunks", [column])
    old = dict.fromkeys(label for chunk in chunks for label in chunk.dictionary.to_pylist())
    labels = patch.categories([label for label in old if label is not None], stored, dtype.ordered)
    index = {label: code for code, label in enumerate(labels)}
    fits = len(labels) <= np.iinfo(str(dtype.index_type)).max
    codes = pa.array(map(index.get, entries), dtype.index_type if fits else pa.int32())
    return pa.DictionaryArray.from_arrays(codes, pa.array(labels, plain), ordered=dtype.ordered)

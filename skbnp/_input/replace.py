"""Writing whole columns of numbers into a copy of the user's own container."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from skbnp._input.fill import like_row
from skbnp._input.table import Source, as_table
from skbnp._jit import Floats


def replace_numbers(X: Any, columns: dict[Any, Floats]) -> Any:
    """A copy of X with other values in the columns of these names. NaN leaves a gap as it was.

    A column of float32 stays so, and any other becomes float64.
    """
    table = as_table(X, keep_types=True)
    positions = {name: position for position, name in enumerate(Source(table).names)}
    columns = {positions[name]: values for name, values in columns.items()}
    if isinstance(X, list | tuple):
        rows = _array(np.array(table, dtype=object), columns).tolist()
        return type(X)(like_row(old, new) for old, new in zip(X, rows, strict=True))
    if isinstance(table, np.ndarray):
        result = _array(table, columns)
        return np.ma.array(result, mask=X.mask, copy=True) if np.ma.isMaskedArray(X) else result
    if nw.dependencies.is_pandas_dataframe(table):
        result = _pandas(table, columns)
        return result.iloc[:, 0].rename(X.name) if X.ndim == 1 else result
    frame = nw.from_native(table, eager_only=True)
    for position, values in columns.items():
        old = frame[:, position]
        dtype = nw.Float32 if old.dtype == nw.Float32 else nw.Float64
        new = nw.new_series(old.name, values, nw.Float64, backend=frame.implementation).cast(dtype)
        frame = frame.with_columns(new.fill_nan(None) if old.null_count() else new)
    if nw.dependencies.is_into_series(X):
        return frame[:, 0].to_native()
    result = frame.to_native()
    return result if isinstance(result, type(X)) else result.combine_chunks().to_batches()[0]


def _array(table: Any, columns: dict[int, Floats]) -> Any:
    kind = table.dtype.kind
    result = np.array(
        table, dtype=table.dtype if kind == "f" else float if kind in "biu" else object
    )
    for position, values in columns.items():
        known = ~np.isnan(values)
        result[known, position] = values[known]
    return result


def _pandas(frame: Any, columns: dict[int, Floats]) -> Any:
    pd, result = nw.dependencies.get_pandas(), frame.copy()
    for position, values in columns.items():
        dtype = frame.dtypes.iloc[position]
        if getattr(dtype, "kind", "O") != "f":
            dtype = "Float64" if getattr(dtype, "na_value", None) is pd.NA else float
        result.isetitem(position, pd.Series(values, frame.index).astype(dtype))
    return result

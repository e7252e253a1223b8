"""Reading X, from an array, a list or a data frame, into finite numbers and group columns."""

import decimal
import numbers
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import sklearn
from numpy.typing import NDArray
from sklearn.utils import check_array

from skbnp._input.parameters import is_integer, refuse

_BLOCK_ENTRIES = 2**20


class Table(NamedTuple):
    """X without its group columns."""

    values: NDArray[Any]  # (n, d) of any numeric type; the user's own array where that will do
    names: list[Any]  # the columns' names, or else their positions in X
    group_columns: list[NDArray[Any]]


def as_table(X: Any, keep_types: bool) -> Any:
    """X as a frame or a two-dimensional array. With `keep_types`, a list's entries keep theirs."""
    if nw.dependencies.is_into_series(X):
        return X.to_frame()
    if nw.dependencies.is_into_dataframe(X):
        return X
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(X, arrow.RecordBatch):
        return arrow.Table.from_batches([X])
    if nw.dependencies.is_polars_lazyframe(X):
        raise TypeError("X is a lazy frame. Call its collect() first.")
    if isinstance(X, np.ma.MaskedArray) and X.dtype.kind in "biuf":
        X = np.ma.filled(X.astype(np.float64), np.nan)
    if isinstance(X, list | tuple):
        array = np.asarray(X)
        X = np.array(X, dtype=object) if keep_types or array.dtype.kind in "US" else array
    return check_array(X, dtype=None, ensure_all_finite=False, input_name="X")


def for_validation(X: Any) -> Any:
    """What `as_table` returned, in a form whose column names scikit-learn sees."""
    if isinstance(X, np.ndarray) or not sklearn.__version__.startswith("1.8."):
        return X
    return _NamedColumns(nw.from_native(X, eager_only=True))


class _NamedColumns:
    """scikit-learn 1.8 finds names by the interchange protocol, which polars no longer has."""

    def __init__(self, frame: Any) -> None:
        self.shape, self._names = frame.shape, frame.columns

    def __dataframe__(self) -> "_NamedColumns":
        return self

    def __len__(self) -> int:
        return int(self.shape[0])

    def column_names(self) -> list[Any]:
        return list(self._names)


def read_table(X: Any, group_column: Any) -> Table:
    """Split what `as_table` returned, and check that every feature is a finite number."""
    is_array = isinstance(X, np.ndarray)
    frame = None if is_array else nw.from_native(X, eager_only=True)
    names: list[Any] = list(range(X.shape[1]) if frame is None else frame.columns)
    held = _group_positions(group_column, names, is_array)
    features = [position for position in range(len(names)) if position not in held]
    if not X.shape[0] or not features:
        raise ValueError(
            f"X is empty: it has {X.shape[0]} sample(s) and {len(features)} feature(s), "
            "while a minimum of 1 is required."
        )

    def column(position: int) -> NDArray[Any]:
        return X[:, position] if frame is None else column_array(frame[:, position])

    if is_array and X.dtype.kind in "biuf":
        values = X[:, features] if held else X
    else:
        values = np.column_stack([_numbers(column(at), names[at]) for at in features])
    table = Table(values, [names[at] for at in features], [column(at) for at in held])
    _require_finite(table)
    return table


def column_array(series: Any) -> NDArray[Any]:
    """A narwhals series as an array, with times and labels as they were."""
    zoned = series.dtype == nw.Datetime and series.dtype.time_zone is not None
    # pyarrow's own conversion gives the nulls of a dictionary its last value.
    if zoned or (series.dtype == nw.Categorical and series.null_count()):
        return np.array(series.to_list(), dtype=object)
    return np.asarray(series.to_numpy())


def is_missing(value: Any) -> bool:
    """Whether the value is None, NaN, NaT or pandas' NA."""
    try:
        return value is None or bool(value != value)
    except TypeError:  # NA has no truth value
        return True


def blocks(values: NDArray[Any]) -> Iterator[slice]:
    """Slices of rows small enough to copy, so that a memory-mapped X is never loaded whole."""
    length = max(1, _BLOCK_ENTRIES // values.shape[1])
    return (slice(start, start + length) for start in range(0, len(values), length))


def warn_of_row_numbers(table: Table) -> None:
    """Warn of a column that counts the rows, as the index of a saved table does."""
    head = np.asarray(table.values[:1000], dtype=np.float64)
    if len(head) < 20:
        return
    steps = np.diff(head, axis=0)
    counting = ((steps >= 1) & (steps % 1 == 0)).all(axis=0) & (np.median(steps, axis=0) == 1)
    for feature in np.flatnonzero(counting):
        message = f"Column {table.names[feature]!r} of X looks like row numbers, but is a feature."
        warnings.warn(f"{message} Drop it unless it is a measurement.", stacklevel=5)


def require_counts(table: Table) -> None:
    """Raise unless every value is a whole number from 0."""
    advice = "kernel='count' needs raw counts; use kernel='gaussian' for other data."
    _refuse_any(table, lambda x: x < 0, "negative", advice, "Negative values in data: ")
    _refuse_any(table, lambda x: x != np.floor(x), "fractional", advice)
    _refuse_any(table, lambda x: x > 1e15, "too large", "Counts must be below 1e15.")


def _require_finite(table: Table) -> None:
    if table.values.dtype.kind != "f":
        return
    if all(np.isfinite(table.values[block]).all() for block in blocks(table.values)):
        return
    advice = "Drop those rows, or impute them, e.g. with SimpleImputer."
    _refuse_any(table, np.isnan, "missing (NaN)", advice)
    _refuse_any(table, np.isinf, "infinite", "Drop those rows, or replace infinity by a number.")


def _refuse_any(table: Table, is_bad: Any, kind: str, advice: str, prefix: str = "") -> None:
    for block in blocks(table.values):
        bad = is_bad(table.values[block].astype(np.float64)).any(axis=0)
        if bad.any():
            feature = int(bad.argmax())
            rows = np.flatnonzero(is_bad(table.values[:, feature].astype(np.float64)))
            raise ValueError(
                f"{prefix}X has {rows.size} {kind} value{'s' * (rows.size > 1)} in column "
                f"{table.names[feature]!r} (first at row {rows[0]}). {advice}"
            )


def _numbers(column: NDArray[Any], name: Any) -> NDArray[np.float64]:
    if column.dtype.kind in "biuf" and column.ndim == 1:
        return column.astype(np.float64)
    values, texts = np.empty(len(column)), []
    for row, value in enumerate(column):
        if isinstance(value, str | bytes):
            texts.append((row, value if isinstance(value, bytes) else str(value)))
        elif isinstance(value, dict | list | tuple | set | np.ndarray):
            raise TypeError(
                f"X has a {type(value).__name__} in column {name!r} (row {row}), but each "
                "argument must be a string (in a group column) or a number."
            )
        elif is_missing(value):
            values[row] = np.nan
        elif (
            isinstance(value, numbers.Real | decimal.Decimal | np.bool_) and column.dtype == object
        ):
            values[row] = float(value)
        else:
            raise ValueError(
                f"Column {name!r} of X holds {value!r} (row {row}), which is not a real number. "
                "Convert the column to numbers, or drop it."
            )
    if texts:  # the most telling is one that does not read as a number
        row, text = next((item for item in texts if not _reads_as_number(item[1])), texts[0])
        raise ValueError(
            f"Column {name!r} of X holds text, such as {text!r} (row {row}). If these are numbers, "
            "convert them (a decimal comma needs decimal=',' in read_csv). If they define the "
            f"groups, name them in group_column, as in group_column={name!r}. Otherwise drop the "
            "column, and any others of text: df.select_dtypes('number') keeps the rest."
        )
    return values


def _reads_as_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _group_positions(group_column: Any, names: list[Any], is_array: bool) -> list[int]:
    if group_column is None:
        return []
    positions = []
    for key in group_column if isinstance(group_column, list | tuple) else [group_column]:
        if is_integer(key) and -len(names) <= key < len(names):
            positions.append(int(key) % len(names))
        elif isinstance(key, str) and key in names:
            positions.append(names.index(key))
        elif isinstance(key, str) and is_array:
            raise ValueError(
                f"group_column={key!r} is a name, but X has no column names. Give its position, or "
                "pass a data frame (in a Pipeline, call set_output(transform='pandas'))."
            )
        else:
            listed = f"one of X's {len(names)} columns ({', '.join(map(repr, names[:12]))})"
            refuse("group_column", group_column, f"the name or position of {listed}, or a list")
    return positions

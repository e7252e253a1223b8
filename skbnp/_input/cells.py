"""One column of any container, as numbers or as codes of its distinct values."""

import datetime
import decimal
import numbers
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skbnp._jit import Ints


class Cells(NamedTuple):
    """A column, with nothing left of its container."""

    values: NDArray[Any]  # numbers, with NaN for a gap; or indices in `labels`, with -1
    labels: list[Any] | None = None  # the distinct values, as they were stored
    declared: str | None = None  # "categorical" or "ordinal", if the column's type says so

    @property
    def gaps(self) -> NDArray[np.bool_]:
        return np.isnan(self.values) if self.labels is None else self.values < 0

    def labelled(self) -> tuple[list[Any], Ints]:
        """The distinct values, and each row's index in them, with -1 for a gap."""
        if self.labels is not None:
            return self.labels, self.values
        gaps = self.gaps
        distinct = np.unique(self.values[~gaps])
        return distinct.tolist(), np.where(gaps, -1, np.searchsorted(distinct, self.values))

    def first(self, marked: Any) -> tuple[Any, int]:
        """The first value whose label is marked, and its row. Unused labels count as row 0."""
        labels, codes = self.labelled()
        rows = np.flatnonzero(np.append(marked, False)[codes])
        label = labels[codes[rows[0]] if rows.size else np.argmax(marked)]
        return label.item() if isinstance(label, np.generic) else label, int(rows[:1].sum())


def read_cells(column: Any, name: Any) -> Cells:
    """Read a one-dimensional array or a narwhals series."""
    if isinstance(column, np.ndarray):
        if column.dtype.kind in "biuf":
            return Cells(column)
        return _from_list(list(column) if column.dtype.kind in "mM" else column.tolist(), name)
    if column.dtype in (nw.Categorical, nw.Enum):
        return _from_categorical(column, name)
    if column.dtype.is_integer() or column.dtype.is_float() or column.dtype == nw.Boolean:
        array = np.asarray(column.to_numpy())
        # Integers with gaps have become floats, which hold no more than 53 bits.
        rounded = array.dtype.kind == "f" and column.dtype.is_integer() and (array > 2**53).any()
        if array.dtype.kind in "biuf" and not rounded:
            return Cells(array)
    if column.implementation.is_pandas():
        return _from_list(column.to_native().to_numpy(dtype=object).tolist(), name)
    return _from_list(column.to_list(), name)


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
        return value is None or value is np.ma.masked or bool(value != value)
    except TypeError:  # NA has no truth value
        return True


def is_gap(value: Any) -> bool:
    """Whether the value is missing, or blank: readers of CSV differ on what an empty cell is."""
    return not value.strip() if isinstance(value, str | bytes) else is_missing(value)


def is_number(value: Any) -> bool:
    """Whether the value is a real number or a boolean."""
    real = isinstance(value, numbers.Real | decimal.Decimal | np.bool_)
    return real and not isinstance(value, np.timedelta64)


def is_time(value: Any) -> bool:
    """Whether the value is a date, a time or a duration."""
    kinds = datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64
    return isinstance(value, kinds) or type(value).__name__ == "Period"


def as_level(label: Any) -> Any:
    """The label as a built-in number, boolean or text, so that it unpickles anywhere."""
    if isinstance(label, bool | np.bool_):
        return bool(label)
    if is_number(label):
        whole = isinstance(label, numbers.Integral) or float(label).is_integer()
        return int(label) if whole else float(label)
    if isinstance(label, bytes):
        return label.decode(errors="backslashreplace")
    if isinstance(label, np.datetime64 | np.timedelta64):
        label = label.astype(f"{label.dtype.kind}8[us]").item()
    if isinstance(label, datetime.timedelta):
        return str(datetime.timedelta(seconds=label.total_seconds()))
    if isinstance(label, datetime.datetime):
        return str(label).removesuffix(" 00:00:00")
    return str(label)


def _from_list(values: list[Any], name: Any) -> Cells:
    types = set(map(type, values))
    if float in types and types <= {float, int, type(None)}:
        return Cells(np.array(values, dtype=np.float64))
    nested = dict | list | tuple | set | np.ndarray
    if any(issubclass(kind, nested) for kind in types):
        row = next(row for row, value in enumerate(values) if isinstance(value, nested))
        raise TypeError(
            f"X has a {type(values[row]).__name__} in column {name!r} (row {row}), but each "
            "argument must be a string or a number. Give each of its parts a column, or drop it."
        )
    index = dict.fromkeys(values, -1)
    labels = [label for label in index if not is_gap(label)]
    index.update(zip(labels, range(len(labels)), strict=True))
    return Cells(np.fromiter(map(index.__getitem__, values), np.int64, len(values)), labels)


def _from_categorical(column: Any, name: Any) -> Cells:
    native = column.to_native()
    if column.implementation.is_pandas() and native.dtype == "category":
        used = native if native.cat.ordered else native.cat.remove_unused_categories()
        labels, codes = used.cat.categories.tolist(), used.cat.codes.to_numpy()
        order = labels if native.cat.ordered else None
    else:
        labels, codes = _from_list(column.to_list(), name).labelled()
        order = _declared_order(column)
    kept = [label for label in dict.fromkeys(order or labels) if not is_gap(label)]
    index = {label: code for code, label in enumerate(kept)}
    recoded = np.array([*(index.get(label, -1) for label in labels), -1])
    return Cells(recoded[codes], kept, "categorical" if order is None else "ordinal")


def _declared_order(column: Any) -> list[Any] | None:
    """The levels of a polars Enum or of an ordered Arrow dictionary."""
    if column.implementation.is_polars():
        return list(column.dtype.categories) if column.dtype == nw.Enum else None
    arrow = nw.dependencies.get_pyarrow().chunked_array(column.to_arrow())
    if not arrow.type.ordered:
        return None
    return [label for chunk in arrow.chunks for label in chunk.dictionary.to_pylist()]

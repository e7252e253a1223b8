"""Reading X, from an array, a list or a data frame, into numbers, level codes and group columns."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
import sklearn
from numpy.typing import NDArray
from sklearn.utils import check_array

from skbnp._input.cells import Cells, column_array, is_number, read_cells
from skbnp._input.columns import (
    COUNT_KINDS,
    Column,
    choose_column,
    encode,
    is_numeric,
    kernel_rule,
)
from skbnp._input.parameters import is_integer, refuse
from skbnp._input.warn import warn_user
from skbnp._jit import Floats

_BLOCK_ENTRIES = 2**20  # of a temporary array, which bounds the memory
_IF_INFINITE = "Replace infinity with a number, or with NaN to treat it as a gap."
_FEWEST_NUMBERED, _MOST_NUMBERED = 20, 1000  # rows that are read; a few may count up by chance


class Table(NamedTuple):
    """X without its group columns."""

    # (n, d) of any numeric type, with NaN for a gap and codes from 0 for levels. It is the user's
    # own array where that will do.
    values: NDArray[Any]
    names: list[Any]  # the columns' names, or else their positions in X
    group_columns: list[NDArray[Any]]
    columns: list[Column]
    bounds: dict[int, tuple[float, float]] | None = None  # by feature, if the user gave some


def as_table(X: Any, keep_types: bool) -> Any:
    """X as a frame or a two-dimensional array. With `keep_types`, a list's entries keep theirs."""
    if nw.dependencies.is_into_series(X):
        arrow_column = nw.dependencies.is_pyarrow_chunked_array(X)
        return nw.dependencies.get_pyarrow().table({"": X}) if arrow_column else X.to_frame()
    if nw.dependencies.is_into_dataframe(X):
        return X
    if (arrow := nw.dependencies.get_pyarrow()) and isinstance(X, arrow.RecordBatch):
        return arrow.Table.from_batches([X])
    if nw.dependencies.is_polars_lazyframe(X):
        raise TypeError("X is a lazy frame. Call its collect() first.")
    if isinstance(X, np.ma.MaskedArray):
        plain = X.data.astype(np.float64 if X.dtype.kind in "iuf" else object)
        plain[np.ma.getmaskarray(X)] = np.nan
        X = plain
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


class Source:
    """What `as_table` returned, column by column."""

    def __init__(self, X: Any, group_column: Any = None) -> None:
        self.array = X if isinstance(X, np.ndarray) else None
        self._data = X if self.array is not None else nw.from_native(X, eager_only=True)
        self.names = list(range(X.shape[1]) if self.array is not None else self._data.columns)
        self.held = _group_positions(group_column, self.names, self.array is not None)
        self.features = [at for at in range(len(self.names)) if at not in self.held]
        if not X.shape[0] or not self.features:
            raise ValueError(
                f"X is empty: it has {X.shape[0]} sample(s) and {len(self.features)} feature(s), "
                "while a minimum of 1 is required. Pass a row or more, and a column besides any "
                "group_column."
            )

    def cells(self, position: int) -> Cells:
        """The column at a position in X."""
        return read_cells(self._data[:, position], self.names[position])

    def group_columns(self) -> list[NDArray[Any]]:
        """The columns that `group_column` names."""
        held = [self._data[:, at] for at in self.held]
        return held if self.array is not None else list(map(column_array, held))

    def kinds(self, kernel: Any) -> list[str]:
        """The kind that the parameter `kernel` gives each feature, which may be "auto"."""
        given = self.by_feature("kernel", kernel) if isinstance(kernel, dict) else {}
        rest = "auto" if isinstance(kernel, dict) else kernel
        return [given.get(feature, rest) for feature in range(len(self.features))]

    def by_feature(self, parameter: str, given: Mapping[Any, Any]) -> dict[int, Any]:
        """A parameter's dict by column name or position in X, as a dict by feature index."""
        found: dict[int, Any] = {}
        for key, value in given.items():
            position = self._position(parameter, key)
            start = f"The parameter '{parameter}' has column {self.names[position]!r}"
            if position in self.held:
                raise ValueError(f"{start}, which is a group_column and no feature. Leave it out.")
            if self.features.index(position) in found:
                raise ValueError(f"{start} twice. Give it once, by name or by position.")
            found[self.features.index(position)] = value
        return found

    def table(self, cells: list[Cells], columns: list[Column]) -> Table:
        """The features' cells, coded and checked."""
        names = [self.names[at] for at in self.features]
        coded = list(map(encode, cells, names, columns))
        unchanged = all(new is old.values for new, old in zip(coded, cells, strict=True))
        if self.array is not None and self.array.dtype.kind in "biuf" and unchanged:
            values = self.array[:, self.features] if self.held else self.array
        else:
            values = np.stack(coded, axis=1, dtype=np.float64)
        table = Table(values, names, self.group_columns(), columns)
        if values.dtype.kind == "f":
            _refuse_any(table, None, np.isinf, "infinite", _IF_INFINITE)
        if counts := [at for at, column in enumerate(columns) if column.kind in COUNT_KINDS]:
            require_counts(table, counts)
        return table

    def _position(self, parameter: str, key: Any) -> int:
        named = self.names.index(key) if key in self.names else None
        inside = is_integer(key) and -len(self.names) <= key < len(self.names)
        position = int(key) % len(self.names) if inside else named
        start = f"The parameter '{parameter}' has the key {key!r}"
        if position is None and isinstance(key, str) and self.array is not None:
            raise ValueError(
                f"{start}, but X has no column names. Give the column's position, or pass a data "
                "frame (in a Pipeline, call set_output(transform='pandas'))."
            )
        if position is None:
            raise ValueError(f"{start}. Use the name or position of {_one_of(self.names)}.")
        if named not in (None, position):
            raise ValueError(
                f"{start}, which is the name of one column of X and the position of another. "
                "Make the names text, with X.rename(columns=str), and use those."
            )
        return position


def read_table(
    X: Any, group_column: Any, kernel: Any = "gaussian", all_gaussian: int | None = None
) -> Table:
    """Split what `as_table` returned for `fit`, and give each feature its kind and levels.

    `all_gaussian` is the length of the user's Gaussian prior. If that has an entry for every
    feature and all are numbers, "auto" means Gaussian.
    """
    kernel = kernel_rule("kernel", kernel)
    source = Source(X, group_column)
    kinds = source.kinds(kernel)
    cells = list(map(source.cells, source.features))
    if len(source.names) == 1 and not is_numeric(cells[0]):
        _refuse_unsplit(source.names[0])
    said = all_gaussian == len(cells) and all(map(is_numeric, cells))
    columns = []
    for feature, position in enumerate(source.features):
        kind, name = kinds[feature], source.names[position]
        _refuse_complex(cells[feature], name)
        kind = "gaussian" if said and kind == "auto" else kind
        columns.append(choose_column(cells[feature], name, kind))
        _refuse_infinite_level(cells[feature], name, columns[-1])
    return source.table(cells, columns)


def read_new_rows(X: Any, group_column: Any, columns: list[Column]) -> Table:
    """Split what `as_table` returned for a prediction, with the kinds and levels of the fit."""
    source = Source(X, group_column)
    if len(source.features) != len(columns):
        raise ValueError(
            f"X has {len(source.features)} features, but fit saw {len(columns)}. "
            "Pass the columns that fit saw, in the same order."
        )
    cells = list(map(source.cells, source.features))
    for each, position, column in zip(cells, source.features, columns, strict=True):
        _refuse_complex(each, source.names[position])
        _refuse_infinite_level(each, source.names[position], column)
    return source.table(cells, list(columns))


def blocks(values: NDArray[Any]) -> Iterator[slice]:
    """Slices of rows small enough to copy, so that a memory-mapped X is never loaded whole."""
    length = max(1, _BLOCK_ENTRIES // max(1, values.shape[1]))
    return (slice(start, start + length) for start in range(0, len(values), length))


def warn_of_row_numbers(table: Table) -> None:
    """Warn of a column that counts the rows, as the index of a saved table does."""
    head = np.asarray(table.values[:_MOST_NUMBERED], dtype=np.float64)
    if len(head) < _FEWEST_NUMBERED:
        return
    steps = np.diff(head, axis=0)
    counting = ((steps >= 1) & (steps % 1 == 0)).all(axis=0) & (np.median(steps, axis=0) == 1)
    for feature in np.flatnonzero(counting):
        message = f"Column {table.names[feature]!r} of X looks like row numbers, but is a feature."
        warn_user(f"{message} Drop it unless it is a measurement.")


def require_counts(table: Table, features: list[int] | None = None) -> None:
    """Raise unless every value of these features, or of all, is a gap or a whole number from 0."""
    advice = "A kernel for counts needs raw counts; use the kind 'gaussian' for other numbers."
    _refuse_any(table, features, lambda x: x < 0, "negative", advice, "Negative values in data: ")
    _refuse_any(table, features, lambda x: x > np.floor(x), "fractional", advice)
    _refuse_any(
        table,
        features,
        lambda x: x > 1e15,
        "too large",
        "Counts must be below 1e15. Use the kind 'gaussian'.",
    )


def _refuse_any(
    table: Table,
    features: list[int] | None,
    is_bad: Callable[[Floats], Any],
    kind: str,
    advice: str,
    prefix: str = "",
) -> None:
    chosen: Any = slice(None) if features is None else features
    for block in blocks(table.values):
        bad = is_bad(np.asarray(table.values[block, chosen], dtype=np.float64))
        if bad.any():
            feature = np.arange(len(table.names))[chosen][bad.any(axis=0).argmax()]
            bad = is_bad(table.values[:, feature].astype(np.float64))
            raise ValueError(f"{prefix}{_how_many(bad, kind, table.names[feature])} {advice}")


def _refuse_infinite_level(cells: Cells, name: Any, column: Column) -> None:
    if column.levels is None:
        return
    if cells.labels is None:
        bad = np.isinf(cells.values)
    else:
        infinite = [is_number(label) and abs(label) == np.inf for label in cells.labels]
        bad = np.array([*infinite, False])[cells.values]
    if bad.any():
        raise ValueError(f"{_how_many(bad, 'infinite', name)} {_IF_INFINITE}")


def _refuse_unsplit(name: Any) -> None:
    """A file that was read with the wrong separator has its whole header as one name."""
    for separator in ";\t|":
        if str(name).count(separator) >= 2:
            raise ValueError(
                f"X has one column, of text, named {name!r}. If that is a file's whole header, "
                f"read the file again with sep={separator!r}. Otherwise rename the column."
            )


def _refuse_complex(cells: Cells, name: Any) -> None:
    if any(marked := [isinstance(x, complex | np.complexfloating) for x in cells.labels or []]):
        label, row = cells.first(marked)
        raise ValueError(
            f"Complex data not supported: column {name!r} of X holds {label!r} (row {row}). "
            "Give the real and the imaginary part a column each."
        )


def _how_many(bad: NDArray[np.bool_], kind: str, name: Any) -> str:
    rows = np.flatnonzero(bad)
    values = f"{rows.size} {kind} value{'s' * (rows.size > 1)}"
    return f"X has {values} in column {name!r} (first at row {rows[0]})."


def _one_of(names: list[Any]) -> str:
    listed = ", ".join(map(repr, names[:12])) + ", ..." * (len(names) > 12)
    return f"one of X's {len(names)} columns ({listed})"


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
            listed = _one_of(names)
            refuse("group_column", group_column, f"the name or position of {listed}, or a list")
    return positions

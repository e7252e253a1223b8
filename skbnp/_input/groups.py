"""From the user's group labels to codes 0, ..., J - 1."""

import datetime
import unicodedata
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skbnp._input.cells import column_array, is_missing
from skbnp._jit import Ints
from skbnp.exceptions import GroupLabelWarning


class Groups(NamedTuple):
    """The rows' groups."""

    labels: NDArray[Any]  # sorted; tuples if they come from several columns
    codes: Ints  # each row's index in `labels`

    @classmethod
    def single(cls, n_rows: int) -> "Groups":
        """All rows as one group."""
        return cls(np.array([0]), np.zeros(n_rows, np.int64))


def read_groups(groups: Any, X: Any, group_columns: list[NDArray[Any]]) -> Groups | None:
    """The groups from the argument, from X's group columns, or from both if they agree."""
    in_table = _factorise(group_columns, "group_column") if group_columns else None
    if groups is None:
        return in_table
    _require_aligned(groups, X)
    given = factorise(groups)
    require_one_a_row(given.codes.size, X.shape[0])
    if in_table is not None:
        differs = _lookup(in_table.labels, given.labels)[given.codes] != in_table.codes
        if differs.any():
            raise ValueError(
                f"groups and group_column disagree, first at row {differs.argmax()}. "
                "Give only one of them."
            )
    return given if in_table is None else in_table


def require_one_a_row(n_labels: int, n_rows: int) -> None:
    """Raise unless there are as many labels as rows."""
    if n_labels != n_rows:
        raise ValueError(
            f"groups has length {n_labels}, but X has {n_rows} rows. Give one label per row."
        )


def refuse_one_label(groups: Any) -> NoReturn:
    """Raise the error for a single label where each row needs its own."""
    raise ValueError(
        f"groups must have one label per row of X, but it is {groups!r}. "
        "To name a column of X, set the estimator's parameter group_column."
    )


def factorise(groups: Any) -> Groups:
    """Labels and codes from one label per row, or from several columns of them."""
    return _factorise(_columns(groups), "groups")


def warn_of_near_duplicates(labels: NDArray[Any]) -> None:
    """Warn of labels that differ only by case, spaces, encoding or type."""
    if labels.dtype.kind not in "OUS":
        return
    _warn_of_lookalikes(
        lookalikes(keys(labels)),
        "They count as different groups; if they are the same, clean the labels.",
    )


def lookalikes(labels: list[Any]) -> list[list[Any]]:
    """The sets of labels that differ only by case, spaces, encoding or type."""
    by_spelling: dict[Any, list[Any]] = {}
    for label in labels:
        by_spelling.setdefault(_loosely(label), []).append(label)
    return [alike for alike in by_spelling.values() if len(alike) > 1]


def spell_out(sets: list[list[Any]]) -> str:
    """The first few sets of lookalikes, written so that the differences show."""
    return "; ".join(" and ".join(map(_escaped, alike)) for alike in sets[:5])


def match_groups(known: NDArray[Any], groups: Groups) -> Ints:
    """Each row's index in the labels that `fit` saw; their number stands for a new group."""
    codes = _lookup(known, groups.labels)
    unseen = keys(groups.labels[codes == known.size])
    if unseen:
        spellings = {_loosely(label): label for label in keys(known)}
        _warn_of_lookalikes(
            [
                [label, spellings[_loosely(label)]]
                for label in unseen
                if _loosely(label) in spellings
            ],
            "fit saw only the second, so the first counts as a new group. If they are the same, "
            "spell it as fit saw it.",
        )
    return codes[groups.codes]


def find_groups(known: NDArray[Any], labels: Any, name: str) -> Ints:
    """The indices of one label or of several, all of which `fit` must have seen."""
    index = {label: code for code, label in enumerate(keys(known))}
    single = np.ndim(labels) == 0 and not isinstance(labels, set | frozenset)
    if single or (isinstance(labels, tuple) and _key(labels) in index):
        labels = [labels]
    for label in labels:
        if _key(label) not in index:
            listed = ", ".join(map(repr, list(index)[:10])) + ", ..." * (len(index) > 10)
            raise ValueError(f"{name} has {label!r}, which is not one of the groups: {listed}.")
    return np.array([index[_key(label)] for label in labels], dtype=np.int64)


def keys(labels: NDArray[Any]) -> list[Any]:
    """The labels as plain Python values that hash alike however they were stored."""
    return labels.tolist() if labels.dtype.kind in "biufU" else [_key(label) for label in labels]


def display_names(labels: Iterable[Any]) -> list[str]:
    """The labels as a reader would write them."""
    return [_display(_key(label)) for label in labels]


def _display(key: Any) -> str:
    if isinstance(key, tuple):
        return ", ".join(map(_display, key))
    if isinstance(key, float) and key.is_integer():
        return str(int(key))
    return str(key).removesuffix(" 00:00:00") if isinstance(key, datetime.datetime) else str(key)


def _key(label: Any) -> Any:
    if isinstance(label, tuple):
        return tuple(map(_key, label))
    if isinstance(label, np.datetime64 | np.timedelta64):
        return label.astype(f"{label.dtype.kind}8[us]").item()
    if type(label) is datetime.date:
        return datetime.datetime(label.year, label.month, label.day)
    return label.item() if isinstance(label, np.generic) else label


def _loosely(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_loosely, key))
    text = key.decode(errors="replace") if isinstance(key, bytes) else _display(key)
    text = unicodedata.normalize("NFKC", text).casefold()
    visible = "".join(letter for letter in text if letter.isprintable() or letter.isspace())
    return " ".join(visible.split()).removesuffix(".0")


def _escaped(label: Any) -> str:
    """Escape a label that would print just like its lookalike."""
    return repr(label) if unicodedata.is_normalized("NFKC", repr(label)) else ascii(label)


def _lookup(known: NDArray[Any], labels: NDArray[Any]) -> Ints:
    index = {label: code for code, label in enumerate(keys(known))}
    return np.array([index.get(label, known.size) for label in keys(labels)], dtype=np.int64)


def _warn_of_lookalikes(sets: list[list[Any]], consequence: str) -> None:
    if sets:
        listed = spell_out(sets)
        message = f"Group labels differ only by case, spaces, encoding or type: {listed}."
        warnings.warn(f"{message} {consequence}", GroupLabelWarning, stacklevel=5)


def _require_aligned(groups: Any, X: Any) -> None:
    indexed = nw.dependencies.is_pandas_series(groups) or nw.dependencies.is_pandas_dataframe(
        groups
    )
    if not (indexed and nw.dependencies.is_pandas_dataframe(X) and len(groups) == len(X)):
        return
    if not groups.index.equals(X.index):
        raise ValueError(
            "The index of groups does not line up with the index of X. Use groups.loc[X.index] to "
            "match them by label, or groups.to_numpy() to match them by position."
        )


def _columns(groups: Any) -> list[NDArray[Any]]:
    if nw.dependencies.is_into_dataframe(groups):
        return [column_array(column) for column in nw.from_native(groups).iter_columns()]
    if nw.dependencies.is_into_series(groups):
        return [column_array(nw.from_native(groups, series_only=True))]
    if isinstance(groups, np.ma.MaskedArray):
        groups = groups.tolist()  # masked entries become None
    # numpy would turn a list's 1 and "1", or its NaN and "nan", into the same text.
    array = (
        np.array(groups, dtype=object) if isinstance(groups, list | tuple) else np.asarray(groups)
    )
    if array.ndim not in (1, 2) or 0 in array.shape[1:]:
        raise ValueError(
            f"groups must have one label per row of X, but it has shape {array.shape}. "
            "To name a column of X, use the parameter group_column."
        )
    return [array] if array.ndim == 1 else list(array.T)


def _factorise(columns: list[NDArray[Any]], name: str) -> Groups:
    parts = [_factorise_column(column, name) for column in columns]
    if len(parts) == 1:
        return parts[0]
    rows, codes = np.unique(
        np.column_stack([part.codes for part in parts]), axis=0, return_inverse=True
    )
    labels = zip(
        *(keys(part.labels[row]) for part, row in zip(parts, rows.T, strict=True)), strict=True
    )
    return Groups(np.fromiter(labels, dtype=object), codes.ravel().astype(np.int64))


def _factorise_column(column: NDArray[Any], name: str) -> Groups:
    if column.dtype == object:
        index: dict[Any, int] = {}
        try:
            codes = np.fromiter((index.setdefault(label, len(index)) for label in column), np.int64)
        except TypeError as error:
            raise TypeError(f"{name} must hold labels such as text or numbers: {error}.") from None
        labels = np.fromiter(index, dtype=object)
    else:
        labels = np.unique(column)
        codes = np.searchsorted(labels, column).astype(np.int64, copy=False)

    missing = np.array([_is_missing_label(label) for label in labels], dtype=bool)
    if missing.any():
        rows = np.flatnonzero(missing[codes])
        raise ValueError(
            f"{name} has {rows.size} missing value{'s' * (rows.size > 1)} (first at row "
            f"{rows[0]}). Drop those rows, or give them a label of their own."
        )
    return _sorted(labels, codes) if column.dtype == object else Groups(labels, codes)


def _is_missing_label(label: Any) -> bool:
    return any(map(is_missing, label)) if isinstance(label, tuple) else is_missing(label)


def _sorted(labels: NDArray[Any], codes: Ints) -> Groups:
    try:
        order = np.argsort(labels)
    except TypeError:  # mixed types
        order = np.argsort([f"{type(label).__name__} {label}" for label in labels])
    labels = labels[order]
    if all(isinstance(_key(label), int | float) for label in labels):
        labels = np.array(keys(labels))
    return Groups(labels, np.argsort(order)[codes])

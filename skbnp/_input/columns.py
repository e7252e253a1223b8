"""Each column's kind and levels: chosen in `fit`, and applied to new rows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbnp._input.cells import Cells, as_level, is_number
from skbnp._input.groups import lookalikes, spell_out
from skbnp._input.parameters import is_integer, refuse
from skbnp._input.text import refuse_as_numbers, require_categories
from skbnp._input.warn import warn_user
from skbnp._jit import Floats
from skbnp.exceptions import GroupLabelWarning

KINDS = ("gaussian", "count", "categorical", "ordinal", "poisson", "negative_binomial")
LEVEL_KINDS = ("categorical", "ordinal")
RATE_KINDS = ("poisson", "negative_binomial")
COUNT_KINDS = ("count", *RATE_KINDS)

# Every stored draw holds a number for each level of each component.
MOST_LEVELS = 1000
# Two or three measurements often take just two values.
_FEWEST_FOR_TWO_VALUES = 4
# Most columns of measurements show a third value within so many rows.
_HEAD = 256


class Column(NamedTuple):
    """How one feature is read."""

    kind: str
    levels: NDArray[Any] | None = None  # in order, if the kind is categorical or ordinal
    numbers: Floats | None = None  # the levels, if they are numbers or booleans


def kernel_rule(name: str, value: Any) -> Any:
    """The rule for "auto", one kind, or a dict from column name or position to kind."""
    listed = ", ".join(map(repr, ("auto", *KINDS)))
    if not isinstance(value, Mapping):
        if not _is_kind(value):
            refuse(name, value, f"one of {listed}, or a dict from column to one of them")
        return value
    for key, kind in value.items():
        if not (isinstance(key, str) or is_integer(key)):
            refuse(name, value, f"a dict whose keys are column names or positions, unlike {key!r}")
        if not _is_kind(kind):
            raise ValueError(
                f"The parameter '{name}' gives column {key!r} the unknown kind {kind!r}. "
                f"Use one of {listed}."
            )
    return dict(value)


def is_numeric(cells: Cells) -> bool:
    """Whether the column holds only numbers, booleans and gaps."""
    return cells.labels is None or all(map(is_number, cells.labels))


def choose_column(cells: Cells, name: Any, kind: str) -> Column:
    """The column's levels, and its kind if that is "auto"."""
    if kind == "auto":
        kind = _automatic_kind(cells, name)
    if kind not in LEVEL_KINDS:
        return Column(kind)
    if kind == "ordinal" and cells.declared != "ordinal" and not is_numeric(cells):
        label, row = cells.first([not is_number(label) for label in cells.labels or []])
        raise ValueError(
            f"Column {name!r} of X is to be ordinal, but its values, such as {label!r} (row "
            f"{row}), have no order. Give them one with pandas.Categorical(..., categories=[...], "
            "ordered=True) or polars.Enum, or use the kind 'categorical'."
        )
    levels = _levels(cells, name)
    if alike := lookalikes(levels):
        warn_user(
            f"Levels of column {name!r} differ only by case, spaces, encoding or type: "
            f"{spell_out(alike)}. They count as different levels; if they are the same, clean "
            "the column.",
            GroupLabelWarning,
        )
    if not all(map(is_number, levels)):
        return Column(kind, np.array(levels, dtype=object))
    return Column(kind, np.array(levels), np.array(levels, dtype=np.float64))


def encode(cells: Cells, name: Any, column: Column) -> NDArray[Any]:
    """The column's numbers or level codes, with NaN for a gap. `cells.values` if that will do."""
    if column.levels is None:
        return _numbers(cells, name, column.kind)
    labels, codes = cells.labelled()
    matched = match_levels(labels, column)
    if np.isnan(matched).any():
        _warn_of_unseen(cells, name, column, np.isnan(matched))
    elif cells.labels is None and np.array_equal(labels, matched):
        return cells.values
    return np.append(matched, np.nan)[codes]


def match_levels(labels: list[Any], column: Column) -> Floats:
    """Each label's index in the column's levels, or NaN."""
    assert column.levels is not None
    index = {level: code for code, level in enumerate(column.levels.tolist())}
    # 0.1 is one level, whether it was stored in 32 bits or in 64.
    nearly = {_single(level): code for level, code in index.items()}
    levels = map(as_level, labels)
    return np.array([index.get(x, nearly.get(_single(x), np.nan)) for x in levels], np.float64)


def _single(level: Any) -> Any:
    return float(np.float32(level)) if isinstance(level, float) and abs(level) < 1e38 else level


def _is_kind(value: Any) -> bool:
    return isinstance(value, str) and value in ("auto", *KINDS)


def _automatic_kind(cells: Cells, name: Any) -> str:
    if cells.labels is None:
        two_levels = cells.values.dtype == bool or _is_two_valued(cells.values)
        return "categorical" if two_levels else "gaussian"
    if not cells.labels:  # only gaps, to which every container gives another type
        return "gaussian"
    if not is_numeric(cells):
        require_categories(cells, name)
    elif not (cells.declared or all(isinstance(x, bool | np.bool_) for x in cells.labels)):
        return _automatic_kind(Cells(_numbers(cells, name, "gaussian")), name)
    return cells.declared or "categorical"


def _is_two_valued(values: NDArray[Any]) -> bool:
    for part in (values[:_HEAD], values):
        seen = part[~np.isnan(part)]
        others = seen[seen != seen[:1]]
        if (others != others[:1]).any():
            return False
    return others.size > 0 and seen.size >= _FEWEST_FOR_TWO_VALUES


def _levels(cells: Cells, name: Any) -> list[Any]:
    labels, codes = cells.labelled()
    if len(labels) > MOST_LEVELS:
        used, rows = np.unique(codes, return_index=True)
        rows = np.sort(rows[used >= 0])
        where = f" (passed at row {rows[MOST_LEVELS]})" if rows.size > MOST_LEVELS else ""
        raise ValueError(
            f"Column {name!r} of X has {len(labels):,} levels, and the limit is {MOST_LEVELS:,}"
            f"{where}. Join its rare levels into one, or drop it. If it holds measurements, make "
            "them numbers of the kind 'gaussian'; if it defines the groups, use group_column."
        )
    levels = list(dict.fromkeys(map(as_level, labels)))
    if cells.declared == "ordinal":
        return levels
    return sorted(levels, key=lambda level: (isinstance(level, str), level))


def _numbers(cells: Cells, name: Any, kind: str) -> NDArray[Any]:
    if cells.labels is None:
        return cells.values
    if not is_numeric(cells):
        refuse_as_numbers(cells, name, kind)
    return np.array([*map(float, cells.labels), np.nan])[cells.values]


def _warn_of_unseen(cells: Cells, name: Any, column: Column, unmatched: NDArray[np.bool_]) -> None:
    labels, codes = cells.labelled()
    rows = np.flatnonzero(np.append(unmatched, False)[codes])
    if not rows.size:  # an ordered categorical may declare levels that it does not use
        return
    unseen = [as_level(labels[code]) for code in np.unique(codes[rows])[:6]]
    listed = ", ".join(map(repr, unseen[:5])) + ", ..." * (len(unseen) > 5)
    assert column.levels is not None
    alike = [each for each in lookalikes(unseen + column.levels.tolist()) if each[0] in unseen]
    hint = f" These differ only by case, spaces, encoding or type: {spell_out(alike)}."
    warn_user(
        f"Column {name!r} of X has levels that fit never saw: {listed} (in {rows.size:,} "
        f"row{'s' * (rows.size > 1)}, first at row {rows[0]}). They count as gaps."
        + hint
        * bool(alike)
    )

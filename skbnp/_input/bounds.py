"""The bounds that a user gives: the parameter's rule, and their check against a table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skbnp._input.parameters import is_real, refuse
from skbnp._input.table import Table


def bounds_rule(name: str, value: Any) -> Any:
    """Check `bounds` as far as that needs no table. An end that is None becomes infinite."""
    if value is None or (isinstance(value, str) and value == "auto"):
        return value
    wanted = (
        "'auto', None, or a dict from column to (low, high) with low < high; an end may be None"
    )
    if not isinstance(value, Mapping):
        refuse(name, value, wanted)
    checked = {}
    for key, pair in value.items():
        if not (isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2):
            refuse(name, value, wanted)
        ends = [
            far if end is None else end for end, far in zip(pair, (-np.inf, np.inf), strict=True)
        ]
        if not (
            all(is_real(end) or end in (-np.inf, np.inf) for end in ends) and ends[0] < ends[1]
        ):
            refuse(name, value, wanted)
        checked[key] = float(ends[0]), float(ends[1])
    return checked


def with_bounds(table: Table, bounds: Mapping[int, tuple[float, float]]) -> Table:
    """The table with these bounds, by feature. A value outside them is refused."""
    checked = {}
    for feature, (low, high) in bounds.items():
        name, kind, column = (
            table.names[feature],
            table.columns[feature].kind,
            table.values[:, feature],
        )
        if kind != "gaussian":
            raise ValueError(
                f"The parameter 'bounds' has column {name!r}, which is {kind}, but only Gaussian "
                f"columns have bounds. Leave it out, or pass kernel={{{name!r}: 'gaussian'}}."
            )
        checked[feature] = low, high = _as_stored(low, column), _as_stored(high, column)
        if (rows := np.flatnonzero((column < low) | (column > high))).size:
            raise ValueError(
                f"Column {name!r} of X has {rows.size} of its values outside its bounds ({low:g}, "
                f"{high:g}), first {column[rows[0]]:g} at row {rows[0]}. Widen the bounds, clip "
                "the values to them, or make them gaps (NaN)."
            )
    return table._replace(bounds=checked)


def _as_stored(bound: float, column: Any) -> float:
    """The bound as single precision has it, if the column has that value."""
    with np.errstate(over="ignore"):
        single = float(np.float32(bound))
    return single if np.isfinite(single) and (column == np.float64(single)).any() else bound

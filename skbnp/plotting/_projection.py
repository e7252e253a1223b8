"""Two coordinates for each row of a table with numbers, levels and gaps."""

from typing import Any, NamedTuple

import numpy as np

from skbnp._input import parameters as check
from skbnp._input.columns import COUNT_KINDS, Column
from skbnp._input.groups import display_names
from skbnp._input.scaling import center_and_scale
from skbnp._jit import Floats, Ints
from skbnp._posterior.predictive import expected_rows

_JITTER = 0.35  # of the distance between two levels, to either side
_MOST_INDICATORS = 20  # of one feature; rarer levels hardly move a principal component


class Axis(NamedTuple):
    """The rows' places on one axis, with NaN for those that have none."""

    places: Floats
    name: str
    levels: list[str] | None = None  # the names of the places 0, 1, ...


def project(estimator: Any, values: Floats, codes: Ints, features: Any) -> list[Axis]:
    """The chosen pair of features, or else the two axes that show most."""
    names, columns = estimator._feature_names(), estimator._encoding().columns
    rng = np.random.default_rng(0)

    def axis(feature: int) -> Axis:
        if (levels := columns[feature].levels) is None:
            return Axis(values[:, feature], names[feature])
        places = values[:, feature] + rng.uniform(-_JITTER, _JITTER, len(values))
        return Axis(places, names[feature], display_names(levels))

    if features is None and len(names) == 1:
        return [axis(0), Axis(rng.random(len(values)), "random spread")]
    if features is None and len(names) > 2:
        first, second = _principal_components(estimator, values, codes).T
        return [
            Axis(first, "first principal component"),
            Axis(second, "second principal component"),
        ]
    pair = (0, 1) if features is None else features
    if np.ndim(pair) != 1 or len(pair) != 2:
        check.refuse("features", features, "None, or the names or positions of two features")
    return [axis(estimator._feature_index(feature)) for feature in pair]


def _principal_components(estimator: Any, values: Floats, codes: Ints) -> Floats:
    encoding, filled = estimator._encoding(), values.copy()
    if (needy := np.isnan(values).any(axis=1)).any():
        rows = encoding.rows(values[needy], codes[needy])
        expected = expected_rows(estimator._posterior(), encoding, rows)
        filled[needy] = np.where(np.isnan(values[needy]), expected, values[needy])
    counts = [column.kind in COUNT_KINDS for column in encoding.columns]
    filled[:, counts] /= encoding.scaling.group_scale[codes, None]
    standard = np.column_stack(list(map(_standardise, np.nan_to_num(filled).T, encoding.columns)))
    standard -= standard.mean(axis=0)
    directions = np.linalg.eigh(standard.T @ standard)[1][:, :-3:-1]
    directions *= np.sign(directions[abs(directions).argmax(axis=0), [0, 1]])
    return standard @ directions


def _standardise(values: Floats, column: Column) -> Floats:
    """Indicators are scaled so that an even yes/no column has the variance of a number."""
    if column.kind != "categorical":
        center, scale = center_and_scale(values)
        return (values - center) / scale
    commonest = np.argsort(-np.bincount(values.astype(np.int64)), kind="stable")
    return np.sqrt(2) * (values[:, None] == commonest[:_MOST_INDICATORS])

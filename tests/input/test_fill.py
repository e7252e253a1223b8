"""Filled gaps come back in the user's own container and types."""

import copy
import decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from skbnp._input.fill import fill_gaps
from skbnp._input.table import as_table, read_new_rows
from tests.input.test_table import CODED, CONTAINERS, FRAME, GRADES, NAN, read


def fill(X, row, fitted=None, kernel="auto", group_column=None):
    columns = read(X if fitted is None else fitted, kernel, group_column).columns
    table = read_new_rows(as_table(X, True), group_column, columns)
    return fill_gaps(X, table, np.tile(np.array(row, dtype=float), (len(table.values), 1)))


def types(X):
    return [list(getattr(X, name)) for name in ("dtypes", "schema") if hasattr(X, name)]


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_comes_back_filled(name):
    X, row = CONTAINERS[name], [2.25, 44, 2, 0, 1]
    before = copy.deepcopy(X)
    result = fill(X, row)
    assert type(result) is type(X)
    assert types(result) == types(X)
    assert_array_equal(read(result).values, np.where(np.isnan(CODED), row, CODED))
    assert repr(X) == repr(before)
    assert result is not X


def test_the_index_and_the_group_columns_stay():
    X = FRAME.assign(site=["", "a"] * 3).iloc[:, ::-1].set_axis([5, 5, 3, 2, 1, 1])
    result = fill(X, [0, 1, 0, 40.5, NAN], group_column="site")
    expected = X.fillna({"arm": 1, "smokes": True, "sex": "f", "age": 40.5})
    pd.testing.assert_frame_equal(result, expected.astype(X.dtypes))  # pandas 2 would downcast


@pytest.mark.parametrize(
    ("X", "number", "expected"),
    [
        (pd.Series([1, None], dtype="UInt8"), -0.7, 0),
        (pd.Series([1, None], dtype="Int64"), 2.6, 3),
        (pd.Series([1, None], dtype="int32[pyarrow]"), 2.6, 3),
        (pd.Series([1, None], dtype="float32", name="x"), 2.5, 2.5),
        (pd.Series([1, NAN], dtype="Sparse[float]"), 2.5, 2.5),
        (pd.Series([True, None], dtype="boolean"), 0.2, False),
        (pl.Series([1, None], dtype=pl.Int8), 300.0, 127),
        (pl.Series([1, None], dtype=pl.Float32), 2.5, 2.5),
        (pl.Series([decimal.Decimal("1.25"), None]), 2.5, 2.5),
        (pa.chunked_array([[1], [None]], pa.int16()), 2.6, 3),
        (pa.chunked_array([[decimal.Decimal("1.25"), None]]), 2.5, 2.5),
    ],
)
def test_a_number_takes_the_type_of_its_column(X, number, expected):
    result = fill(X, [number], kernel="gaussian")
    assert getattr(result, "dtype", None) == getattr(X, "dtype", None)
    assert getattr(result, "type", None) == getattr(X, "type", None)
    assert read(result, "gaussian").values[1, 0] == expected


def test_arrays_keep_their_type():
    assert fill(np.float32([[1], [NAN]]), [2.5]).dtype == np.float32
    result = fill(np.ma.array([[1, 5], [9, 9]], mask=[[0, 0], [1, 1]]), [2.6, NAN])
    assert result.tolist() == [[1, 5], [3, None]]
    assert fill(np.array([["a"], [""]]), [1], [["a"], ["long"]]).tolist() == [["a"], ["long"]]
    assert fill(((1, "a"), (None, None)), [2.5, 0]) == ((1, "a"), (2.5, "a"))


def test_a_categorical_gains_the_category_in_its_place():
    fitted = pd.Series(pd.Categorical(GRADES, GRADES, ordered=True))
    series = pd.Series(pd.Categorical(["top", None], ["low", "top"], ordered=True))
    enum = pl.Series(["top", None], dtype=pl.Enum(["low", "top"]))
    for X in series, enum, pa.chunked_array([pa.array(series)]):
        table = read(fill(X, [1], fitted))
        assert table.columns[0].levels.tolist() == ["low", "mid", "top"]
        assert_array_equal(table.values[:, 0], [2, 1])
    bins = pd.Series(pd.cut([1, NAN], [0, 3, 6]))
    assert fill(bins, [1]).dtype == bins.dtype
    assert fill(bins, [1])[1] == pd.Interval(3, 6)


def test_an_unseen_level_stays():
    with pytest.warns(UserWarning, match="never saw"):
        result = fill(pd.Series(["z", None]), [1], pd.Series(["a", "b"]))
    assert result.tolist() == ["z", "b"]


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("gap", [None, NAN])
def test_a_row_of_gaps_takes_the_types_that_it_needs(make, gap):
    result = fill(make({name: [gap] for name in FRAME}), [2.5, 40, 1, 1, 0], FRAME)
    assert [np.asarray(result[name])[0] for name in FRAME] == [2.5, 40, "m", True, 1]

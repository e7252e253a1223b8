"""A table is read alike from every container, and what cannot be read is refused by name."""

import datetime
import decimal
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skbnp._input.columns import MOST_LEVELS, kernel_rule
from skbnp._input.table import as_table, read_new_rows, read_table
from skbnp.exceptions import GroupLabelWarning

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
DATA = {
    "mass": [1.5, None, 2.5, 4.0, 0.5, 3.0],
    "age": [30, 41, None, 52, 30, 60],
    "sex": ["m", "f", None, "f", "m", "x"],
    "smokes": [True, None, False, False, True, True],
    "arm": [2, 1, 1, None, 2, 2],
}
CODED = [[1.5, 30, 1, 1, 1], [NAN, 41, 0, NAN, 0], [2.5, NAN, NAN, 0, 0]]
CODED += [[4, 52, 0, 0, NAN], [0.5, 30, 1, 1, 1], [3, 60, 2, 1, 1]]
FRAME = pd.DataFrame(DATA)
GRADES = ["low", "mid", "high", "top"]


def read(X, kernel="auto", group_column=None, **options):
    return read_table(as_table(X, group_column is not None), group_column, kernel, **options)


def kinds(X, *args, **options):
    return [column.kind for column in read(X, *args, **options).columns]


def one(values, kernel="auto"):
    return read(pd.DataFrame({"c": values}), kernel)


def new(values, table):
    return read_new_rows(pd.DataFrame({"c": values}), None, table.columns).values[:, 0]


CONTAINERS = {
    "pandas": FRAME,
    "object": FRAME.astype(object),
    "nullable": FRAME.convert_dtypes(),
    "arrow-backed": FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "category": FRAME.astype(
        {"sex": pd.CategoricalDtype(["x", "unused", "m", "f"]), "arm": "category"}
    ),
    "blank": FRAME.fillna({"sex": " "}),
    "polars": pl.DataFrame(DATA),
    "polars, NaN": pl.DataFrame(DATA).with_columns(
        pl.col("mass").fill_null(NAN), pl.col("sex").fill_null("").cast(pl.Categorical)
    ),
    "arrow": pa.table(DATA),
    "dictionary": pa.table(DATA | {"sex": pa.array(DATA["sex"]).dictionary_encode()}),
    "batch": pa.record_batch(DATA),
    "array": FRAME.to_numpy(),
    "masked": np.ma.array(FRAME.astype(object).fillna(7).to_numpy(), mask=FRAME.isna()),
    "list": [list(row) for row in zip(*DATA.values(), strict=True)],
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same_table(name):
    table = read(CONTAINERS[name])
    assert_array_equal(table.values, CODED)
    assert [column.kind for column in table.columns] == ["gaussian"] * 2 + ["categorical"] * 3
    levels = [repr(column.levels.tolist()) for column in table.columns[2:]]
    assert levels == ["['f', 'm', 'x']", "[False, True]", "[1, 2]"]
    assert table.columns[2].numbers is None
    assert_array_equal(table.columns[4].numbers, [1.0, 2.0])
    again = read_new_rows(as_table(CONTAINERS[name], False), None, read(FRAME).columns)
    assert_array_equal(again.values, CODED)


def test_a_declared_order_is_kept_with_its_unused_levels():
    values = ["high", None, "low", "high"]
    series = pd.Series(pd.Categorical(values, GRADES, ordered=True))
    arrow = pa.chunked_array([pa.array(series)])
    backed = pd.Series(pd.arrays.ArrowExtensionArray(arrow))
    for X in series, pl.Series(values, dtype=pl.Enum(GRADES)), arrow, backed:
        table = read(X)
        assert (table.columns[0].kind, table.columns[0].levels.tolist()) == ("ordinal", GRADES)
        assert_array_equal(table.values[:, 0], [2, NAN, 0, 2])


def test_levels_need_no_pandas_to_unpickle():
    for values in pd.cut([1, 5, 9], [0, 3, 6, 9]), pd.date_range("2020", periods=3):
        table = one(values, "categorical")
        assert b"pandas" not in pickle.dumps(table.columns)
        assert_array_equal(new(values[::-1], table), [2, 1, 0])


@given(st.lists(st.sampled_from(["a", "b", "é", 3, 2.5, None]), min_size=1), st.randoms())
def test_levels_do_not_depend_on_the_order_of_the_rows(values, random):
    order = random.sample(range(len(values)), len(values))
    X = np.array(values, dtype=object)[:, None]
    first, second = read(X, "categorical"), read(X[order], "categorical")
    levels = first.columns[0].levels.tolist()
    assert levels == second.columns[0].levels.tolist()
    assert_array_equal(first.values[order], second.values)
    assert [None if np.isnan(x) else levels[int(x)] for x in first.values[:, 0]] == values


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([NAN] * 5, "gaussian"),
        (pd.array([None] * 5, dtype="string"), "gaussian"),
        ([3] * 5, "gaussian"),
        ([1.2, 3.4, 1.2], "gaussian"),
        ([1.2, 3.4] + [NAN] * 50, "gaussian"),
        ([0, 1] * 500 + [2], "gaussian"),
        ([decimal.Decimal(x) for x in "1234"], "gaussian"),
        ([0] * 1000 + [5], "categorical"),
        ([True, False], "categorical"),
        (pd.Categorical([1, 2, 3]), "categorical"),
        (pd.Categorical(["1", "2", "3"]), "categorical"),
        (["2", "3", "4", "5more"], "categorical"),
        (["<18", "18-24", "25-64", "65+"], "categorical"),
        (["None", "Some", "unknown"], "categorical"),
    ],
)
def test_automatic_kinds(values, kind):
    assert one(values).columns[0].kind == kind


def test_kinds_by_name_and_by_position_in_x():
    asked = {"age": "poisson", -1: "ordinal", 3: "gaussian", "mass": "auto"}
    assert kinds(FRAME, asked) == ["gaussian", "poisson", "categorical", "gaussian", "ordinal"]
    grouped = kinds(FRAME.fillna({"sex": "f"}), {4: "count"}, "sex")
    assert grouped == ["gaussian", "gaussian", "categorical", "count"]
    assert one([NAN, NAN], "categorical").columns[0].levels.size == 0


def test_a_prior_for_every_column_makes_numbers_gaussian():
    numeric = FRAME.drop(columns="sex")
    assert kinds(numeric, all_gaussian=4) == ["gaussian"] * 4
    assert kinds(numeric, all_gaussian=2) == kinds(numeric)
    assert kinds(FRAME, all_gaussian=5) == kinds(FRAME)


def test_an_array_that_needs_no_coding_is_not_copied():
    X = np.array([[0.5, 0], [1.5, 1], [NAN, NAN], [2.5, 1], [3.5, 0]], dtype=np.float32)
    X.flags.writeable = False
    assert read(X).values is X
    assert_array_equal(read(X + 1).values, X + np.array([1, 0]))


def test_new_rows_are_matched_by_value():
    table = one([False, True])
    for values in [1, 0], [1.0, 0.0], pd.Categorical([1, 0]), pd.array([True, False]):
        assert_array_equal(new(values, table), [1, 0])
    assert_array_equal(new(np.float32([0.7, 0.1]), one([0.1, 0.7] * 2)), [1, 0])
    huge = pd.array([2**60, 2**60 + 1, None])
    assert_array_equal(one(huge, "categorical").values[:, 0], [0, 1, NAN])
    with pytest.warns(UserWarning, match=r"'c' .* never saw: 'B', 'z' .*row 1.*'B' and 'b'") as w:
        assert_array_equal(new(["b", "B", "z", None], one(["a", "b"])), [1, NAN, NAN, NAN])
    assert w[0].filename == __file__
    with pytest.raises(ValueError, match=r"1 fractional value in column 'c' \(first at row 1"):
        new([NAN, 0.5], one([1, 2, NAN], "poisson"))
    with pytest.raises(ValueError, match="1 infinite value in column 'c'"):
        new([np.inf], table)


def test_doubtful_levels_get_a_warning():
    with pytest.warns(GroupLabelWarning, match="column 'c' .* 'Yes' and 'yes '"):
        assert one(["Yes", "no", "yes "]).columns[0].levels.size == 3
    with pytest.warns(UserWarning, match=r"'c' of X holds '\?' \(first at row 2.*NaN"):
        one(["y", "n", "?"])
    one(["y", "n", "?"], "categorical")


MANY = [f"level {k}" for k in range(MOST_LEVELS + 1)]


@pytest.mark.parametrize(
    ("values", "kernel", "message"),
    [
        ([1, 2, np.inf], "auto", "1 infinite .* row 2.* NaN"),
        ([0, 0, -np.inf, 0], "auto", "1 infinite .* row 2"),
        (["a", np.inf], "categorical", "1 infinite .* row 1"),
        (["3", "3,5"], "auto", "'3,5' .row 1.*decimal=','"),
        (["1", "0", "?"], "auto", r"'\?' .row 2.*na_values"),
        ([1.5, "n/a", 2], "auto", "'n/a' .row 1.*looks like numbers"),
        (["1 234,5", "−2", "12%", "$1,000.50", "-"], "auto", "row 0.*looks like numbers"),
        (["0.5", "1.3", "trace"], "auto", "'trace' .row 2.*looks like numbers"),
        ([f"{k} kg" for k in range(12)] * 9, "auto", "row 0.*looks like numbers"),
        ([None, *MANY[:30]], "auto", "names or IDs.*row 1.*Drop it"),
        (pd.Categorical(MANY[30::-1]), "auto", "names or IDs.*row 0"),
        (pd.to_datetime([None, "2020-01-01"]), "auto", "dates.*row 1.*Convert"),
        (pd.to_timedelta([1, 2], "D"), "auto", "dates or times.*row 0"),
        ([datetime.date(2020, 1, 1)] * 2, "auto", "dates"),
        (["?", "31.01.2020", "1/2/20", "3 Feb 2020", "2020-01-01T10:00"], "auto", "dates.*row 1"),
        ([1, -2, NAN], "poisson", "Negative values in data: .* row 1.*'gaussian'"),
        ([NAN, 2.5], {"c": "negative_binomial"}, "1 fractional .* row 1"),
        ([None, "a"], "count", "text, such as 'a' .row 1.*'categorical'"),
        ([None, "low"], "ordinal", "'low' .row 1.*ordered=True"),
        (MANY * 2, "auto", "1,001 levels, and the limit is 1,000 .passed at row 1000"),
        (np.arange(2000.0), "ordinal", "2,000 levels"),
        ([1, 2j], "auto", "Complex data not supported"),
        ([1, 2], {"c": "normal"}, "unknown kind 'normal'.*'gaussian'"),
        ([1, 2], {"d": "count"}, "key 'd'.*1 columns"),
        ([1, 2], {1: "count"}, "key 1"),
        ([1, 2], {0: "count", "c": "poisson"}, "twice"),
    ],
)
def test_bad_input_is_named(values, kernel, message):
    with pytest.raises(ValueError, match=message) as caught:
        one(values, kernel)
    assert "'c'" in str(caught.value)


def test_naming_a_column_categorical_overrules_the_guesses():
    for values in ["1", "2,5"], MANY[:30], ["2020-01-01", "2020-01-02"]:
        assert one(values, {"c": "categorical"}).columns[0].levels.tolist() == sorted(values)


def test_bad_keys_and_entries():
    with pytest.raises(ValueError, match="'sex', which is a group_column"):
        read(FRAME, {"sex": "categorical"}, "sex")
    with pytest.raises(ValueError, match="no column names"):
        read(np.eye(2), {"a": "count"})
    with pytest.raises(ValueError, match=r"name of one column .* position of another"):
        read(pd.DataFrame(np.eye(2), columns=[1, 2]), {1: "count"})
    with pytest.raises(ValueError, match="sep=';'"):
        read(pd.DataFrame({"sex;arm;smokes": ["f;1;no", "m;2;no"]}))
    with pytest.raises(TypeError, match=r"row 1.*argument must be .* string.* number"):
        one([1, {}])
    for value in None, "Gaussian", ["count"], {1.5: "count"}, np.array(["count"] * 2):
        with pytest.raises(ValueError, match="'kernel'"):
            kernel_rule("kernel", value)

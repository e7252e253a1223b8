"""Every refusal names its cause, and leaves an earlier fit whole."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skbnp import FractionalStickBreakingMixture, PlaidAtomsMixture
from skbnp.exceptions import TooLargeError
from tests.estimators.every import blobs

X, GROUPS, _ = blobs()
FRAME = pd.DataFrame(X, columns=["length", "mass"])


def with_value(value, dtype=object):
    column = FRAME["mass"].round().astype(dtype)
    column[17] = value
    return FRAME.assign(mass=column)


def with_group(value):
    return [*GROUPS[:5], value, *GROUPS[6:]]


BAD_DATA = [
    (with_value(-np.inf, float), GROUPS, "infinite value in column 'mass'"),
    (with_value("3,5"), GROUPS, "'mass' of X holds text, such as '3,5' .row 17"),
    (with_value("n/a"), GROUPS, "'mass' of X holds text, such as 'n/a' .row 17.*na_values"),
    (FRAME.assign(id=[f"P{row}" for row in range(120)]), GROUPS, "'id' .* IDs.*row 0.*Drop it"),
    (FRAME.assign(day=pd.Timestamp(0)), GROUPS, "'day' of X .* not a real number"),
    ([[1.0, "2"], [3.0, "?"]], None, r"Column 1 of X holds text, such as '\?'"),
    (with_value(1e200, float), GROUPS, "'mass' of X runs from .* too extreme"),
    (FRAME[:0], GROUPS[:0], "0 sample"),
    (X[:, :0], GROUPS, "0 feature"),
    (X, GROUPS[:-1], "groups has length 119, but X has 120 rows"),
    (X, "site", "one label per row.*group_column"),
    (X, with_group(None), r"groups has 1 missing value \(first at row 5"),
    (X, with_group(np.nan), "groups has 1 missing value"),
    (X, pd.Series(with_group(None), dtype="category"), "groups has 1 missing value"),
    (X, pl.Series(with_group(None)), "groups has 1 missing value"),
    (X, np.r_[np.nan, np.nan, np.ones(118)], "groups has 2 missing values"),
    (X, pd.to_datetime([None] + ["2020-01-01"] * 119), "groups has 1 missing value"),
    (FRAME, pd.Series(GROUPS)[::-1], "index of groups does not line up"),
]

BAD_PARAMETERS = [
    {"kernel": "normal"},
    {"kernel": {"mass": "normal"}},
    {"kernel": {"weight": "gaussian"}},
    {"bounds": {"weight": (0, 1)}},
    {"bounds": {"mass": (1, 0)}},
    {"bounds": (0, 1)},
    {"category_prior": 0},
    {"count_scale": "mean"},
    {"covariance_type": "spherical"},
    {"mean_prior": [0.0]},
    {"mean_prior": [0.0, np.nan]},
    {"mean_precision_prior": 0},
    {"degrees_of_freedom_prior": 1.0},
    {"covariance_prior": [[1, 2], [2, 1]]},
    {"covariance_prior": [[1, 0.5], [0, 1]]},
    {"covariance_prior": [1, 1]},
    {"n_draws": 0},
    {"n_draws": 10.5},
    {"n_burn": -1},
    {"thin": True},
    {"n_init": 0},
    {"n_jobs": 0},
    {"partition_loss": "mse"},
    {"group_column": "site"},
    {"group_column": 2},
    {"random_state": -1},
]


def test_bad_data_is_named_and_an_earlier_fit_survives(estimator):
    before = estimator.fit(X, groups=GROUPS).predict_proba(X, GROUPS)
    for data, groups, message in BAD_DATA:
        with pytest.raises(ValueError, match=message):
            estimator.fit(data, groups=groups)
    np.testing.assert_array_equal(estimator.predict_proba(X, GROUPS), before)
    assert not hasattr(estimator, "feature_names_in_")
    with pytest.raises(ValueError, match=r"infinite .* column 1"):
        estimator.predict([[0, np.inf]], ["a"])


@pytest.mark.parametrize("params", BAD_PARAMETERS, ids=str)
def test_a_bad_parameter_is_named(estimator, params):
    with pytest.raises(ValueError, match=next(iter(params))):
        estimator.set_params(**params).fit(FRAME, groups=GROUPS)


@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, (1, 0), (1, 2, 3), "1", True])
def test_a_bad_concentration_is_named(estimator, value):
    for name in filter(lambda name: name.endswith("concentration"), estimator.get_params()):
        with pytest.raises(ValueError, match=name):
            type(estimator)(**{name: value}).fit(X, groups=GROUPS)


@pytest.mark.parametrize("value", [0.0, 1.1, (0, 1)])
def test_a_bad_probability_is_named(value):
    for model, name in (
        (PlaidAtomsMixture, "presence"),
        (FractionalStickBreakingMixture, "fraction"),
    ):
        with pytest.raises(ValueError, match=rf"'{name}' must be in \(0, 1\]"):
            model(**{name: value}).fit(X, groups=GROUPS)


def test_a_value_outside_its_bounds_is_named():
    model = PlaidAtomsMixture(bounds={"mass": (None, 20)}, n_draws=5, n_burn=5)
    message = "'mass' .* outside its bounds .* 21 at row 17. Widen"
    with pytest.raises(ValueError, match=message):
        model.fit(with_value(21.0, float), groups=GROUPS)
    with pytest.raises(ValueError, match=message):
        model.fit(FRAME, groups=GROUPS).predict(with_value(21.0, float), GROUPS)


@pytest.mark.parametrize("kind", ["count", "poisson", "negative_binomial"])
def test_bad_counts_are_named(kind):
    model, counts = (
        PlaidAtomsMixture(kernel=kind, n_draws=5),
        pd.DataFrame({"reads": [0.0, 0, 3]}),
    )
    for shift, message in ((-1, "2 negative values"), (0.5, "3 fractional values")):
        with pytest.raises(ValueError, match=f"{message} in column 'reads'"):
            model.fit(counts + shift, groups=[0, 0, 1])
    with pytest.raises(ValueError, match="fractional"):
        model.fit(counts, groups=[0, 0, 1]).score(counts + 0.5, groups=[0, 0, 1])
    with pytest.raises(ValueError, match="counts of group 'x' are zero"):
        model.set_params(count_scale="mean").fit(counts, groups=["x", "x", "y"])


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr("skbnp._memory._total_bytes", lambda: 16e9)


@pytest.mark.usefixtures("small_machine")
def test_what_cannot_fit_in_memory_is_refused_with_its_size_and_a_remedy(estimator):
    with pytest.raises(TooLargeError, match=r"20,000 features would need [\d,.]+ GB.*'diag'"):
        estimator.fit(np.eye(3, 20_000), groups=[0, 0, 1])
    if hasattr(estimator.fit(X, groups=GROUPS), "trace_"):
        with pytest.raises(TooLargeError, match=r"GB.*Lower n_draws"):
            estimator.set_params(n_draws=10**9).fit(X, groups=GROUPS)
    with pytest.raises(TooLargeError, match=r"1,000,000 x 1,000,000 .* GB.*`rows`"):
        estimator.coclustering(np.zeros(10**6, int))

"""A table of numbers, categories and gaps goes through the estimators as it is."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skbnp import PlaidAtomsMixture
from skbnp.exceptions import GroupLabelWarning
from tests.estimators.every import SHORT, assert_same_fit
from tests.estimators.mixed import GRADES, patients

WHOLE, TABLE, LABELS = patients()


def plaid(**params):
    return PlaidAtomsMixture(**SHORT, group_column="site", **params)


@pytest.fixture(scope="module")
def model():
    return plaid().fit(TABLE)


def test_every_estimator_takes_the_table_as_it_is(estimator):
    estimator.set_params(group_column="site").fit(TABLE)
    assert estimator.kernels_.tolist() == ["gaussian"] * 2 + ["categorical"] * 2 + ["ordinal"]
    assert adjusted_rand_score(LABELS, estimator.labels_) > 0.9
    assert adjusted_rand_score(LABELS, estimator.predict(TABLE)) > 0.9
    assert estimator.categories_["grade"].tolist() == GRADES
    for name in "ward", "smokes", "grade":
        assert_allclose(estimator.category_proba_[name].sum(axis=1), 1)
    assert np.isfinite(estimator.score_samples(TABLE)).all()
    assert not estimator.impute(TABLE).isna().any(axis=None)
    assert "smokes = True" in estimator.summary()


FORMS = {
    "object": TABLE.astype(dict.fromkeys(["age", "dose", "ward", "smokes"], object)),
    "nullable": TABLE.convert_dtypes(),
    "category": TABLE.astype({"ward": "category", "smokes": "category", "site": "category"}),
    "arrow": pa.Table.from_pandas(TABLE),
    "polars": pl.from_pandas(TABLE).with_columns(
        pl.col("grade").cast(pl.String).cast(pl.Enum(GRADES))
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_containers_and_types_give_the_same_fit(model, form):
    X = FORMS[form]
    other = plaid().fit(X)
    assert_same_fit(other, model)
    assert other.summary() == model.summary()
    assert_array_equal(model.score_samples(X), model.score_samples(TABLE))
    filled = model.impute(X)
    assert type(filled) is type(X)
    assert list(filled["ward"].to_numpy()) == list(model.impute(TABLE)["ward"])


def test_an_array_of_objects_gives_the_same_fit():
    table = TABLE.drop(columns="grade")
    by_position = plaid().set_params(group_column=-1).fit(table.to_numpy())
    assert_same_fit(by_position, plaid().fit(table))
    assert list(by_position.categories_) == [2, 3]


def test_impute_uses_the_cluster_and_changes_only_the_gaps(model):
    filled, gaps = model.impute(TABLE), TABLE.isna()
    pd.testing.assert_frame_equal(filled.mask(gaps), TABLE.mask(gaps))
    assert (filled["ward"] == WHOLE["ward"])[gaps["ward"]].mean() > 0.7  # a third by chance
    assert (filled["age"] - WHOLE["age"])[gaps["age"]].std() < WHOLE["age"].std() / 2


def test_a_level_that_fit_never_saw_is_a_gap(model):
    rows = TABLE[:5]
    with pytest.warns(UserWarning, match="'ward' .* never saw: 'roof'"):
        unseen = model.score_samples(rows.assign(ward="roof"))
    assert_array_equal(unseen, model.score_samples(rows.assign(ward=np.nan)))


def test_lookalike_levels_are_named():
    with pytest.warns(GroupLabelWarning, match="'ward' .* 'East' and 'east'") as caught:
        plaid().fit(TABLE.assign(ward=["East", *TABLE["ward"][1:]]))
    assert caught.pop(GroupLabelWarning).filename == __file__


def test_a_search_over_a_pipeline_takes_the_raw_table():
    steps = FunctionTransformer(lambda X: X.drop(columns="id")), plaid()
    grid = {"plaidatomsmixture__covariance_type": ["full", "diag"]}
    folds = KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(make_pipeline(*steps), grid, cv=folds, error_score="raise")
    raw = TABLE.assign(id=[f"P{row}" for row in TABLE.index])
    assert np.isfinite(search.fit(raw).cv_results_["mean_test_score"]).all()
    assert adjusted_rand_score(LABELS, search.predict(raw)) > 0.9


def test_a_dict_of_kinds_survives_clone_and_pickle():
    fitted = clone(plaid(kernel={"age": "poisson", 4: "categorical"})).fit(TABLE)
    assert fitted.kernels_[[0, 4]].tolist() == ["poisson", "categorical"]
    saved = pickle.dumps(fitted)
    assert b"pandas" not in saved
    assert pickle.loads(saved).score(TABLE) == fitted.score(TABLE)


def test_the_summary_says_what_sets_each_cluster_apart(model):
    lines = model.summary().split("What sets")[1].splitlines()[1:4]
    for cluster, line in enumerate(lines):
        rows = TABLE[model.labels_ == cluster]
        named = re.findall(r"(\w+) = (\w+): (\d+)% \((\d+)%\)", line)
        assert named
        for name, level, inside, outside in named:
            has_it = TABLE[name].dropna().astype(str) == level
            shares = 100 * has_it.groupby(has_it.index.isin(rows.index)).mean()
            assert_allclose([int(outside), int(inside)], shares, atol=4)
    assert "age high" in lines[model.means_[:, 0].argmax()]
    assert "age low" in lines[model.means_[:, 0].argmin()]
    assert "What sets" not in model.cut(1).summary()


def test_names_of_columns_and_levels_stay_text():
    table = TABLE.replace({"east": "<b>$x$", "west": "new\nline"}).rename(columns={"ward": "<i>"})
    summary = plaid().fit(table.drop(columns=["grade", "smokes"])).summary()
    assert "<i> = <b>$x$" in summary
    assert "new\nline" not in summary
    page = summary._repr_html_()
    assert "&lt;i&gt; = &lt;b&gt;<span>$</span>x" in page
    assert "<i>" not in page


def test_the_summary_says_how_the_columns_were_read():
    dose = TABLE["dose"].mask(TABLE.index % 5 == 0, -50)
    table = TABLE.assign(dose=dose, same=1.0)
    summary = plaid(bounds={"age": (0, None)}).fit(table).summary()
    lines = summary.split("were read\n")[1].split("\n\n")[0].splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "gaussian age, dose",
        "categorical ward, smokes",
        "ordinal grade",
        "left out: one value or none same",
        "rounded age to 1",
        "cut off age at 0",
        "heaped dose at -50",
    ]

"""Input as people have it gives the clean input's result."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone

from skbnp import PlaidAtomsMixture
from skbnp.exceptions import GroupLabelWarning, MissingGroupsWarning
from tests.estimators.every import SHORT, assert_same_fit, blobs

X, GROUPS, LABELS = blobs()
X = np.column_stack([(10 * X).round(), LABELS == 1])
CODES = np.unique(GROUPS, return_inverse=True)[1]
FRAME = pd.DataFrame(X, columns=["length", "mass", "banded"])
DAYS = pd.Series(pd.to_datetime(["2020-01-01", "2020-02-01", "2021-01-01"])[CODES])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def test_every_form_of_the_rows(estimator, tmp_path):
    clean = clone(estimator).fit(X, groups=GROUPS)
    np.save(tmp_path / "X.npy", X)
    for form in [
        X.tolist(),
        X.astype(np.float32),
        X.astype(np.int16),
        X.astype(object),
        np.asfortranarray(X),
        X.repeat(2, axis=0)[::2],
        read_only(X),
        np.load(tmp_path / "X.npy", mmap_mode="r"),
        FRAME.astype({"length": "Int64", "mass": "Float32", "banded": "boolean"}),
        FRAME.astype({"length": int, "banded": bool}).set_axis(np.arange(120)[::-1] // 2),
        pl.DataFrame(X, schema=list(FRAME)).cast({"length": pl.Int32, "banded": pl.Boolean}),
    ]:
        assert_same_fit(estimator.fit(form, groups=GROUPS), clean)
        assert_array_equal(estimator.predict_proba(form, GROUPS), clean.predict_proba(X, GROUPS))
        assert_array_equal(np.asarray(form, dtype=float), X)
    assert_same_fit(
        estimator.fit(FRAME["mass"], groups=GROUPS), clean.fit(X[:, [1]], groups=GROUPS)
    )


def test_every_form_of_the_groups(estimator):
    clean = clone(estimator).fit(X, groups=GROUPS)
    assert clean.groups_.tolist() == ["a", "b", "c"]
    for form in [
        list(GROUPS),
        10 * CODES - 5,
        CODES / 2,
        pd.Series(CODES, dtype="Int8"),
        pd.Series(GROUPS, dtype="string"),
        pd.Series(pd.Categorical(GROUPS, categories=["z", "c", "b", "a"])),
        pd.Categorical(GROUPS),
        pl.Series(GROUPS).cast(pl.Categorical),
        DAYS,
        DAYS.dt.tz_localize("Asia/Tokyo"),
        DAYS.dt.date,
        pl.Series(DAYS.to_numpy()).cast(pl.Date),
        pd.DataFrame({"year": DAYS.dt.year, "site": GROUPS}),
        list(zip(CODES // 2, GROUPS, strict=True)),
        GROUPS[:, None],
    ]:
        assert_same_fit(estimator.fit(X, groups=form), clean)
        assert estimator.score(X, groups=form) == clean.score(X, groups=GROUPS)
        assert_array_equal(
            estimator.presence_proba(estimator.groups_[1]), clean.presence_proba("b")
        )
        assert_array_equal(estimator.sample(3, estimator.groups_[1])[0], clean.sample(3, "b")[0])
    day = datetime.date(2020, 2, 1)
    assert_array_equal(estimator.fit(X, groups=DAYS).presence_proba(day), clean.presence_proba("b"))


def test_the_rows_may_come_in_any_order(estimator):
    order = np.random.default_rng(0).permutation(120)
    frame, groups = FRAME.iloc[order], pd.Series(GROUPS).iloc[order]
    assert_array_equal(estimator.fit(frame, groups=groups).groups_, ["a", "b", "c"])
    assert pd.crosstab(estimator.labels_, LABELS[order]).gt(0).sum().tolist() == [1, 1, 1]


def test_group_column(estimator):
    clean = clone(estimator).fit(X, groups=GROUPS)
    table = FRAME.assign(site=GROUPS)[["length", "site", "mass", "banded"]]
    for form, column in [
        (table, "site"),
        (pl.DataFrame(table.to_dict("list")), 1),
        (table.to_numpy().tolist(), 1),
        (np.column_stack([X, CODES]), -1),
        (table.assign(year=2020), ["year", "site"]),
    ]:
        assert_same_fit(estimator.set_params(group_column=column).fit(form), clean)
        assert estimator.score(form) == clean.score(X, groups=GROUPS)
    estimator.set_params(group_column="site").fit(table, groups=GROUPS)
    assert estimator.feature_names_in_.tolist() == list(table)
    with pytest.raises(ValueError, match="groups and group_column disagree, first at row 0"):
        estimator.fit(table, groups=GROUPS[::-1])


def test_feature_names_are_checked_shown_and_made(estimator):
    estimator.set_output(transform="pandas").fit(FRAME, groups=GROUPS)
    with pytest.raises(ValueError, match="feature names should match"):
        estimator.predict(FRAME[["mass", "length", "banded"]], GROUPS)
    assert "banded" in estimator.summary()
    for output in (
        estimator.transform(FRAME[5:9], GROUPS[5:9]),
        estimator.fit_transform(FRAME, groups=GROUPS)[5:9],
    ):
        assert list(output.index) == [5, 6, 7, 8]
        assert list(output) == [f"{type(estimator).__name__.lower()}{k}" for k in range(3)]


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pa.record_batch])
@pytest.mark.filterwarnings("error:.*feature names")
def test_every_kind_of_frame_has_its_column_names_checked(make):
    columns = FRAME.to_dict("list")
    model = PlaidAtomsMixture(**SHORT).fit(make(columns), groups=GROUPS)
    assert model.feature_names_in_.tolist() == list(FRAME)
    assert model.score(make(columns), groups=GROUPS) == model.score(FRAME, groups=GROUPS)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(make(dict(reversed(columns.items()))), GROUPS)


@pytest.mark.parametrize("labels", [GROUPS, CODES], ids=["text", "numbers"])
def test_a_null_in_an_arrow_dictionary_is_missing(labels):
    whole = pa.chunked_array([labels[:50], labels[50:]]).dictionary_encode()
    gappy = pa.chunked_array([pa.array(labels, mask=np.arange(120) == 7)]).dictionary_encode()
    model, table = PlaidAtomsMixture(**SHORT), pa.table(FRAME.to_dict("list"))
    assert_same_fit(clone(model).fit(X, groups=GROUPS), model.fit(X, groups=whole))
    for call in (
        lambda: model.predict(X, gappy),
        lambda: model.sample(120, gappy),
        lambda: model.fit(X, groups=pa.table({"site": gappy})),
        lambda: model.set_params(group_column="site").fit(table.append_column("site", gappy)),
    ):
        with pytest.raises(ValueError, match=r"1 missing value \(first at row 7"):
            call()


def test_a_null_in_an_arrow_dictionary_of_features_is_missing():
    table = pa.table({"x": pa.array([1.0, None, 2.0]).dictionary_encode()})
    model = PlaidAtomsMixture(**SHORT).fit(table, groups=[0, 0, 1])
    assert (abs(model.score_samples(table, [0, 0, 1])) < 1e-5).tolist() == [False, True, False]


def test_lookalike_labels_are_named(estimator):
    with pytest.warns(GroupLabelWarning, match="'Dream' and 'dream '"):
        estimator.fit(X, groups=np.array(["Dream", "dream ", "Biscoe"])[CODES])
    with pytest.warns(GroupLabelWarning, match="'1' and 1"):
        estimator.fit(X, groups=CODES).predict(X[:1], ["1"])


@pytest.mark.parametrize("twin", ["Le\u0301on", "\uff2c\xe9on", "\ufeffL\xe9on", "L\xe9\u200bon"])
def test_labels_that_print_alike_are_told_apart(estimator, twin):
    with pytest.warns(GroupLabelWarning) as caught:
        estimator.fit(X, groups=np.array(["Léon", twin, "Leon"])[CODES])
    message = str(caught.pop(GroupLabelWarning).message)
    assert "'Léon'" in message
    assert f"\\u{ord(max(twin)):04x}" in message
    assert "'Leon'" not in message
    assert estimator.groups_.size == 3


def test_one_label_serves_all_new_rows(estimator):
    estimator.fit(FRAME, groups=GROUPS)
    assert estimator.score(FRAME, groups="b") == estimator.score(FRAME, groups=["b"] * 120)


def test_a_column_of_row_numbers_gets_a_warning(estimator):
    with pytest.warns(UserWarning, match="'index' of X looks like row numbers"):
        estimator.fit(FRAME.drop(7).reset_index(), groups=GROUPS[1:])


def test_groups_passed_as_y_get_a_warning(estimator):
    with pytest.warns(MissingGroupsWarning, match=r"y is ignored.*groups="):
        estimator.fit(X, GROUPS)


@pytest.mark.filterwarnings("error::skbnp.exceptions.MissingGroupsWarning")
def test_grouped_models_warn_without_groups_and_pooled_ones_do_not(estimator):
    if estimator._pooled:
        assert estimator.fit(X).score(X) == estimator.fit(X, groups=GROUPS).score(X)
        assert not estimator.distributional_labels_.any()
        return
    with pytest.warns(MissingGroupsWarning, match="group_column.*routing.*DirichletProcessMixture"):
        estimator.fit(X)
    with pytest.warns(MissingGroupsWarning, match="predicting for a new group"):
        without = estimator.fit(X, groups=GROUPS).score(X)
    assert without == estimator.score(X, groups=["new"] * 120) < estimator.score(X, groups=GROUPS)


def test_the_summary_escapes_labels_and_says_what_it_leaves_out(estimator):
    labels = np.array(["<script>x</script>", "$5 & $6", "new\nline"])[CODES]
    summary = estimator.fit(FRAME.rename(columns={"mass": "<i>"}), groups=labels).summary()
    assert "<script>x</script>" in summary
    assert "new\nline" not in summary
    assert "&lt;script&gt;" in summary._repr_html_()
    assert "<i>" not in summary._repr_html_()
    assert "first 2 of 3 groups" in repr(estimator.summary(max_groups=2))

"""Fits and predictions on Dask collections, against the same rows in memory."""

import pickle

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from skbnp import (
    DirichletProcessMixture,
    PlaidAtomsMixture,
    SharedAtomsNestedMixture,
    plotting,
)
from skbnp._distributed import reading
from skbnp._distributed.passes import shard, without_rows
from skbnp._distributed.shards import Shards
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational.passes import make_data
from skbnp._engines.variational.start import start
from skbnp._posterior.occupancy import _expected_strays, _rows_by_group
from skbnp.exceptions import GroupLabelWarning, MissingGroupsWarning
from tests.distributed.tables import in_order_of, patients

TABLE, CLASSES = patients(3000)


@pytest.fixture(autouse=True)
def _one_thread():
    with dask.config.set(scheduler="sync"):
        yield


def plaid(**params):
    defaults = {"inference": "variational", "group_column": "site", "n_draws": 200}
    return PlaidAtomsMixture(random_state=0, **defaults | params)


@pytest.fixture(scope="module")
def fitted():
    with dask.config.set(scheduler="sync"):
        return plaid(group_shift=True).fit(dd.from_pandas(TABLE, npartitions=7))


@pytest.fixture
def small_sample(monkeypatch):
    """So that most rows are outside the sample, as in a large table."""
    monkeypatch.setattr(reading, "SECOND_RUNG", 600)
    monkeypatch.setattr(reading, "MOST_HELD", 600)


@pytest.mark.usefixtures("small_sample")
@pytest.mark.parametrize(
    "model",
    [
        plaid(),
        plaid(inference="stochastic", covariance_type="diag"),
        plaid(kernel={"visits": "negative_binomial"}, count_scale="mean"),
        SharedAtomsNestedMixture(group_column="site", group_shift=True, random_state=0),
        DirichletProcessMixture(inference="variational", group_column="site", random_state=0),
    ],
    ids=["plaid", "streamed", "counts", "nested, shifts", "pooled"],
)
def test_it_gives_the_answers_of_a_fit_in_memory(model):
    here, there = clone(model).fit(TABLE), clone(model).fit(dd.from_pandas(TABLE, npartitions=11))
    labels = there.labels_.compute()
    assert adjusted_rand_score(CLASSES, labels) > 0.98
    assert adjusted_rand_score(here.labels_, labels) > 0.99
    order = in_order_of(here.labels_, labels)
    np.testing.assert_array_equal(there.groups_, here.groups_)
    np.testing.assert_array_equal(there._posterior().sizes, np.bincount(labels))
    np.testing.assert_array_equal(there._scaling().group_scale, here._scaling().group_scale)
    np.testing.assert_allclose(there.weights_[:, order], here.weights_, atol=0.01)
    np.testing.assert_allclose(there.means_[order, :2], here.means_[:, :2], atol=0.03)
    presence = there.cluster_presence_proba_[:, order]
    np.testing.assert_allclose(presence, here.cluster_presence_proba_, atol=0.1)
    assert ((presence > 0.5) == (pd.crosstab(TABLE["site"], here.labels_) > 5)).all(axis=None)
    assert adjusted_rand_score(here.distributional_labels_, there.distributional_labels_) == 1
    assert there.score(TABLE) == pytest.approx(here.score(TABLE), abs=0.01)
    assert there.lower_bound_ / len(TABLE) == pytest.approx(
        here.lower_bound_ / len(TABLE), abs=0.01
    )


@settings(max_examples=10, deadline=None, derandomize=True)
@given(cuts=st.sets(st.integers(1, 299), max_size=12), shifts=st.booleans(), hold=st.booleans())
def test_a_pass_adds_up_to_the_same_however_the_rows_are_cut(cuts, shifts, hold):
    model = plaid(group_shift=shifts, kernel={"visits": "poisson"})
    rng = np.random.default_rng(0)
    problem = model._read_problem(TABLE[::10], None, model._wishes(False), rng)[0]
    whole = make_data(problem.cells(), problem.codes, problem.prior, Monitor(), problem.codes)
    state = start(whole.hold(), model._weight_prior(), problem.prior, 8, rng)
    problems = Shards.of(map(problem.take, np.split(np.arange(300), sorted(cuts))))
    cut = shard(without_rows(problem.take(np.arange(0)), False), problems, 300, hold)
    expected, found = (
        data.summarise(state.atoms.densities, state.log_weights) for data in (whole, cut)
    )
    np.testing.assert_allclose(found.group_counts, expected.group_counts, atol=1e-6)
    assert found.entropy == pytest.approx(expected.entropy)
    assert found.census.rounding == pytest.approx(expected.census.rounding)
    for name in ("size", "scatter", "tallies"):
        one, other = (getattr(each.moments, name) for each in (found, expected))
        np.testing.assert_allclose(one, other, atol=1e-5)


def test_tallies_count_the_rows_as_their_labels_would():
    """Where clusters overlap, a pooled model must still see that a group has only strays."""
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1, 2], 3000)
    X = rng.normal(4.0 * (rng.random(9000) < 0.5) * (groups > 0))[:, None]
    model = DirichletProcessMixture(inference="variational", random_state=0)
    here = clone(model).fit(X, groups=groups)
    there = model.fit(da.from_array(X, chunks=2000), groups=groups)
    counts, strays = zip(
        *(
            (_rows_by_group(each, each.draws).mean(axis=0), _expected_strays(each))
            for each in (here._posterior(), there._posterior())
        ),
        strict=True,
    )
    np.testing.assert_allclose(np.sort(counts[1])[:, -2:], np.sort(counts[0])[:, -2:], rtol=0.05)
    np.testing.assert_allclose(strays[1], strays[0], rtol=0.1, atol=0.1)
    assert strays[0][0, 1] > 50


@pytest.mark.usefixtures("small_sample")
def test_levels_and_groups_of_a_single_row_are_seen():
    table = TABLE.assign(flag=np.arange(3000) % 2.0, code=np.arange(3000) % 3)
    table.loc[2900, ["smoker", "site", "flag", "code"]] = "cigars", "zz", 0.5, 7
    frame = dd.from_pandas(table, npartitions=5)
    model = plaid(kernel={"code": "categorical"}, max_iter=20, tol=1e-2).fit(frame)
    assert "cigars" in model.categories_["smoker"]
    assert list(model.categories_["code"]) == [0, 1, 2, 7]
    assert "flag" not in model.categories_
    assert model.groups_[-1] == "zz"


def test_a_folder_of_parquet_files_with_categories_of_their_own_and_an_empty_file(tmp_path):
    for number, rows in enumerate([TABLE[:1000], TABLE[:0], TABLE[1000:]]):
        rows.astype({"site": "string"}).to_parquet(tmp_path / f"{number}.parquet", index=False)
    frame = dd.read_parquet(tmp_path).astype({"smoker": "category", "site": "category"})
    model = plaid().fit(frame)
    assert list(model.feature_names_in_) == list(TABLE)
    for labels in (model.labels_, model.predict(frame)):
        assert adjusted_rand_score(CLASSES, labels.compute()) > 0.98


def test_every_form_of_groups_gives_one_fit():
    numbers, sites = TABLE[["weight", "height"]].fillna(0.0), TABLE["site"]
    array, frame = da.from_array(numbers.to_numpy(), (700, 1)), dd.from_pandas(numbers, 4)
    as_text = sites.to_numpy(str)
    forms = [
        (array, as_text),
        (array, da.from_array(as_text, 450)),
        (array, dd.from_pandas(sites, 3)),
        (frame, sites),
        (frame, sites.tolist()),
        (frame, dd.from_pandas(sites, 4)),
        (frame.to_dask_array(), dd.from_pandas(sites, 4).to_dask_array()),
    ]
    fits = [plaid(group_column=None, n_init=1).fit(X, groups=groups) for X, groups in forms]
    for fit in fits[1:]:
        assert list(fit.groups_) == list(fits[0].groups_)
        np.testing.assert_allclose(fit.weights_, fits[0].weights_, atol=1e-6)


def test_groups_may_be_of_several_columns():
    table = TABLE.assign(ward=np.arange(3000) // 1500)
    model = plaid(group_column=["site", "ward"], n_init=1)
    there = clone(model).fit(dd.from_pandas(table, npartitions=4))
    assert list(there.groups_) == list(model.fit(table).groups_)
    np.testing.assert_array_equal(there._posterior().group_sizes, model._posterior().group_sizes)


def test_predictions_are_lazy_and_those_of_rows_in_memory(fitted):
    calls = []

    def watched(rows):
        calls.append(len(rows))
        return rows

    plain = dd.from_pandas(TABLE, npartitions=4)
    frame, rows = plain.map_partitions(watched, meta=plain._meta), plain.compute()
    names = "predict", "predict_proba", "transform", "score_samples", "impute", "align"
    results = {name: getattr(fitted, name)(frame) for name in names}
    assert not calls
    for name, result in results.items():
        found, expected = result.compute(), getattr(fitted, name)(rows)
        if isinstance(expected, pd.DataFrame):
            pd.testing.assert_frame_equal(found, expected)
            pd.testing.assert_series_equal(result.dtypes, expected.dtypes)
        else:
            assert result.dtype == expected.dtype
            np.testing.assert_allclose(found, expected)
    assert fitted.score(frame) == pytest.approx(fitted.score(TABLE))


def test_a_sampler_loads_the_rows_and_says_so_but_predicts_lazily():
    X = TABLE[["weight", "height"]].to_numpy()[::30]
    array, model = da.from_array(X, 30), PlaidAtomsMixture(n_draws=10, n_burn=10, n_init=1)
    with pytest.warns(UserWarning, match="being loaded.*inference='variational'"):
        model.fit(array, groups=np.arange(100) % 2)
    assert isinstance(model.labels_, np.ndarray)
    assert model.predict_proba(array, 1).chunks == ((30, 30, 30, 10), (model.n_clusters_,))
    np.testing.assert_allclose(model.impute(array, 1).compute(), model.impute(X, 1))
    with pytest.warns(MissingGroupsWarning):
        model.predict(array)


def test_the_fit_can_be_cut_pickled_summarised_and_drawn(fitted):
    assert fitted.cut(2).labels_.compute().max() == 1
    loaded = pickle.loads(pickle.dumps(fitted))
    assert not hasattr(loaded, "labels_")
    assert loaded.score(TABLE) == fitted.score(TABLE)
    np.testing.assert_array_equal(loaded.cut(2).weights_, fitted.cut(2).weights_)
    assert "3,000 rows" in str(loaded.summary())
    assert loaded.cluster_draws().weights.shape[1:] == fitted.weights_.shape
    assert plotting.ClusterTreeDisplay.from_estimator(loaded).sizes.sum() == 3000
    for display in (plotting.ClusterProfileDisplay, plotting.PlaidDisplay):
        assert display.from_estimator(loaded).figure_.axes


@pytest.mark.parametrize(
    "name", ["coclustering", "label_draws", "row_uncertainty", "credible_ball"]
)
def test_questions_about_each_row_are_refused(fitted, name):
    with pytest.raises(ValueError, match=f"{name} needs draws of every row"):
        getattr(fitted, name)()


@pytest.mark.usefixtures("small_sample")
@pytest.mark.parametrize(
    ("column", "value", "params", "message"),
    [
        ("weight", np.inf, {}, r"infinite value in column 'weight' \(first at row 2345\)"),
        ("visits", 2.5, {"kernel": {"visits": "poisson"}}, r"fractional.*first at row 2345\)"),
        ("height", 99, {"bounds": {"height": (None, 50)}}, "first 99 at row 2345"),
        ("site", None, {}, r"In partition 2 of X.*missing value \(first at row 345\)"),
    ],
)
def test_bad_cells_are_named_by_their_place_in_all_the_rows(column, value, params, message):
    table = TABLE.astype({"visits": float})
    table.loc[2345, column] = value
    with pytest.raises(ValueError, match=message):
        plaid(**params).fit(dd.from_pandas(table, npartitions=3))


def test_bad_shapes_are_refused():
    array, model = da.zeros((10, 2), chunks=5), plaid(group_column=None)
    frame = dd.from_pandas(TABLE, npartitions=3)
    for X, groups, message in [
        (array[:, 0], None, "rows by a known number of features"),
        (array[:0], None, "X is empty"),
        (array, np.arange(9), "groups has length 9, but X has 10 rows"),
        (array, da.arange(9), "groups has length 9, but X has 10 rows"),
        (array, "site", "parameter group_column"),
        (frame, dd.from_pandas(TABLE["site"], 2), "3 partitions and groups has 2"),
        (frame, TABLE["site"][::-1], "does not line up"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.fit(X, groups=groups)


def test_warnings_reach_the_user():
    table = TABLE.assign(number=range(3000))
    table.loc[2000, ["smoker", "site"]] = "Yes", "A "
    with pytest.warns((UserWarning, GroupLabelWarning)) as caught:
        plaid(n_init=1, tol=1e-2).fit(dd.from_pandas(table, npartitions=3))
    messages = " ".join(str(each.message) for each in caught)
    for expected in ("Levels of column 'smoker'", "Group labels differ", "like row numbers"):
        assert messages.count(expected) == 1

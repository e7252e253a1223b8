"""Pipelines, searches, warm starts and progress."""

import copy

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    cross_val_predict,
    cross_validate,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from skbnp import PlaidAtomsMixture, diagnostics
from skbnp.exceptions import MissingGroupsWarning
from tests.estimators.every import SHORT, blobs

pytestmark = pytest.mark.filterwarnings("error::skbnp.exceptions.MissingGroupsWarning")
X, GROUPS, LABELS = blobs(n_features=3)
FRAME = pd.DataFrame(X, columns=["u", "v", "w"]).assign(site=GROUPS)
SPLITTERS = [KFold(2, shuffle=True, random_state=0), GroupKFold(2)]


def scores_by_hand(estimator, splitter):
    scores = []
    for train, test in splitter.split(
        X, groups=GROUPS if isinstance(splitter, GroupKFold) else None
    ):
        scale = StandardScaler().fit(X[train]).transform
        model = clone(estimator).fit(scale(X[train]), groups=GROUPS[train])
        scores.append(model.score(scale(X[test]), groups=GROUPS[test]))
    return scores


def scaled_but_for_the_groups(transformer):
    columns = make_column_transformer(
        (transformer, ["u", "v", "w"]), remainder="passthrough", verbose_feature_names_out=False
    )
    return columns.set_output(transform="pandas")


@pytest.mark.parametrize("splitter", SPLITTERS, ids=lambda splitter: type(splitter).__name__)
@pytest.mark.parametrize("routing", [True, False])
def test_groups_reach_fit_and_score_in_a_search(estimator, splitter, routing):
    name = next(
        name for name in estimator.get_params() if name.endswith(("concentration", "theta"))
    )
    expected = [
        scores_by_hand(clone(estimator).set_params(**{name: value}), splitter)
        for value in (0.1, 3.0)
    ]
    if routing:
        data, first = X, StandardScaler()
    else:
        data, first = FRAME, scaled_but_for_the_groups(StandardScaler())
        estimator.set_params(group_column="site")
    groups = {"groups": GROUPS} if routing or isinstance(splitter, GroupKFold) else {}
    pipeline = Pipeline([("scale", first), ("model", estimator)])
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(
            pipeline, {f"model__{name}": [0.1, 3.0]}, cv=splitter, error_score="raise"
        )
        search.fit(data, **groups)
        passed = {"params": groups} if routing else groups
        validated = cross_validate(search.best_estimator_, data, cv=splitter, **passed)
    assert_allclose(search.cv_results_["mean_test_score"], np.mean(expected, axis=1), atol=1e-6)
    assert_allclose(validated["test_score"], expected[search.best_index_], atol=1e-6)
    assert search.best_estimator_[-1].groups_.tolist() == ["a", "b", "c"]


def test_a_search_that_drops_the_groups_is_noticed():
    search = GridSearchCV(PlaidAtomsMixture(**SHORT), {"presence": [0.5]}, cv=GroupKFold(2))
    with pytest.warns(MissingGroupsWarning):
        search.fit(X, groups=GROUPS)


def test_where_routing_drops_the_groups_a_group_column_does_not():
    """The manual lists these limits of scikit-learn. If one is lifted, say so there."""
    model, folds = PlaidAtomsMixture(**SHORT), SPLITTERS[0]
    search = GridSearchCV(model, {"presence": [0.5]}, cv=folds)
    pipeline = make_pipeline(clone(model))
    with sklearn.config_context(enable_metadata_routing=True):
        with pytest.warns(MissingGroupsWarning, match="cross_val_predict.*only group_column"):
            cross_val_predict(model, X, params={"groups": GROUPS}, cv=folds)
        for fitted, method in (search, "predict"), (pipeline, "score_samples"):
            fitted.fit(X, groups=GROUPS)
            with pytest.raises(TypeError, match="groups"):
                getattr(fitted, method)(X, groups=GROUPS)

    with_column = clone(model).set_params(group_column="site")
    found = cross_val_predict(with_column, FRAME, cv=folds, method="predict_proba")
    for train, test in folds.split(X):
        model.fit(X[train], groups=GROUPS[train])
        assert_array_equal(found[test], model.predict_proba(X[test], GROUPS[test]))
    expected = model.fit(X, groups=GROUPS).score_samples(X, GROUPS)
    assert_array_equal(make_pipeline(with_column).fit(FRAME).score_samples(FRAME), expected)


def test_after_pca_and_before_a_classifier(estimator):
    with sklearn.config_context(enable_metadata_routing=True):
        clusterer = make_pipeline(StandardScaler(), PCA(2), clone(estimator))
        assert adjusted_rand_score(LABELS, clusterer.fit_predict(X, groups=GROUPS)) > 0.95
        classifier = make_pipeline(clone(estimator), LogisticRegression())
        assert classifier.fit(X, LABELS, groups=GROUPS).score(X, LABELS, groups=GROUPS) > 0.95
    steps = scaled_but_for_the_groups(PCA(2)), estimator.set_params(group_column="site")
    assert (
        make_pipeline(*steps, LogisticRegression()).fit(FRAME, LABELS).score(FRAME, LABELS) > 0.95
    )


@pytest.mark.parametrize("kernel", ["gaussian", "count"])
def test_warm_start_goes_on_with_the_same_chains(mcmc_estimator, kernel):
    data = abs(X).round() if kernel == "count" else X
    model = mcmc_estimator.set_params(kernel=kernel, n_draws=40)
    whole = clone(model).set_params(n_draws=100).fit(data, groups=GROUPS)
    model = copy.deepcopy(model.fit(data, groups=GROUPS))
    model.set_params(warm_start=True, n_draws=60).fit(data, groups=GROUPS)
    for name, trace in whole.trace_.items():
        assert_allclose(model.trace_[name], trace)
    assert model.n_iter_ == whole.n_iter_ == 200
    assert_array_equal(model.coclustering(), whole.coclustering())
    with pytest.raises(ValueError, match="but X changed"):
        model.fit(data[::-1], groups=GROUPS)


@pytest.mark.parametrize(
    ("part", "key"),
    [("state", "clusters.labels"), ("room", "clusters"), ("identity", "presence")],
)
def test_warm_start_refuses_a_saved_state_that_lacks_something(part, key):
    model = PlaidAtomsMixture(**SHORT, warm_start=True).fit(X, groups=GROUPS)
    resume = model._stored["resume"]
    del (resume | resume["endings"][0])[part][key]
    with pytest.raises(ValueError, match=rf"{key}.*warm_start=False"):
        model.fit(X, groups=GROUPS)


def test_warm_start_refuses_a_saved_state_with_an_array_that_it_does_not_know():
    model = PlaidAtomsMixture(**SHORT, warm_start=True).fit(X, groups=GROUPS)
    state = model._stored["resume"]["endings"][0]["state"]
    state["renamed"] = state["clusters.labels"]
    with pytest.raises(ValueError, match=r"renamed.*warm_start=False"):
        model.fit(X, groups=GROUPS)


def test_warm_start_notices_a_change_in_a_parameter_that_is_newer_than_the_pickle():
    state = PlaidAtomsMixture(**SHORT, warm_start=True).fit(X, groups=GROUPS).__getstate__()
    del state["count_scale"], state["_stored"]["resume"]["identity"]["count_scale"]
    del state["covariance_type"], state["_stored"]["resume"]["identity"]["covariance_type"]
    model = PlaidAtomsMixture.__new__(PlaidAtomsMixture)
    model.__setstate__(state)
    with pytest.raises(ValueError, match="but covariance_type changed"):
        copy.copy(model).set_params(covariance_type="tied").fit(X, groups=GROUPS)
    assert model.fit(X, groups=GROUPS).n_iter_ == 300


def test_verbose_shows_one_bar_over_all_restarts(estimator, capsys):
    estimator.fit(X, groups=GROUPS)
    assert capsys.readouterr() == ("", "")
    estimator.set_params(verbose=1, n_init=3, n_jobs=2).fit(X, groups=GROUPS)
    shown = capsys.readouterr().err
    assert ("100%" if hasattr(estimator, "trace_") else "finished on") in shown
    assert shown.count("\n") == 1


@pytest.mark.filterwarnings("error")
def test_chains_that_agree_up_to_their_labels_pass(mcmc_estimator):
    model = mcmc_estimator.set_params(n_init=4, n_draws=500).fit(X, groups=GROUPS)
    assert np.unique(model._posterior().draws.labels[:, 0]).size > 1
    assert model.converged_
    assert diagnostics.rhat(model)["entropy"] < 1.1
    posterior = model.to_arviz()["posterior"]
    assert_array_equal(posterior["n_clusters"], model.trace_["n_clusters"])
    assert posterior["n_clusters"].dims == ("chain", "draw")

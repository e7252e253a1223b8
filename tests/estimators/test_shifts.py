"""`group_shift`: one population, a little moved in each group."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from skbnp import PlaidAtomsMixture, SharedAtomsNestedMixture, SigmaStablePKMixture, datasets
from skbnp.plotting import ClusterDisplay
from tests.estimators.every import ESTIMATORS

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
SHORT = {"n_draws": 150, "n_burn": 250, "n_init": 1, "random_state": 0}
both_engines = pytest.mark.parametrize("cls", [PlaidAtomsMixture, SharedAtomsNestedMixture])


def batches(shift=1.0, offset=3.0, n=900, seed=0):
    """Three clusters in four groups, of which the last lacks one. Also their means by group."""
    rng = np.random.default_rng(seed)
    groups = rng.integers(4, size=n)
    classes = rng.integers(3 - (groups == 3))
    means = np.array([[0, 0], [14, 0], [0, 14]]) + shift * rng.normal(size=(4, 3, 2))
    means += offset * rng.normal(size=(4, 1, 2))
    return means[groups, classes] + rng.normal(size=(n, 2)), groups, classes, means


def in_order_of(classes, model):
    return [np.bincount(model.labels_[classes == k]).argmax() for k in range(classes.max() + 1)]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_shifted_copies_are_one_cluster_with_each_groups_own_mean(estimator):
    X, groups, classes, means = batches()
    model = clone(estimator).set_params(group_shift=True, **SHORT).fit(X, groups=groups)
    assert adjusted_rand_score(classes, model.labels_) > 0.99
    assert adjusted_rand_score(classes, model.predict(X, groups)) > 0.99
    order, has = in_order_of(classes, model), np.arange(12).reshape(4, 3) < 11
    assert_allclose(model.group_means_[:, order][has], means[has], atol=0.45)
    assert model.cluster_presence_proba_[3, order[2]] < 0.3
    assert_allclose(np.diagonal(model.covariances_[order], 0, 1, 2), 1.0, atol=0.3)
    aligned = model.align(X, groups)
    assert_allclose((aligned - model.means_[model.labels_]).std(axis=0), 1.0, atol=0.08)


@pytest.fixture(scope="module", params=[PlaidAtomsMixture, SharedAtomsNestedMixture])
def fitted(request):
    X, groups, classes, _ = batches()
    return request.param(group_shift=True, **SHORT).fit(X, groups=groups), X, groups, classes


def test_samples_densities_and_functionals_use_the_groups_own_means(fitted):
    model, X, groups, _ = pickle.loads(pickle.dumps(fitted))
    for group in (0, 3):
        rows, labels = model.sample(3000, groups=group)
        assert_allclose(rows[labels == 0].mean(axis=0), model.group_means_[group, 0], atol=0.15)
        mean = np.median(model.functional_draws("mean", groups=group, feature=1))
        assert mean == pytest.approx(
            model.weights_[group] @ model.group_means_[group, :, 1], abs=0.3
        )
        band = model.group_density(model.group_means_[group, :1], groups=group)
        assert (
            band.lower < model.weights_[group, 0] / (2 * np.pi) * np.array([1.1]) < 1.3 * band.upper
        )
    assert model.l1_distance(0, 1).mean() > 1
    assert model.waic(X, groups).pointwise.mean() == pytest.approx(
        model.score(X, groups=groups), abs=0.1
    )
    assert model.cut(1).group_means_.shape == (4, 1, 2)


def test_a_new_groups_density_is_wider_and_integrates_to_one(fitted):
    model, axis = fitted[0], np.linspace(-30, 45, 76)
    grid = np.reshape(np.meshgrid(axis, axis), (2, -1)).T
    density = np.exp(model.score_samples(grid, "new")).reshape(76, 76)
    assert integrate.trapezoid(integrate.trapezoid(density)) == pytest.approx(1, abs=0.03)
    assert density.max() < np.exp(model.score_samples(model.group_means_[0, :1], 0)) / 3
    X, _, classes, _ = batches(seed=1, offset=1.5)
    assert adjusted_rand_score(classes, model.predict(X, "new")) > 0.9
    with pytest.warns(UserWarning, match="not moved"):
        assert_array_equal(model.align(X, "new"), X)


@both_engines
def test_without_shifts_the_option_costs_nothing_and_fills_no_absence(cls):
    rng = np.random.default_rng(2)
    groups = np.repeat(range(5), 200)
    classes = np.where(rng.random(1000) < 0.6, rng.integers(2, size=1000), 2 + groups % 3)
    X = np.array([[0, 0], [12, 0], [0, 12], [6, 12], [12, 12]])[classes] + rng.normal(
        size=(1000, 2)
    )
    on, off = (
        cls(group_shift=each, **SHORT).fit(X[::2], groups=groups[::2]) for each in (True, False)
    )
    assert adjusted_rand_score(classes[::2], on.labels_) > 0.98
    absent = pd.crosstab(groups, classes).to_numpy() == 0
    assert on.cluster_presence_proba_[:, in_order_of(classes[::2], on)][absent].max() < 0.4
    assert on.score(X[1::2], groups=groups[1::2]) > off.score(X[1::2], groups=groups[1::2]) - 0.02


@pytest.mark.parametrize("inference", ["mcmc", "variational"])
@pytest.mark.parametrize("container", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_mixed_table_with_gaps_is_aligned_in_its_own_container(inference, container):
    X, groups, classes, _ = batches(n=400)
    X[::9, 1] = np.nan
    columns = {
        "u": X[:, 0],
        "v": X[:, 1],
        "inches": X[:, 0] / 2.54,
        "kind": list(np.array(list("abc"))[classes]),
        "site": groups,
    }
    table = container(columns)
    model = PlaidAtomsMixture(inference=inference, group_shift=True, group_column="site", **SHORT)
    model.fit(table)
    assert adjusted_rand_score(classes, model.labels_) > 0.98
    aligned = model.align(table)
    assert type(aligned) is type(table)
    u, v, inches, kind, site = (np.asarray(aligned[name]) for name in columns)
    assert np.std(u - model.means_[model.labels_, 0]) < 1.1
    assert_allclose(inches, u / 2.54, atol=1e-3)
    assert_array_equal(np.isnan(v), np.isnan(X[:, 1]))
    assert (kind.tolist(), site.tolist()) == (columns["kind"], groups.tolist())
    assert_array_equal(np.asarray(table["u"]), X[:, 0])


@both_engines
def test_every_row_may_be_its_own_group(cls):
    X, _, classes, _ = batches(0, 0, n=300)
    model = cls(group_shift=True, **SHORT).fit(X, groups=np.arange(300))
    assert adjusted_rand_score(classes, model.labels_) > 0.95


def test_a_warm_start_goes_on_with_the_shifts():
    X, groups, _, _ = batches(n=200)
    whole = PlaidAtomsMixture(group_shift=True, **SHORT | {"n_draws": 40}).fit(X, groups=groups)
    halves = (
        clone(whole)
        .set_params(n_draws=20, warm_start=True)
        .fit(X, groups=groups)
        .fit(X, groups=groups)
    )
    assert_allclose(halves.trace_["log_likelihood"], whole.trace_["log_likelihood"])


@pytest.mark.parametrize(
    ("X", "groups", "lack"),
    [
        (batches(n=60)[0], [0] * 60, "one group"),
        (batches(n=60)[0] > 5, [0, 1] * 30, "no column is Gaussian"),
    ],
)
def test_with_nothing_to_shift_it_changes_nothing_and_says_so(X, groups, lack):
    with pytest.warns(UserWarning, match=f"changes nothing here, since .*{lack}"):
        on = PlaidAtomsMixture(group_shift=True, **SHORT).fit(X, groups=groups)
    assert on.score(X, groups=groups) == PlaidAtomsMixture(**SHORT).fit(X, groups=groups).score(
        X, groups=groups
    )
    assert_array_equal(on.align(X, groups), X)
    assert_array_equal(on.group_means_[0], on.means_)


def test_what_needs_the_option_says_so():
    X, groups, _, _ = batches(0, 0, n=60)
    model = PlaidAtomsMixture(**SHORT).fit(X, groups=groups)
    with pytest.raises(ValueError, match="Set group_shift=True"):
        model.align(X, groups)
    assert not hasattr(model, "group_means_")
    with pytest.raises(ValueError, match="group_shift"):
        SigmaStablePKMixture(group_shift=True, mean_covariance_prior=np.eye(2)).fit(
            X, groups=groups
        )


def advice(model, X, groups):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(X, groups=groups)
    return sum("group_shift=True" in str(each.message) for each in caught)


@both_engines
def test_without_the_option_copies_are_pointed_out_once(cls):
    assert advice(cls(**SHORT), *batches(2.0, 1.0, n=2000)[:2]) == 1


SIMULATIONS = [
    *((datasets.make_plaid_study, each) for each in ("unique", "common", "nested", "multivariate")),
    *((datasets.make_semi_hdp_scenario, each) for each in ("I", "II", "III", "IV", "V", "VI")),
    (datasets.make_nested_univariate, 200),
    (datasets.make_nested_multivariate, 200),
]


@both_engines
@pytest.mark.parametrize(("make", "argument"), SIMULATIONS)
def test_the_papers_unique_clusters_are_not_taken_for_copies(cls, make, argument):
    assert advice(cls(**SHORT), *make(argument, random_state=0)[:2]) == 0


def test_the_summary_and_the_picture_show_how_far_each_group_is_moved(fitted):
    model, X, groups, _ = fitted
    moved = (model.group_means_[0, 0] - model.means_[0]) / np.sqrt(np.diag(model.covariances_[0]))
    table = model.summary().split("How far the cluster is moved")[1].splitlines()
    assert table[2].split()[:2] == ["0", f"{np.linalg.norm(moved):.1f}"]
    assert "absent" in table[5]
    lines = ClusterDisplay.from_estimator(model, X, groups).ax_.collections[-1].get_segments()
    assert len(lines) == 11
    assert_allclose(lines[0][1], model.group_means_[0, 0], atol=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_the_copies_of_two_batches_of_samples_are_one_cluster_that_every_sample_has(seed):
    """Half of the samples share one large shift of the first population."""
    rng = np.random.default_rng(seed)
    groups, classes = np.arange(6000) % 12, rng.integers(4, size=6000)
    X = rng.normal(size=(6000, 6)) + 14 * np.eye(4, 6)[classes]
    X[:, 5] = rng.gamma(2, 2**-0.5, 6000)
    X += 0.25 * rng.normal(size=(12, 4, 6))[groups, classes]
    X[:, 4] += 4.6 * ((classes == 0) & (groups < 6))
    model = SharedAtomsNestedMixture(group_shift=True, **SHORT).fit(X, groups=groups)
    assert adjusted_rand_score(classes, model.labels_) > 0.99
    assert model.cluster_presence_proba_[:, in_order_of(classes, model)].min() > 0.9

"""Kinds of fault that users of similar libraries have reported."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score, homogeneity_score

from skbnp import PlaidAtomsMixture
from tests.estimators.every import assert_same_fit, blobs

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
X, GROUPS, LABELS = blobs()


def assert_sound(model, X, groups):
    assert_array_equal(np.unique(model.labels_), np.arange(model.n_clusters_))
    assert (np.diff(np.bincount(model.labels_)) <= 0).all()
    assert_allclose(model.predict_proba(X, groups).sum(axis=1), 1)
    assert_allclose(model.weights_.sum(axis=1), 1)
    assert ((model.cluster_presence_proba_ >= 0) & (model.cluster_presence_proba_ <= 1)).all()
    for values in (model.score_samples(X, groups), model.means_, model.covariances_):
        assert np.isfinite(values).all()


def test_predict_agrees_with_fit_predict_but_on_boundaries(estimator):
    overlapping = X + 2 * np.random.default_rng(1).normal(size=X.shape)
    labels = estimator.set_params(n_init=5).fit_predict(overlapping, groups=GROUPS)
    differs = labels != estimator.predict(overlapping, GROUPS)
    assert (estimator.predict_proba(overlapping, GROUPS)[differs].max(axis=1) < 0.85).all()
    assert differs.mean() <= (0.05 if hasattr(estimator, "trace_") else 0)


def test_a_larger_concentration_gives_more_clusters(estimator, request):
    if isinstance(estimator, PlaidAtomsMixture) and estimator.inference != "mcmc":
        reason = "The extra clusters have a row or two each, and the approximation drops those."
        request.applymarker(pytest.mark.xfail(reason=reason))
    names = ["concentration", "global_concentration", "observational_concentration", "theta"]
    names += ["extra_components"]
    name = next(name for name in names if name in estimator.get_params())
    data, counts = np.random.default_rng(0).uniform(size=(120, 2)), []
    for value in (0.01, 100.0):
        estimator.set_params(**{name: value}).fit(data, groups=GROUPS)
        counts.append(np.mean([np.unique(z).size for z in estimator._posterior().draws.labels]))
    assert counts[1] > counts[0] + 1


def test_units_change_nothing(estimator):
    clean, moved = clone(estimator).fit(X, groups=GROUPS), X * [1e6, 1e-3] + [1e9, 0]
    assert_array_equal(estimator.fit(moved, groups=GROUPS).partition_, clean.partition_)
    expected = clean.score(X, groups=GROUPS) - np.log(1e3)
    assert estimator.score(moved, groups=GROUPS) == pytest.approx(expected, abs=1e-5)
    assert_array_equal(
        estimator.fit(X * 1e-6 + [0, 1e3], groups=GROUPS).partition_, clean.partition_
    )


def test_float32_with_a_large_offset(estimator):
    single = (X + 1e5).astype(np.float32)
    double = clone(estimator).fit(single.astype(float), groups=GROUPS)
    assert_same_fit(estimator.fit(single, groups=GROUPS), double)
    assert (np.linalg.eigvalsh(estimator.covariances_) > 0.2).all()


DEGENERATE = {
    "rounded": lambda X: 2 * (X / 2).round(),
    "constant columns": lambda X: np.column_stack([X, np.full((len(X), 3), 7.0)]),
    "equal columns": lambda X: X[:, [0, 1, 1]],
    "outlier": lambda X: np.vstack([[5e6, 5e6], X[1:]]),
}


@pytest.mark.parametrize("kind", DEGENERATE)
def test_degenerate_data_keep_their_clusters(estimator, kind):
    data, groups, labels = blobs(300)
    data = DEGENERATE[kind](data)
    assert_sound(estimator.fit(data, groups=groups), data, groups)
    assert adjusted_rand_score(labels, estimator.labels_) > 0.9
    assert estimator.n_clusters_ <= 6


def test_repeated_rows_get_no_cluster_each(estimator):
    # Ten copies make these 30 rows look like real clumps, so a cluster may divide.
    estimator.fit(X[::4].repeat(10, axis=0), groups=GROUPS[::4].repeat(10))
    assert homogeneity_score(LABELS[::4].repeat(10), estimator.labels_) > 0.95
    assert estimator.n_clusters_ < 10


def test_many_tight_clusters_survive_being_listed_twice(estimator):
    labels = np.arange(16).repeat(25)
    data = 15 * np.column_stack(np.divmod(labels, 4)) + np.random.default_rng(0).normal(
        size=(400, 2)
    )
    estimator.fit(data.repeat(2, axis=0), groups=[0] * 800)
    assert adjusted_rand_score(labels.repeat(2), estimator.labels_) > 0.95


def test_not_everything_falls_into_one_cluster(estimator):
    iris, species = load_iris(return_X_y=True)
    assert adjusted_rand_score(species, estimator.fit_predict(iris, groups=[0] * 150)) > 0.55
    rng, labels = np.random.default_rng(0), np.arange(200) % 5
    wide = 3 * rng.normal(size=(5, 50))[labels] + rng.normal(size=(200, 50))
    assert adjusted_rand_score(labels, estimator.fit_predict(wide, groups=[0] * 200)) > 0.95


def test_a_single_gaussian_is_one_cluster(estimator):
    data = np.random.default_rng(0).multivariate_normal([0, 5], [[1, 2], [2, 9]], 600)
    assert estimator.set_params(n_burn=300).fit(data, groups=np.arange(600) % 3).n_clusters_ == 1


@pytest.mark.filterwarnings("ignore::skbnp.exceptions.MissingGroupsWarning")
@pytest.mark.parametrize(
    ("rows", "groups"),
    [
        (120, None),
        (120, [4] * 120),
        (120, range(120)),
        (120, [0] + [1] * 119),
        (2, [0, 1]),
        (1, [0]),
    ],
    ids=["none", "one", "a group per row", "a group of one", "two rows", "one row"],
)
def test_every_layout_of_groups(estimator, rows, groups):
    assert_sound(estimator.fit(X[:rows], groups=groups), X[:rows], groups)
    assert rows < 120 or adjusted_rand_score(LABELS, estimator.labels_) > 0.95
    assert type(estimator).__name__ in estimator.summary()
    assert type(estimator).__name__ in repr(estimator)


def test_more_features_than_rows(estimator):
    wide, groups, labels = blobs(20, n_features=256)
    assert_sound(
        estimator.set_params(covariance_type="diag").fit(wide, groups=groups), wide, groups
    )
    assert adjusted_rand_score(labels, estimator.labels_) == 1
    narrower = wide[::3, :30]
    estimator.set_params(covariance_type="full").fit(narrower, groups=groups[::3])
    assert_sound(estimator, narrower, groups[::3])


def test_the_predictive_of_a_new_group_integrates_to_one(estimator):
    grid = np.mgrid[-30:40:0.7, -30:40:0.7].reshape(2, -1).T
    density = np.exp(estimator.fit(X, groups=GROUPS).score_samples(grid, ["new"] * len(grid)))
    assert density.sum() * 0.49 == pytest.approx(1, abs=0.02)


def test_chains_in_one_partition_do_not_disagree_by_rounding(mcmc_estimator):
    labels = np.repeat(np.arange(7), [31, 17, 23, 41, 13, 29, 37])
    rows = 50.0 * labels[:, None] + np.random.default_rng(0).normal(size=(labels.size, 2))
    trace = mcmc_estimator.set_params(n_init=6).fit(rows, groups=np.zeros(labels.size)).trace_
    entropies = trace["entropy"][np.isclose(trace["entropy"], np.median(trace["entropy"]), 1e-8)]
    assert entropies.size > 300
    assert np.ptp(entropies) == 0


def test_a_row_alone_is_predicted_as_in_a_batch(estimator):
    estimator.fit(X, groups=GROUPS)
    for method in (estimator.predict_proba, estimator.score_samples):
        assert_array_equal(method(X[50:51], GROUPS[50:51]), method(X, GROUPS)[50:51])


def test_any_n_jobs_gives_the_same_fit(estimator):
    serial = clone(estimator).fit(X, groups=GROUPS)
    assert_same_fit(estimator.set_params(n_jobs=2).fit(X, groups=GROUPS), serial)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(data=st.data())
def test_nothing_crashes_over_shapes_scales_groups_and_hyperparameters(estimator, data):
    rng = np.random.default_rng(data.draw(st.integers(0, 10**6)))
    n, d = data.draw(st.integers(1, 60)), data.draw(st.integers(1, 5))
    rows = rng.standard_t(data.draw(st.sampled_from([0.5, 3, 50])), (n, d))
    rows = rows.round(data.draw(st.sampled_from([0, 9])))
    params = {
        "n_draws": 10,
        "n_burn": 10,
        "partition_loss": data.draw(st.sampled_from(["vi", "binder"])),
    }
    by_mcmc = getattr(estimator, "inference", "mcmc") == "mcmc"
    params["covariance_type"] = data.draw(st.sampled_from(["full", "diag", "tied"][: 2 + by_mcmc]))
    if by_mcmc and data.draw(st.booleans()):
        params["kernel"], rows = "count", np.minimum(abs(rows), 1e9).round()
    else:
        rows = rows * 10.0 ** rng.integers(-20, 20, d)
    value = st.sampled_from([1e-6, 0.01, 1.0, 50.0])
    for name in filter(lambda name: name.endswith("concentration"), estimator.get_params()):
        fixed = name in ("assignment_concentration", "weight_concentration")
        pair = () if fixed else ((0.5, 0.5), (0.01, 1.0))
        params[name] = data.draw(st.one_of(value, st.sampled_from((2.0, *pair))))
    params["mean_precision_prior"] = data.draw(st.none() | value)
    groups = rng.integers(data.draw(st.integers(1, n)), size=n)
    assert_sound(clone(estimator).set_params(**params).fit(rows, groups=groups), rows, groups)

"""What is particular to SigmaStablePKMixture. The shared tests cover the rest."""

import math
import pickle

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import trapezoid
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from skbnp import SigmaStablePKMixture

TRUTH = np.arange(90) % 3
X = np.random.default_rng(0).normal(size=(90, 2)) + 12.0 * np.eye(3)[TRUTH, :2]
SHORT = {"n_draws": 100, "n_burn": 100, "n_jobs": 1, "random_state": 0}


def half_cauchy(t):
    return -math.log1p(t * t)


@pytest.mark.parametrize("mean_covariance_prior", [None, 50.0 * np.eye(2)])
@pytest.mark.parametrize("covariance_type", ["full", "tied"])
def test_finds_clear_clusters_and_their_moments(covariance_type, mean_covariance_prior):
    model = SigmaStablePKMixture(
        covariance_type=covariance_type, mean_covariance_prior=mean_covariance_prior, **SHORT
    ).fit(X, groups=TRUTH == 0)
    assert adjusted_rand_score(TRUTH, model.labels_) == 1.0
    means = [X[model.labels_ == k].mean(axis=0) for k in range(3)]
    assert_allclose(model.means_, means, atol=0.3)
    assert_allclose(model.covariances_ - np.eye(2), 0.0, atol=0.6)
    assert_array_equal(model.distributional_labels_, [0, 0])
    assert_array_equal(model.cluster_presence_proba_[1] > 0.5, np.arange(3) == model.labels_[0])


@pytest.mark.parametrize("seed", range(3))
def test_defaults_find_one_cluster_in_one_gaussian(seed):
    rows = np.random.default_rng(seed).normal([5.0, -300.0], [0.1, 40.0], (300, 2))
    assert SigmaStablePKMixture(n_jobs=1, random_state=0).fit(rows).n_clusters_ == 1


def test_nonconjugate_density_integrates_to_one():
    model = SigmaStablePKMixture(mean_covariance_prior=[[30.0]], **SHORT).fit(X[:, :1])
    grid = np.linspace(-40.0, 50.0, 3000)
    assert trapezoid(np.exp(model.score_samples(grid[:, None])), grid) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_lambda_survives_clone_and_n_jobs(backend):
    model = SigmaStablePKMixture(tilting=lambda t: -t, sigma=0.3, **SHORT)
    with joblib.parallel_config(backend=backend):
        parallel = clone(model).set_params(n_jobs=2).fit(X)
    assert_array_equal(parallel.trace_["entropy"], model.fit(X).trace_["entropy"])


def test_named_function_survives_pickling_and_warm_start():
    model = SigmaStablePKMixture(tilting=half_cauchy, sigma=0.3, warm_start=True, **SHORT).fit(X)
    restored = pickle.loads(pickle.dumps(model))
    assert_array_equal(restored.predict_proba(X), model.predict_proba(X))
    assert restored.fit(X).trace_["n_clusters"].shape == (2, 200)
    with pytest.raises(ValueError, match="tilting changed"):
        restored.set_params(tilting=lambda t: -t).fit(X)


@pytest.mark.parametrize("mean_covariance_prior", [None, [[1.0]]])
def test_clusters_outgrow_their_first_room(mean_covariance_prior):
    model = SigmaStablePKMixture(
        sigma=0.99, theta=1e4, mean_covariance_prior=mean_covariance_prior, **SHORT
    )
    assert model.fit(X[:, :1]).trace_["n_clusters"].max() == 90


def test_traces_only_the_learned_parameters_that_the_tilting_reads():
    pairs = {"sigma": (2.0, 2.0), "theta": (2.0, 2.0), "tau": (2.0, 2.0)}
    model = SigmaStablePKMixture(tilting="inverse_gaussian", **pairs, **SHORT).fit(X)
    assert set(model.trace_) & set(pairs) == {"tau"}


@pytest.mark.slow
@pytest.mark.parametrize("sigma", [0.01, 0.99])
@pytest.mark.parametrize("tilting", ["gamma", "lamperti", half_cauchy])
def test_100_000_rows(tilting, sigma):
    truth = np.arange(100_000) % 2
    rows = np.random.default_rng(0).normal(20.0 * truth)[:, None]
    short = SHORT | {"n_burn": 60, "n_draws": 10, "n_init": 1}
    model = SigmaStablePKMixture(tilting=tilting, sigma=sigma, mean_precision_prior=1e-9, **short)
    assert np.isfinite(model.fit(rows).trace_["log_likelihood"]).all()
    assert model.score(rows[:2000]) == pytest.approx(
        -math.log(2 * (2 * math.pi * math.e) ** 0.5), abs=0.06
    )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"sigma": 0.0}, "'sigma' must be"),
        ({"sigma": 1.0}, "'sigma' must be"),
        ({"tilting": "dirichlet"}, "'tilting' must be"),
        ({"tilting": lambda t: t}, "not integrable"),
        ({"tilting": lambda t: 0.3 * math.log(t), "sigma": (2.0, 2.0)}, "not integrable"),
        ({"tilting": lambda t: math.nan}, "returned NaN"),
        ({"sigma": 0.2, "theta": -0.2}, "not integrable"),
        ({"tilting": "gamma", "theta": -2.0, "tau": 0.0}, "not integrable"),
        ({"theta": math.nan}, "'theta' must be"),
        ({"tau": -1.0}, "'tau' must be"),
        ({"n_auxiliary": 0}, "'n_auxiliary' must be"),
        ({"mean_covariance_prior": [[1.0]]}, "'mean_covariance_prior' must be"),
        ({"mean_covariance_prior": [[1.0, 2.0], [2.0, 1.0]]}, "positive definite"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        SigmaStablePKMixture(**params).fit(X)

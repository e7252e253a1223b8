"""The collapsed sampler against exact posteriors and exact priors."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skbnp import SigmaStablePKMixture, priors
from skbnp._engines.mcmc.collapsed import clusters
from skbnp._engines.mcmc.poisson_kingman.sampler import Moves
from skbnp.diagnostics import mcse
from tests import exact
from tests.engines.mcmc.poisson_kingman.fitting import EACH_MOVE, NO_LIKELIHOOD, fit, log_prior
from tests.priors.cases import CLUSTER_COUNTS
from tests.reference import CASES, assert_matches_case, fit_case

PK_CASES = [name for name in CASES if name.startswith("pk_")]
SAMPLERS = pytest.mark.parametrize("auxiliary", [False, True], ids=["ratios", "auxiliary"])
LEARNED = {
    "pitman_yor": {"sigma": (2.0, 3.0), "theta": (2.0, 0.5)},
    "q_class": {"tilting": "generalized_gamma", "sigma": (3.0, 3.0), "tau": (1.5, 0.3)},
    "gamma": {"tilting": "gamma", "sigma": 0.3, "theta": (2.0, 1.0), "tau": (1.0, 0.2)},
    "negative_theta": {"tilting": "gamma", "sigma": (4.0, 2.0), "theta": -1.5, "tau": 0.5},
    "inverse_gaussian": {"tilting": "inverse_gaussian", "tau": (1.0, 0.5)},
    "lamperti": {"tilting": "lamperti", "sigma": 0.7, "tau": (1.0, 0.3)},
    "callable": {"tilting": lambda t: -math.log1p(t * t), "sigma": (2.0, 2.0)},
}


def log_likelihoods(base, covariance_type="full"):
    every = exact.partitions(6)
    return np.array([exact.log_likelihood(exact.X, z, base, covariance_type) for z in every])


def assert_mean(chains, expected):
    assert chains.mean() == pytest.approx(expected, abs=4 * mcse(chains))


@pytest.mark.parametrize("name", PK_CASES)
def test_reference_cases(name):
    assert_matches_case(fit_case(name, n_jobs=1), name)


@pytest.mark.parametrize("name", PK_CASES)
def test_reference_cases_with_the_auxiliary_variables(name):
    params = CASES[name]["params"]
    assert_matches_case(fit(CASES[name]["X"], auxiliary=True, n_draws=20_000, **params), name)


@pytest.mark.parametrize("move", EACH_MOVE)
@pytest.mark.parametrize("covariance_type", ["full", "diag", "tied"])
def test_each_move_with_each_covariance_type(covariance_type, move):
    prior, base = {"tilting": "gamma", "sigma": 0.45, "theta": -0.7, "tau": 0.4}, dict(exact.BASE)
    if covariance_type == "diag":
        base["covariance_prior"] = [2.5, 1.9]
    model = fit(exact.X, moves=EACH_MOVE[move], covariance_type=covariance_type, **prior, **base)
    log_joint = log_prior(**prior) + log_likelihoods(base, covariance_type)
    exact.assert_matches(exact.label_draws(model), log_joint)


@SAMPLERS
def test_chips_alone(auxiliary):
    prior, moves = {"sigma": 0.45, "theta": 0.3}, Moves(splits=0, row_passes=0, chips=100)
    model = fit(exact.X, auxiliary=auxiliary, moves=moves, **prior, **exact.BASE)
    exact.assert_matches(exact.label_draws(model), log_prior(**prior) + log_likelihoods(exact.BASE))


def test_chips_alone_when_only_some_are_tried(monkeypatch):
    monkeypatch.setattr(clusters, "_CHIPPED_PARAMETERS", 0.3)
    prior, moves = {"sigma": 0.45, "theta": 0.3}, Moves(splits=0, row_passes=0, chips=100)
    model = fit(exact.X, moves=moves, **prior, **exact.BASE)
    exact.assert_matches(exact.label_draws(model), log_prior(**prior) + log_likelihoods(exact.BASE))


@pytest.mark.parametrize(
    ("n_rows", "moves"),
    [(60, Moves(splits=0, row_passes=0, chips=20)), (400, Moves(splits=3, row_passes=0, chips=0))],
    ids=["chips", "splits"],
)
def test_moves_of_many_rows_keep_the_prior(n_rows, moves):
    """Six rows hardly ever give a chip of more than one, or a split of a very small chance."""
    X = np.linspace(-1.0, 1.0, n_rows)[:, None]
    model = fit(X, moves=moves, sigma=0.01, theta=0.5, n_draws=5000, **NO_LIKELIHOOD)
    labels = exact.label_draws(model)
    assert_mean((labels[:, 1:] == labels[:, :1]).mean(axis=1).reshape(2, -1), 0.99 / 1.5)


@pytest.mark.parametrize(
    "log_h",
    [lambda t: -math.log1p(t * t), lambda t: 0.0 if 2.0 < t < 2.5 else -math.inf],
    ids=["smooth", "window"],
)
def test_callable_tilting(log_h):
    model = fit(exact.X, tilting=log_h, sigma=0.6, **exact.BASE)
    log_joint = log_prior(tilting=log_h, sigma=0.6) + log_likelihoods(exact.BASE)
    exact.assert_matches(exact.label_draws(model), log_joint)


@pytest.mark.slow
@SAMPLERS
@pytest.mark.parametrize("name", [name for name in LEARNED if name != "callable"])
def test_learned_hyperparameters_give_the_exact_posterior(name, auxiliary):
    model = fit(exact.X, auxiliary=auxiliary, n_draws=40_000, **LEARNED[name], **exact.BASE)
    log_joint = log_prior(**LEARNED[name]) + log_likelihoods(exact.BASE)
    exact.assert_matches(exact.label_draws(model), log_joint)


@SAMPLERS
@pytest.mark.parametrize("name", LEARNED)
def test_learned_hyperparameters_keep_their_priors_with_no_likelihood(name, auxiliary):
    params = LEARNED[name] | NO_LIKELIHOOD
    n_draws = 15_000 if name == "callable" else 2000  # the others have the exact test too
    model = fit(exact.X[:, :1], auxiliary=auxiliary, n_draws=n_draws, **params)
    for hyper, pair in LEARNED[name].items():
        if isinstance(pair, tuple):
            a, b = pair
            prior = stats.beta(a, b) if hyper == "sigma" else stats.gamma(a, scale=1 / b)
            quantiles = prior.cdf(model.trace_[hyper])
            assert_mean(quantiles, 1 / 2)
            assert_mean((quantiles - 0.5) ** 2, 1 / 12)


@pytest.mark.slow
@SAMPLERS
@pytest.mark.parametrize(("estimator", "mean", "std"), CLUSTER_COUNTS[1:])
def test_prior_cluster_counts_with_no_likelihood(estimator, mean, std, auxiliary):
    params = {name: getattr(estimator, name) for name in ("tilting", "sigma", "theta", "tau")}
    X = np.linspace(-1.0, 1.0, 120)[:, None]
    model = fit(X, auxiliary=auxiliary, n_draws=30_000, **params, **NO_LIKELIHOOD)
    assert_mean(model.trace_["n_clusters"], mean)
    assert_mean((model.trace_["n_clusters"] - mean) ** 2, std**2)


@SAMPLERS
@pytest.mark.parametrize("sigma", [0.01, 0.99])
@pytest.mark.parametrize("tilting", ["pitman_yor", "generalized_gamma", "gamma", "lamperti"])
def test_extreme_sigma_with_no_likelihood(tilting, sigma, auxiliary):
    params = {"tilting": tilting, "sigma": sigma, "theta": 1.0}
    params["tau"] = 0.1 if (tilting, sigma) == ("lamperti", 0.01) else 20.0
    model = fit(exact.X[:, :1], auxiliary=auxiliary, n_draws=5000, **params, **NO_LIKELIHOOD)
    expected = priors.n_clusters_distribution(SigmaStablePKMixture(**params), 6).mean()
    assert_mean(model.trace_["n_clusters"], expected)


def test_both_samplers_draw_the_same_weights():
    params = {"tilting": "generalized_gamma", "sigma": 0.5, "tau": 2.0} | exact.BASE
    moments = []
    for auxiliary in (False, True):
        draws = fit(exact.X, auxiliary=auxiliary, **params)._posterior().draws
        assert_allclose(draws.sampled_weights.sum(axis=2), 1.0, atol=1e-5)
        first_row = draws.sampled_weights[np.arange(draws.n_draws), 0, draws.labels[:, 0]]
        unseen = draws.sampled_weights[np.arange(draws.n_draws), 0, draws.labels.max(axis=1) + 1]
        moments.append([first_row.mean(), first_row.std(), unseen.mean(), unseen.std()])
    assert_allclose(*moments, atol=0.006)

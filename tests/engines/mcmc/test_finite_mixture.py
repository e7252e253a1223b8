"""The mixture of finite mixtures against enumeration, with K summed out by brute force."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skbnp import MixtureOfFiniteMixtures, priors
from skbnp._engines.mcmc import finite_mixture
from skbnp._engines.mcmc.finite_mixture import FiniteMixtureSampler, Moves, log_coefficient_terms
from tests import exact

EXTRA, GAMMA = 2.5, 0.6
K = np.arange(1, 60)
PARTITIONS = exact.partitions(len(exact.X))


def prior_by_k(labels, extra=EXTRA, gamma=GAMMA):
    """The joint prior of the partition and each K."""
    sizes = np.bincount(labels)
    one_labelling = special.poch(gamma, sizes).prod() / special.poch(gamma * K, sizes.sum())
    return stats.poisson.pmf(K - 1, extra) * special.perm(K, sizes.size) * one_labelling


def log_joint(X, base=exact.BASE, covariance_type="full", **prior):
    return np.array(
        [
            np.log(prior_by_k(labels, **prior).sum())
            + exact.log_likelihood(X, labels, base, covariance_type)
            for labels in exact.partitions(len(X))
        ]
    )


def fit(X=exact.X, **params):
    settings = {"extra_components": EXTRA, "weight_concentration": GAMMA, "n_draws": 40_000}
    model = MixtureOfFiniteMixtures(n_init=1, random_state=0, **exact.BASE | settings | params)
    return model.fit(X)


@pytest.fixture(scope="module")
def model():
    return fit()


@pytest.mark.parametrize("moves", [Moves(1, 0), Moves(0, 5), Moves()], ids=str)
@pytest.mark.parametrize(("extra", "gamma"), [(EXTRA, GAMMA), (6.0, 4.0)])
def test_each_move_is_exact(monkeypatch, moves, extra, gamma):
    monkeypatch.setattr(FiniteMixtureSampler, "moves", moves)
    draws = exact.label_draws(fit(extra_components=extra, weight_concentration=gamma))
    exact.assert_matches(draws, log_joint(exact.X, extra=extra, gamma=gamma))


@pytest.mark.parametrize("split_share", [1.0, 0.2])
def test_splits_are_exact_where_the_prior_is_steep_and_where_they_are_thinned(
    monkeypatch, split_share
):
    """Rows that want many clusters, and a prior that wants few. Many rows would thin the splits."""
    allocate = functools.partial(finite_mixture.allocate_clusters, split_share=split_share)
    monkeypatch.setattr(finite_mixture, "allocate_clusters", allocate)
    monkeypatch.setattr(FiniteMixtureSampler, "moves", Moves(0, 20))
    base = exact.BASE | {"mean_precision_prior": 0.02, "covariance_prior": 0.4 * np.eye(2)}
    draws = exact.label_draws(fit(extra_components=1.0, weight_concentration=30.0, **base))
    exact.assert_matches(draws, log_joint(exact.X, base, extra=1.0, gamma=30.0))


@pytest.mark.parametrize(("kind", "scale"), [("diag", [2.5, 1.9]), ("tied", np.diag([2.5, 1.9]))])
def test_other_covariances_are_exact(kind, scale):
    draws = exact.label_draws(fit(covariance_type=kind, covariance_prior=scale))
    base = exact.BASE | {"covariance_prior": scale}
    exact.assert_matches(draws, log_joint(exact.X, base, kind))


def test_counts_are_exact():
    draws = exact.label_draws(fit(exact.COUNTS, kernel="count", **exact.COUNT_BASE))
    prior = [prior_by_k(labels).sum() for labels in PARTITIONS]
    exact.assert_matches(draws, np.log(prior * exact.count_likelihoods()))


def test_the_prior_count_of_clusters_and_its_calibration():
    model = MixtureOfFiniteMixtures(extra_components=EXTRA, weight_concentration=GAMMA)
    proba = [prior_by_k(labels).sum() for labels in PARTITIONS]
    law = priors.n_clusters_distribution(model, 6)
    assert_allclose(law.pmf(np.arange(1, 7)), np.bincount(PARTITIONS.max(axis=1), proba))
    assert priors.calibrate(model, 6, law.mean()) == {"extra_components": pytest.approx(EXTRA)}
    with pytest.raises(ValueError, match="it has one parameter"):
        priors.calibrate(model, 6, law.mean(), std=2 * law.std())


def test_the_predictive_is_a_ratio_of_evidences(model):
    points = np.array([[0.0, 0.0], [2.5, 1.5], [-6.0, -5.0]])  # the last needs a new cluster
    with_point = [special.logsumexp(log_joint(np.vstack([exact.X, x]))) for x in points]
    expected = np.array(with_point) - special.logsumexp(log_joint(exact.X))
    assert_allclose(model.score_samples(points), expected, atol=0.03)


def test_the_number_of_components_and_the_drawn_weights_are_exact(model):
    by_k = np.array([prior_by_k(labels) for labels in PARTITIONS])
    joint = special.softmax(log_joint(exact.X))[:, None] * by_k / by_k.sum(axis=1, keepdims=True)
    found = (model.trace_["n_components"].reshape(-1, 1) == K).mean(axis=0)
    assert_allclose(found, joint.sum(axis=0), atol=0.01)

    # Given K and the partition, the weight of the first row's cluster is a Beta.
    a = GAMMA + (PARTITIONS == 0).sum(axis=1, keepdims=True)
    weight = stats.beta(a, len(exact.X) + GAMMA * K - a + 1e-12)
    draws = model._posterior().draws
    drawn = draws.sampled_weights[np.arange(draws.n_draws), 0, draws.labels[:, 0]]
    for level in (0.2, 0.5, 0.8):
        assert (drawn < level).mean() == pytest.approx((joint * weight.cdf(level)).sum(), abs=0.015)
    assert_allclose(draws.weights.sum(axis=2), 1.0, atol=1e-6)


@pytest.mark.parametrize("n", [5, 100_000])
@pytest.mark.parametrize("extra", [1e-10, 3.0, 1000.0])
@pytest.mark.parametrize("gamma", [1e-10, 1.0, 1e10])
def test_the_coefficients_obey_their_recursion(n, extra, gamma):
    def log_v(n, t):
        return special.logsumexp(log_coefficient_terms(n, t, extra, gamma))

    for t in (1, 4):  # a next row joins one of the t clusters, or opens one
        joins, opens = np.log(n + gamma * t) + log_v(n + 1, t), np.log(gamma) + log_v(n + 1, t + 1)
        assert np.logaddexp(joins, opens) == pytest.approx(log_v(n, t), rel=1e-9, abs=1e-7)


def test_growing_the_arrays_leaves_the_chain_unchanged(monkeypatch):
    params = {"extra_components": 20.0, "n_draws": 300}
    roomy = fit(**params)
    monkeypatch.setattr(FiniteMixtureSampler, "first_room", lambda self: {"clusters": 3})
    assert roomy.trace_["n_clusters"].max() > 3
    assert_array_equal(exact.label_draws(fit(**params)), exact.label_draws(roomy))


def test_prior_draws_follow_the_prior():
    model = MixtureOfFiniteMixtures(extra_components=EXTRA, weight_concentration=GAMMA)
    draws = priors.sample_partitions(model, [4, 2], n_draws=10_000, random_state=0)
    exact.assert_matches(draws, np.log([prior_by_k(labels).sum() for labels in PARTITIONS]))


@pytest.mark.parametrize("value", [0, np.nan, 1001, (1.0, 1.0), True])
def test_a_bad_poisson_mean_is_named(value):
    with pytest.raises(ValueError, match="extra_components"):
        fit(extra_components=value)

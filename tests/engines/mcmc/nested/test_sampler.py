"""The nested sampler on larger data, at extreme settings, and through the estimator."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import adjusted_rand_score

from skbnp import SharedAtomsNestedMixture, priors
from skbnp._engines.mcmc.collapsed.clusters import FIRST_SLOT
from skbnp._engines.mcmc.nested.sampler import NestedSampler
from skbnp._estimators.mcmc import fingerprint
from skbnp._estimators.sealing import unseal
from skbnp.datasets import make_nested_multivariate
from tests import exact

VARIANTS = ["fisan", "fsan", "cam", "fcam"]
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def nested(**params):
    short = {"n_burn": 100, "n_draws": 100, "n_init": 1, "n_jobs": 1, "random_state": 0}
    return SharedAtomsNestedMixture(inference="mcmc", **short | params)


@pytest.mark.parametrize("variant", VARIANTS)
def test_finds_both_partitions(variant):
    X, groups, labels, distributions = make_nested_multivariate(40, n_groups=30, random_state=0)
    model = nested(variant=variant).fit(X, groups=groups)
    assert adjusted_rand_score(labels, model.labels_) > 0.98
    assert adjusted_rand_score(distributions, model.distributional_labels_) == 1
    assert model.homogeneity_test([0, 3]).bayes_factor > 1
    assert model.homogeneity_test([0, 1]).bound == "upper"
    assert ("n_available_clusters" in model.trace_) == (variant == "fcam")


def test_many_small_groups():
    X, groups, _, distributions = make_nested_multivariate(6, n_groups=900, random_state=0)
    model = nested().fit(X, groups=groups)
    assert adjusted_rand_score(distributions, model.distributional_labels_) > 0.98


@pytest.mark.parametrize("variant", VARIANTS)
def test_one_gaussian_is_one_cluster(variant):
    X, groups = np.random.default_rng(0).normal(size=(500, 2)), np.arange(500) % 3
    model = nested(variant=variant, n_draws=300).fit(X, groups=groups)
    assert model.n_clusters_ == 1
    assert_allclose(model.cluster_presence_proba_, 1, atol=0.02)


@pytest.mark.parametrize(
    ("variant", "name", "warns"),
    [
        ("fisan", "max_clusters", True),
        ("fsan", "max_clusters", True),
        ("fsan", "max_distributional_clusters", True),
        ("fisan", "max_distributional_clusters", False),
        ("cam", "max_clusters", False),
        ("fcam", "max_clusters", False),
    ],
)
def test_only_a_finite_level_fills_and_warns(variant, name, warns):
    X, groups, _, _ = make_nested_multivariate(random_state=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = nested(variant=variant, **{name: 2}).fit(X, groups=groups)
    assert any(f"All of {name}=2" in str(each.message) for each in caught) == warns
    used = model.trace_["n_clusters" if name == "max_clusters" else "n_distributions"]
    assert (used.max() == 2) == warns


def test_growing_the_arrays_does_not_change_the_chain(monkeypatch):
    X, groups = np.random.default_rng(0).normal(size=(120, 1)), np.arange(120) // 2
    model = nested(variant="cam", distributional_concentration=60, observational_concentration=90)
    grown = model.fit(X, groups=groups).trace_
    assert grown["n_distributions"].max() > 24
    assert grown["n_clusters"].max() > 32
    room = {"clusters": 128, "distributions": 64}
    monkeypatch.setattr(NestedSampler, "first_room", lambda self: dict(room))
    assert_array_equal(model.fit(X, groups=groups).trace_["entropy"], grown["entropy"])


CONCENTRATION = st.sampled_from([1e-10, 1e-3, 1.0, 1e3, 1e10, (0.01, 0.01), (2.0, 1e-6)])


@pytest.mark.filterwarnings("ignore:All of max_")
@given(
    variant=st.sampled_from(VARIANTS),
    distributional_concentration=CONCENTRATION,
    observational_concentration=CONCENTRATION,
    max_clusters=st.sampled_from([1, 3, 10**6]),
    max_distributional_clusters=st.sampled_from([1, 3, 10**6]),
    kernel=st.sampled_from(["gaussian", "count"]),
    covariance_type=st.sampled_from(["full", "diag", "tied"]),
    n_groups=st.sampled_from([1, 5, 30]),
)
def test_the_counts_stay_true_at_any_settings(n_groups, **params):
    X, groups = np.random.default_rng(0).poisson(9, (30, 2)), np.arange(30) % n_groups
    model = nested(n_burn=10, n_draws=10, **params).fit(X, groups=groups)
    assert np.isfinite(model.score_samples(X[:2], groups=[0, 99])).all()
    posterior = model._posterior()
    for weights in posterior.draws.weights, posterior.draws.sampled_weights:
        sums = posterior.by_group(posterior.draws, weights, slice(None)).sum(axis=2)
        assert_allclose(sums, 1, atol=1e-5)

    state = unseal(model._stored["resume"]["endings"][0], fingerprint(X))["state"]
    counts = np.zeros_like(state["distributions.counts"])
    np.add.at(counts, (state["distributions.labels"][groups], state["clusters.labels"]), 1)
    used = np.unique(state["distributions.labels"])
    assert_array_equal(state["distributions.counts"][used, FIRST_SLOT:], counts[used, FIRST_SLOT:])


def simulate_ties(variant, concentration, n_tied, rng, size=200_000):
    """Draw the weight of the first group's distribution, and see if the others all follow it."""
    value = np.full(size, concentration) if np.isscalar(concentration) else None
    if value is None:
        value = rng.gamma(concentration[0], 1 / concentration[1], size)
    if variant in ("fisan", "cam"):
        first = rng.beta(1, value)
    else:
        dimension = rng.geometric(rng.beta(4, 3, size)) if variant == "fcam" else 7
        mass = value / dimension if variant == "fcam" else value
        first = rng.beta(1 + mass, np.maximum((dimension - 1) * mass, 1e-12))
    return np.mean(rng.binomial(n_tied - 1, first) == n_tied - 1)


@pytest.mark.parametrize("concentration", [0.7, (1.5, 2.0)])
@pytest.mark.parametrize("variant", VARIANTS)
def test_prior_tie_probability_matches_simulation(variant, concentration):
    model = nested(
        variant=variant, distributional_concentration=concentration, max_distributional_clusters=7
    )
    stated = priors.tie_proba(model, of="groups")
    model.fit(exact.X, groups=exact.GROUPS).set_params(distributional_concentration=50.0)
    assert_allclose(model._prior_tie_probability(2), stated, rtol=1e-4)  # that of the fit
    for n_tied in (2, 5, 1000):
        simulated = simulate_ties(variant, concentration, n_tied, np.random.default_rng(0))
        error = 4 * np.sqrt(max(simulated, 1e-5) / 200_000)
        assert_allclose(model._prior_tie_probability(n_tied), simulated, atol=error)


@pytest.mark.filterwarnings("ignore:All of max_")
@pytest.mark.parametrize("variant", VARIANTS)
def test_the_bayes_factor_is_one_when_the_data_cannot_tell(variant):
    """Every atom is pinned to the same Gaussian, so the posterior is the prior."""
    pinned = {"mean_precision_prior": 1e8, "degrees_of_freedom_prior": 1e6}
    model = nested(variant=variant, n_draws=6000, covariance_prior=1e6 * np.eye(2), **pinned)
    model.set_params(thin=3)
    result = model.fit(exact.X, groups=exact.GROUPS).homogeneity_test()
    assert abs(result.bayes_factor - 1) < 4 * result.bayes_factor_error < 0.25

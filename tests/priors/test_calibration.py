"""Calibrated priors have the mean and spread that were asked for."""

from dataclasses import replace

import pytest
from sklearn.base import clone

from skbnp import DirichletProcessMixture, SigmaStablePKMixture, priors
from skbnp.priors import _calibration, _simulation
from tests.priors.cases import PRIORS


def stable(tilting):
    return SigmaStablePKMixture(tilting=tilting, sigma=0.2)


@pytest.mark.parametrize(
    ("estimator", "std"),
    [
        (DirichletProcessMixture(), None),
        (DirichletProcessMixture(), 4.0),
        (SigmaStablePKMixture(sigma=(2.0, 20.0), theta=1.0), None),
        (PRIORS["learned_sigma"], 4.0),
        (SigmaStablePKMixture(), None),
        (stable("pitman_yor"), 4.0),
        (stable("pitman_yor"), 12.0),
        (stable("generalized_gamma"), 4.0),
        (stable("gamma"), 3.5),
        (stable("normalized_stable"), None),
        pytest.param(stable("lamperti"), 7.0, marks=pytest.mark.slow),
        pytest.param(PRIORS["callable"], None, marks=pytest.mark.slow),
    ],
)
def test_exact_families(estimator, std):
    params = priors.calibrate(estimator, 500, 8, std)
    n_clusters = priors.n_clusters_distribution(clone(estimator).set_params(**params), 500)
    assert n_clusters.mean() == pytest.approx(8, abs=0.005)
    assert std is None or n_clusters.std() == pytest.approx(std, abs=0.005)


@pytest.mark.parametrize(
    ("name", "mean", "std"),
    [
        ("hdp", 6, 3),
        ("fractional", 6, None),
        ("fsan", 4, None),
        ("semi_hdp", 6, 3.5),
        ("ndp", 6, None),
        pytest.param("fractional", 8, 4, marks=pytest.mark.slow),
        pytest.param("learned_presence", 6, 3.5, marks=pytest.mark.slow),
        pytest.param("cam", 6, 4, marks=pytest.mark.slow),
        pytest.param("fcam", 1.5, None, marks=pytest.mark.slow),
        pytest.param("hidden_hdp", 4, 2.5, marks=pytest.mark.slow),
    ],
)
def test_simulated_families(name, mean, std):
    model, sizes = PRIORS[name], [10, 20, 30]
    params = priors.calibrate(model, sizes, mean, std, random_state=0)
    is_estimator = hasattr(model, "set_params")
    model = clone(model).set_params(**params) if is_estimator else replace(model, **params)
    labels = priors.sample_partitions(model, sizes, n_draws=3000, random_state=1)
    n_clusters = labels.max(axis=1) + 1
    assert n_clusters.mean() == pytest.approx(mean, rel=0.05)
    assert std is None or n_clusters.std() == pytest.approx(std, rel=0.08)


def test_simulates_no_concentration_far_above_the_answer(monkeypatch):
    """The plaid atoms prior takes minutes to simulate at the largest ones."""
    seen = []

    def sample_counts(prior, *args):
        seen.append(prior.rows.hypers[1])
        assert seen[-1] < 100
        return _simulation.sample_counts(prior, *args)

    monkeypatch.setattr(_calibration, "sample_counts", sample_counts)
    params = priors.calibrate(PRIORS["plaid"], [10, 20], 6, random_state=0)
    assert min(seen) < params["global_concentration"] < max(seen)


@pytest.mark.parametrize(
    ("estimator", "mean", "std"),
    [
        (DirichletProcessMixture(), 8, 1.0),
        (stable("pitman_yor"), 8, 1.0),
        (stable("generalized_gamma"), 8, 20.0),
        (stable("normalized_stable"), 8, 4.0),
        (stable("inverse_gaussian"), 8, None),
        (PRIORS["fisan"], 8, None),
        (PRIORS["learned_sigma"], 8, None),
    ],
)
def test_says_when_no_member_of_the_family_can(estimator, mean, std):
    with pytest.raises(ValueError, match="No member of this family"):
        priors.calibrate(estimator, 500, mean, std)


@pytest.mark.parametrize(("mean", "std"), [(1, None), (500, None), ("8", None), (8, 0), (8, "4")])
def test_bad_targets_are_named(mean, std):
    with pytest.raises(ValueError, match=r"(mean|std) must"):
        priors.calibrate(DirichletProcessMixture(), 500, mean, std)

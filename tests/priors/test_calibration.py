"""Calibrated priors have the mean and spread that were asked for."""

import pytest
from sklearn.base import clone

from skbnp import DirichletProcessMixture, SigmaStablePKMixture, priors
from tests.priors.cases import PRIORS


def stable(tilting):
    return SigmaStablePKMixture(tilting=tilting, sigma=0.2)


@pytest.mark.parametrize(
    ("estimator", "std"),
    [
        (DirichletProcessMixture(), None),
        (DirichletProcessMixture(), 4.0),
        pytest.param(PRIORS["learned_sigma"], None, marks=pytest.mark.slow),
        (SigmaStablePKMixture(), None),
        (stable("pitman_yor"), 4.0),
        (stable("pitman_yor"), 12.0),
        (stable("generalized_gamma"), 4.0),
        (stable("gamma"), 3.5),
        (stable("normalized_stable"), None),
        pytest.param(stable("lamperti"), 8.0, marks=pytest.mark.slow),
        pytest.param(PRIORS["callable"], None, marks=pytest.mark.slow),
    ],
)
def test_exact_families(estimator, std):
    params = priors.calibrate(estimator, 500, 8, std)
    n_clusters = priors.n_clusters_distribution(clone(estimator).set_params(**params), 500)
    assert n_clusters.mean() == pytest.approx(8, abs=0.005)
    assert std is None or n_clusters.std() == pytest.approx(std, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fractional", "hdp", "plaid", "cam", "semi_hdp"])
def test_simulated_families(name):
    sizes = [100, 150, 250]
    params = priors.calibrate(PRIORS[name], sizes, 8, 4, random_state=0)
    model = clone(PRIORS[name]).set_params(**params)
    n_clusters = (
        priors.sample_partitions(model, sizes, n_draws=4000, random_state=1).max(axis=1) + 1
    )
    assert n_clusters.mean() == pytest.approx(8, rel=0.05)
    assert n_clusters.std() == pytest.approx(4, rel=0.08)


@pytest.mark.parametrize(
    ("estimator", "mean", "std"),
    [
        (DirichletProcessMixture(), 8, 1.0),
        (stable("pitman_yor"), 8, 1.0),
        (stable("generalized_gamma"), 8, 20.0),
        (stable("normalized_stable"), 8, 4.0),
        (stable("inverse_gaussian"), 8, None),
    ],
)
def test_says_when_no_member_of_the_family_can(estimator, mean, std):
    with pytest.raises(ValueError, match="No member of this family"):
        priors.calibrate(estimator, 500, mean, std)


@pytest.mark.parametrize(("mean", "std"), [(1, None), (500, None), ("8", None), (8, 0), (8, "4")])
def test_bad_targets_are_named(mean, std):
    with pytest.raises(ValueError, match=r"(mean|std) must"):
        priors.calibrate(DirichletProcessMixture(), 500, mean, std)

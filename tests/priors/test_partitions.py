"""The exact tools, against published figures, each other and forward simulation."""

import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from scipy.integrate import quad

from skbnp import (
    DirichletProcessMixture,
    FractionalStickBreakingMixture,
    PlaidAtomsMixture,
    SigmaStablePKMixture,
    priors,
)
from skbnp.exceptions import TooLargeError
from tests.estimators.every import CLASSES
from tests.priors.cases import CLUSTER_COUNTS, PRIORS


def labellings(n):
    """Every partition of n rows, with clusters numbered in order of appearance."""
    if n == 1:
        return [(0,)]
    return [(*head, last) for head in labellings(n - 1) for last in range(max(head) + 2)]


def proba(estimator, labels, groups):
    counts = np.zeros((max(groups) + 1, max(labels) + 1), int)
    np.add.at(counts, (groups, labels), 1)
    return math.exp(priors.log_partition_proba(estimator, counts))


def check_against_simulation(estimator, sizes, n_draws):
    groups = np.repeat(np.arange(len(sizes)), sizes)
    partitions = labellings(groups.size)
    exact = np.array([proba(estimator, labels, groups) for labels in partitions])
    assert exact.sum() == pytest.approx(1.0, abs=1e-4)
    draws = priors.sample_partitions(estimator, sizes, n_draws=n_draws, random_state=0)
    seen = Counter(map(tuple, draws.tolist()))
    observed = np.array([seen[labels] for labels in partitions])
    assert observed[exact > 0].sum() == n_draws
    expected = n_draws * exact[exact > 0] / exact.sum()
    assert stats.chisquare(observed[exact > 0], expected).pvalue > 1e-4


@pytest.mark.parametrize("name", [name for name in PRIORS if name != "learned_presence"])
def test_partition_probabilities_sum_to_one_and_match_simulation(name):
    check_against_simulation(PRIORS[name], [2, 2], 3000)


@pytest.mark.slow
@pytest.mark.parametrize("name", PRIORS)
def test_partition_probabilities_match_a_long_simulation(name):
    check_against_simulation(
        PRIORS[name], [3, 1] if name == "learned_presence" else [2, 2, 1], 40_000
    )


@pytest.mark.parametrize(("estimator", "mean", "std"), CLUSTER_COUNTS)
def test_prior_cluster_counts(estimator, mean, std):
    n_clusters = priors.n_clusters_distribution(estimator, 120)
    assert round(n_clusters.mean(), 4) == mean
    assert round(n_clusters.std(), 3) == std


@pytest.mark.parametrize(("estimator", "mean", "std"), CLUSTER_COUNTS)
def test_simulated_cluster_counts(estimator, mean, std):
    n_clusters = priors.sample_partitions(estimator, 120, random_state=0).max(axis=1) + 1
    assert n_clusters.mean() == pytest.approx(mean, abs=4 * std / math.sqrt(1000))


@pytest.mark.parametrize("sigma", [0.01, 0.5, 0.99])
def test_ten_thousand_rows(sigma):
    n, theta = 10_000, 2.0
    log_growth = math.lgamma(theta + sigma + n) - math.lgamma(theta + sigma)
    log_growth -= math.lgamma(theta + n) - math.lgamma(theta)
    n_clusters = priors.n_clusters_distribution(SigmaStablePKMixture(sigma=sigma, theta=theta), n)
    assert n_clusters.mean() == pytest.approx(theta / sigma * math.expm1(log_growth), rel=1e-7)


def test_learned_concentration_is_averaged_over():
    def mean_given(value):
        return (value / (value + np.arange(300))).sum() * stats.gamma.pdf(value, 2.0, scale=2.0)

    model = DirichletProcessMixture(concentration=(2.0, 0.5))
    expected = quad(mean_given, 0.0, np.inf)[0]
    assert priors.n_clusters_distribution(model, 300).mean() == pytest.approx(expected, rel=1e-6)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["pitman_yor", "gamma", "lamperti", "learned_sigma", "hdp", "fractional"]),
    sizes=st.lists(st.integers(1, 30), min_size=1, max_size=4),
)
def test_predictive_weights_are_ratios_of_partition_probabilities(name, sizes):
    model = PRIORS[name]
    grown = [np.trim_zeros(row) for row in np.append(sizes, 0) + np.eye(len(sizes) + 1, dtype=int)]
    log_probas = np.array([priors.log_partition_proba(model, each) for each in grown])
    expected = np.exp(log_probas - priors.log_partition_proba(model, sizes))
    assert_allclose(priors.predictive_weights(model, sizes), expected, rtol=1e-4)


def test_simulation_is_seeded_and_survives_extreme_priors():
    model = PlaidAtomsMixture(presence=(0.05, 1.0), group_concentration=(0.05, 1.0))
    first, second = (priors.sample_partitions(model, [1, 40], random_state=3) for _ in range(2))
    assert_array_equal(first, second)
    assert first.shape == (1000, 41)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: priors.sample_partitions(PRIORS["hdp"], [3, 0]), "group_sizes must be"),
        (lambda: priors.sample_partitions(PRIORS["hdp"], [2.5]), "group_sizes must be"),
        (lambda: priors.sample_partitions(PRIORS["hdp"], 3, n_draws=0), "n_draws must be"),
        (lambda: priors.sample_partitions("hdp", 3), "must be one of skbnp's estimators"),
        (lambda: priors.sample_partitions(PlaidAtomsMixture(presence=2.0), 3), "presence"),
        (lambda: priors.n_clusters_distribution(PRIORS["hdp"], 9), "use sample_partitions"),
        (lambda: priors.log_partition_proba(PRIORS["hdp"], [[1, 0], [2, 0]]), "no rows"),
        (lambda: priors.log_partition_proba(PRIORS["plaid"], [9, 9]), "up to 12 rows"),
        (lambda: priors.log_partition_proba(PRIORS["fractional"], range(1, 20)), "too many"),
        (lambda: priors.log_partition_proba(PRIORS["ndp"], np.ones((8, 1))), "up to 7 groups"),
        (lambda: priors.tie_proba(priors.HiddenHDP(global_concentration=-1.0)), "global_conc"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("cls", CLASSES)
def test_every_estimators_defaults_have_a_prior(cls):
    labels = priors.sample_partitions(cls(), [1, 1, 3], n_draws=1500, random_state=0)
    expected = priors.tie_proba(cls(), of="rows_across_groups", n_groups=3)
    assert (labels[:, 0] == labels[:, 1]).mean() == pytest.approx(expected, abs=0.05)


def fractional(concentration, fraction):
    return FractionalStickBreakingMixture(concentration=concentration, fraction=fraction)


@pytest.mark.parametrize(
    "model",
    [
        fractional(1.0, 0.5),
        fractional(0.01, 0.05),
        fractional(20.0, 0.9),
        fractional((2, 4), (4, 1)),
    ],
    ids=repr,
)
def test_fractional_cluster_counts_match_simulation(model):
    exact = priors.n_clusters_distribution(model, 20)
    drawn = priors.sample_partitions(model, 20, n_draws=1500, random_state=0).max(axis=1) + 1
    assert drawn.mean() == pytest.approx(exact.mean(), abs=4 * exact.std() / math.sqrt(1500))
    assert drawn.std() == pytest.approx(exact.std(), rel=0.1)


@given(st.floats(-8, 8), st.floats(-8, 0))
@settings(max_examples=10)
def test_fractional_cluster_counts_sum_the_partition_probabilities(log_gamma, log_fraction):
    model, expected = fractional(math.exp(log_gamma), math.exp(log_fraction)), np.zeros(5)
    for labels in labellings(5):
        expected[max(labels)] += proba(model, labels, [0] * 5)
    found = priors.n_clusters_distribution(model, 5).pmf(np.arange(1, 6))
    assert_allclose(found, expected, atol=1e-8)


def test_the_fractional_mean_is_that_of_bi_and_jis_corollary_2():
    gamma, p, expected = 1.7, 0.4, 1.0
    for row in range(2, 21):
        k = np.arange(2, row + 1)
        terms = special.perm(row - 1, k - 1) * (-p) ** (k - 1) / special.poch(gamma + 2, k - 1)
        expected += 1 + (terms / special.hyp2f1(1, 1 - k, gamma + 2, p)).sum()
    assert priors.n_clusters_distribution(fractional(gamma, p), 20).mean() == pytest.approx(
        expected
    )


def test_a_whole_fraction_counts_as_the_dirichlet_process_and_less_gives_more_clusters():
    means = [
        priors.n_clusters_distribution(fractional(1.5, p), 1000).mean() for p in (1.0, 0.8, 0.3)
    ]
    assert means[0] == pytest.approx((1.5 / (1.5 + np.arange(1000))).sum(), rel=1e-9)
    assert means == sorted(means)
    with pytest.raises(TooLargeError, match="sample_partitions"):
        priors.n_clusters_distribution(fractional(1.5, 0.5), 10**7)

"""Summaries of the draws against naive twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import entropy
from sklearn.metrics import mutual_info_score

from skbnp import HierarchicalDirichletProcessMixture, PlaidAtomsMixture
from skbnp.datasets import make_plaid_study
from skbnp.metrics import normalized_frobenius_distance
from tests import exact

X, GROUPS, LABELS = make_plaid_study("multivariate", n_per_group=60, random_state=0)


@pytest.fixture(scope="module")
def plaid():
    return PlaidAtomsMixture(n_draws=300, random_state=0).fit(X, groups=GROUPS)


def test_presence_by_use_matches_a_loop():
    model = HierarchicalDirichletProcessMixture(n_draws=100, random_state=0).fit(X, groups=GROUPS)
    draws = exact.label_draws(model)
    used = np.array([[np.isin(z, z[j == GROUPS]) for j in range(3)] for z in draws])
    for k in range(model.n_clusters_):
        mine = used[:, :, model.partition_ == k]
        assert_allclose(model.cluster_presence_proba_[:, k], mine.mean(axis=(0, 2)))
        joint = (mine[:, 0] & mine[:, 1] & ~mine[:, 2]).mean()
        assert model.presence_proba([0, 1], 2)[k] == pytest.approx(joint)
    same = np.mean([set(z[GROUPS == 0]) == set(z[GROUPS == 1]) for z in draws])
    assert model.group_coclustering()[0, 1] == pytest.approx(same)


def test_presence_probabilities_are_coherent(plaid):
    assert_allclose(plaid.presence_proba(present=1), plaid.cluster_presence_proba_[1])
    split = plaid.presence_proba([1, 2]) + plaid.presence_proba(1, absent=2)
    assert_allclose(split, plaid.cluster_presence_proba_[1], atol=1e-6)
    # The sampled weights and the closed form are two estimates of one probability.
    assert_allclose(plaid.presence_proba(2, min_weight=1e-40), plaid.presence_proba(2), atol=0.07)
    assert_array_equal(plaid.presence_proba(2, min_weight=0.1) > 0.5, plaid.weights_[2] > 0.1)
    with pytest.raises(ValueError, match="both present and absent"):
        plaid.presence_proba(1, [1, 2])
    with pytest.raises(ValueError, match="'x', which is not one of the groups: 0, 1, 2"):
        plaid.presence_proba("x")


def test_estimates_and_relabelled_draws_describe_the_same_clusters(plaid):
    draws = plaid.cluster_draws()
    for k in range(5):
        rows, matched = X[plaid.partition_ == k], draws.matched[:, k]
        assert matched.mean() > 0.9
        assert_allclose(plaid.means_[k], rows.mean(axis=0), atol=0.25)
        assert_allclose(draws.means[matched, k].mean(axis=0), plaid.means_[k], atol=0.1)
        assert_allclose(draws.means[matched, k].std(axis=0), len(rows) ** -0.5, rtol=0.5)
        assert_allclose(
            draws.covariances[matched, k].mean(axis=0), plaid.covariances_[k], atol=0.15
        )
    assert_allclose(draws.weights.mean(axis=0), plaid.weights_, atol=0.02)


def test_the_credible_ball_holds_its_share_of_the_draws(plaid):
    def bits(labels):
        entropies = entropy(np.bincount(labels)) + entropy(np.bincount(plaid.partition_))
        return (entropies - 2 * mutual_info_score(labels, plaid.partition_)) / np.log(2)

    ball, distances = (
        plaid.credible_ball(0.9),
        np.array([bits(z) for z in exact.label_draws(plaid)]),
    )
    assert (distances < ball.radius - 1e-9).mean() < 0.9 <= (distances <= ball.radius + 1e-9).mean()
    assert bits(ball.farthest) == pytest.approx(ball.radius)
    assert ball.coarsest.max() <= ball.farthest.max() <= ball.finest.max()


def test_a_row_between_two_clusters_is_uncertain():
    side = np.random.default_rng(0).normal(3, 1, 150)
    model = PlaidAtomsMixture(random_state=0).fit(np.r_[0, side, -side][:, None], groups=[0] * 301)
    assert model.row_uncertainty()[0] == pytest.approx(0.5, abs=0.15)
    assert np.median(model.row_uncertainty()) < 0.02


def test_coclustering_of_some_rows_and_its_distance_from_the_truth(plaid):
    matrix = plaid.coclustering()
    assert_array_equal(plaid.coclustering([5, 2]), matrix[np.ix_([5, 2], [5, 2])])
    expected = np.linalg.norm(matrix - (LABELS[:, None] == LABELS)) ** 2 / matrix.size
    assert normalized_frobenius_distance(matrix, LABELS) == pytest.approx(expected)
    with pytest.raises(ValueError, match="positions below 180"):
        plaid.coclustering([180])
    with pytest.raises(ValueError, match="first has 180 rows, but second has 2"):
        normalized_frobenius_distance(matrix, [0, 1])

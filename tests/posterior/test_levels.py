"""What is said of joined clusters, against plain loops over the draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score, rand_score

from skbnp import PlaidAtomsMixture
from skbnp._kernels.gaussian.stored import covariances
from tests.estimators.every import ESTIMATORS, SHORT

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

# Two pairs of near clusters and a lone one. Group 1 has one of a pair, and group 2 neither.
CENTRES = np.array([[0, 0], [4, 0], [0, 20], [4.5, 20], [20, 10]])
LABELS = np.concatenate([np.resize(own, 60) for own in ([0, 1, 2, 3, 4], [0, 1, 2, 4], [0, 1, 4])])
GROUPS = np.repeat([0, 1, 2], 60)
X = CENTRES[LABELS] + np.random.default_rng(0).normal(size=(LABELS.size, 2))
SMOOTH_PRESENCE = pytest.param(PlaidAtomsMixture(**SHORT, presence=(2, 2)), id="plaid, a pair")


@pytest.fixture(scope="module", params=[*ESTIMATORS, SMOOTH_PRESENCE])
def fine(request):
    model = clone(request.param).set_params(n_draws=40, cluster_shape="gaussian")
    return model.set_params(covariance_prior=3 * np.eye(2)).fit(X, groups=GROUPS)


@pytest.fixture(scope="module")
def coarse(fine):
    model = fine.cut(3)
    assert adjusted_rand_score(model.labels_, LABELS // 2) == 1
    assert sorted(map(len, members(model)))[-2] > 1
    return model


def members(model):
    """Each cluster's components."""
    return [
        np.unique(model.component_labels_[model.labels_ == k]) for k in range(model.n_clusters_)
    ]


def sets_by_draw(model):
    """For each draw: it, each row's set, and each set's components."""
    draws, n_pieces = model._components().draws, list(map(len, members(model)))
    for draw in range(draws.n_draws):
        labels, sets = draws.labels[draw], {}
        for component in np.unique(labels):
            cluster = np.bincount(model.labels_[labels == component]).argmax()
            key = ("joined", cluster) if n_pieces[cluster] > 1 else ("alone", component)
            sets.setdefault(key, []).append(component)
        sets = list(sets.values())
        set_of = {component: index for index, own in enumerate(sets) for component in own}
        yield draws.take(slice(draw, draw + 1)), np.array([set_of[c] for c in labels]), sets


def of_group(model, draw, array, group):
    return array[0, draw.distributions[0, model._components().columns[group]]]


def presence_by_row(model, min_weight=0.0):
    """Draws x groups x rows: the probability that the row's set is present in the group."""
    result = []
    for draw, labels, sets in sets_by_draw(model):
        table = np.zeros((3, len(sets)))
        for group, index in np.ndindex(table.shape):
            heavy = (
                of_group(model, draw, draw.sampled_weights, group)[sets[index]].sum() > min_weight
            )
            if not draw.presence.size:
                table[group, index] = index in labels[group == GROUPS] and (heavy or not min_weight)
            else:
                absent = np.prod(1 - of_group(model, draw, draw.presence, group)[sets[index]])
                table[group, index] = heavy if min_weight else 1 - absent
        result.append(table[:, labels])
    return np.array(result)


def by_cluster(model, by_row):
    return np.transpose([by_row[..., model.labels_ == k].mean(axis=-1) for k in range(3)])


def test_weights_and_probabilities_add_up_and_the_density_stays(fine, coarse):
    for name, whole, parts in [
        ("weights", coarse.weights_, fine.weights_),
        ("predict_proba", coarse.predict_proba(X, GROUPS), fine.predict_proba(X, GROUPS)),
        ("transform", coarse.transform(X, GROUPS), fine.predict_proba(X, GROUPS)),
    ]:
        sums = np.transpose([parts[:, own].sum(axis=1) for own in members(coarse)])
        assert_allclose(whole, sums, atol=1e-9, err_msg=name)
    assert_array_equal(coarse.predict(X, GROUPS), coarse.labels_)
    assert_array_equal(coarse.score_samples(X, GROUPS), fine.score_samples(X, GROUPS))
    assert coarse.get_feature_names_out().size == 3
    if hasattr(coarse, "distributional_weights_"):
        first = coarse.weights_[coarse.distributional_labels_ == 0].mean(axis=0)
        assert_allclose(coarse.distributional_weights_[0], first)


def test_moments_are_those_of_the_mixture(coarse):
    posterior = coarse._components()
    draws, scaling, sums = posterior.predictive, coarse._scaling(), np.zeros((3, 3, 3))
    for draw, component in zip(*np.nonzero(posterior.shares.any(axis=2)), strict=True):
        shares = [posterior.shares[draw, component, own].sum() for own in members(coarse)]
        one = draws.take(slice(draw, draw + 1))
        mass = np.mean([of_group(coarse, one, one.weights, j)[component] for j in range(3)])
        spread = covariances(draws.whitener[draw, component])
        spread /= draws.degrees_of_freedom[draw, component] - 3
        point = np.append(1.0, scaling.restore(draws.location[draw, component]))
        second = np.outer(point, point) + np.pad(
            spread * np.outer(scaling.scale, scaling.scale), (1, 0)
        )
        sums[np.argmax(shares)] += mass * max(shares) * second
    sums /= sums[:, :1, :1]
    means = sums[:, 0, 1:]
    assert_allclose(coarse.means_, means, atol=1e-5)
    assert_allclose(
        coarse.covariances_, sums[:, 1:, 1:] - means[:, None] * means[..., None], 0, 1e-4
    )
    assert_allclose(means, [X[coarse.labels_ == k].mean(axis=0) for k in range(3)], atol=0.5)


@pytest.mark.parametrize("min_weight", [0.0, 0.3])
def test_presence_and_its_joint_queries(coarse, min_weight):
    present = presence_by_row(coarse, min_weight)
    joint = present[:, 0] * present[:, 1] * (1 - present[:, 2])
    found = coarse.presence_proba([0, 1], 2, min_weight)
    assert_allclose(found, by_cluster(coarse, joint.mean(axis=0)), atol=1e-6)
    if not min_weight:
        expected = by_cluster(coarse, present.mean(axis=0))
        assert_allclose(coarse.cluster_presence_proba_, expected, atol=1e-6)
        pair = coarse.labels_[LABELS == 2][0]
        assert coarse.cluster_presence_proba_[1, pair] > 0.99  # through one of its components


def test_counts_of_shared_clusters(coarse):
    rows = presence_by_row(coarse, 0.02) > 0
    firsts = [np.unique(labels, return_index=True)[1] for _, labels, _ in sets_by_draw(coarse)]
    tables = [table[:, first] for table, first in zip(rows, firsts, strict=True)]
    found = coarse.sharing_draws([1, 0], min_weight=0.02)
    assert_array_equal(found.common, [(t[0] & t[1]).sum() for t in tables])
    assert_array_equal(found.exclusive, [(t[0] & t[1] & ~t[2]).sum() for t in tables])
    assert_array_equal(found.unique[:, 1], [(t[0] & ~t[1] & ~t[2]).sum() for t in tables])
    assert_array_equal(found.total, [t[[1, 0]].sum(axis=1) for t in tables])
    # With no threshold each draw's presence is sampled, so only its mean is known.
    chances = [t[2, first].sum() for t, first in zip(presence_by_row(coarse), firsts, strict=True)]
    assert coarse.sharing_draws(2).total.mean() == pytest.approx(np.mean(chances), abs=0.25)


def test_coclustering_and_uncertainty(coarse):
    draws = np.array([labels for _, labels, _ in sets_by_draw(coarse)])
    together = (draws[:, :, None] == draws[:, None]).mean(axis=0)
    assert_allclose(coarse.coclustering(), together, atol=1e-6)
    assert_allclose(coarse.coclustering([5, 1]), together[np.ix_([5, 1], [5, 1])], atol=1e-6)
    leading = [[np.bincount(coarse.labels_[z == each]).argmax() for each in z] for z in draws]
    assert_allclose(coarse.row_uncertainty(), (leading != coarse.labels_).mean(axis=0))

    def variation(z):
        sizes = np.bincount(z), np.bincount(coarse.labels_), np.bincount(3 * z + coarse.labels_)
        return np.dot([-1, -1, 2], [stats.entropy(each, base=2) for each in sizes])

    ball = coarse.credible_ball(0.9)
    radius = np.quantile([variation(z) for z in draws], 0.9, method="inverted_cdf")
    assert ball.radius == pytest.approx(radius, abs=1e-9) == variation(ball.farthest)
    for found, expected in zip(coarse.label_draws(), draws, strict=True):
        assert rand_score(found, expected) == 1
        assert np.mean(found == coarse.labels_) > 0.8
    if not coarse._clusters_groups and not coarse._pooled:
        same = np.mean([set(z[GROUPS == 0]) == set(z[GROUPS == 1]) for z in draws])
        assert coarse.group_coclustering()[0, 1] == pytest.approx(same)
        assert coarse.distributional_labels_.tolist() == [0, 0, 1]


def test_draws_and_samples_of_joined_clusters(coarse):
    drawn, cluster = coarse.cluster_draws(), coarse.labels_[LABELS == 0][0]
    for index, (draw, labels, sets) in enumerate(sets_by_draw(coarse)):
        own = sets[np.bincount(labels[coarse.labels_ == cluster]).argmax()]
        weights = [of_group(coarse, draw, draw.sampled_weights, j)[own].sum() for j in range(3)]
        assert_allclose(drawn.weights[index, :, cluster], weights, rtol=1e-5)
    assert_allclose(drawn.means.mean(axis=0), coarse.means_, atol=0.3)
    assert_allclose(drawn.covariances.mean(axis=0), coarse.covariances_, atol=0.6)
    rows, labels = coarse.sample(2000, groups=0)
    assert np.mean(labels == coarse.predict(rows, 0)) > 0.95
    assert labels.max() == 2

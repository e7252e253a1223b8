"""`cluster_shape`, `n_clusters` and `cut`, as a user meets them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skbnp import DirichletProcessMixture, PlaidAtomsMixture
from tests.estimators.every import SHORT, assert_same_fit, blobs

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

X, GROUPS, _ = blobs()
TRUTH = np.arange(600) % 2
SKEWED = np.random.default_rng(0).gamma(1.5, size=(600, 2)) + 25.0 * TRUTH[:, None]
SKEWED_GROUPS = np.arange(600) % 3


def test_every_estimator_joins_pieces_and_can_undo_it(estimator):
    joined = clone(estimator).fit(SKEWED, groups=SKEWED_GROUPS)
    assert_array_equal(joined.labels_, TRUTH ^ joined.labels_[0])
    total = joined.n_components_
    assert total > 3
    assert f"{total} Gaussian components were joined into 2" in joined.summary()
    assert f'cut({total}), or fit with cluster_shape="gaussian"' in joined.summary()

    apart = estimator.set_params(cluster_shape="gaussian").fit(SKEWED, groups=SKEWED_GROUPS)
    for first, second in ((joined.cut(total), apart), (apart.cut(2), joined)):
        for name in ("labels_", "means_", "covariances_", "weights_"):
            assert_array_equal(getattr(first, name), getattr(second, name))
    assert_array_equal(apart.labels_, joined.component_labels_)
    assert_array_equal(apart.children_, joined.children_)


def test_a_cut_is_the_fit_with_that_number_and_changes_nothing_else(estimator):
    before = pickle.dumps(estimator.fit(X, groups=GROUPS))
    cut = estimator.cut(2)
    assert_same_fit(cut, clone(cut).fit(X, groups=GROUPS))
    assert_same_fit(cut, pickle.loads(before).cut(2))
    assert_same_fit(cut, pickle.loads(pickle.dumps(cut)))
    assert_same_fit(cut.cut(3), estimator)
    assert (cut.n_clusters, cut.n_clusters_, cut.n_components_) == (2, 2, 3)
    assert "the number that was asked for" in cut.summary()
    for array in (cut.component_labels_, cut.children_, cut.groups_):
        array[:] = 0
    assert pickle.dumps(estimator) == before


def test_more_clusters_than_components_gives_them_all_with_a_warning():
    with pytest.warns(UserWarning, match="n_clusters=9 is more than the fit's 3") as caught:
        model = PlaidAtomsMixture(**SHORT, n_clusters=9).fit(X, groups=GROUPS)
    with pytest.warns(UserWarning, match="n_clusters=4 is more than the fit's 3") as also:
        assert model.cut(4).n_clusters_ == model.n_clusters_ == 3
    assert caught[0].filename == also[0].filename == __file__


@pytest.mark.parametrize("value", [0, -1, 2.0, 2.5, True, "2", [2]])
def test_a_bad_number_of_clusters_is_refused(value):
    model = PlaidAtomsMixture(**SHORT).fit(X, groups=GROUPS)
    with pytest.raises(ValueError, match="'n_clusters' must be an integer, 1 or more"):
        model.cut(value)
    with pytest.raises(ValueError, match="'n_clusters' must be an integer, 1 or more"):
        model.set_params(n_clusters=value).fit(X, groups=GROUPS)


def test_a_cut_before_fit_and_an_unknown_shape_are_refused():
    with pytest.raises(NotFittedError):
        PlaidAtomsMixture().cut(2)
    with pytest.raises(ValueError, match="'cluster_shape' must be one of 'auto'"):
        PlaidAtomsMixture(cluster_shape="round").fit(X, groups=GROUPS)


@pytest.mark.parametrize("shape", ["auto", "flexible"])
@pytest.mark.parametrize("n_rows", [1, 50])
def test_one_row_and_identical_rows_are_one_cluster(estimator, shape, n_rows):
    estimator.set_params(cluster_shape=shape).fit(
        np.ones((n_rows, 2)), groups=np.arange(n_rows) % 2
    )
    assert estimator.n_clusters_ == estimator.cut(1).n_clusters_ == 1
    assert estimator.children_.shape == (estimator.n_components_ - 1, 2)


@pytest.mark.parametrize("params", [{"covariance_type": "tied"}, {"kernel": "count"}])
def test_tied_covariances_and_counts_are_joined_too(params):
    rows = np.ceil(10 * SKEWED) if "kernel" in params else SKEWED
    model = PlaidAtomsMixture(**SHORT, **params).fit(rows, groups=SKEWED_GROUPS)
    assert model.n_components_ > 3
    assert np.mean(model.labels_ == TRUTH ^ model.labels_[0]) >= 0.99
    assert model.cut(1).covariances_.ndim == (2 if "covariance_type" in params else 3)


def test_a_warm_start_may_change_the_level():
    model = PlaidAtomsMixture(**SHORT, warm_start=True).fit(X, groups=GROUPS)
    longer = model.cut(2).set_params(cluster_shape="flexible").fit(X, groups=GROUPS)
    assert (longer.n_clusters_, longer.n_iter_, model.n_iter_) == (2, 300, 200)


def test_the_summary_names_the_splits_that_are_slight():
    X = np.random.default_rng(0).normal([0, 10, 20, 30], size=(40, 4)).reshape(-1, 1)
    model = DirichletProcessMixture(inference="variational", random_state=0).fit(X).cut(3)
    model._stored["asked"] = False
    for distances, expected in ([0.5, 1.05, 3.0], True), ([0.5, 1.5, 3.0], False):
        model._stored["tree"]["distances"] = np.array(distances)
        line = "1 split is slight, and may differ with another seed: compare cut(2)."
        assert (line in model.summary()) == expected

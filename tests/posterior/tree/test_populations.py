"""The default joins the pieces of a population of any shape, and nothing else."""

import numpy as np
import pytest
from sklearn import datasets
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from skbnp import PlaidAtomsMixture, SharedAtomsNestedMixture
from skbnp.datasets import make_nested_univariate, make_plaid_study

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.ConvergenceWarning", "ignore::skbnp.exceptions.MissingGroupsWarning"
)

NESTED = SharedAtomsNestedMixture(n_init=1, n_draws=20, n_jobs=1, random_state=0)
PLAID = PlaidAtomsMixture(n_init=1, n_burn=300, n_draws=200, n_jobs=1, random_state=0)
BOTH = pytest.mark.parametrize("model", [NESTED, PLAID], ids=["variational", "mcmc"])
SHAPES = {
    "log-normal": lambda rng, size: rng.lognormal(size=size),
    "t(4)": lambda rng, size: rng.standard_t(4, size=size),
    "uniform": lambda rng, size: rng.random(size),
}


def fit(model, X, groups=None, **params):
    return clone(model).set_params(**params).fit(X, groups=groups)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@BOTH
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [(300, 2), (1000, 1), slow((3000, 3)), slow((1000, 10))])
def test_one_population_is_one_cluster(model, shape, size):
    found = fit(model, SHAPES[shape](np.random.default_rng(0), size))
    assert np.mean(found.labels_ == 0) >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "size"),
    [("log-normal", (200_000, 1)), ("uniform", (100_000, 2)), ("t(4)", (2000, 50))],
)
def test_that_holds_for_many_rows_and_many_features(shape, size):
    found = fit(NESTED, SHAPES[shape](np.random.default_rng(0), size))
    assert found.n_components_ > 2
    assert np.mean(found.labels_ == 0) >= 0.99


@BOTH
@pytest.mark.parametrize("params", [{}, {"covariance_type": "diag"}], ids=["full", "diag"])
@pytest.mark.parametrize("make", [datasets.make_moons, datasets.make_circles])
def test_curved_populations_are_found(model, make, params):
    settings = {"factor": 0.4} if make is datasets.make_circles else {}
    X, truth = make(1000, noise=0.05, random_state=0, **settings)
    found = fit(model, X, **params)
    assert found.n_components_ > 5
    assert adjusted_rand_score(truth, found.labels_) > 0.99


def _overlapping_gaussians():
    rng = np.random.default_rng(0)
    classes = rng.integers(2, size=1000)
    yield "iris", datasets.load_iris().data, None
    yield "a cross", rng.normal(size=(1000, 2)) * np.array([[3, 0.4], [0.4, 3]])[classes], None
    yield "a pair", rng.normal(size=(1000, 2)) + 2.2 * classes[:, None], None
    yield "nested paper", *make_nested_univariate(random_state=0)[:2]
    for study in ("common", "nested", "single"):
        yield study, *make_plaid_study(study, random_state=0)[:2]


@BOTH
@pytest.mark.parametrize(
    ("X", "groups"), [pytest.param(*data, id=name) for name, *data in _overlapping_gaussians()]
)
def test_overlapping_gaussian_classes_are_left_alone(model, X, groups):
    found = fit(model, X, groups)
    assert found.n_clusters_ == found.n_components_ > 1
    assert "joined" not in found.summary()


@BOTH
def test_the_wines_stay_three_classes(model):
    # A fit may give one class two components, which are then rightly joined.
    X, classes = datasets.load_wine(return_X_y=True)
    assert adjusted_rand_score(classes, fit(model, X).labels_) > 0.85


def test_flexible_joins_what_auto_leaves_and_a_covariance_prior_means_gaussian():
    X, groups, _ = make_plaid_study("common", random_state=0)
    assert fit(NESTED, X, groups, cluster_shape="flexible").n_clusters_ < 5
    skewed, prior = (
        np.random.default_rng(0).lognormal(size=(1000, 1)),
        {"covariance_prior": [[0.2]]},
    )
    given = fit(NESTED, skewed, **prior)
    assert given.n_clusters_ == given.n_components_ > 2
    assert np.mean(fit(NESTED, skewed, cluster_shape="flexible", **prior).labels_ == 0) >= 0.99


@BOTH
def test_a_rare_population_and_a_groups_own_are_kept(model):
    rng = np.random.default_rng(0)
    groups, truth = np.arange(2000) % 4, np.zeros(2000, int)
    truth[:10], truth[20:100:4] = 1, 2
    X = rng.gamma(2, size=(2000, 2))
    X[truth == 1] = rng.normal([-5, -5], 0.5, (10, 2))
    X[truth == 2] = rng.normal([3, -5], 0.7, (20, 2))
    found = fit(model, X, groups)
    assert found.n_components_ > found.n_clusters_
    assert adjusted_rand_score(truth, found.labels_) > 0.97
    own = np.bincount(found.labels_[truth == 2]).argmax()
    assert (found.cluster_presence_proba_[:, own] > 0.5).tolist() == [True, False, False, False]


def test_a_skewed_population_that_a_group_lacks_reads_absent():
    rng = np.random.default_rng(0)
    groups = np.repeat(range(3), 300)
    truth = rng.integers(np.where(groups == 0, 2, 3))
    X = rng.lognormal(0, 0.6, (900, 2)) + np.array([[0, 0], [20, 0], [0, 20]])[truth]
    found = fit(PLAID, X, groups)
    assert found.n_components_ > found.n_clusters_ == 3
    expected = np.ones((3, 3))
    expected[0, found.labels_[truth == 2][0]] = 0
    np.testing.assert_allclose(found.cluster_presence_proba_, expected, atol=0.25)


def test_touching_sets_are_one_population_only_if_they_lie_in_different_groups():
    rng = np.random.default_rng(0)
    shifted = np.arange(3000) % 2
    X = np.column_stack([rng.normal(3.8 * shifted), rng.gamma(2, size=3000)])
    apart, mixed, alone = (
        2 * shifted + rng.integers(2, size=3000),
        np.arange(3000) // 750,
        np.arange(3000),
    )
    assert [fit(NESTED, X, groups).n_clusters_ for groups in (apart, mixed, alone)] == [1, 2, 2]


@pytest.mark.parametrize(("gap", "own_groups"), [(4.0, True), (3.0, False)])
def test_gaussian_neighbours_stay_apart_beside_a_skewed_population(gap, own_groups):
    rng = np.random.default_rng(0)
    truth = np.arange(3000) % 3
    X = rng.normal(size=(3000, 2)) + np.outer(truth, [gap, 0])
    X[truth == 2] = rng.lognormal(size=(1000, 2)) + np.array([15, 0])
    groups = np.where((truth < 2) & own_groups, truth, rng.integers(2, size=3000))
    found = fit(NESTED, X, groups)
    assert found.n_components_ > 4
    assert (np.bincount(found.labels_) > 800).sum() == 3


@pytest.mark.parametrize(("n_columns", "n_classes", "gap"), [(7, 7, 3.0), (3, 9, 3.0), (3, 9, 3.5)])
def test_many_overlapping_gaussian_classes_are_no_crowd(n_columns, n_classes, gap):
    truth = np.repeat(range(n_classes), 300)
    X = np.random.default_rng(0).normal(gap * np.transpose(np.divmod(truth, n_columns)))
    found = fit(NESTED, X)
    assert found.n_clusters_ == found.n_components_ == n_classes


@pytest.mark.parametrize("far", [1e3, 1e7])
def test_a_far_row_is_not_joined(far):
    X = np.vstack([np.random.default_rng(0).lognormal(size=(600, 2)), [far, far]])
    found = fit(NESTED, X)
    assert np.bincount(found.labels_)[[0, -1]].tolist() == [600, 1]
    np.testing.assert_allclose(found.means_[0], X[:-1].mean(axis=0), rtol=0.1)


def test_counts_of_zero_bridge_nothing():
    rng = np.random.default_rng(0)
    kinds = np.zeros(300), rng.poisson(15, 300), 100 + rng.negative_binomial(1, 0.03, 300)
    found = fit(PLAID, np.concatenate(kinds)[:, None], kernel="count", cluster_shape="flexible")
    assert adjusted_rand_score(np.repeat(range(3), 300), found.labels_) > 0.99


def test_a_ring_is_no_copy_of_what_it_surrounds():
    X, truth = datasets.make_circles(1000, noise=0.05, factor=0.3, random_state=0)
    assert adjusted_rand_score(truth, fit(NESTED, X, truth).labels_) == 1


def test_a_heap_at_zero_stays_with_its_population():
    rng = np.random.default_rng(0)
    truth = rng.integers(2, size=2000)
    X = rng.normal(size=(2000, 3)) + np.outer(truth, [8, 0, 0])
    X[:, 2] = np.where(rng.random(2000) < 0.3, 0.0, rng.gamma(2, size=2000))
    assert adjusted_rand_score(truth, fit(NESTED, X, cluster_shape="flexible").labels_) > 0.99


def _two_kinds_and_a_dip(seed):
    """Skewed kinds in 20 features. An eighth of the first has one more factor switched on."""
    rng = np.random.default_rng(seed)
    states = rng.choice(3, 2400, p=[0.44, 0.06, 0.5])
    X = rng.normal(size=(2400, 20))
    X[:, :4] = rng.gamma(2, 2**-0.5, (2400, 4))
    X[:, 4:6] += np.array([[0, 0], [5, 0], [0, 15]])[states]
    return X, states


@pytest.mark.parametrize("seed", range(2))
def test_among_many_features_a_narrow_dip_is_passed_over_beside_a_far_deeper_valley(seed):
    X, states = _two_kinds_and_a_dip(seed)
    found = fit(NESTED, X)
    assert adjusted_rand_score(states == 2, found.labels_) > 0.99
    assert adjusted_rand_score(states, found.cut(3).labels_) > 0.97


def test_the_same_dip_parts_two_clusters_where_there_is_no_deeper_valley():
    X, states = _two_kinds_and_a_dip(0)
    X, states = X[states < 2], states[states < 2]
    assert adjusted_rand_score(states, fit(NESTED, X, cluster_shape="flexible").labels_) > 0.9


def test_gaussian_classes_that_touch_among_many_features_stay_apart_beside_a_far_one():
    rng = np.random.default_rng(0)
    truth = rng.choice(3, 2000, p=[0.45, 0.1, 0.45])
    X = rng.normal(size=(2000, 20)) + np.eye(3, 20)[truth] * np.array([3.5, 3.5, 15])[truth, None]
    assert fit(NESTED, X, cluster_shape="flexible").n_clusters_ == 3

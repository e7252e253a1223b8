"""The variational forms of the estimators whose default is MCMC."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

import skbnp
from skbnp import priors
from tests import exact
from tests.engines.mcmc.plaid import forward
from tests.estimators.every import SHORT, assert_same_fit, blobs

X, GROUPS, LABELS = blobs()
POOLED = [
    skbnp.DirichletProcessMixture,
    skbnp.FractionalStickBreakingMixture,
    skbnp.SigmaStablePKMixture,
]
CLASSES = [skbnp.PlaidAtomsMixture, skbnp.HierarchicalDirichletProcessMixture, *POOLED]


def variational(cls=skbnp.PlaidAtomsMixture, **params):
    return cls(**{"inference": "variational"} | SHORT | params)


@pytest.mark.parametrize("inference", ["variational", "stochastic"])
@pytest.mark.parametrize("cls", CLASSES)
def test_clusters_weights_and_presence_are_the_exact_samplers(cls, inference):
    assert cls().inference == "mcmc"
    sampled = cls(**SHORT | {"n_draws": 400}).fit(X, groups=GROUPS)
    model = variational(cls, inference=inference, n_draws=400).fit(X, groups=GROUPS)
    assert_array_equal(model.labels_, sampled.labels_)
    assert_allclose(model.weights_, sampled.weights_, atol=0.02)
    assert_allclose(model.cluster_presence_proba_, sampled.cluster_presence_proba_, atol=0.1)
    for groups in (GROUPS, "new"):
        assert model.score(X, groups=groups) == pytest.approx(
            sampled.score(X, groups=groups), abs=0.05
        )


@pytest.mark.parametrize("cls", CLASSES)
def test_the_bound_never_falls(cls):
    noisy = X + 2.5 * np.random.default_rng(1).normal(size=X.shape)
    model = variational(cls, n_init=1).fit(noisy, groups=GROUPS)
    assert model.converged_
    assert np.diff(model.lower_bounds_).min() > -1e-8
    assert model.lower_bounds_[0] < model.lower_bound_ == model.lower_bounds_[-1]


def log_pitman_yor_prior(labels, sigma, theta):
    sizes = np.bincount(labels)
    factors = [theta + sigma * np.arange(1, sizes.size), *(np.arange(1, n) - sigma for n in sizes)]
    return np.log(np.concatenate(factors)).sum() - np.log(theta + np.arange(1, labels.size)).sum()


@pytest.mark.parametrize(
    ("cls", "hypers"),
    [
        (CLASSES[0], {"alpha": (10.0, 0.4), "gamma": (1.0, 30.0), "presence": (10.0, 2.0)}),
        (CLASSES[1], {"alpha": (2.0, 1.0), "gamma": (1.0, 4.0)}),
        (CLASSES[2], {"alpha": None, "gamma": (2.0, 4.0)}),
        (CLASSES[3], {"alpha": None, "gamma": (2.0, 4.0), "fraction": (4.0, 1.0)}),
        (CLASSES[4], None),
    ],
)
def test_the_bound_is_below_the_exact_evidence(cls, hypers):
    every = exact.partitions(len(exact.X))
    if hypers is None:
        log_prior = np.array([log_pitman_yor_prior(labels, 0.25, 0.1) for labels in every])
    else:
        log_prior = forward.log_prior(tuple(exact.GROUPS), **hypers)
    joint = log_prior + [exact.log_likelihood(exact.X, labels, exact.BASE) for labels in every]
    model = variational(cls, **exact.BASE).fit(exact.X, groups=exact.GROUPS)
    # It covers about one partition, in one order of its clusters.
    assert 0.0 < logsumexp(joint) - model.lower_bound_ < 5.0


@pytest.mark.parametrize("cls", CLASSES)
def test_the_other_methods_work_or_say_why_not(cls):
    model = variational(cls).fit(X, groups=GROUPS)
    assert_same_fit(pickle.loads(pickle.dumps(model)), model)
    assert "Variational" in str(model.summary())
    assert model.cut(2).weights_.shape == (3, 2)
    only_missed = model.presence_proba(present=["a", "c"], absent=["b"])
    assert_array_equal(only_missed > 0.5, [False, False, True])
    assert_allclose(model.coclustering(), LABELS[:, None] == LABELS, atol=0.05)
    assert np.isfinite(model.cluster_draws().weights).all()
    sampler = clone(model).set_params(inference="mcmc")
    drawn = (priors.sample_partitions(each, [3, 2], random_state=0) for each in (model, sampler))
    assert_array_equal(*drawn)
    with pytest.raises(ValueError, match="warm_start=True does not exist"):
        model.set_params(warm_start=True).fit(X, groups=GROUPS)


@pytest.mark.parametrize("cls", POOLED)
def test_a_pooled_fit_ignores_the_groups(cls):
    with_groups, without = variational(cls).fit(X, groups=GROUPS), variational(cls).fit(X)
    assert with_groups.lower_bound_ == without.lower_bound_
    assert_array_equal(with_groups.labels_, without.labels_)


@pytest.mark.parametrize(
    ("model", "remedy"),
    [
        (variational(skbnp.SemiHDPMixture), r"SharedAtomsNestedMixture\(inference='variational'"),
        (variational(skbnp.MixtureOfFiniteMixtures), "DirichletProcessMixture"),
        (variational(POOLED[2], tilting="lamperti"), "tilting='pitman_yor'"),
        (variational(POOLED[2], tilting=np.log), "tilting='pitman_yor'"),
        (variational(POOLED[2], mean_covariance_prior=np.eye(2)), "mean_precision_prior"),
        (skbnp.SemiHDPMixture(inference="exact"), "must be one of 'mcmc'"),
    ],
)
def test_a_model_without_a_variational_form_names_the_nearest(model, remedy):
    with pytest.raises(ValueError, match=remedy):
        model.fit(X, groups=GROUPS)


def test_the_variational_limits_do_not_block_a_warm_start():
    model = skbnp.DirichletProcessMixture(**SHORT, warm_start=True).fit(X)
    assert model.set_params(max_iter=3, tol=0.1, batch_size=7).fit(X).n_iter_ == 300


def neighbours(rows_by_group, gap, seed=0):
    """Unit Gaussians in a line, with these numbers of rows by group and cluster."""
    sizes = np.array(rows_by_group)
    groups, labels = np.divmod(np.repeat(np.arange(sizes.size), sizes.ravel()), sizes.shape[1])
    values = np.random.default_rng(seed).normal(size=(labels.size, 2))
    values[:, 0] += gap * labels
    return values, groups, labels


def test_a_neighbours_tail_is_no_presence_but_a_few_real_rows_are():
    sizes = [[900, 600, 300]] * 4 + [[1500, 0, 300]] * 3 + [[1500, 40, 300]]
    values, groups, labels = neighbours(sizes, gap=3.5)
    model = variational(cluster_shape="gaussian").fit(values, groups=groups)
    assert adjusted_rand_score(labels, model.labels_) > 0.85
    presence = model.cluster_presence_proba_[:, model.predict([[3.5, 0.0]], groups=[0])[0]]
    assert presence[[0, 1, 2, 3, 7]].min() > 0.95
    assert presence[4:7].max() < 0.2


def test_a_group_with_few_clusters_skips_more():
    values, groups, _ = neighbours([[30] * 6] * 4 + [[0, 0, 90, 0, 0, 90]], gap=12)
    model = variational(presence=(1, 1), n_draws=1000).fit(values, groups=groups)
    assert model.skip_proba_[4] > 0.45 > 0.25 > model.skip_proba_[:4].max()


def test_groups_of_one_row():
    model = variational().fit(X, groups=np.arange(len(X)))
    assert adjusted_rand_score(LABELS, model.labels_) == 1.0
    assert model.cluster_presence_proba_[np.arange(len(X)), model.labels_].min() > 0.95


POSITIVE = [1e-10, 1e-3, 1e4, 1e10, (1e-3, 1e-3), (1e6, 1e6), (1.0, 1e6), (1e3, 1e-3)]
UNIT = [1e-10, 0.01, 0.999999, (1e-3, 1e-3), (1e6, 1e6), (0.01, 100.0), (1e4, 0.01)]
EXTREMES = [
    (cls, name, value)
    for cls in CLASSES
    for name in cls().get_params()
    if name.endswith(("concentration", "theta", "presence", "fraction", "sigma"))
    for value in (POSITIVE if name.endswith(("concentration", "theta")) else UNIT)
]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("cls", "name", "value"), EXTREMES)
def test_extreme_hyperparameters_give_finite_answers(cls, name, value):
    model = variational(cls, n_init=1, **{name: value}).fit(X[::2], groups=GROUPS[::2])
    assert_allclose(model.weights_.sum(axis=1), 1)
    answers = model.lower_bound_, model.cluster_presence_proba_, model.score(X, groups="new")
    assert all(np.isfinite(each).all() for each in answers)
    assert np.isfinite(model.cluster_draws().weights).all()


def test_a_pooled_fit_allows_for_stray_rows():
    values, groups, _ = neighbours([[600, 600]] * 3 + [[600, 0]], gap=4.0)
    model = variational(skbnp.DirichletProcessMixture).fit(values, groups=groups)
    assert (model.labels_[groups == 3] == 1).any()
    assert_array_equal(model.cluster_presence_proba_[:, 1] > 0.5, [True, True, True, False])

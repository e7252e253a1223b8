"""SharedAtomsNestedMixture by variational and stochastic inference."""

import threading
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import stats
from sklearn.datasets import load_iris, load_wine, make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from skbnp import SharedAtomsNestedMixture
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational import fit as fitting
from skbnp._engines.variational import ladder
from skbnp._estimators import variational
from skbnp._kernels.gaussian.stored import covariances
from skbnp._posterior.distributions import log_odds_of_joining
from skbnp.datasets import make_nested_multivariate, make_nested_univariate
from skbnp.exceptions import TooLargeError

pytestmark = pytest.mark.filterwarnings("error", "ignore::skbnp.exceptions.MissingGroupsWarning")

X, GROUPS, LABELS, DISTRIBUTIONS = make_nested_multivariate(random_state=0)
both_engines = pytest.mark.parametrize("inference", ["variational", "stochastic"])


def fit(X=X, groups=GROUPS, **params):
    defaults = {"n_init": 1, "n_jobs": 1, "n_draws": 100, "random_state": 0}
    return SharedAtomsNestedMixture(**defaults | params).fit(X, groups=groups)


@both_engines
@pytest.mark.parametrize("variant", ["fisan", "fsan", "cam"])
@pytest.mark.parametrize("covariance_type", ["full", "diag"])
@pytest.mark.parametrize("concentration", [0.3, (2, 4)])
def test_both_levels_are_recovered(inference, variant, covariance_type, concentration, request):
    noise = np.random.default_rng(list(request.node.name.encode())).normal(size=X.shape)
    spherical = 5.0 * np.column_stack([LABELS, LABELS % 2]) + 0.6 * noise
    model = fit(
        spherical,
        inference=inference,
        variant=variant,
        covariance_type=covariance_type,
        distributional_concentration=concentration,
        observational_concentration=concentration,
    )
    # A few rows from a tail may get a cluster of their own, but none may join a wrong one.
    apart = model.labels_ >= 5
    assert adjusted_rand_score(LABELS[~apart], model.labels_[~apart]) == 1
    assert apart.mean() <= 0.02
    assert (stats.chi2.sf((noise[apart] ** 2).sum(axis=1), 2) < 0.2).all()
    assert adjusted_rand_score(DISTRIBUTIONS, model.distributional_labels_) == 1
    assert model.converged_
    assert not hasattr(model, "trace_")


@pytest.mark.parametrize(("n_features", "n_clusters"), [(1, 1), (2, 4), (3, 2)])
def test_many_rows_are_not_tiled_with_narrow_clusters(n_features, n_clusters):
    labels = np.arange(20_000) % n_clusters
    data = np.random.default_rng(0).normal(size=(labels.size, n_features))
    data[:, 0] += 7.0 * labels
    model = fit(data, groups=np.arange(labels.size) // 5000)
    assert adjusted_rand_score(labels, model.labels_) > 0.99


@pytest.mark.parametrize("seed", range(3))
def test_many_rows_of_the_univariate_study(seed):
    data, groups, labels, _ = make_nested_univariate(2500, random_state=seed)
    assert adjusted_rand_score(labels, fit(data, groups).labels_) > 0.98


def test_summaries_of_the_groups():
    model = fit()
    shares = np.array([np.bincount(model.labels_[g == GROUPS], minlength=5) / 50 for g in range(6)])
    by_group = model.distributional_weights_[model.distributional_labels_]
    np.testing.assert_allclose(by_group, shares, atol=0.01)
    np.testing.assert_allclose(model.cluster_presence_proba_, shares > 0, atol=0.02)
    same = DISTRIBUTIONS[:, None] == DISTRIBUTIONS
    np.testing.assert_allclose(model.group_coclustering(), same, atol=0.02)
    means = [X[model.labels_ == k].mean(axis=0) for k in range(5)]
    np.testing.assert_allclose(model.means_, means, atol=0.02)


def test_draws_follow_the_responsibilities():
    rng = np.random.default_rng(0)
    x = np.sort(np.r_[rng.normal(-1.7, 1, 400), rng.normal(1.7, 1, 400)])[:, None]
    model = fit(x, None, n_draws=2000)
    proba = model.predict_proba(x)
    np.testing.assert_allclose(model.coclustering()[100], proba @ proba[100], atol=0.05)
    weights = model.cluster_draws().weights[:, 0, 0]
    assert weights.std() == pytest.approx(np.sqrt(0.25 / 800), rel=0.1)


def test_predict_distribution_judges_each_group_by_its_rows():
    model = fit()
    new, groups, _, distributions = make_nested_multivariate(4, n_groups=9, random_state=1)
    names = np.array(list("ihgfedcba"))[groups]
    expected = model.distributional_labels_[distributions]
    np.testing.assert_array_equal(model.predict_distribution(new, names), expected[::-1])
    assert model.predict_distribution(new[groups == 1], [0] * 4) == expected[1]
    assert model.predict_distribution(new[groups == 2]) == expected[2]
    assert model.predict_distribution([[1e9, -1e9]]).shape == (1,)


def test_predict_distribution_weighs_the_clusters_sizes():
    # Both distributions give the atom at 0 half their weight; four groups in five follow the first.
    groups, row = np.divmod(np.arange(1000), 100)
    x = np.where(groups < 8, -10, 10) * (row % 2) + np.random.default_rng(0).normal(size=1000)
    model = fit(x[:, None], groups)
    assert model.predict_distribution([[0.0], [0.0], [10.0]], [0, 1, 1]).tolist() == [0, 1]


def test_the_odds_of_a_distribution_are_its_groups_predictives():
    groups, row = np.divmod(np.arange(5000), 500)
    side = np.where(groups < 8, row % 4 == 0, row % 4 > 0)
    model = fit(np.random.default_rng(0).normal(10.0 * side)[:, None], groups)
    new = np.array([[0.3], [-1.0], [9.5]])
    points, _, _ = model._read_points(new, [0] * 3)
    labels = model.distributional_labels_
    (odds,) = log_odds_of_joining(model._posterior(), labels, points, np.zeros(3, int))
    first, second = (model.score_samples(new, [group] * 3).sum() for group in (0, 9))
    assert odds[0] - odds[1] == pytest.approx(np.log(8 / 2) + first - second, abs=0.1)


@pytest.mark.parametrize("covariance_type", ["full", "diag"])
def test_bound_of_one_cluster_is_the_evidence_in_the_datas_units(covariance_type):
    rows = np.random.default_rng(0).normal([100, -3], [50, 0.01], (20, 2))
    mean, kappa, nu, scale = np.array([90.0, -3.0]), 0.5, 4.0, np.diag([3000, 1e-4])
    with pytest.warns(UserWarning, match="max_clusters=1"):
        model = fit(
            rows,
            None,
            covariance_type=covariance_type,
            max_clusters=1,
            max_distributional_clusters=1,
            mean_prior=mean,
            mean_precision_prior=kappa,
            degrees_of_freedom_prior=nu,
            covariance_prior=scale if covariance_type == "full" else scale.diagonal(),
        )

    def log_predictive(x):
        if covariance_type == "diag":
            return stats.t.logpdf(
                x, nu, mean, np.sqrt(scale.diagonal() * (1 + 1 / kappa) / nu)
            ).sum()
        return stats.multivariate_t.logpdf(x, mean, scale * (1 + 1 / kappa) / (nu - 1), nu - 1)

    evidence = 0.0
    for x in rows:
        evidence += log_predictive(x)
        scale = scale + kappa / (kappa + 1) * np.outer(x - mean, x - mean)
        mean, kappa, nu = (kappa * mean + x) / (kappa + 1), kappa + 1, nu + 1
    assert model.lower_bound_ == pytest.approx(evidence, rel=1e-9)
    assert model.score(rows[:1]) == pytest.approx(log_predictive(rows[0]), rel=1e-6)


@pytest.mark.parametrize("best_converges", [False, True])
def test_attributes_and_warning_are_the_best_restarts(monkeypatch, best_converges):
    real, fits = variational.explore, []

    def spoil_all_but_the_second(*args, monitor):
        found, is_best = real(*args, monitor), len(fits) == 1
        state = found.state._replace(bound=found.state.bound - 100 * (not is_best))
        converged = is_best == best_converges
        fits.append(
            found._replace(state=state, bounds=[0.0] * (500 + len(fits)), converged=converged)
        )
        return fits[-1]

    expected = fit().lower_bound_
    monkeypatch.setattr(variational, "explore", spoil_all_but_the_second)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = fit(n_init=3)
    assert [w.category for w in caught] == [ConvergenceWarning] * (not best_converges)
    assert (model.n_iter_, model.converged_) == (501, best_converges)
    assert model.lower_bound_ == pytest.approx(expected, abs=0.1)


def test_progress_ends_on_the_fits_own_figures(capsys):
    model = fit(100 * X, verbose=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert f"300 rows, 5 components, bound {model.lower_bound_ / 300:.4f} a row" in last
    assert "%" not in last


def test_too_few_iterations_warn():
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        model = fit(max_iter=2)
    assert (model.n_iter_, model.converged_) == (2, False)


@both_engines
def test_fit_predict_equals_fit_then_predict(inference):
    rows, _ = make_blobs(300, centers=6, cluster_std=2.0, random_state=0)
    model = SharedAtomsNestedMixture(inference=inference, n_init=5, n_jobs=1, random_state=0)
    labels = model.fit_predict(rows.round(), groups=GROUPS)
    np.testing.assert_array_equal(labels, model.predict(rows.round(), GROUPS))
    assert model.n_clusters_ > 1
    assert (np.diff(np.bincount(labels)) <= 0).all()


@both_engines
@pytest.mark.parametrize("n_init", [1, 2])
def test_threads_change_nothing(monkeypatch, inference, n_init):
    monkeypatch.setattr("skbnp._engines.variational.passes._LONGEST_BLOCK", 128)
    threads, advance = set(), Monitor.advance
    monkeypatch.setattr(
        Monitor, "advance", lambda *a: threads.add(threading.get_ident()) or advance(*a)
    )
    rows, groups, *_ = make_nested_univariate(random_state=0)
    alone = fit(rows, groups, inference=inference, n_init=n_init)
    assert len(threads) == 1
    shared = fit(rows, groups, inference=inference, n_init=n_init, n_jobs=2)
    assert len(threads) > 1
    assert alone.lower_bound_ == shared.lower_bound_
    np.testing.assert_array_equal(alone.coclustering(), shared.coclustering())


@pytest.mark.parametrize("name", ["max_clusters", "max_distributional_clusters"])
def test_a_given_truncation_warns_when_it_fills(name):
    with pytest.warns(UserWarning, match=f"{name}=2 are in use"):
        fit(**{name: 2})
    fit(**{name: 8})


def test_default_truncations_grow():
    groups = np.repeat(np.arange(64), 20)
    centres = 10.0 * np.column_stack(np.divmod(groups // 2, 6))
    model = fit(centres + np.random.default_rng(0).normal(size=centres.shape), groups)
    assert adjusted_rand_score(groups // 2, model.labels_) == 1
    assert adjusted_rand_score(np.arange(64) // 2, model.distributional_labels_) == 1


@both_engines
@pytest.mark.parametrize(
    "params",
    [{"variant": "fcam"}, {"covariance_type": "tied"}, {"warm_start": True}],
)
def test_missing_combinations_name_mcmc(inference, params):
    with pytest.raises(ValueError, match=f"{next(iter(params))}.*inference='mcmc'"):
        fit(inference=inference, **params)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("variant", "san"),
        ("inference", "vi"),
        ("distributional_concentration", 0),
        ("observational_concentration", (1, -1)),
        ("max_clusters", 0),
        ("max_distributional_clusters", 2.5),
        ("max_iter", 0),
        ("tol", -1),
        ("tol", np.nan),
        ("batch_size", 0),
    ],
)
def test_bad_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=f"'{name}' must be"):
        fit(**{name: value})


def test_a_huge_truncation_is_refused():
    with pytest.raises(TooLargeError, match="max_clusters"):
        fit(max_clusters=10**9)


@pytest.mark.parametrize("variant", ["fisan", "fsan", "cam"])
@pytest.mark.parametrize("value", [1e-10, 1e10, (1e-3, 1e-3), (1e6, 1e6), (1e-9, 1), (1, 1e-9)])
def test_extreme_concentrations_give_finite_results(variant, value):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        params = dict.fromkeys(
            ["distributional_concentration", "observational_concentration"], value
        )
        model = fit(X[::5], GROUPS[::5], variant=variant, max_iter=20, **params)
    assert np.isfinite([model.lower_bound_, model.score(X, groups=GROUPS + 3)]).all()
    assert np.isfinite(model.cluster_draws().weights).all()


@both_engines
@pytest.mark.parametrize("covariance_type", ["full", "diag"])
@pytest.mark.parametrize("distance", [1e6, 1e12, 1e40])
def test_an_outlier_leaves_the_other_clusters(inference, covariance_type, distance):
    rows, labels = make_blobs(300, centers=[[0, 0], [9, 0], [0, 9]], random_state=0)
    rows[0] = distance * rows.std(axis=0)
    model = fit(rows, inference=inference, covariance_type=covariance_type)
    assert adjusted_rand_score(labels[1:], model.labels_[1:]) > 0.98
    assert np.isfinite(model.predict_proba(rows, GROUPS)).all()


@pytest.mark.parametrize(
    ("n_rows", "n_features", "covariance_type"), [(300, 50, "full"), (100, 256, "diag")]
)
def test_many_features(n_rows, n_features, covariance_type):
    rows, labels = make_blobs(n_rows, n_features, centers=5, random_state=0)
    model = fit(rows, None, covariance_type=covariance_type)
    assert adjusted_rand_score(labels, model.labels_) == 1


@both_engines
@pytest.mark.parametrize("groups", [[0, 0], [0, 1]])
def test_two_rows(inference, groups):
    model = fit(X[:2], groups, inference=inference)
    assert np.isfinite(model.score(X[:2], groups=groups))
    np.testing.assert_allclose(model.distributional_weights_.sum(axis=1), 1)


@both_engines
def test_every_row_its_own_group(inference):
    model = fit(groups=np.arange(300), inference=inference)
    assert adjusted_rand_score(fit(groups=None).labels_, model.labels_) == 1
    assert model.n_clusters_ == 5


@pytest.mark.parametrize("shape", [(30, 1), (2000, 1), (200, 2), (500, 10)])
def test_one_gaussian_is_one_cluster(shape):
    assert fit(np.random.default_rng(0).normal(5, 3, shape), None).n_clusters_ == 1


@pytest.mark.parametrize("load", [load_iris, load_wine])
def test_defaults_on_raw_data(load):
    rows, classes = load(return_X_y=True)
    labels = SharedAtomsNestedMixture(n_jobs=1, random_state=0).fit_predict(rows)
    assert adjusted_rand_score(classes, labels) > 0.67  # 0.1 above the best of scikit-learn's


def shorten_the_ladder(monkeypatch):
    monkeypatch.setattr(ladder, "FIRST_RUNG", 400)
    monkeypatch.setattr(ladder, "SECOND_RUNG", 800)
    monkeypatch.setattr(fitting, "MOST_HELD", 3200)


@both_engines
@pytest.mark.parametrize(("n_per_group", "n_groups"), [(500, 9), (12, 300)])
def test_a_fit_carries_over_from_samples(monkeypatch, inference, n_per_group, n_groups):
    rows, groups, _, distributions = make_nested_univariate(
        n_per_group, n_groups=n_groups, random_state=0
    )
    direct = fit(rows, groups)
    shorten_the_ladder(monkeypatch)
    model = fit(rows, groups, inference=inference, batch_size=200)
    assert adjusted_rand_score(distributions, model.distributional_labels_) == 1
    assert model.lower_bound_ == pytest.approx(direct.lower_bound_, abs=1e-3 * len(rows))


def test_the_stochastic_engine_does_not_copy_a_memory_map(tmp_path, monkeypatch):
    shorten_the_ladder(monkeypatch)
    monkeypatch.setattr("skbnp._input.survey._SAMPLE_SIZE", 5000)
    labels = np.arange(200_000) % 2
    rows = np.random.default_rng(0).normal(5.0 * labels[:, None], size=(200_000, 60)).round()
    np.save(tmp_path / "X.npy", rows)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    fit()  # compiles
    tracemalloc.start()
    model = fit(mapped, None, inference="stochastic", covariance_type="diag", n_draws=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows.nbytes / 2
    assert adjusted_rand_score(labels, model.labels_) == 1


def test_a_small_group_beside_large_ones_gets_its_own_distribution():
    rng = np.random.default_rng(1)
    groups = np.repeat(range(4), [15_000, 15_000, 25, 25])
    high = rng.random(groups.size) < np.array([0.5, 0.5, 0.5, 0.0])[groups]
    model = fit((rng.normal(size=groups.size) + 6 * high)[:, None], groups)
    assert model.distributional_labels_.tolist() == [0, 0, 0, 1]
    assert model.weights_[3, model.means_.argmax()] < 0.01


def test_a_population_too_rare_for_the_first_samples_is_found(monkeypatch):
    shorten_the_ladder(monkeypatch)
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(range(3), [30_000, 29_940, 60]))
    rows = np.array([[0, 0, 0], [7, 0, 0], [0, 7, 0]])[labels] + rng.normal(size=(60_000, 3))
    model = fit(rows, np.arange(60_000) % 4, cluster_shape="gaussian")
    assert model.n_clusters_ == 3
    assert ((model.labels_ == 2) != (labels == 2)).sum() <= 2


@both_engines
@pytest.mark.parametrize("covariance_type", ["full", "diag"])
def test_gaps_bounds_and_rounding_leave_the_latent_gaussians(inference, covariance_type):
    rng = np.random.default_rng(0)
    labels, covariance = np.arange(6000) % 2, np.array([[1, 0, 0], [0, 1, 0.6], [0, 0.6, 1]])
    covariance = covariance if covariance_type == "full" else np.eye(3)
    means = np.array([[3.3, 0.5, 0.0], [9.7, 6.0, 6.0]])
    rows = means[labels] + rng.multivariate_normal(np.zeros(3), covariance, 6000)
    rows[:, 0], rows[:, 1] = rows[:, 0].round(), rows[:, 1].clip(0)
    rows[rng.random(6000) < 0.1 + 0.6 * (rows[:, 1] % 6 > 1), 2] = np.nan  # missing at random
    params = {"covariance_type": covariance_type, "bounds": {1: (0, None)}}
    model = fit(rows, None, inference=inference, cluster_shape="gaussian", **params)
    assert model.n_clusters_ == 2
    draws, scaling = model._components().predictive, model._encoding().scaling
    order = np.argsort(draws.location[0, :2, 0])
    np.testing.assert_allclose(scaling.restore(draws.location[0, order]), means, atol=0.08)
    found = covariances(draws.whitener[0, order]) / draws.degrees_of_freedom[0, order, None, None]
    found = found * (np.eye(3) if covariance_type == "diag" else 1)
    found *= np.outer(scaling.scale, scaling.scale)
    np.testing.assert_allclose(found, [covariance] * 2, atol=0.09)


@both_engines
def test_latent_classes_of_levels_and_counts_are_found(inference):
    rng = np.random.default_rng(0)
    labels = np.arange(3000) % 3
    items = rng.random((3000, 12)) < np.where(np.arange(12) % 3 == labels[:, None], 0.9, 0.15)
    counts = rng.negative_binomial(4, 4 / (4 + np.array([[1, 30], [8, 30], [8, 3]])[labels]))
    rows = np.where(rng.random((3000, 14)) < 0.1, np.nan, np.c_[items, counts])
    kernel = {12: "negative_binomial", 13: "negative_binomial"}
    model = fit(rows, None, inference=inference, kernel=kernel)
    assert model.n_components_ == 3
    assert adjusted_rand_score(labels, model.labels_) > 0.97

"""Densities, bands and functionals against quadrature and simulation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skbnp import DirichletProcessMixture, PlaidAtomsMixture
from skbnp._kernels.rows import Rows
from skbnp._posterior.functionals import evaluate, l1_distance
from skbnp._posterior.normal_mixtures import CountMixtures, NormalMixtures
from skbnp._posterior.predictive import log_predictive_by_draw
from skbnp._posterior.realisations import realise
from skbnp.datasets import make_plaid_study

MIXTURES = [
    ([0.3, 0.7], [-2.0, 1.5], [0.5, 1.2]),
    ([0.5, 0.5], [3.0, 4.0], [0.4, 2.0]),
    ([0.9, 0.1], [40.0, 300.0], [9.0, 90.0]),
]


def line(mixture, counts):
    normals = NormalMixtures(*(np.array([part]) for part in mixture))
    return CountMixtures(normals) if counts else normals


def tabulate(mixture, counts):
    """A fine grid, and the mass of each point."""
    grid = np.arange(0.0, 1500) if counts else np.linspace(-600, 1200, 1_800_001)
    edges = grid if counts else grid + 0.0005
    cdf = sum(w * stats.norm.cdf(edges, mean, sd) for w, mean, sd in zip(*mixture, strict=True))
    return grid, np.diff(cdf, prepend=0.0)


@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("mixture", MIXTURES)
def test_functionals_agree_with_quadrature(mixture, counts):
    ours, (grid, mass) = line(mixture, counts), tabulate(mixture, counts)
    mean = mass @ grid
    variance, mode = mass @ (grid - mean) ** 2, mass.argmax()
    assert_allclose(evaluate(ours, "mean", None), mean, rtol=1e-4)
    assert_allclose(evaluate(ours, "variance", None), variance, rtol=1e-3)
    assert_allclose(
        evaluate(ours, "skewness", None), mass @ (grid - mean) ** 3 / variance**1.5, atol=2e-3
    )
    assert_allclose(ours.mode_skewness(), mass[mode + 1 :].sum() - mass[:mode].sum(), atol=2e-3)
    assert_allclose(evaluate(ours, "exceedance", 2.5), mass[grid > 2.5].sum(), atol=1e-3)
    assert_allclose(ours.quantile(0.8), grid[np.searchsorted(mass.cumsum(), 0.8)], atol=2e-3)

    other = (mixture[0][::-1] if mixture[0][0] != 0.5 else [0.1, 0.9], *mixture[1:])
    expected = abs(mass - tabulate(other, counts)[1]).sum()
    assert_allclose(l1_distance(ours, line(other, counts)), expected, atol=3e-3)


@pytest.fixture(scope="module", params=["full", "diag", "tied"])
def plane(request):
    X, groups, _ = make_plaid_study("multivariate", n_per_group=40, random_state=0)
    model = PlaidAtomsMixture(covariance_type=request.param, n_draws=50, random_state=0)
    return model.fit(X[:, :2] * [10, 0.5], groups=groups)


def test_the_predictive_integrates_to_one_and_to_its_marginal(plane):
    x, y = np.linspace(-300, 300, 151), np.linspace(-12, 12, 151)
    grid = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    new, first, second = (
        np.exp(plane.score_samples(grid, [group] * len(grid))).reshape(151, 151)
        for group in (99, 1, 2)
    )
    for density in (new, first):
        assert integrate.trapezoid(integrate.trapezoid(density, y), x) == pytest.approx(1, abs=0.01)
    marginal = plane.group_density(y, 1, feature=1)
    assert_allclose(marginal.mean[0], integrate.trapezoid(first, x, axis=0), atol=2e-3)
    bulk = marginal.mean > 0.05
    assert ((marginal.lower < marginal.mean) & (marginal.mean < marginal.upper))[bulk].all()
    # By Jensen's inequality the mean distance is at least the distance between the mean densities.
    between_means = integrate.trapezoid(integrate.trapezoid(abs(first - second), y), x)
    assert plane.l1_distance(1, 2).mean() > between_means - 0.02


def test_each_distance_in_the_plane_is_that_of_its_draw(plane):
    posterior = plane._posterior()
    draws = realise(posterior.draws, plane._encoding(), plane._rng()).take(slice(0, 8))
    grid = np.mgrid[-7:7:0.05, -7:7:0.05].reshape(2, -1).T  # in standard units
    first, second = (
        np.exp(
            log_predictive_by_draw(posterior, draws, Rows.exact(grid, np.full(len(grid), code), 3))
        )
        for code in (1, 2)
    )
    expected = abs(first - second).sum(axis=0) * 0.05**2
    assert_allclose(plane.l1_distance(1, 2)[:8], expected, atol=0.06)


def test_samples_follow_the_predictive(plane):
    rows, labels = plane.sample(20_000, groups=1)
    grid = np.linspace(-40, 40, 4001)
    density = plane.group_density(grid, 1, feature=1).mean[0]
    cdf = integrate.cumulative_trapezoid(density, grid, initial=0)
    assert stats.kstest(rows[:, 1], lambda y: np.interp(y, grid, cdf)).pvalue > 1e-3
    shares = np.bincount(labels[labels >= 0], minlength=plane.n_clusters_) / (labels >= 0).sum()
    assert_allclose(shares, plane.weights_[1], atol=0.015)
    exceedance = plane.functional_draws("exceedance", 0.5, groups=1, feature=1)
    assert exceedance.mean() == pytest.approx((rows[:, 1] > 0.5).mean(), abs=0.04)


@pytest.mark.parametrize(("n_features", "covariance_type"), [(1, "full"), (2, "full"), (2, "diag")])
def test_count_probabilities_sum_to_one_and_match_samples(n_features, covariance_type):
    rng = np.random.default_rng(0)
    X = rng.poisson(rng.choice([0.5, 6], (80, 1)), (80, n_features))
    model = DirichletProcessMixture(kernel="count", count_scale="mean", n_draws=20, random_state=0)
    model.set_params(covariance_type=covariance_type).fit(X, groups=np.arange(80) % 2)
    grid = np.indices((24,) * n_features).reshape(n_features, -1).T
    probability = np.exp(model.score_samples(grid, [1] * len(grid)))
    rows = model.sample(40_000, groups=1)[0]
    assert probability.sum() == pytest.approx((rows < 24).all(axis=1).mean(), abs=0.005)
    assert_allclose(
        probability[:8], [(rows == point).all(axis=1).mean() for point in grid[:8]], atol=0.008
    )
    far = model.score_samples([[10**k] * n_features for k in (3, 9, 14)], [1] * 3)
    assert np.isfinite(far).all()
    assert (np.diff(far) < 0).all()


def test_waic_is_close_to_the_held_out_density():
    X, groups, _ = make_plaid_study("common", n_per_group=1000, random_state=0)
    model = PlaidAtomsMixture(n_draws=300, random_state=0).fit(X[::2], groups=groups[::2])
    result = model.waic(X[::2], groups[::2])
    assert 8 < result.n_parameters < 25  # five means and variances, and four free weights
    assert result.waic == pytest.approx(-2 * result.pointwise.sum())
    assert result.pointwise.mean() == pytest.approx(
        model.score(X[1::2], groups=groups[1::2]), abs=0.07
    )
    pooled = DirichletProcessMixture(n_draws=300, random_state=0).fit(X[::2]).waic(X[::2])
    assert pooled.waic > result.waic + 5 * result.standard_error


@pytest.mark.slow
def test_bands_cover_the_truth_at_about_their_level():
    grid, covered = np.linspace(-17, -3, 29), []
    truth = np.mean([stats.norm.pdf(grid, mean, 0.6**0.5) for mean in (-16, -12, -8, -4)], axis=0)
    for seed in range(50):
        X, groups, _ = make_plaid_study("unique", random_state=seed)
        band = PlaidAtomsMixture(random_state=seed).fit(X, groups=groups).group_density(grid, 1)
        covered.append((band.lower <= truth) & (truth <= band.upper))
    assert 0.9 < np.mean(covered) < 0.99

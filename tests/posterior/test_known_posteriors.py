"""Bands, functionals, distances and WAIC, on fits whose posterior is known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from skbnp import (
    DirichletProcessMixture,
    HierarchicalDirichletProcessMixture,
    MixtureOfFiniteMixtures,
)
from skbnp._posterior import coclustering
from skbnp._posterior.functionals import evaluate, l1_distance
from skbnp._posterior.normal_mixtures import CountMixtures, NormalMixtures

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

RUN = {"n_init": 1, "n_burn": 50, "n_draws": 1000, "random_state": 0}
ROWS = np.random.default_rng(0).multivariate_normal([3, 40], [[4, 15], [15, 100]], 8)
MEAN, PRECISION, FREEDOM, SCALE = np.array([2.0, 30.0]), 0.5, 3.0, np.diag([5.0, 150.0])


@pytest.fixture(scope="module")
def one_cluster():
    """The fit, and the posterior's own location, κ, ν and Ψ."""
    model = DirichletProcessMixture(
        concentration=1e-10,
        mean_prior=MEAN,
        mean_precision_prior=PRECISION,
        degrees_of_freedom_prior=FREEDOM,
        covariance_prior=SCALE,
        **RUN,
    )
    n, offset = len(ROWS), ROWS.mean(axis=0) - MEAN
    share = n / (n + PRECISION)
    scale = SCALE + (n - 1) * np.cov(ROWS.T) + PRECISION * share * np.outer(offset, offset)
    return model.fit(ROWS), (MEAN + share * offset, PRECISION + n, FREEDOM + n, scale)


def draw_gaussians(location, precision, freedom, scale, size=20_000):
    rng = np.random.default_rng(0)
    covariances = stats.invwishart(freedom, scale).rvs(size, rng)
    noise = np.linalg.cholesky(covariances) @ rng.normal(size=(size, 2, 1))
    return location + noise[..., 0] / np.sqrt(precision), covariances


@pytest.mark.parametrize("feature", [0, 1])
def test_a_features_density_band_and_moments(one_cluster, feature):
    model, (location, precision, freedom, scale) = one_cluster
    center, spread = location[feature], np.sqrt(scale[feature, feature] / (freedom - 1))
    points = center + spread * np.array([-3.0, 0.0, 1.0])
    band = model.group_density(points, feature=feature, level=0.6)
    predictive = stats.t(freedom - 1, center, spread * np.sqrt(1 + 1 / precision))
    assert_allclose(band.mean[0], predictive.pdf(points), rtol=1e-5)

    means, covariances = draw_gaussians(*one_cluster[1])
    means, variances = means[:, feature], covariances[:, feature, feature]
    densities = stats.norm.pdf(points, means[:, None], np.sqrt(variances)[:, None])
    assert_allclose((densities < band.lower).mean(axis=0), 0.2, atol=0.05)
    assert_allclose((densities > band.upper).mean(axis=0), 0.2, atol=0.05)
    for name, expected in (("mean", means), ("variance", variances)):
        drawn = model.functional_draws(name, feature=feature)[:, 0]
        assert stats.ks_2samp(drawn, expected).pvalue > 1e-3


def test_waic_is_its_definition(one_cluster):
    model, posterior = one_cluster
    means, covariances = draw_gaussians(*posterior)
    offsets = ROWS[:, None] - means
    squares = np.einsum("nsi,sij,nsj->ns", offsets, np.linalg.inv(covariances), offsets)
    densities = -0.5 * (squares + np.linalg.slogdet(2 * np.pi * covariances)[1])
    fit, penalty = special.logsumexp(densities, axis=1, b=1 / len(means)), densities.var(axis=1)
    result = model.waic(ROWS)
    assert result.pointwise.sum() + result.n_parameters == pytest.approx(fit.sum(), abs=0.15)
    assert result.n_parameters == pytest.approx(penalty.sum(), rel=0.2)
    assert result.standard_error == pytest.approx(np.sqrt(8 * np.var(-2 * result.pointwise)))


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (DirichletProcessMixture(concentration=1e-3), stats.beta(20, 10)),
        (
            MixtureOfFiniteMixtures(extra_components=1e-3, weight_concentration=2),
            stats.beta(22, 12),
        ),
    ],
    ids=["Dirichlet", "finite"],
)
def test_a_functional_varies_with_the_weights(model, law):
    X = np.random.default_rng(0).normal(np.repeat([0.0, 100.0], [10, 20]))[:, None]
    model.set_params(thin=10, **RUN).fit(X)  # the test assumes independent draws
    assert stats.kstest(model.functional_draws("exceedance", 50.0)[:, 0], law.cdf).pvalue > 1e-3


def test_working_in_blocks_changes_nothing(monkeypatch):
    groups = np.repeat([0, 1], 20)
    X = np.random.default_rng(0).normal(6.0 * groups)[:, None]
    model = HierarchicalDirichletProcessMixture(**RUN | {"n_draws": 30}).fit(X, groups=groups)

    def answers():
        return (
            model.waic(X, groups).pointwise,
            model.l1_distance(0, 1),
            model.functional_draws("mean"),
        )

    whole = answers()
    monkeypatch.setattr("skbnp._estimators.assessment._BLOCK_ROWS", 7)
    monkeypatch.setattr("skbnp._estimators.distributions._BLOCK_ENTRIES", 1)
    for found, expected in zip(answers(), whole, strict=True):
        assert_allclose(found, expected, rtol=1e-6, strict=True)


@pytest.mark.parametrize("n_features", [1, 2])
def test_groups_that_differ_only_in_the_scale_of_their_counts(n_features):
    groups = np.repeat([0, 1], 200)
    latent = np.random.default_rng(0).normal(1.0, 0.3, (400, n_features))
    X = np.ceil(latent * np.where(groups, 14, 8)[:, None]).clip(0)
    model = DirichletProcessMixture(kernel="count", count_scale="mean", concentration=1e-10)
    model.set_params(**RUN | {"n_draws": 40}).fit(X, groups=groups)

    counts = np.arange(40)
    chances = model.group_density(counts, feature=0).mean
    mean = chances @ counts
    for name, expected in (("mean", mean), ("variance", chances @ counts**2 - mean**2)):
        assert_allclose(model.functional_draws(name, feature=0).mean(axis=0), expected, rtol=0.06)
    cells = np.indices((40,) * n_features).reshape(n_features, -1).T
    first, second = (np.exp(model.score_samples(cells, [j] * len(cells))) for j in (0, 1))
    assert model.l1_distance(0, 1).mean() == pytest.approx(abs(first - second).sum(), abs=0.04)


def line(weights, means, deviations, counts=False):
    normals = NormalMixtures(np.array([weights]), np.array([means]), np.array([deviations]))
    return CountMixtures(normals) if counts else normals


def test_the_mode_may_be_in_a_light_but_narrow_component():
    mixture = line([0.2, 0.8], [0.0, 50.0], [0.1, 3.0])
    assert mixture.mode_skewness() == pytest.approx(0.8, abs=1e-4)


def test_no_count_is_negative():
    mixture = line([1.0], [-2.0], [3.0], counts=True)
    assert (evaluate(mixture, "exceedance", -0.5), mixture.quantile(0.1)) == (1, 0)


def test_the_distance_between_counts_follows_the_components_of_both():
    # The wide group's nodes are too far apart to see the other's narrow component.
    narrow, wide = (line([1.0], [mean], [sd], True) for mean, sd in ((530.0, 1.0), (500.0, 400.0)))
    grid = np.arange(4000.0)[None]
    expected = abs(np.diff(narrow.cdf(grid) - wide.cdf(grid), prepend=0.0)).sum()
    for pair in (narrow, wide), (wide, narrow):
        assert l1_distance(*pair) == pytest.approx(expected, abs=2e-3)


@given(st.integers(1, 20), st.integers(1, 9), st.sampled_from([3, 300]), st.integers(1, 2000))
def test_coclustering_is_the_share_of_draws(n_draws, n_items, largest, block_entries):
    labels = np.random.default_rng(n_draws).choice([0, 1, largest], (n_draws, n_items))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coclustering, "_BLOCK_ENTRIES", block_entries)
        found = coclustering.coclustering(labels, "")
    assert_allclose(found, (labels[:, :, None] == labels[:, None]).mean(axis=0))

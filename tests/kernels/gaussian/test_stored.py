"""Stored components against scipy's distributions, with few enough rows for the tails to count."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from skbnp._kernels.gaussian.density import LogDensity, LogProbability
from skbnp._kernels.gaussian.stored import StoredGaussians

LOCATION, PRECISION, FREEDOM = np.array([0.5, -1.0, 2.0]), 0.7, 5.5
SCALE = np.array([[2.0, 1.2, -0.6], [1.2, 3.0, 0.4], [-0.6, 0.4, 1.5]])
WIDENED = 1 + 1 / PRECISION
FULL = stats.multivariate_t(LOCATION, SCALE * WIDENED / (FREEDOM - 2), FREEDOM - 2)
DIAGONAL = stats.t(FREEDOM, LOCATION, np.sqrt(SCALE.diagonal() * WIDENED / FREEDOM))


def stored(diagonal=False, n_copies=1):
    whitener = np.linalg.inv(np.linalg.cholesky(SCALE))
    whitener = SCALE.diagonal()[:, None] ** -0.5 if diagonal else np.tril(whitener)
    fields = LOCATION, whitener, PRECISION, FREEDOM
    return StoredGaussians(*(np.repeat([field], n_copies, axis=0) for field in fields))


def test_the_predictive_density_is_students():
    rows = np.random.default_rng(0).normal(0, 4, (20, 3))
    assert_allclose(LogDensity(stored())(rows)[0], FULL.logpdf(rows))
    assert_allclose(LogDensity(stored(True))(rows)[0], DIAGONAL.logpdf(rows).sum(axis=1))


def test_the_mean_covariance_is_the_inverse_wisharts():
    assert_allclose(stored().mean_covariances()[0], stats.invwishart(FREEDOM, SCALE).mean())
    expected = stats.invgamma(FREEDOM / 2, scale=SCALE.diagonal() / 2).mean()
    assert_allclose(stored(True).mean_covariances()[0, :, 0], expected)


def test_sampled_rows_follow_the_predictive():
    offsets = stored(n_copies=5000).sample_rows(np.random.default_rng(0)) - LOCATION
    distances = np.einsum("ni,ij,nj->n", offsets, np.linalg.inv(FULL.shape), offsets)
    assert stats.kstest(distances / 3, stats.f(3, FULL.df).cdf).pvalue > 1e-3


@pytest.mark.parametrize("corner", [[0, -2, 1], [4, 3, 0], [-5, -6, 4], [5, -4, 2]], ids=str)
def test_the_probability_of_a_box_is_its_integral(corner):
    nodes, weights = np.polynomial.legendre.leggauss(8)
    points = corner + (1 + np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1)) / 2
    expected = np.einsum("ijk,i,j,k", FULL.pdf(points), weights, weights, weights) / 8
    box = np.array([[corner, np.add(corner, 1)]], float)
    assert np.exp(LogProbability(stored(), 200)(box)) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(("start", "length"), [(1e9, 1.0), (-1e12, 50.0), (3.0, 1e-9)])
def test_a_box_too_slim_to_subtract_still_has_its_probability(start, length):
    box = np.array([[[start, -np.inf, -1.0], [start + length, 0.0, 3.0]]])
    first = integrate.fixed_quad(lambda x: DIAGONAL.pdf(x[:, None])[:, 0], *box[0, :, 0])[0]
    others = np.diff(DIAGONAL.cdf(box[0]), axis=0)[0, 1:].prod()
    assert LogProbability(stored(True), 1)(box) == pytest.approx(np.log(first * others), abs=1e-3)

"""The jitted mathematics, run as plain Python, against naive twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from skbnp._kernels.gaussian import statistics as gaussian
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.gaussian.parameters import draw_precision
from skbnp._kernels.slots import NEW_ROW, OWN_ROW
from skbnp._numerics import variates
from skbnp._numerics.special import digamma, log_gamma, log_rising, rising_base, trigamma
from skbnp._numerics.triangular import whiten
from tests import exact


@given(st.integers(1, 4), st.integers(2, 9), st.booleans(), st.integers(0, 999))
def test_evidence_and_predictives_match_the_closed_form(d, n, diagonal, seed):
    rng = np.random.default_rng(seed)
    X, root = 3 * rng.normal(size=(n, d)), rng.normal(size=(d, d))
    scale = root @ root.T + np.eye(d)
    scale = np.diag(scale).copy() if diagonal else scale
    prior = dict(zip(exact.BASE, (rng.normal(size=d), 0.3, d + 1.5, scale), strict=True))
    base = BaseMeasure(
        prior["mean_prior"], scale.reshape(d, -1), np.array([0.3]), np.array([d + 1.5])
    )
    components = gaussian.allocate(base, 4)
    for x in X:
        gaussian.count_row(components, 1, x, 1)
    gaussian.absorb(components, 2, 1)
    gaussian.count_row(components, 2, X[-1], -1)
    for slot in range(3):
        gaussian.refresh(components, slot)

    whole, without = (
        exact.log_likelihood(rows, np.zeros(len(rows)), prior, "diag" if diagonal else "full")
        for rows in (X, X[:-1])
    )
    assert gaussian.log_evidence(components, 1) == pytest.approx(whole)
    for slot, mode in ((2, NEW_ROW), (1, OWN_ROW)):
        assert gaussian.log_predictive(components, slot, X[-1], mode) == pytest.approx(
            whole - without
        )


def test_whitening_survives_a_huge_rank_one_term():
    matrix = np.eye(3)
    assert whiten(matrix, np.full(3, 1e12)) == pytest.approx(np.log(3e24))
    assert np.linalg.norm(matrix @ [1, -1, 0]) == pytest.approx(np.sqrt(2))


def test_precision_draws_have_the_wisharts_moments():
    rng, scale = np.random.default_rng(0), np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 1]])
    draws = np.array([np.linalg.inv(np.linalg.cholesky(scale))] * 5000)
    for whitener in draws:
        draw_precision(whitener, 4.0, rng)
    precisions, law = draws.swapaxes(1, 2) @ draws, stats.wishart(4.0, np.linalg.inv(scale))
    assert (abs(precisions.mean(axis=0) - law.mean()) < 4 * np.sqrt(law.var() / 5000)).all()
    np.testing.assert_allclose(precisions.var(axis=0), law.var(), rtol=0.15)


@given(st.floats(1e-8, 1e6), st.integers(0, 200))
def test_special_functions(x, count):
    assert log_gamma(x) == pytest.approx(special.gammaln(x), rel=1e-12, abs=1e-12)
    assert digamma(x) == pytest.approx(special.digamma(x), rel=1e-12, abs=1e-12)
    assert trigamma(x) == pytest.approx(special.polygamma(1, x), rel=1e-9)
    expected = np.log(x + np.arange(count)).sum()
    assert log_rising(rising_base(np.log(x)), count) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "ends", [(-np.inf, 0.3), (-np.inf, -40), (-1, 1), (-3, 4), (0.5, 3), (200, 201), (9, 9.01)]
)
def test_truncated_normal_holds_in_the_tails(ends):
    rng = np.random.default_rng(0)
    draws = [variates.truncated_normal(*ends, rng) for _ in range(4000)]
    assert stats.kstest(draws, stats.truncnorm(*ends).cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [1e-3, 0.4, 1.0, 50.0])
def test_log_gamma_variate(shape):
    rng = np.random.default_rng(0)
    draws = [variates.log_gamma_variate(shape, rng) for _ in range(4000)]
    assert stats.kstest(draws, stats.loggamma(shape).cdf).pvalue > 1e-3

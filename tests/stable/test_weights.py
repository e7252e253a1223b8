"""V(n, k) against high-precision series, and each route to it against the others."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skbnp import SigmaStablePKMixture
from skbnp._stable.density import stable_log_density
from skbnp._stable.stirling import log_stirling_row, log_stirling_table
from skbnp._stable.tilting import log_normaliser
from skbnp._stable.weights import integrate_normaliser, integrate_weights, log_weights

NAMED = ["pitman_yor", "normalized_stable", "generalized_gamma", "gamma", "lamperti"]


def make_process(tilting, sigma, theta, tau):
    prior = SigmaStablePKMixture(tilting=tilting, sigma=sigma, theta=theta, tau=tau)._prior()
    return prior.tilting, prior.sigma.value, prior.theta.value, prior.tau.value


def test_stable_density_is_levy_at_one_half():
    y = np.linspace(-40.0, 7.0, 200)
    expected = y - np.exp(2 * y) / 4 - 0.5 * np.log(np.pi)
    assert_allclose(stable_log_density(0.5)(y), expected, atol=1e-5)


@pytest.mark.parametrize(("sigma", "tau"), [(0.3, 1.5), (0.7, 4.0), (0.99, 20.0)])
def test_lamperti_matches_its_series_in_high_precision(sigma, tau):
    def series(n, k):
        s = mpmath.mpf(sigma)
        return s**k * mpmath.fsum(
            mpmath.mpf(-tau) ** m
            / mpmath.factorial(m)
            * mpmath.gamma(k + m)
            / mpmath.gamma(n + m * s)
            for m in range(400)
        )

    ks = [1, 2, 11, 30]
    with mpmath.workdps(60):
        expected = [float(mpmath.log(series(30, k) / series(1, 1))) for k in ks]
    actual = log_weights(*make_process("lamperti", sigma, 0.0, tau), 30, ks)
    assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize("sigma", [0.01, 0.4, 0.99])
@pytest.mark.parametrize("tilting", NAMED)
def test_formulas_match_the_double_integral_at_100_000_rows(tilting, sigma):
    process = make_process(tilting, sigma, 2.0, 3.0)
    normaliser = integrate_normaliser(*process)
    assert normaliser == pytest.approx(log_normaliser(*process), abs=1e-5)
    ks = np.array([1, 7, 300, 50_000, 100_000])
    integrated = integrate_weights(*process, 100_000, ks) - normaliser
    assert np.isfinite(integrated).all()
    assert_allclose(log_weights(*process, 100_000, ks), integrated, rtol=0, atol=1e-4)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    tilting=st.sampled_from(NAMED),
    sigma=st.floats(0.01, 0.99),
    theta=st.floats(0.0, 300.0),
    tau=st.floats(1e-4, 1e3),
    n=st.integers(1, 200),
)
def test_probabilities_of_the_number_of_clusters_sum_to_one(tilting, sigma, theta, tau, n):
    process = make_process(tilting, sigma, theta - 8.0 * (tilting == "gamma"), tau)
    log_pmf = log_weights(*process, n, np.arange(1, n + 1)) + log_stirling_row(sigma, n)
    assert np.exp(log_pmf).sum() == pytest.approx(1.0, abs=1e-5)


def test_stirling_numbers():
    assert_allclose(np.exp(log_stirling_row(0.0, 5)), [24, 50, 35, 10, 1])
    assert_allclose(log_stirling_table(0.3, 40, 6)[40, 1:], log_stirling_row(0.3, 40)[:6])


@pytest.mark.parametrize("sigma", [0.01, 0.5, 0.99])
def test_callable_matches_the_named_tilting(sigma):
    own = make_process(lambda t: -3.0 * math.log(t) - 4.0 * t, sigma, 0.0, 0.0)
    named = make_process("gamma", sigma, 3.0, 4.0)
    ks = [1, 5, 40]
    assert_allclose(log_weights(*own, 120, ks), log_weights(*named, 120, ks), rtol=0, atol=1e-4)


def test_callable_has_a_normaliser_for_every_sigma():
    tilting = make_process(lambda t: -2.0 * math.log(t), (2.0, 2.0), 0.0, 0.0)[0]
    for sigma in (0.013, 0.2, 0.61, 0.995):
        expected = math.lgamma(1 + 2 / sigma) - math.lgamma(3)
        assert log_normaliser(tilting, sigma, 0.0, 0.0) == pytest.approx(expected, abs=1e-3)


def test_callable_may_be_zero_in_places_and_overflow_far_out():
    cut = make_process(lambda t: 0.0 if t < 1.0 else -math.inf, 0.5, 0.0, 0.0)
    assert log_normaliser(*cut) == pytest.approx(math.log(math.erfc(0.5)), abs=1e-3)
    overflows = make_process(lambda t: -math.pow(t, 2), 0.5, 0.0, 0.0)
    log_pmf = log_weights(*overflows, 9, np.arange(1, 10)) + log_stirling_row(0.5, 9)
    assert np.exp(log_pmf).sum() == pytest.approx(1.0, abs=1e-6)


@pytest.mark.parametrize(
    ("log_h", "message"),
    [
        (lambda t: t, "not integrable"),
        (lambda t: 0.5 * math.log(t), "not integrable"),
        (lambda t: t**-2, "not integrable"),
        (lambda t: 1.0 / t, "not integrable"),
        (lambda t: np.exp(t), "not integrable"),
        (lambda t: math.nan, "returned NaN"),
        (lambda t: np.log(t - 1.0), "returned NaN"),
        (lambda t: -math.inf, "cannot be normalised"),
        (lambda t: None, "must take one positive float"),
    ],
)
def test_bad_callable_is_named(log_h, message):
    with pytest.raises(ValueError, match=message):
        make_process(log_h, 0.5, 0.0, 0.0)


@pytest.mark.parametrize("log_h", [lambda t: 0.45 * math.log(t), lambda t: 0.2 / t])
def test_barely_integrable_callable_is_accepted(log_h):
    assert np.isfinite(log_normaliser(*make_process(log_h, 0.5, 0.0, 0.0)))


@pytest.mark.parametrize("sigma", [0.3, (2.0, 2.0)])
def test_theta_below_minus_sigma_is_refused(sigma):
    with pytest.raises(ValueError, match="not integrable"):
        make_process("pitman_yor", sigma, -0.3, 1.0)

"""The random variates, run as plain Python, against scipy's distributions."""

import numpy as np
import pytest
from scipy import stats

from skbnp._numerics import variates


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

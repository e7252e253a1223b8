"""The special functions, run as plain Python, against scipy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from skbnp._numerics.special import (
    digamma,
    log_gamma,
    log_multigamma,
    log_rising,
    rising_base,
    trigamma,
)


@given(st.floats(1e-8, 1e6), st.integers(0, 200))
def test_special_functions(x, count):
    assert log_gamma(x) == pytest.approx(special.gammaln(x), rel=1e-12, abs=1e-12)
    assert digamma(x) == pytest.approx(special.digamma(x), rel=1e-12, abs=1e-12)
    assert trigamma(x) == pytest.approx(special.polygamma(1, x), rel=1e-9)
    expected = np.log(x + np.arange(count)).sum()
    assert log_rising(rising_base(np.log(x)), count) == pytest.approx(expected, abs=1e-7)


@given(st.floats(1e-3, 1e6), st.integers(1, 80))
def test_the_multivariate_gamma_function(excess, size):
    freedom = size - 1 + excess
    expected = special.gammaln((freedom - np.arange(size)) / 2).sum()
    assert log_multigamma(freedom, size) == pytest.approx(expected, rel=1e-11, abs=1e-9)

"""The vectorisable log and exp against the C library's."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from skbnp._numerics.vectorised import exp, log


@settings(derandomize=True)
@given(st.floats(1e-300, 1e300) | st.floats(0.5, 2.0))
def test_log(x):
    assert log(x) == pytest.approx(math.log(x), rel=1e-12, abs=0.0)


@settings(derandomize=True)
@given(st.floats(-699.9, 0.0))
def test_exp(x):
    assert exp(x) == pytest.approx(math.exp(x), rel=1e-12, abs=0.0)


def test_exp_underflows_to_zero():
    assert exp(-701.0) == exp(-math.inf) == 0.0

"""Arithmetic on lanes, run as plain Python."""

import numpy as np

from skbnp._numerics import lanes


def test_exp():
    for x in np.linspace(-700, 700, 100 * lanes.WIDTH).reshape(100, -1):
        np.testing.assert_allclose(lanes.exp(x), np.exp(x), rtol=2e-12)

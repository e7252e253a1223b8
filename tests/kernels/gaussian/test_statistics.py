"""The jitted mathematics, run as plain Python, against naive twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skbnp._kernels.gaussian import statistics as gaussian
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.gaussian.parameters import draw_precision
from skbnp._kernels.slots import NEW_ROW, OWN_ROW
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


def test_precision_draws_have_the_wisharts_moments():
    rng, scale = np.random.default_rng(0), np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 1]])
    draws = np.array([np.linalg.inv(np.linalg.cholesky(scale))] * 5000)
    for whitener in draws:
        draw_precision(whitener, 4.0, rng)
    precisions, law = draws.swapaxes(1, 2) @ draws, stats.wishart(4.0, np.linalg.inv(scale))
    assert (abs(precisions.mean(axis=0) - law.mean()) < 4 * np.sqrt(law.var() / 5000)).all()
    np.testing.assert_allclose(precisions.var(axis=0), law.var(), rtol=0.15)

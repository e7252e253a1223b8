"""Whitening, run as plain Python."""

import numpy as np
import pytest

from skbnp._numerics import whitening


def whiten(matrix, extra):
    return whitening.whiten(matrix, extra, whitening.allocate_tableau(*matrix.shape) + np.nan)


def test_whitening_survives_a_huge_rank_one_term():
    matrix = np.eye(3)
    assert whiten(matrix, np.full(3, 1e12)) == pytest.approx(np.log(3e24))
    assert np.linalg.norm(matrix @ [1, -1, 0]) == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize("size", [*range(2, 15), 31, 32, 33, 70])
def test_whitening_matches_lapack_at_any_size_whatever_lies_above_the_diagonal(size):
    rng = np.random.default_rng(size)
    points, extra = rng.normal(size=(size + 3, size)), rng.normal(size=size)
    whole = points.T @ points + np.outer(extra, extra)
    matrix = np.tril(points.T @ points) + np.triu(np.full((size, size), np.nan), 1)
    assert whiten(matrix, extra) == pytest.approx(np.linalg.slogdet(whole)[1])
    np.testing.assert_allclose(matrix, np.linalg.inv(np.linalg.cholesky(whole)), atol=1e-10)

"""Triangular algebra, run as plain Python."""

import numpy as np
import pytest

from skbnp._numerics.triangular import whiten


def test_whitening_survives_a_huge_rank_one_term():
    matrix = np.eye(3)
    assert whiten(matrix, np.full(3, 1e12)) == pytest.approx(np.log(3e24))
    assert np.linalg.norm(matrix @ [1, -1, 0]) == pytest.approx(np.sqrt(2))

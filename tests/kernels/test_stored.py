"""Stored components' densities and draws, against scipy and the definitions."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from skbnp._kernels.categorical import stored as categorical
from skbnp._kernels.gaussian.conditioning import Conditioned
from skbnp._kernels.gaussian.stored import StoredGaussians, whiteners
from skbnp._kernels.rates import stored as rates

MEAN, SHAPE = (
    np.array([0.5, -1.0, 2.0]),
    np.array([[1.0, 0.6, -0.3], [0.6, 2.0, 0.5], [-0.3, 0.5, 1.5]]),
)


def student(freedom, diagonal=False):
    """The component whose predictive is a t with MEAN, SHAPE and these degrees of freedom."""
    matrix = freedom * (np.diag(SHAPE)[:, None] if diagonal else SHAPE)
    nu = np.array([freedom + 2.0 * (not diagonal)])
    return Conditioned(StoredGaussians(MEAN[None], whiteners(matrix[None]), np.array([np.inf]), nu))


@given(st.lists(st.booleans(), min_size=3, max_size=3), st.floats(1.0, 200.0), st.integers(0, 99))
def test_gaps_are_integrated_out_exactly(seen, freedom, seed):
    seen, x = np.array(seen), 3 * np.random.default_rng(seed).normal(size=3)
    ends = np.where(seen, x, -np.inf)[None], np.where(seen, x, np.inf)[None]
    block = SHAPE[np.ix_(seen, seen)]
    expected = stats.multivariate_t(MEAN[seen], block, freedom).logpdf(x[seen]) if seen.any() else 0
    assert student(freedom).log_density(*ends).item() == pytest.approx(expected)
    mean = MEAN + SHAPE[:, seen] @ np.linalg.solve(block, (x - MEAN)[seen])
    assert_allclose(student(freedom).expected_cells(*ends)[0, 0, ~seen], mean[~seen])
    each = stats.t(freedom, MEAN, np.sqrt(np.diag(SHAPE))).logpdf(x)
    assert student(freedom, True).log_density(*ends).item() == pytest.approx(each[seen].sum())


@pytest.mark.parametrize("freedom", [6.0, 60.0])
def test_boxes_that_tile_the_space_sum_to_one_and_are_each_nearly_right(freedom):
    edges = np.array([-np.inf, -1.0, 0.0, 1.0, 2.5, np.inf])
    cells = np.array(list(itertools.product(range(5), repeat=3)))
    found = np.exp(student(freedom).log_density(edges[cells], edges[cells + 1])[0])
    assert found.sum() == pytest.approx(1.0)
    drawn = stats.multivariate_t(MEAN, SHAPE, freedom).rvs(400_000, np.random.default_rng(0))
    counted = np.bincount((np.searchsorted(edges, drawn) - 1) @ [25, 5, 1], minlength=125) / len(
        drawn
    )
    assert abs(found - counted).sum() / 2 < 0.03


@pytest.mark.parametrize("far", [1e3, 1e8, 1e50])
@pytest.mark.parametrize("freedom", [3.0, 1e9])
def test_far_intervals_are_finite_and_unlikely(far, freedom):
    lower = np.array([[far, 0.0, -np.inf], [far, far, far], [-np.inf, -np.inf, 1.0]])
    upper = np.array([[far + 1, 0.0, np.inf], [np.inf] * 3, [-far, np.inf, 2.0]])
    logs = student(freedom).log_density(lower, upper)
    assert np.isfinite(logs).all()
    assert (logs < -15).all()
    assert np.isfinite(student(freedom).expected_cells(lower, upper)).all()


@pytest.mark.parametrize(
    ("stored", "law"),
    [
        ([3.0 / 2.0, 2.0, np.inf], stats.nbinom(3.0, 2.0 / 3.5)),
        ([4.0, np.inf, np.inf], stats.poisson(6.0)),
        ([5.0 / 8.0, 8.0, 2.0], stats.betanbinom(3, 8.0, 5.0)),
        ([1.5, np.inf, 2.0], stats.nbinom(3.0, 0.4)),
    ],
    ids=["gamma-poisson", "poisson", "beta-negative binomial", "negative binomial"],
)
def test_counts_at_an_exposure(stored, law):
    stored, counts, exposure = np.array([[stored]]), np.arange(30.0), np.full(30, 1.5)
    assert_allclose(rates.log_counts(stored, counts[:, None], exposure)[0], law.logpmf(counts))
    assert 1.5 * rates.moments(stored)[0].item() == pytest.approx(law.mean())
    many = np.repeat(stored, 20_000, axis=0)
    drawn = rates.sample_counts(many, np.full(20_000, 1.5), np.random.default_rng(0))
    assert_allclose((drawn <= counts).mean(axis=0), law.cdf(counts), atol=0.012)
    if np.isinf(stored[0, 0, 1]):
        assert_allclose(rates.cdf(stored[0, 0], 1.5, counts + 0.5), law.cdf(counts))


def test_drawn_level_probabilities_are_dirichlet_choice_by_choice():
    shapes, start = np.array([0.3, 2.0, 1.0, 1e-7, 5.0]), np.array([0, 3, 5])
    totals = np.repeat(np.add.reduceat(shapes, start[:-1]), [3, 2])
    stored = np.tile(np.column_stack([shapes / totals, totals]), (20_000, 1, 1))
    drawn = categorical.sample_parameters(stored, start, np.random.default_rng(0))[:, :, 0]
    assert_allclose(np.add.reduceat(drawn, start[:-1], axis=1), 1.0)
    expected = special.digamma(shapes) - special.digamma(totals)
    assert_allclose(np.log(drawn[:, :3]).mean(axis=0), expected[:3], rtol=0.03)

"""The default's judgement of clusters without a row, against Bayes' rule."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbnp._draws import Layout, allocate_draws
from skbnp._engines.mcmc.plaid.absence import judge_absences

N_DRAWS = 5000


def judged(prior, likelihood, weight, n_rows):
    """One group, with rows in component 0 and none in 1, whose weight is `weight` if it has one.

    `likelihood` is the probability of no row given presence.
    """
    rng = np.random.default_rng(0)
    posterior = prior * likelihood / (prior * likelihood + 1 - prior)
    draws = allocate_draws(N_DRAWS, 2, 1, 2, 3, Layout(1, 1), skips_atoms=True)
    draws.labels[:, 1] = 1
    draws.presence[:, 0] = 1, posterior, prior
    draws.sampled_weights[:, 0, 1] = weight * (rng.random(N_DRAWS) < posterior)
    draws.sampled_weights[:, 0, 0] = 1 - draws.sampled_weights[:, 0, 1]
    judge_absences(draws, np.array([n_rows]), rng)
    return draws


@pytest.mark.parametrize(("prior", "used"), [(0.95, 0.4), (0.6, 0.4), (0.2, 0.2)])
@pytest.mark.parametrize("likelihood", [0.1, 0.8])
def test_the_prior_probability_is_lowered_to_at_most_two_fifths(prior, used, likelihood):
    draws = judged(prior, likelihood, weight=0.01, n_rows=50)
    expected = used * likelihood / (used * likelihood + 1 - used)
    error = np.sqrt(expected * (1 - expected) / N_DRAWS)
    assert abs(draws.presence[:, 0, 1].mean() - expected) < 4 * error
    assert_array_equal(draws.presence[:, 0, :2], draws.sampled_weights[:, 0, :2] > 0)
    assert_allclose(draws.presence[:, 0, ::2], np.tile([1, prior], (N_DRAWS, 1)), rtol=1e-6)
    assert_allclose(draws.sampled_weights[:, 0].sum(axis=1), 1, rtol=1e-6)


def test_what_is_negligible_depends_on_the_size_of_the_group():
    assert not judged(0.4, 1.0, weight=1e-5, n_rows=20).presence[:, 0, 1].any()
    assert judged(0.4, 1.0, weight=1e-5, n_rows=20_000).presence[:, 0, 1].mean() > 0.35


def test_judging_again_changes_nothing():
    draws = judged(0.9, 0.5, weight=0.01, n_rows=50)
    before = draws.presence.copy(), draws.sampled_weights.copy()
    judge_absences(draws, np.array([50]), np.random.default_rng(1))
    assert_array_equal(draws.presence, before[0])
    assert_array_equal(draws.sampled_weights, before[1])

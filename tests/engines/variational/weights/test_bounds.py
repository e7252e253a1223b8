"""Each prior's share of the bound, beside probabilities simulated from the prior's definition."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skbnp
from tests.engines.mcmc.plaid.forward import simulate_atoms

GROUPS = np.array([0, 0, 0, 1])
N_SIMULATIONS = 200_000
ARGUMENTS = {
    "group_concentration": "alpha",
    "global_concentration": "gamma",
    "concentration": "gamma",
    "presence": "presence",
    "fraction": "fraction",
}
MODELS = {
    "plaid": skbnp.PlaidAtomsMixture(group_concentration=3, global_concentration=1, presence=0.6),
    "plaid-learned": skbnp.PlaidAtomsMixture(
        group_concentration=(6, 2), global_concentration=(4, 4), presence=(4, 2)
    ),
    "hdp": skbnp.HierarchicalDirichletProcessMixture(global_concentration=(4, 4)),
    "dirichlet": skbnp.DirichletProcessMixture(concentration=1.5),
    "dirichlet-learned": skbnp.DirichletProcessMixture(),
    "fractional": skbnp.FractionalStickBreakingMixture(concentration=0.8, fraction=0.6),
    "fractional-learned": skbnp.FractionalStickBreakingMixture(),
    "pitman-yor": skbnp.SigmaStablePKMixture(sigma=0.3, theta=-0.1),
    "pitman-yor-learned": skbnp.SigmaStablePKMixture(sigma=(2, 5), theta=(2, 2)),
}
every_prior = pytest.mark.parametrize("name", MODELS)


def simulate_pitman_yor(sigma, theta, rng):
    """Each row's atom, if that is one of the first two, and else 2."""
    size = N_SIMULATIONS, 1
    if isinstance(sigma, tuple):
        sigma, theta = rng.beta(*sigma, size), rng.gamma(theta[0], 1 / theta[1], size)
    first, second = (rng.beta(1 - sigma, theta + rank * sigma, size) for rank in (1, 2))
    passes = rng.random((2, N_SIMULATIONS, GROUPS.size)) > [first, second]
    return passes[0] * (1 + passes[1])


@functools.cache
def log_probabilities(name):
    """Of each way to put the rows on the first two atoms."""
    params, rng = MODELS[name].get_params(), np.random.default_rng(0)
    if "sigma" in params:
        atoms = simulate_pitman_yor(params["sigma"], params["theta"], rng)
    else:
        hypers = {short: params[long] for long, short in ARGUMENTS.items() if long in params}
        atoms = simulate_atoms(GROUPS, rng, N_SIMULATIONS, **{"alpha": None} | hypers)
    ways = np.array(list(itertools.product(range(2), repeat=GROUPS.size)))
    return ways, np.log([(atoms == way).all(axis=1).mean() for way in ways])


def slack(name, second):
    """E log p(labels) less the bound, where row i is on the second atom with chance second[i]."""
    counts = np.eye(2)[GROUPS].T @ np.column_stack([1 - second, second])
    weights = MODELS[name]._weight_prior().start(counts, None)
    ways, log_probability = log_probabilities(name)
    second = second if weights.order[0] == 0 else 1 - second
    return np.where(ways, second, 1 - second).prod(axis=1) @ log_probability - weights.bound


@every_prior
def test_the_bound_is_below_the_expected_log_prior_of_doubtful_labels(name):
    chances = np.random.default_rng(0).beta(0.3, 0.3, (40, GROUPS.size))
    assert min(slack(name, each) for each in chances) > -0.03  # the simulation's error


@every_prior
def test_the_bound_is_just_below_the_log_prior_of_sure_labels(name):
    slacks = [slack(name, way.astype(float)) for way in log_probabilities(name)[0]]
    assert min(slacks) > -0.06
    assert max(slacks) < (0.06 if name in ("dirichlet", "pitman-yor") else 1.0)


def random_counts(sizes, n_atoms, rng):
    shares = rng.dirichlet(np.full(n_atoms, rng.choice([0.05, 0.5, 5.0])), sizes.size) + 1e-12
    return sizes[:, None] * shares / shares.sum(axis=1, keepdims=True)


@every_prior
@settings(max_examples=25, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), most=st.sampled_from([1, 2, 5, 50, 5000]))
def test_an_update_reaches_what_the_expected_log_weights_promise(name, seed, most):
    """The rows' update raises that promise, so the bound never falls."""
    rng = np.random.default_rng(seed)
    sizes, n_atoms = rng.integers(1, most + 1, rng.integers(1, 6)), rng.integers(1, 6)
    weights = MODELS[name]._weight_prior().start(random_counts(sizes, n_atoms, rng), rng)
    for length in (1.0, 0.1, 1e-3, 0.0):
        change = length * (random_counts(sizes, n_atoms, rng) - weights.counts)
        promise = weights.bound + (change * weights.expected_log).sum()
        weights = weights.update(weights.counts + change)
        assert weights.bound >= promise - 1e-9 * (1 + abs(promise))


@every_prior
def test_free_atoms_and_the_atoms_places_change_nothing(name):
    counts = random_counts(np.array([30, 8, 200]), 4, np.random.default_rng(1))
    weights = MODELS[name]._weight_prior().start(counts, None)
    places = [5, 2, 0, 4, 3, 1]
    moved = weights.refit(np.pad(counts, ((0, 0), (0, 2)))[:, places])
    assert weights.bound - 1e-9 <= moved.bound < weights.bound + 0.1
    np.testing.assert_allclose(moved.mean()[:, [2, 5, 1, 4]], weights.mean()[:, :4], atol=0.01)


@every_prior
def test_the_draws_have_the_mean_weights(name):
    rng = np.random.default_rng(2)
    counts = np.array([[3.0, 20.0, 0.0, 7.0], [9.0, 1.0, 0.0, 2.0]])
    weights = MODELS[name]._weight_prior().start(counts, rng)
    drawn = weights.draw(4000, rng)
    by_group = drawn.sampled_weights[np.arange(4000)[:, None], drawn.distributions]
    np.testing.assert_allclose(by_group.sum(axis=2), 1.0)
    np.testing.assert_allclose(by_group.mean(axis=0), weights.mean(), atol=0.02)

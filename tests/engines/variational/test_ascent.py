import itertools

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, gammaln, logsumexp

from skbnp._engines.hyper import Hyper
from skbnp._engines.variational import ascent
from skbnp._engines.variational.ascent import hasten_base, iterate, make_state, settle_base
from skbnp._engines.variational.weights.vectors import Dirichlet, Sticks
from skbnp._kernels.product import KernelPrior

from . import naive
from .problems import as_data, every_model, make_model, overlapping, random_factors, state_of


def climb(state, data, n_iterations):
    states = [state]
    for _ in range(n_iterations):
        states.append(iterate(states[-1], data))
    return states


@every_model
def test_bound_never_falls(model):
    rng = np.random.default_rng(0)
    X, groups = overlapping(400, 9, rng)
    state = state_of(X, groups, *random_factors(groups, 7, 5, rng), model)
    bounds = [state.bound for state in climb(state, as_data(X, groups, model), 80)]
    assert np.diff(bounds).min() > -1e-7
    assert bounds[-1] > bounds[0] + 50


@pytest.mark.parametrize("covariance", ["full", "diag"])
@pytest.mark.parametrize("flags", list(itertools.product([False, True], repeat=3))[1:])
def test_learned_base_measure_climbs_to_a_maximum(covariance, flags):
    rng = np.random.default_rng(1)
    names = ("learn_scale", "learn_mean_precision", "learn_degrees_of_freedom")
    model = make_model("fisan", covariance, **dict(zip(names, flags, strict=True)))
    X, groups = overlapping(200, 4, rng)
    state = state_of(X, groups, *random_factors(groups, 4, 3, rng), model)
    states = climb(state, as_data(X, groups, model), 300)
    assert np.diff([state.bound for state in states]).min() > -1e-6
    last = states[-1]
    for name, learned in zip(names, flags, strict=True):
        field = name.removeprefix("learn_")
        value = getattr(last.base.gaussian, field)
        assert np.array_equal(value, getattr(model.base.gaussian, field)) != learned
        for factor in (0.9, 1.1) * learned:
            other = KernelPrior(last.base.gaussian._replace(**{field: value * factor}))
            assert make_state(other, last.summary, last.weights).bound < last.bound


@every_model
def test_iterations_and_bound_equal_the_naive_twin(model):
    rng = np.random.default_rng(2)
    X, groups = overlapping(300, 7, rng)
    factors = random_factors(groups, 5, 3, rng)
    q = naive.fit_globals(X, groups, *factors, model)
    for state in climb(state_of(X, groups, *factors, model), as_data(X, groups, model), 4):
        assert state.bound == pytest.approx(q.bound, rel=1e-8)
        np.testing.assert_allclose(state.weights.membership, q.rho, atol=1e-5)
        q = naive.iterate(X, groups, q, model)


@every_model
def test_bound_equals_a_monte_carlo_estimate_of_its_definition(model):
    rng = np.random.default_rng(3)
    X, groups = overlapping(12, 4, rng)
    factors = random_factors(groups, 3, 3, rng)
    state = iterate(state_of(X, groups, *factors, model), as_data(X, groups, model))
    q = naive.iterate(X, groups, naive.fit_globals(X, groups, *factors, model), model)
    ratios = naive.sample_log_ratio(X, groups, q, 2500, rng)
    assert stats.sem(ratios) < 0.15
    assert abs(ratios.mean() - state.bound) < 4 * stats.sem(ratios)


def log_prior_of_labels(prior, counts):
    """For each configuration's counts, (configurations, rows, length)."""
    hyper = prior.concentration
    values, log_mass = np.array([hyper.value]), np.zeros(1)
    if hyper.learned:
        values = stats.gamma(hyper.a, scale=1 / hyper.b).ppf((np.arange(100) + 0.5) / 100)
        log_mass = np.full(100, -np.log(100))
    c, size = values[:, None, None, None], counts.shape[2]
    if isinstance(prior, Sticks):
        later = counts.sum(axis=2, keepdims=True) - counts.cumsum(axis=2)
        terms = (betaln(1 + counts, c + later) - betaln(1, c))[..., :-1]
    else:
        whole = gammaln(size * c) - gammaln(size * c + counts.sum(axis=2, keepdims=True))
        terms = gammaln(c + counts) - gammaln(c) + whole / size
    return logsumexp(terms.sum(axis=(2, 3)) + log_mass[:, None], axis=0)


def log_marginal(X, base):
    """By the chain rule, as a product of Student predictives."""
    total = 0.0
    for i in range(len(X)):
        for q in naive.fit_atom(X, 1.0 * (np.arange(len(X)) < i), base):
            df = q.nu - len(q.features) + 1
            shape = q.scale * (1 + 1 / q.kappa) / df
            total += stats.multivariate_t(q.mean, shape, df).logpdf(X[i, q.features])
    return total


@every_model
@pytest.mark.parametrize(("n_atoms", "n_distributions"), [(2, 2), (1, 1)])
def test_bound_lies_below_the_exact_log_evidence(model, n_atoms, n_distributions):
    rng = np.random.default_rng(4)
    X, groups = overlapping(5, 2, rng)
    terms, sizes, counts, factors = [], [], [], []
    for labels in map(np.array, itertools.product(range(n_atoms), repeat=5)):
        likelihood = sum(
            log_marginal(X[labels == atom], model.base.gaussian) for atom in range(n_atoms)
        )
        for chosen in itertools.product(range(n_distributions), repeat=2):
            rho = np.eye(n_distributions)[list(chosen)]
            terms.append(likelihood)
            factors.append((np.eye(n_atoms)[labels], rho))
            sizes.append(rho.sum(axis=0)[None])
            counts.append(rho[groups].T @ np.eye(n_atoms)[labels])
    terms += log_prior_of_labels(model.over_distributions, np.array(sizes))
    terms += log_prior_of_labels(model.over_atoms, np.array(counts))
    evidence = logsumexp(terms)

    state = state_of(X, groups, *factors[np.argmax(terms)], model)
    bound = climb(state, as_data(X, groups, model), 50)[-1].bound
    if n_atoms == 1:  # q is then the posterior
        assert bound == pytest.approx(evidence, abs=1e-5)
    else:
        # It began at the best labels' joint probability, less the cost of a separate q(α).
        assert terms.max() - 0.5 < bound < evidence


@pytest.mark.parametrize("step", [hasten_base, settle_base])
def test_steps_of_the_base_measure_raise_the_bound_and_keep_it_true(step):
    rng = np.random.default_rng(0)
    model = make_model(learn_scale=True, learn_mean_precision=True, learn_degrees_of_freedom=True)
    # So large a ν makes plain updates crawl.
    base = model.base.gaussian._replace(
        degrees_of_freedom=np.array([3000.0]), scale=3000.0 * np.eye(2)
    )
    X, groups = overlapping(200, 4, rng)
    state = state_of(
        X, groups, *random_factors(groups, 4, 3, rng), model._replace(base=KernelPrior(base))
    )
    after = step(state)
    assert after.bound > state.bound
    assert after.bound == pytest.approx(make_state(after.base, after.summary, after.weights).bound)


def test_momentum_reaches_the_top_sooner_on_true_bounds():
    rng, model = np.random.default_rng(0), make_model()
    X, groups = overlapping(3000, 2, rng)
    data = as_data(X, groups, model)
    first = state_of(X, groups, *random_factors(groups, 4, 1, rng), model)
    bounds = [(last := state).bound for state in ascent.climb(first, data, 1e-3)]
    assert np.diff(bounds).min() >= 0
    assert 0 <= iterate(last, data).bound - last.bound < 2e-3
    assert climb(first, data, 2 * len(bounds))[-1].bound < last.bound


def test_one_label_has_its_exact_evidence_where_the_concentrations_prior_is_cut_off():
    vague = Dirichlet(Hyper(1.0, True, 1e-3, 1e-3))  # 97% of it lies below the least value
    assert vague.fit(np.array([[1.0, 0, 0, 0]]), 1.0).bound == pytest.approx(-np.log(4), abs=0.01)

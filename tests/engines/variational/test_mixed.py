"""Levels, counts, rounded cells, bounds and gaps, against dense arithmetic and exact evidences."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import digamma, entr, gammaln, log_ndtr, logsumexp, ndtr, softmax

from skbnp._engines.hyper import Hyper
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational import passes, responsibilities
from skbnp._engines.variational.ascent import hasten_base, iterate, make_state
from skbnp._engines.variational.atoms import fit_atoms
from skbnp._engines.variational.start import start
from skbnp._engines.variational.tiles import open_cells
from skbnp._engines.variational.weights.nested import NestedPrior
from skbnp._engines.variational.weights.vectors import Dirichlet
from skbnp._kernels.categorical.slots import LevelPrior
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rates.slots import RatePrior
from skbnp._kernels.rows import GAP, Rows

from .problems import make_model

B = 0.7
WEIGHTS = NestedPrior(Dirichlet(Hyper(1.0)), Dirichlet(Hyper(B)), 1)
SHARE, START = np.array([0.3, 0.7, 0.2, 0.5, 0.3]), np.array([0, 2, 5])


def make_prior(n_features, covariance="full", spread=0.0, **flags):
    gaussian = make_model(covariance=covariance, n_features=n_features, **flags).base.gaussian
    if not n_features:
        gaussian = gaussian._replace(scale=np.zeros((0, 1)))
    median, sizes = np.array([1.5, 4.0]), np.array([np.inf, 5.0])
    levels = LevelPrior(START, SHARE, median.copy(), median, np.full(2, spread))
    return KernelPrior(
        gaussian, levels, RatePrior(np.array([2.0, 6.0]), np.ones(2), sizes, spread=spread)
    )


def make_rows(n_rows, n_features, rng, gaps=0.2, bound=1.2, step=0.5):
    """The first Gaussian column is rounded, and all are cut off on both sides."""
    kind = rng.integers(2, size=(n_rows, 1))
    values = rng.normal(size=(n_rows, n_features)) + rng.normal(size=(n_rows, 1)) + 2 * kind - 1
    values = values.clip(-bound, bound)
    half = step / 2 * (np.arange(n_features) == 0)
    is_gap = rng.random(values.shape) < gaps
    lower = np.where(is_gap | (values == -bound), -np.inf, values - half)
    upper = np.where(is_gap | (values == bound), np.inf, values + half)
    levels = np.column_stack(
        [rng.binomial(1, 0.2 + 0.6 * kind), 2 + rng.binomial(2, 0.7 - kind / 2)]
    )
    exposure = rng.choice([0.5, 1.0, 2.0], n_rows)
    counts = 1.0 * rng.poisson(exposure[:, None] * [1, 3] * (1 + 2 * kind))
    for block in (levels, counts):
        block[rng.random(block.shape) < gaps] = GAP
    groups = np.arange(n_rows) % min(n_rows, 3)
    return Rows(
        values * ~is_gap, groups, 3, lower, upper, levels.astype(np.int32), counts, exposure
    )


def as_data(rows, prior):
    return passes.make_data(rows, rows.group, prior, Monitor()).hold()


def latent_values(lower, upper, centre, covariance):
    """The mean, covariance and entropy of q(a row's latent values), by conditioning."""
    size = len(lower)
    is_gap, is_open = np.isinf(lower) & np.isinf(upper), np.isinf(upper - lower)
    mean, variances, entropies = np.zeros((3, size))
    mean[~is_open], widths = (lower[~is_open] + upper[~is_open]) / 2, (upper - lower)[~is_open]
    variances[~is_open], entropies[~is_open] = widths**2 / 12, np.log(widths + (widths == 0))
    seen = np.flatnonzero(~is_gap)
    precision = np.zeros((size, size))
    precision[np.ix_(seen, seen)] = np.linalg.inv(covariance[np.ix_(seen, seen)])
    for a in list(np.flatnonzero(is_open & ~is_gap)) * 60:
        sd = precision[a, a] ** -0.5
        free = mean[a] - precision[a] @ (mean - centre) * sd**2
        side = 1 if np.isinf(upper[a]) else -1
        z = side * (free - (lower[a] if side > 0 else upper[a])) / sd
        log_mass = log_ndtr(z)
        ratio = np.exp(-z * z / 2 - log_mass) / np.sqrt(2 * np.pi)
        mean[a], variances[a] = free + side * sd * ratio, sd**2 * (1 - ratio * (ratio + z))
        entropies[a] = np.log(np.sqrt(2 * np.pi * np.e) * sd) + log_mass - z * ratio / 2
    slopes = covariance[is_gap] @ precision
    left = (covariance[is_gap] - slopes @ covariance)[:, is_gap]
    mean[is_gap] = centre[is_gap] + slopes @ (mean - centre)
    spreading = np.eye(size)
    spreading[is_gap] = slopes * is_open  # a rounded cell's noise is independent of the gaps
    spread = spreading @ np.diag(variances) @ spreading.T
    spread[np.ix_(is_gap, is_gap)] += left
    return mean, spread, entropies.sum() + np.linalg.slogdet(2 * np.pi * np.e * left)[1] / 2


def dense_pass(rows, densities, log_weights):
    n_features = rows.values.shape[1]
    features = np.zeros((rows.group.size, n_features + 9))
    features[:, n_features:-4] = (rows.levels[:, :, None] == np.arange(5)).sum(axis=1)
    features[:, -4:] = np.c_[rows.counts.clip(0), (rows.counts >= 0) * rows.exposure[:, None]]
    logits, parts = log_weights[rows.group] + densities.peak + features @ densities.slopes.T, []
    for atom, (centre, whitener) in enumerate(zip(*densities[1:3], strict=True)):
        whitener = np.diag(whitener[:, 0]) if whitener.shape[1] == 1 else whitener
        half = whitener.T @ whitener
        ends = zip(rows.lower, rows.upper, strict=True)
        found = [latent_values(*each, centre, np.linalg.inv(2 * half)) for each in ends]
        mean, spread, entropy = map(np.array, zip(*found, strict=True))
        squares = spread + (mean - centre)[:, :, None] * (mean - centre)[:, None]
        logits[:, atom] += entropy - (squares * half).sum(axis=(1, 2))
        parts.append((mean, spread, entropy))
    return softmax(logits, axis=1), features, *map(np.array, zip(*parts, strict=True))


def check_a_pass(seed, n_rows, n_features, covariance, gaps):
    rng = np.random.default_rng(seed)
    rows, prior = make_rows(n_rows, n_features, rng, gaps), make_prior(n_features, covariance)
    data = as_data(rows, prior)
    state = start(data, WEIGHTS, prior, 3, rng)
    densities, log_weights = state.atoms.densities, rng.normal(size=(data.n_groups, 3))
    xi, features, means, spreads, entropies = dense_pass(rows, densities, log_weights)
    moments, group_counts, entropy, census = data.summarise(densities, log_weights)
    close = {"atol": 2e-3 * np.sqrt(n_rows)}  # what the ascent on cells at a bound leaves
    np.testing.assert_allclose(group_counts, np.eye(data.n_groups)[rows.group].T @ xi, **close)
    wanted = entr(xi).sum() + (xi.T * entropies).sum()
    np.testing.assert_allclose(entropy + census.rounding, wanted, **close)
    sums = np.einsum("ik,kia->ka", xi, means)
    np.testing.assert_allclose(moments.size[:, None] * moments.mean, sums, **close)
    gap = means - moments.mean[:, None]
    scatter = np.einsum("ik,kiab->kab", xi, spreads + gap[..., None] * gap[:, :, None])
    if moments.scatter.shape[2] == 1:
        scatter = scatter.diagonal(axis1=1, axis2=2)[..., None]
    np.testing.assert_allclose(moments.scatter, scatter, **close)
    tallies = (xi.T @ features)[:, n_features:]
    np.testing.assert_allclose(moments.tallies[:, n_features:], tallies, **close)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 99),
    n_rows=st.sampled_from([1, 9, 33, 131]),
    n_features=st.integers(0, 4),
    covariance=st.sampled_from(["full", "diag"]),
    gaps=st.sampled_from([0.0, 0.2, 0.6]),
)
def test_a_pass_equals_dense_arithmetic(seed, n_rows, n_features, covariance, gaps):
    check_a_pass(seed, n_rows, n_features, covariance, gaps)


@pytest.mark.parametrize("z", [-1e4, -31.0, -29.99, -7.3, -0.01, 0.0, 1.234, 8.99, 50.0])
def test_the_table_of_tails(z):
    mean, variance, gain = open_cells._tail(z, open_cells._TAILS)
    nodes = np.linspace(0, 1, 400_001) * (40 / -z if z < -3 else z + 14)  # beyond the cut
    logs = z * nodes - nodes**2 / 2
    mass = softmax(logs + np.log(np.r_[0.5, np.ones(nodes.size - 2), 0.5]))
    assert mean == pytest.approx(mass @ nodes - z, abs=1e-6)
    assert variance == pytest.approx(mass @ (nodes - mass @ nodes) ** 2, rel=1e-3)
    entropy = -mass @ logs + logsumexp(logs) + np.log(nodes[1])
    assert gain == pytest.approx(entropy - variance / 2 - np.log(2 * np.pi) / 2, abs=1e-4)


def test_slopes_are_expected_logs():
    prior, rng = make_prior(0), np.random.default_rng(0)
    state = start(as_data(make_rows(30, 0, rng), prior), WEIGHTS, prior, 2, rng)
    moments = state.summary.moments
    for tallies, slopes in zip(moments.tallies, state.atoms.densities.slopes, strict=True):
        shapes = 4.0 * SHARE[2:] + tallies[2:5]
        np.testing.assert_allclose(slopes[2:5], digamma(shapes) - digamma(shapes.sum()))
        rate = stats.gamma(1 + tallies[5], scale=1 / (1 / 2 + tallies[7]))
        chance = stats.beta(1 + tallies[6], 1 + 5 * (1 / 6 + tallies[8]))
        of_counts = rate.expect(np.log), chance.expect(np.log)
        of_exposures = -rate.mean(), 5 * chance.expect(lambda p: np.log1p(-p))
        np.testing.assert_allclose(slopes[5:], [*of_counts, *of_exposures], rtol=1e-6)
    assert fit_atoms(moments.times(0.0), prior).log_evidence == pytest.approx(0, abs=1e-12)


def log_evidence(rows, prior):
    """Of one component, by quadrature over the prior's quantiles."""
    total, levels = 0.0, (np.arange(40_000) + 0.5) / 40_000
    for column, (first, stop) in enumerate(itertools.pairwise(START)):
        shapes = prior.categorical.concentration[column] * SHARE[first:stop]
        for level in rows.levels[rows.levels[:, column] != GAP, column] - first:
            total += np.log(shapes[level] / shapes.sum())
            shapes[level] += 1
    rates, chances = stats.expon.ppf(levels, scale=2), stats.beta.ppf(levels, 1, 1 + 5 / 6)
    logs = np.zeros((2, levels.size))
    for (first, second), exposure in zip(rows.counts, rows.exposure, strict=True):
        logs[0] += stats.poisson.logpmf(first, exposure * rates) if first != GAP else 0
        logs[1] += stats.nbinom.logpmf(second, 5 * exposure, 1 - chances) if second != GAP else 0
    total += (logsumexp(logs, axis=1) - np.log(levels.size)).sum()
    if rows.values.shape[1]:
        base, levels = prior.gaussian, (np.arange(300) + 0.5) / 300
        law = stats.invgamma(base.degrees_of_freedom[0] / 2, scale=base.scale[0, 0] / 2)
        sd = np.sqrt(law.ppf(levels))[:, None]
        mean = base.mean[0] + sd / np.sqrt(base.mean_precision[0]) * stats.norm.ppf(levels)
        upper, lower = (ndtr((ends[:, :, None] - mean) / sd) for ends in (rows.upper, rows.lower))
        total += np.log((upper - lower).prod(axis=0).mean())
    return total


@pytest.mark.parametrize(("n_features", "loss"), [(0, 0.0), (1, 1.0)])
def test_one_atom_has_nearly_the_exact_evidence(n_features, loss):
    rng, prior = np.random.default_rng(1), make_prior(n_features)
    rows = make_rows(12, n_features, rng)
    data = as_data(rows, prior)
    state = start(data, WEIGHTS, prior, 1, rng)
    assert -loss - 1e-3 < state.bound - log_evidence(rows, prior) < 1e-3


@pytest.mark.parametrize("n_features", [0, 1])
def test_the_bound_lies_below_the_exact_evidence(n_features):
    rng, prior = np.random.default_rng(2), make_prior(n_features)
    rows = make_rows(5, n_features, rng)
    masks = np.array(list(itertools.product([False, True], repeat=5)))
    evidences = np.array([log_evidence(rows.take(mask), prior) for mask in masks])
    sizes = np.c_[masks.sum(axis=1), 5 - masks.sum(axis=1)]
    terms = (gammaln(B + sizes) - gammaln(B)).sum(axis=1) + gammaln(2 * B) - gammaln(2 * B + 5)
    terms += evidences + evidences[::-1]
    bound = start(as_data(rows, prior), WEIGHTS, prior, 2, rng).bound
    assert terms.max() - 3 < bound < logsumexp(terms)


@pytest.mark.parametrize("covariance", ["full", "diag"])
def test_the_bound_never_falls_and_the_priors_climb_to_a_maximum(covariance):
    rng = np.random.default_rng(3)
    prior = make_prior(3, covariance, spread=1.5, learn_scale=True, learn_mean_precision=True)
    data = as_data(make_rows(300, 3, rng), prior)
    states = [start(data, WEIGHTS, prior, 4, rng)]
    for _ in range(40):
        states += [iterate(states[-1], data)]
        states += [hasten_base(states[-1])]
    assert np.diff([state.bound for state in states]).min() > -1e-4
    base, summary, weights, _, bound = states[-1]
    names = [("categorical", "concentration"), ("rates", "shape"), ("rates", "size")]
    for (family, name), factor in itertools.product(names, (0.8, 1.25)):
        own = getattr(base, family)
        other = base._replace(**{family: own._replace(**{name: getattr(own, name) * factor})})
        assert make_state(other, summary, weights).bound < bound


@pytest.mark.parametrize("covariance", ["full", "diag"])
def test_tiles_stay_within_their_arrays(monkeypatch, covariance):
    rng, prior = np.random.default_rng(0), make_prior(2, covariance)
    data = as_data(make_rows(133, 2, rng), prior)
    state = start(data, WEIGHTS, prior, 3, rng)
    compiled = iterate(state, data).bound
    add_tiles = responsibilities.add_tiles
    monkeypatch.setattr(passes, "add_tiles", getattr(add_tiles, "py_func", add_tiles))
    assert iterate(state, data).bound == pytest.approx(compiled)

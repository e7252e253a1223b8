"""Shifts under q, against dense algebra in which μ and every δ are one regression's slopes."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import digamma, entr, multigammaln, softmax
from sklearn.metrics import adjusted_rand_score

from skbnp import DirichletProcessMixture, SharedAtomsNestedMixture
from skbnp._engines.monitor import Monitor
from skbnp._engines.variational import fit, ladder
from skbnp._engines.variational.ascent import iterate
from skbnp._engines.variational.passes import make_data
from skbnp._engines.variational.start import start
from skbnp._kernels.gaussian.shift_prior import ShiftPrior
from skbnp._kernels.rows import Rows

from .problems import make_model, overlapping
from .test_mixed import WEIGHTS, make_prior, make_rows

both_shapes = pytest.mark.parametrize("covariance", ["full", "diag"])


def started(rows, sites, prior, rng, size=0.3):
    offsets = size * rng.normal(size=(sites.max() + 1, rows.values.shape[1]))
    prior = prior._replace(shifts=ShiftPrior(offsets, np.array([0.3]), np.full(2, 0.2)))
    data = make_data(rows._replace(site=sites), rows.group, prior, Monitor(), sites).hold()
    return start(data, WEIGHTS, prior, 3, rng), data


def responsibilities(state, data):
    shares = np.zeros((len(data.groups), state.sizes.size))
    blocks = data.read_responsibilities(state.atoms.densities, state.log_weights, lambda *b: b)
    for rows, block in blocks:
        shares[rows] = block
    return shares


def dense_atom(X, sites, shares, base, features):
    """One atom's term of the bound and its rows' expected log densities, on some features."""
    prior, gaussian, size = base.shifts, base.gaussian, len(features)
    scale = gaussian.scale if size > 1 else gaussian.scale[features]
    Y, doubts = (X - prior.offsets[sites] - gaussian.mean)[:, features], prior.doubts[:, features]
    design = np.column_stack([np.ones(len(X)), np.eye(len(doubts))[sites]])
    before = np.diag(np.r_[gaussian.mean_precision, np.full(len(doubts), 1 / prior.variance[0])])
    after = before + design.T * shares @ design
    slopes = np.linalg.solve(after, design.T * shares @ Y)
    left = before.diagonal()[1:] / after.diagonal()[1:]  # of an offset, by its δ
    spread = scale + Y.T * shares @ Y - slopes.T @ after @ slopes
    spread += np.diag((shares @ design[:, 1:] * left) @ doubts)
    old = gaussian.degrees_of_freedom[0]
    new, log_det = old + shares.sum(), lambda matrix: np.linalg.slogdet(matrix)[1]
    term = size * (log_det(before) - log_det(after) - shares.sum() * np.log(np.pi))
    term += old * log_det(scale) - new * log_det(spread)
    term = term / 2 + multigammaln(new / 2, size) - multigammaln(old / 2, size)
    precision, logits = new * np.linalg.inv(spread), []
    peak = digamma((new - np.arange(size)) / 2).sum() - log_det(np.pi * spread)
    for gap, row, site in zip(Y - design @ slopes, design, sites, strict=True):
        doubt = size * row @ np.linalg.solve(after, row)
        doubt += left[site] ** 2 * precision.diagonal() @ doubts[site]
        logits.append((peak - gap @ precision @ gap - doubt) / 2)
    return np.r_[term, logits]


@both_shapes
@pytest.mark.parametrize(("n_sites", "pooled"), [(2, False), (7, True), (90, False)])
def test_the_bound_and_the_pass_are_those_of_a_plain_loop(covariance, n_sites, pooled):
    rng = np.random.default_rng(0)
    X, sites = overlapping(90, n_sites, rng)
    rows = Rows.exact(X, sites * (not pooled), 0)
    before, data = started(rows, sites, make_model(covariance=covariance).base, rng)
    state, shares = iterate(before, data), responsibilities(before, data)
    blocks = [[0, 1]] if covariance == "full" else [[0], [1]]
    dense = np.array(
        [sum(dense_atom(X, sites, r, state.base, f) for f in blocks) for r in shares.T]
    )
    prior = state.base.shifts
    bound = dense[:, 0].sum() + entr(shares).sum() + state.weights.bound
    bound += stats.norm.entropy(scale=prior.doubts**0.5).sum()
    bound += stats.norm.logpdf(prior.offsets, scale=prior.offset_variances**0.5).sum()
    bound -= (prior.doubts / prior.offset_variances).sum() / 2
    ratios = np.r_[prior.variance / 0.03, prior.offset_variances / 0.01]
    assert state.bound == pytest.approx(bound - (np.log(ratios) ** 2).sum() / 2 / 2.5**2, abs=1e-5)
    logits = dense[:, 1:].T + state.log_weights[rows.group]
    assert_allclose(responsibilities(state, data), softmax(logits, axis=1), atol=1e-7)


@both_shapes
@pytest.mark.parametrize("n_sites", [2, 9, 120])
@pytest.mark.parametrize("bound", [1.2, 99.0])
def test_an_iteration_never_lowers_the_bound_of_a_mixed_table(covariance, n_sites, bound):
    rng = np.random.default_rng(n_sites)
    prior = make_prior(2, covariance, learn_mean_precision=True)
    rows, sites = make_rows(120, 2, rng, bound=bound), np.arange(120) % n_sites
    state, data = started(rows, sites, prior, rng)
    bounds = [(state := iterate(state, data)).bound for _ in range(40)]
    assert np.diff(bounds).min() > -1e-6


@both_shapes
def test_open_cells_move_with_their_sites(covariance):
    rng = np.random.default_rng(0)
    rows, sites = make_rows(70, 2, rng), rng.integers(5, size=70)
    state, data = started(rows, sites, make_prior(2, covariance), rng)
    steps, densities = 5 * rng.normal(size=(5, 2)), state.atoms.densities
    ends = {name: getattr(rows, name) + steps[sites] for name in ("values", "lower", "upper")}
    moved = make_data(rows._replace(site=sites, **ends), rows.group, data.prior, Monitor(), sites)
    further = densities._replace(shifts=densities.shifts + np.pad(steps, ((0, 0), (1, 0))))
    here = data.summarise(densities, state.log_weights)
    there = moved.summarise(further, state.log_weights)
    assert there.entropy == pytest.approx(here.entropy)
    assert_allclose(there.moments.scatter, here.moments.scatter, atol=1e-7)


@both_shapes
def test_pooled_moments_are_those_of_all_the_rows(covariance):
    rng = np.random.default_rng(0)
    X, sites = overlapping(80, 5, rng)
    state, data = started(Rows.exact(X, sites, 0), sites, make_model("cam", covariance).base, rng)
    first, second, whole = (
        data.hold(rows).summarise(state.atoms.densities, state.log_weights).moments
        for rows in (np.arange(7), np.arange(7, 80), None)
    )
    pooled = first.times(0.3).pool(second).pool(first.times(0.7))
    assert_allclose(pooled.scatter, whole.scatter, atol=1e-9)
    assert_allclose(*(each.pairs * each.pairs[:, :, :1] for each in (pooled, whole)), atol=1e-9)


@pytest.mark.parametrize(
    ("cls", "inference"),
    [
        *itertools.product([SharedAtomsNestedMixture], ["variational", "stochastic"]),
        (DirichletProcessMixture, "variational"),
    ],
)
def test_groups_that_a_sample_left_out_get_their_shifts(cls, inference, monkeypatch):
    monkeypatch.setattr(ladder, "FIRST_RUNG", 500)
    monkeypatch.setattr(ladder, "SECOND_RUNG", 1000)
    monkeypatch.setattr(fit, "MOST_HELD", 2000)
    rng = np.random.default_rng(0)
    groups, classes = rng.integers(40, size=3000), rng.integers(2, size=3000)
    means = [[0, 0], [14, 0]] + rng.normal(size=(40, 2, 2)) + 2 * rng.normal(size=(40, 1, 2))
    X = means[groups, classes] + rng.normal(size=(3000, 2))
    model = cls(group_shift=True, inference=inference, n_init=1, n_draws=20, random_state=0)
    model.fit(X, groups=groups)
    assert adjusted_rand_score(classes, model.labels_) > 0.99
    assert_allclose(model.group_means_[:, model.means_[:, 0].argsort()], means, atol=0.7)

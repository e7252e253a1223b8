"""Chains find many small clusters where the posterior has them, and are otherwise left alone."""

import copy
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score

import skbnp
from skbnp import SigmaStablePKMixture, priors
from skbnp._engines.mcmc import chain
from skbnp._engines.mcmc.collapsed.clusters import allocate_clusters, seat_rows
from skbnp._engines.mcmc.narrow_mode import log_mode_evidence, narrow_start
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.product import KernelPrior
from skbnp._kernels.rows import Rows

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

SHORT = {"n_burn": 100, "n_draws": 50, "n_init": 1, "random_state": 0}


def grid(shape, gap):
    return gap * np.indices(shape).reshape(len(shape), -1).T


def scattered(n_clusters, n_features, gap):
    rng, centers = np.random.default_rng(0), np.empty((0, n_features))
    while len(centers) < n_clusters:
        center = rng.uniform(0, 1.6 * gap * n_clusters ** (1 / n_features), n_features)
        if (np.linalg.norm(centers - center, axis=1) >= gap).all():
            centers = np.vstack([centers, center])
    return centers


def draw(centers, sizes, spreads=1.0):
    truth = np.repeat(np.arange(len(centers)), sizes)
    noise = np.random.default_rng(0).normal(size=(truth.size, centers.shape[1]))
    return centers[truth] + np.broadcast_to(spreads, len(centers))[truth, None] * noise, truth


def assert_found(model, truth):
    """A cluster's outlying row may be put alone."""
    n_clusters = truth.max() + 1
    assert n_clusters <= np.unique(model.labels_).size <= 1.15 * n_clusters
    assert adjusted_rand_score(truth, model.labels_) > 0.95


def test_the_default_finds_49_clusters_of_four_rows():
    X, truth = draw(grid((7, 7), 20), 4)
    model = SigmaStablePKMixture(n_jobs=1, random_state=0).fit(X)
    assert_found(model, truth)
    assert model.converged_
    assert model.n_iter_ == model.n_burn + model.n_draws


LAYOUTS = {
    "line": (grid((20,), 30), 3),
    "scattered line": (scattered(50, 1, 20), 4),
    "close grid": (grid((7, 7), 10), 4),
    "scattered plane": (scattered(100, 2, 10), 3),
    "cube": (grid((4, 4, 4), 10), 3 + np.arange(64) % 4),
    "a feature of noise": (grid((7, 7, 1), 30), 4),
    "ten features": (scattered(20, 10, 10), 6),
    "beside wide ones": (
        np.vstack([grid((7, 6), 40), [[-60, 0], [-120, 0], [-180, 0]]]),
        [4] * 42 + [150] * 3,
        [1] * 42 + [6] * 3,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_small_clusters_are_found_in_any_layout(layout):
    X, truth = draw(*LAYOUTS[layout])
    assert_found(SigmaStablePKMixture(**SHORT).fit(X), truth)


@pytest.mark.parametrize(
    "model",
    [
        SigmaStablePKMixture(covariance_type="diag"),
        SigmaStablePKMixture(covariance_type="tied"),
        SigmaStablePKMixture(tilting="generalized_gamma", sigma=(2.0, 6.0)),
        SigmaStablePKMixture(mean_covariance_prior=1e4 * np.eye(2)),
        skbnp.DirichletProcessMixture(),
        skbnp.FractionalStickBreakingMixture(),
        skbnp.MixtureOfFiniteMixtures(),
        skbnp.HierarchicalDirichletProcessMixture(),
        skbnp.PlaidAtomsMixture(),
        skbnp.SemiHDPMixture(),
        skbnp.SharedAtomsNestedMixture(inference="mcmc", variant="cam"),
        skbnp.SharedAtomsNestedMixture(inference="mcmc", variant="fcam"),
        skbnp.SharedAtomsNestedMixture(inference="mcmc", max_clusters=60),
    ],
    ids=lambda model: "".join(repr(model).split())[:70],
)
def test_every_sampler_finds_them(model):
    X, truth = draw(grid((7, 7), 40), 4)
    assert_found(model.set_params(**SHORT).fit(X, groups=np.arange(len(X)) % 2), truth)


@pytest.mark.filterwarnings("ignore:All of max_")
@pytest.mark.parametrize("n_atoms", [25, 48])
def test_a_start_keeps_within_the_atoms_that_the_prior_has(n_atoms):
    X, _ = draw(grid((7, 7), 40), 4)
    model = skbnp.SharedAtomsNestedMixture(inference="mcmc", max_clusters=n_atoms, **SHORT)
    assert model.fit(X, groups=np.arange(len(X)) % 2).trace_["n_clusters"].max() <= n_atoms


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (SigmaStablePKMixture(), load_iris().data),
        (SigmaStablePKMixture(), np.random.default_rng(0).normal(size=(200, 1))),
        # Here the trial stays among the 49 clusters, and loses by their prior.
        (skbnp.DirichletProcessMixture(concentration=1e-4), draw(grid((7, 7), 12), 4)[0]),
    ],
    ids=["iris", "one Gaussian", "a prior against them"],
)
def test_other_chains_are_exactly_what_they_would_be_without_the_search(model, X, monkeypatch):
    searched = model.set_params(**SHORT).fit(X).trace_["log_likelihood"]
    monkeypatch.setattr(chain, "narrow_start", lambda *args: None)
    assert_array_equal(model.fit(X).trace_["log_likelihood"], searched)


@pytest.mark.parametrize(
    "model",
    [
        SigmaStablePKMixture(sigma=0.4, theta=2.0),
        skbnp.DirichletProcessMixture(concentration=3.0),
        skbnp.DirichletProcessMixture(),
        skbnp.MixtureOfFiniteMixtures(weight_concentration=0.4),
    ],
    ids=repr,
)
def test_modes_are_weighed_by_the_prior_of_the_model(model, monkeypatch):
    samplers, sampler_of = [], type(model)._sampler
    monkeypatch.setattr(
        type(model), "_sampler", lambda *args: samplers.append(sampler_of(*args)) or samplers[0]
    )
    copy.copy(model).set_params(n_burn=0, n_draws=1).fit([[0.0], [1.0], [3.0]])
    fine, coarse = np.array([3, 3, 2, 2, 1, 1]), np.array([8, 4])
    found = samplers[0].log_partition_prior(fine) - samplers[0].log_partition_prior(coarse)
    exact = priors.log_partition_proba(model, fine) - priors.log_partition_proba(model, coarse)
    assert found == pytest.approx(exact, abs=0.01)


def pooled_rows(values):
    return Rows.exact(values, np.zeros(len(values), np.int64), 1)


def spherical_base(n_features, variance):
    scale = 30.0 * variance * np.eye(n_features)
    return BaseMeasure(np.zeros(n_features), scale, np.array([0.01]), np.array([30.0]))


def test_a_mode_counts_both_labels_of_a_row_between_two_clusters():
    def evidence(middle, side):
        values = np.array([*np.linspace(-6, -4, 10), *np.linspace(4, 6, 10), middle])[:, None]
        rows = pooled_rows(values)
        clusters = allocate_clusters(rows, KernelPrior(spherical_base(1, 0.5)), 4)
        seat_rows(clusters, rows, np.array([0] * 10 + [1] * 10 + [side]))
        return log_mode_evidence(clusters, rows)

    # The two partitions have equal priors, and either one stands for their sum.
    assert evidence(0.5, 0) == pytest.approx(evidence(0.5, 1), abs=1e-3)


@given(st.integers(1, 60), st.integers(1, 4), st.integers(1, 60), st.integers(0, 2**32 - 1))
def test_a_start_is_usable_whatever_the_ties(n_rows, n_features, n_distinct, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n_distinct, n_features))[rng.integers(n_distinct, size=n_rows)]
    base = spherical_base(n_features, 0.5)._replace(learn_mean_precision=True)
    start = narrow_start(pooled_rows(values), base, 8, math.inf)
    if start is not None:
        assert np.bincount(start.labels).all()
        assert (start.base.scale.diagonal() > 30.0 * base.hyperprior.variance_floor).all()
        assert 0 < start.base.mean_precision[0] <= 1


@pytest.mark.parametrize("seed", range(2))
def test_thin_spiral_arms_are_not_taken_for_one_gaussian(seed):
    rng = np.random.default_rng(seed)
    arms, turn = np.arange(300) % 3, np.repeat(np.linspace(0.5, 6.5, 100), 3)
    places = (1 + turn) * np.exp(1j * (turn + 2 * np.pi * arms / 3))
    X = np.column_stack([places.real, places.imag]) + rng.normal(0, 0.03, (300, 2))
    model = skbnp.PlaidAtomsMixture(n_draws=200, random_state=seed).fit(X, groups=np.zeros(300))
    assert adjusted_rand_score(arms, model.labels_) > 0.95

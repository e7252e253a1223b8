"""Gibbs passes given drawn parameters, which the engines' own tests of six rows seldom make."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import skbnp._estimators.poisson_kingman
from skbnp import SigmaStablePKMixture
from skbnp._engines.mcmc.collapsed import clusters
from skbnp._engines.mcmc.nested import sampler as nested
from skbnp._engines.mcmc.plaid import sampler as plaid
from skbnp._engines.mcmc.poisson_kingman.sampler import Moves
from skbnp._engines.mcmc.semi_hdp import sampler as semi_hdp
from skbnp._kernels import likelihoods, product
from skbnp._kernels.gaussian import statistics as gaussian
from skbnp._kernels.gaussian.base_measure import BaseMeasure
from skbnp._kernels.gaussian.parameters import draw_component
from skbnp._kernels.rows import Rows
from skbnp._numerics.lanes import WIDTH
from tests import exact, reference
from tests.engines.mcmc.poisson_kingman.fitting import log_prior


def only(moves, **counts):
    return moves(**dict.fromkeys(moves._fields, 0) | counts)


@pytest.fixture
def drawn_passes_only(monkeypatch):
    monkeypatch.setattr(clusters, "drawn_share", lambda *_: 1.0)
    rows = {"row_passes": 2}
    monkeypatch.setattr(
        skbnp._estimators.poisson_kingman, "default_moves", lambda _: only(Moves, **rows)
    )
    for sampler, moves in [
        (plaid.PlaidSampler, only(plaid.Moves, stick_rounds=1, swaps=1, **rows)),
        (nested.NestedSampler, only(nested.Moves, group_passes=1, swaps=1, **rows)),
        (semi_hdp.SemiHDPSampler, only(semi_hdp.Moves, group_passes=1, **rows)),
    ]:
        monkeypatch.setattr(sampler, "moves", moves)


@pytest.mark.filterwarnings("ignore:All of max_")
@pytest.mark.parametrize(
    "name",
    [
        "pam_2d_new_group",
        "pam_diag",
        "pam_count",
        "fsbp",
        "san_fisan",
        "san_cam",
        "pk_pitman_yor",
        "semihdp_2d",
    ],
)
def test_reference_cases(drawn_passes_only, name):
    reference.assert_matches_case(reference.fit_case(name, n_jobs=1, thin=2), name)


@pytest.mark.parametrize("name", ["pam_2d_new_group", "semihdp_2d"])
def test_passes_that_read_a_table_of_distances(drawn_passes_only, name, monkeypatch):
    monkeypatch.setattr(clusters, "drawn_share", lambda *_: 0.0)
    reference.assert_matches_case(reference.fit_case(name, n_jobs=1, thin=2), name)


def test_tied_covariances(drawn_passes_only):
    prior = {"sigma": 0.3, "theta": 0.8}
    model = SigmaStablePKMixture(covariance_type="tied", **prior, **exact.BASE)
    model.set_params(n_draws=20_000, random_state=0).fit(exact.X)
    every = exact.partitions(6)
    likelihood = [exact.log_likelihood(exact.X, labels, exact.BASE, "tied") for labels in every]
    exact.assert_matches(exact.label_draws(model), log_prior(**prior) + likelihood)


def test_both_kinds_of_pass_agree_on_rows_that_fill_several_tables(drawn_passes_only, monkeypatch):
    X = np.random.default_rng(0).standard_t(3, size=(2 * WIDTH + 5, 2)) * [2.0, 1.0]
    model = SigmaStablePKMixture(sigma=0.4, theta=1.0, n_draws=15_000, random_state=0, **exact.BASE)
    drawn = model.fit(X).coclustering()
    monkeypatch.setattr(clusters, "drawn_share", lambda *_: 0.0)
    assert_allclose(drawn, model.fit(X).coclustering(), atol=0.05)


@given(st.integers(1, 7), st.booleans(), st.integers(0, 39), st.integers(0, 999))
def test_the_table_holds_ratios_of_densities(d, diagonal, first_row, seed):
    rng = np.random.default_rng(seed)
    X, scale = rng.normal(size=(40, d)), np.ones((d, 1)) if diagonal else np.eye(d)
    base = BaseMeasure(np.zeros(d), scale, np.array([0.5]), np.array([d + 9.0]))
    whole = product.allocate_components(product.KernelPrior(base), 3)
    components, data = whole.gaussian, Rows.exact(X, np.zeros(40, np.int64), 1)
    for row, x in enumerate(X):
        gaussian.count_row(components, 1 + row % 2, x, 1)
    for slot in range(3):
        gaussian.refresh(components, slot)
    table = likelihoods.allocate_likelihoods(3, d)
    draw_component(components, 1, rng)
    likelihoods.tabulate(table, whole, np.array([1]), data, first_row)
    draw_component(components, 2, rng)
    likelihoods.add_slot(table, whole, 2, data)

    rows = X[first_row : first_row + WIDTH]
    prior = [gaussian.log_predictive(components, gaussian.EMPTY, x, gaussian.NEW_ROW) for x in rows]
    for slot in (1, 2):
        root = components.whitener[slot]
        root = np.diag(root[:, 0]) if diagonal else np.tril(root)
        law = stats.multivariate_normal(components.location[slot], np.linalg.inv(root.T @ root))
        ratios = table.values[slot] / table.values[gaussian.EMPTY]
        assert_allclose(ratios[: len(rows)], np.exp(law.logpdf(rows) - prior), rtol=1e-8)

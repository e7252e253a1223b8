"""Every family, gaps, bounds and shifts against exact posteriors: in each sampler, move by move."""

import functools

import numpy as np
import pytest
from scipy import special

import skbnp
import skbnp._estimators.poisson_kingman
from skbnp._engines.mcmc.collapsed import clusters
from skbnp._engines.mcmc.nested import sampler as nested
from skbnp._engines.mcmc.plaid import sampler as plaid
from skbnp._engines.mcmc.poisson_kingman.sampler import Moves
from skbnp._engines.mcmc.semi_hdp import sampler as semi_hdp
from skbnp._input import survey
from skbnp._kernels.gaussian.shift_prior import ShiftPrior
from tests import exact, exact_mixed
from tests.engines.mcmc.nested import enumeration as nested_enumeration
from tests.engines.mcmc.plaid import forward
from tests.engines.mcmc.poisson_kingman.fitting import log_prior
from tests.engines.mcmc.semi_hdp.enumeration import joint_prior

pytestmark = [
    pytest.mark.filterwarnings("ignore:All of max_"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]
EVERY = exact.partitions(6)


def finite_prior(labels):
    """1 + Poisson(2) components, with Dirichlet(1) weights."""
    sizes, n = np.bincount(labels), np.arange(1, 60)
    chances = np.exp((n - 1) * np.log(2.0) - 2.0 - special.gammaln(n))
    ways = special.perm(n, sizes.size) / special.poch(n, 6)
    return np.log(chances @ ways) + special.gammaln(sizes + 1).sum()


#: Each sampler's estimator, and its log prior of the partitions.
MODELS = {
    "plaid": (
        skbnp.PlaidAtomsMixture(group_concentration=2.0, global_concentration=1.5, presence=0.7),
        lambda: forward.log_prior(tuple(exact.GROUPS), alpha=2.0, gamma=1.5, presence=0.7),
    ),
    "stable": (
        skbnp.SigmaStablePKMixture(sigma=0.3, theta=0.8),
        lambda: log_prior(sigma=0.3, theta=0.8),
    ),
    "nested": (
        skbnp.SharedAtomsNestedMixture(
            inference="mcmc",
            distributional_concentration=0.8,
            observational_concentration=0.4,
            max_clusters=6,
            max_distributional_clusters=3,
        ),
        lambda: np.log(
            nested_enumeration.prior("fisan", 0.8, 0.4, 3, 6, tuple(exact.GROUPS))[0].sum(axis=0)
        ),
    ),
    "semi_hdp": (
        skbnp.SemiHDPMixture(
            group_concentration=1.5,
            global_concentration=1.0,
            private_weight=0.4,
            assignment_concentration=0.7,
        ),
        lambda: np.log(joint_prior(exact.GROUPS, 1.5, 1.0, 0.4, 0.7).sum(axis=0)),
    ),
    "finite": (
        skbnp.MixtureOfFiniteMixtures(extra_components=2.0, weight_concentration=1.0),
        lambda: np.array([finite_prior(labels) for labels in EVERY]),
    ),
}


@pytest.fixture(autouse=True)
def wide_shifts(monkeypatch):
    wide = functools.partial(ShiftPrior, **exact_mixed.SHIFT_PRIOR)
    wide.none = ShiftPrior.none
    monkeypatch.setattr(survey, "ShiftPrior", wide)


@functools.cache
def prior_of(model):
    return MODELS[model][1]()


def check(model, name, n_draws=12_000):
    X, parameters, log_likelihood = exact_mixed.case(name)
    estimator = type(MODELS[model][0])(**MODELS[model][0].get_params() | parameters)
    estimator.set_params(
        n_draws=n_draws, thin=3, n_init=1, cluster_shape="gaussian", random_state=0
    )
    order = [4, 0, 2, 5, 1, 3]  # the groups must not need to be sorted
    labels = exact.label_draws(estimator.fit(X.iloc[order], groups=exact.GROUPS[order]))
    exact.assert_matches(labels[:, np.argsort(order)], prior_of(model) + log_likelihood)


def only(moves, **counts):
    return moves(**dict.fromkeys(moves._fields, 0) | counts)


@pytest.mark.parametrize("name", exact_mixed.CASES)
def test_each_case(name):
    check("stable", name)


@pytest.mark.parametrize("name", ["everything", "shifted"])
@pytest.mark.parametrize("model", [model for model in MODELS if model != "stable"])
def test_each_sampler(model, name):
    check(model, name)


@pytest.mark.slow
@pytest.mark.parametrize("name", exact_mixed.CASES)
@pytest.mark.parametrize("model", MODELS)
def test_each_case_in_each_sampler_with_drawn_parameters(model, name, monkeypatch):
    monkeypatch.setattr(clusters, "drawn_share", lambda *_: 0.8)
    check(model, name, n_draws=30_000)


@pytest.mark.parametrize(
    "name", ["everything", "latent_diag", "scaled_poisson", "shifted", "shifted_gap"]
)
@pytest.mark.parametrize("move", ["drawn", "collapsed", "splits"])
def test_each_kind_of_move_alone(move, name, monkeypatch):
    moves = only(Moves, splits=10) if move == "splits" else only(Moves, row_passes=2)
    monkeypatch.setattr(skbnp._estimators.poisson_kingman, "default_moves", lambda _: moves)
    monkeypatch.setattr(clusters, "drawn_share", lambda *_: float(move == "drawn"))
    check("stable", name, n_draws=20_000)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["everything", "shifted"])
@pytest.mark.parametrize(
    ("model", "sampler", "moves"),
    [
        (
            "plaid",
            plaid.PlaidSampler,
            only(plaid.Moves, stick_rounds=1, swaps=1, singleton_passes=2),
        ),
        (
            "plaid",
            plaid.PlaidSampler,
            only(
                plaid.Moves,
                stick_rounds=1,
                swaps=1,
                row_passes=1,
                chips=3,
                trades=4,
                block_splits=4,
            ),
        ),
        (
            "nested",
            nested.NestedSampler,
            only(nested.Moves, row_splits=6, group_splits=5, regroups=10),
        ),
        ("semi_hdp", semi_hdp.SemiHDPSampler, only(semi_hdp.Moves, reseatings=3)),
    ],
    ids=["singletons", "blocks", "regroups", "reseatings"],
)
def test_the_samplers_own_moves(model, sampler, moves, name, monkeypatch):
    monkeypatch.setattr(sampler, "moves", moves)
    check(model, name)


def test_the_reuse_sampler_integrates_gaps_out():
    X = np.vstack([exact.X[:5], [np.nan, np.nan]])
    base = exact.BASE | {"mean_covariance_prior": 3 * np.eye(2), "mean_precision_prior": None}
    model = skbnp.SigmaStablePKMixture(**base, sigma=0.3, theta=0.8, n_draws=20_000, random_state=0)
    # The prior is consistent, so a row that says nothing leaves the others' posterior as it is.
    with_gaps = model.fit(X).coclustering()[:5, :5]
    np.testing.assert_allclose(with_gaps, model.fit(X[:5]).coclustering(), atol=0.025)

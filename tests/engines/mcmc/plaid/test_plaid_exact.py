"""The sampler against exact posteriors: as a whole, and move by move."""

import numpy as np
import pytest

from skbnp import DirichletProcessMixture, FractionalStickBreakingMixture, PlaidAtomsMixture
from skbnp._engines.mcmc.plaid.sampler import Moves, PlaidSampler
from skbnp.diagnostics import mcse
from tests import exact
from tests.engines.mcmc.plaid import forward
from tests.reference import assert_matches_case, fit_case

RUN = {"n_draws": 20_000, "random_state": 0}
HYPERS = {"alpha": (3.0, 1.0), "gamma": (6.0, 4.0), "presence": (8.0, 4.0)}
PLAID = dict(
    zip(("group_concentration", "global_concentration", "presence"), HYPERS.values(), strict=True)
)


def only(**moves):
    """These moves of the rows, beside those of the sticks."""
    return Moves(**dict.fromkeys(Moves._fields, 0) | {"stick_rounds": 1, "swaps": 1} | moves)


def log_joint(log_prior, X=exact.X, base=exact.BASE, covariance_type="full"):
    every = exact.partitions(len(X))
    return log_prior + [exact.log_likelihood(X, labels, base, covariance_type) for labels in every]


@pytest.mark.parametrize(
    "name",
    [
        "pam_fixed",
        "pam_learned",
        "pam_2d_new_group",
        "pam_diag",
        "pam_count",
        "asp",
        "hdp",
        "fsbp",
        "dp",
    ],
)
def test_reference_case(name):
    assert_matches_case(fit_case(name), name)


@pytest.mark.parametrize(
    ("moves", "groups"),
    [
        pytest.param(only(row_passes=1, swaps=0), (0, 0, 1, 1, 2, 2), id="rows"),
        pytest.param(only(row_passes=1), (0, 0, 1, 1, 2, 2), id="rows and swaps"),
        pytest.param(
            only(row_passes=1, swaps=0, depth_moves=10), (0, 0, 1, 1, 2, 2), id="depth moves"
        ),
        pytest.param(only(row_splits=8), (0, 0, 1, 1, 2, 2), id="row splits"),
        pytest.param(only(singleton_passes=2), (0, 0, 1, 1, 2, 2), id="singletons"),
        pytest.param(only(chips=3, row_passes=1), (0, 0, 1, 1, 2, 2), id="chips"),
        # With one row a group, block splits alone reach every partition.
        pytest.param(only(block_splits=8), (0, 1, 2, 3, 4, 5), id="block splits"),
        pytest.param(
            only(block_splits=8, row_passes=1),
            (0, 0, 1, 1, 0, 1),
            id="block splits of several rows",
        ),
        pytest.param(only(trades=8, row_passes=1), (0, 0, 1, 1, 0, 1), id="trades"),
    ],
)
def test_each_move_leaves_the_posterior_invariant(moves, groups, monkeypatch):
    monkeypatch.setattr(PlaidSampler, "moves", moves)
    model = PlaidAtomsMixture(**exact.BASE, **PLAID, **RUN).fit(exact.X, groups=groups)
    exact.assert_matches(exact.label_draws(model), log_joint(forward.log_prior(groups, **HYPERS)))


@pytest.mark.parametrize("fraction", [0.6, (6.0, 3.0)])
def test_splits_alone_in_the_fractional_process(fraction, monkeypatch):
    monkeypatch.setattr(PlaidSampler, "moves", only(row_splits=8))
    model = FractionalStickBreakingMixture(
        **exact.BASE, **RUN, concentration=0.7, fraction=fraction, thin=3
    )
    prior = forward.log_prior((0,) * 6, alpha=None, gamma=0.7, fraction=fraction)
    exact.assert_matches(exact.label_draws(model.fit(exact.X)), log_joint(prior))


@pytest.mark.parametrize("covariance_type", ["diag", "tied"])
def test_covariance_types(covariance_type):
    base = exact.BASE | ({"covariance_prior": [2.5, 1.9]} if covariance_type == "diag" else {})
    model = DirichletProcessMixture(
        **base, **RUN, concentration=0.8, covariance_type=covariance_type
    )
    prior = np.array([exact.log_dirichlet_prior(labels, 0.8) for labels in exact.partitions(6)])
    joint = log_joint(prior, base=base, covariance_type=covariance_type)
    exact.assert_matches(exact.label_draws(model.fit(exact.X)), joint)


@pytest.mark.parametrize(
    ("model", "means"),
    [
        (
            PlaidAtomsMixture(**PLAID),
            {"group_concentration": 3.0, "global_concentration": 1.5, "mean_presence": 2 / 3},
        ),
        (
            FractionalStickBreakingMixture(concentration=(2, 4), fraction=(3, 2)),
            {"concentration": 0.5, "fraction": 0.6},
        ),
    ],
)
def test_with_a_flat_likelihood_the_hyperparameters_follow_their_priors(model, means):
    # Every cluster is then the same standard normal, so the data say nothing of the partition.
    flat = {"mean_prior": [0], "mean_precision_prior": 1e9, "degrees_of_freedom_prior": 1e8}
    model.set_params(**flat, covariance_prior=[[1e8]], **RUN)
    model.fit(np.linspace(-1, 1, 15)[:, None], groups=np.arange(15) % 3)
    for name, mean in means.items():
        error = mcse(model.trace_[name])
        assert abs(model.trace_[name].mean() - mean) < 4 * error < 0.15 * mean


def test_growing_the_arrays_changes_no_draw(monkeypatch):
    model = PlaidAtomsMixture(global_concentration=8.0, presence=0.3, n_draws=300, random_state=0)
    traces = []
    for room in ({"clusters": 3, "atoms": 3}, {"clusters": 50, "atoms": 5000}):
        monkeypatch.setattr(PlaidSampler, "first_room", lambda _, room=room: dict(room))
        traces.append(model.fit(exact.X, groups=exact.GROUPS).trace_["log_likelihood"])
    np.testing.assert_array_equal(*traces)

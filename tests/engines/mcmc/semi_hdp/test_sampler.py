import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skbnp import SemiHDPMixture
from skbnp._engines.mcmc.semi_hdp.sampler import Moves, SemiHDPSampler
from tests import exact, reference
from tests.engines.mcmc.semi_hdp.enumeration import joint_prior

GROUPS = np.array([0, 0, 1, 1, 2, 3])
NO_MOVES = Moves(*[0] * len(Moves._fields))
RUN = {"n_draws": 20_000, "n_jobs": 1, "random_state": 0}
NAMES = "group_concentration", "global_concentration", "private_weight", "assignment_concentration"


def check_against_enumeration(hypers, covariance_type="full", **run):
    base = dict(exact.BASE)
    if covariance_type == "diag":
        base["covariance_prior"] = np.diag(base["covariance_prior"])
    model = SemiHDPMixture(covariance_type=covariance_type, **base, **RUN | run)
    model.set_params(**dict(zip(NAMES, hypers, strict=True))).fit(exact.X, groups=GROUPS)

    of_groups, of_rows = exact.partitions(4), exact.partitions(6)
    likelihood = [exact.log_likelihood(exact.X, row, base, covariance_type) for row in of_rows]
    joint = joint_prior(GROUPS, *hypers) * np.exp(likelihood)
    joint /= joint.sum()
    exact.assert_matches(exact.label_draws(model), np.log(joint.sum(axis=0)), atol=0.015)
    exact.assert_matches(model._group_label_draws(), np.log(joint.sum(axis=1)), atol=0.015)

    def n_shared(chosen, labels):
        return sum(np.ptp(chosen[GROUPS[rows]]) > 0 for rows in exact.blocks(labels))

    shared = [[n_shared(chosen, labels) for labels in of_rows] for chosen in of_groups]
    assert_allclose(model.trace_["n_shared_clusters"].mean(), (joint * shared).sum(), atol=0.02)


def fit_without_likelihood(groups, **params):
    """Every cluster is bound to be the same Gaussian, so the posterior is the prior."""
    tight = {"mean_precision_prior": 1e7, "degrees_of_freedom_prior": 1e7}
    model = SemiHDPMixture(mean_prior=[0], covariance_prior=[[1e7]], **tight, **RUN | params)
    return model.fit(np.linspace(-1, 1, len(groups))[:, None], groups=groups)


def test_the_enumerated_prior_sums_to_one():
    assert_allclose(joint_prior(GROUPS, (2.0, 1.0), (3.0, 2.0), (1.0, 2.0), 0.7).sum(), 1.0)


@pytest.mark.parametrize("name", ["semihdp_two_groups", "semihdp_three_groups", "semihdp_2d"])
def test_reference_cases(name):
    reference.assert_matches_case(reference.fit_case(name, n_jobs=1), name)


@pytest.mark.parametrize(
    "moves",
    [
        {"group_passes": 1, "row_passes": 1},
        {"group_splits": 4, "row_passes": 1},
        {"reseatings": 3},
        {"set_reseatings": 6},
        {"group_passes": 1, "row_splits": 6},
        # These cannot reach every partition, so they far outnumber a move that can.
        {"reseatings": 1, "fitting_reseatings": 8},
        {"group_passes": 1, "row_splits": 3, "block_splits": 12},
        {"group_passes": 1, "row_splits": 3, "trades": 12},
    ],
    ids="+".join,
)
def test_each_move_alone(moves, monkeypatch):
    monkeypatch.setattr(SemiHDPSampler, "moves", NO_MOVES._replace(**moves))
    check_against_enumeration((2.5, 0.8, 0.3, 0.9), thin=2)


@pytest.mark.parametrize(
    "hypers",
    [
        pytest.param((1.5, 1.2, 0.0, 0.6), id="nothing private"),
        pytest.param((1.5, 1.2, 1.0, 0.6), id="nothing shared"),
        pytest.param(((1.0, 0.2), (1.0, 0.5), (0.7, 1.2), 1.5), id="learned"),
    ],
)
def test_hyperparameters(hypers):
    check_against_enumeration(hypers)


@pytest.mark.parametrize("covariance_type", ["diag", "tied"])
def test_covariance_types(covariance_type):
    check_against_enumeration((1.5, 1.2, (2.0, 2.0), 0.25), covariance_type)


def test_counts():
    hypers = 1.5, 1.2, 0.4, 0.6
    params = exact.COUNT_BASE | RUN | dict(zip(NAMES, hypers, strict=True))
    model = SemiHDPMixture(kernel="count", **params).fit(exact.COUNTS, groups=GROUPS)
    joint = joint_prior(GROUPS, *hypers) * exact.count_likelihoods()
    exact.assert_matches(exact.label_draws(model), np.log(joint.sum(axis=0)))
    exact.assert_matches(model._group_label_draws(), np.log(joint.sum(axis=1)))


def test_without_a_likelihood_the_chain_draws_from_the_prior():
    model = fit_without_likelihood(np.repeat([0, 1], 12), private_weight=(1.0, 3.0))
    assert_allclose(model.group_coclustering()[0, 1], 0.75, atol=0.015)
    for name, mean in zip(NAMES, (1.0, 1.0, 0.25), strict=False):
        assert_allclose(model.trace_[name].mean(), mean, rtol=0.05)

    # A new group is then like any other, towards the first row.
    draws = model._posterior().draws
    new = np.arange(draws.n_draws), draws.distributions[:, -1], draws.labels[:, 0]
    for weights in (draws.weights, draws.sampled_weights):
        assert_allclose(weights.sum(axis=2)[new[:2]], 1.0, rtol=1e-5)
        assert_allclose(weights[new].mean(), model.coclustering()[0, 12:].mean(), atol=0.01)


def test_groups_that_choose_among_a_few_of_many_distributions(monkeypatch):
    monkeypatch.setattr(SemiHDPSampler, "moves", NO_MOVES._replace(group_passes=1, row_passes=1))
    model = fit_without_likelihood(np.arange(60), assignment_concentration=3.0, n_draws=2000)
    expected = 60 * stats.betabinom(60, 3.0, 59 * 3.0).sf(0)  # about 35
    assert_allclose(model.trace_["n_distributions"].mean(), expected, atol=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("private_weight", [(2.0, 2.0), 0.0])
def test_reseating_agrees_with_the_other_moves_where_it_refreshes_lazily(
    private_weight, monkeypatch
):
    groups = np.repeat([0, 1, 2], 30)
    X = (np.tile(stats.norm.ppf((np.arange(30) + 0.5) / 30), 3) + 0.7 * groups)[:, None]
    found = []
    for moves in (
        NO_MOVES._replace(reseatings=2, fitting_reseatings=2, set_reseatings=1),
        Moves(reseatings=0, fitting_reseatings=0, set_reseatings=0),
    ):
        monkeypatch.setattr(SemiHDPSampler, "moves", moves)
        model = SemiHDPMixture(private_weight=private_weight, **RUN).fit(X, groups=groups)
        found.append(model.group_coclustering())
    assert ((found[0] > 0.15) & (found[0] < 0.85)).any()
    assert_allclose(*found, atol=0.025)

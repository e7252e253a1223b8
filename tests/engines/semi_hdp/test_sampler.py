import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbnp import SemiHDPMixture
from skbnp._engines.semi_hdp.sampler import Moves, SemiHDPSampler
from tests import exact, reference
from tests.engines.semi_hdp.enumeration import joint_prior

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
    return model, joint.sum(axis=1)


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
        {"reseatings": 6},
        {"set_reseatings": 12},
        {"group_passes": 1, "row_splits": 10},
        # These two cannot reach every partition, so they far outnumber a move that can.
        {"group_passes": 1, "row_splits": 3, "block_splits": 20},
        {"group_passes": 1, "row_splits": 3, "trades": 20},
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

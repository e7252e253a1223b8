import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from skbnp._engines.variational import atom_moves, group_moves, stochastic
from skbnp._engines.variational.ascent import iterate, merit
from skbnp._engines.variational.search import Limits, Search
from skbnp._posterior.components import covariances

from .problems import PRIORS, as_data, make_model, state_of

CENTRES = np.array([[-9.0, 0.0], [0.0, 0.0], [9.0, 0.0], [0.0, 9.0]])
GROUPS = np.repeat(np.arange(9), 60)
KINDS = np.arange(9) % 3
LABELS = KINDS[GROUPS] + np.arange(540) % 2  # neighbouring kinds of group share one atom
X = CENTRES[LABELS] + np.random.default_rng(0).normal(size=(540, 2))


def search_from(labels, kinds, variant="fisan", covariance="full", shape=(6, 8), grow=False):
    model = make_model(variant, covariance)
    state = state_of(X, GROUPS, np.eye(shape[1])[labels], np.eye(shape[0])[kinds], model)
    limits = Limits(1000, 1e-6, grow, grow)
    return Search(state, as_data(X, GROUPS, model), limits, np.random.default_rng(0))


def scales(state):
    whitener = state.atoms.densities.whitener
    return covariances(whitener) * state.atoms.degrees_of_freedom[:, None, None] / 2


def assert_true_structure(state):
    assert (state.summary.moments.size > 1).sum() == 4
    assert adjusted_rand_score(KINDS, state.membership.argmax(axis=1)) == 1


@pytest.mark.parametrize("variant", PRIORS)
@pytest.mark.parametrize("covariance", ["full", "diag"])
@pytest.mark.parametrize("lumped", [False, True])
def test_moves_leave_a_bad_start_and_end_on_a_true_bound(variant, covariance, lumped):
    labels, kinds = (
        (0 * LABELS, 0 * KINDS) if lumped else (2 * LABELS + GROUPS % 2, np.arange(9) % 6)
    )
    search = search_from(labels, kinds, variant, covariance)
    assert search.run()
    state = search.state
    assert_true_structure(state)
    assert 0 <= iterate(state, search.data).bound - state.bound + 1e-8 < 0.01


@pytest.mark.parametrize(
    ("move", "labels", "kinds", "index"),
    [
        (
            atom_moves.merge_atoms,
            np.where((LABELS == 1) & (KINDS[GROUPS] == 0), 4, LABELS),
            KINDS,
            4,
        ),
        (atom_moves.delete_atom, np.where((LABELS == 1) & (X[:, 0] > 0), 4, LABELS), KINDS, 4),
        (atom_moves.split_atom, np.minimum(LABELS, 2), KINDS, 2),
        (group_moves.merge_distributions, LABELS, np.r_[3, KINDS[1:]], 3),
        (group_moves.split_distribution, LABELS, np.minimum(KINDS, 1), 1),
        (
            lambda state, _, rng: group_moves.reassign_groups(state, rng),
            LABELS,
            np.r_[1, KINDS[1:]],
            0,
        ),
    ],
)
def test_each_move_mends_its_fault(move, labels, kinds, index):
    search = search_from(labels, kinds)
    before = search.state.bound
    search.state = move(search.state, index, search.rng)
    search.ascend(15)
    assert_true_structure(search.state)
    assert search.state.bound > before


def test_no_move_is_kept_at_the_optimum():
    search = search_from(LABELS, KINDS)
    search.ascend(100)
    before = search.state.bound
    search.run()
    assert before - 1e-8 <= search.state.bound < before + 1e-2


@pytest.mark.parametrize("grow", [False, True])
def test_truncations_grow_only_if_allowed(grow):
    search = search_from(0 * LABELS, 0 * KINDS, shape=(2, 2), grow=grow)
    search.run()
    if grow:
        assert_true_structure(search.state)
    else:
        assert search.state.counts.shape == (2, 2)


@pytest.mark.parametrize("covariance", ["full", "diag"])
def test_a_unit_step_on_all_rows_is_an_iteration(covariance):
    search = search_from(np.arange(540) % 8, KINDS, covariance=covariance)
    stepped = stochastic.step(search.state, search.data, 540, 1.0, search.rng)
    iterated = iterate(search.state, search.data)
    np.testing.assert_allclose(scales(stepped), scales(iterated), atol=1e-8)
    np.testing.assert_allclose(stepped.counts, iterated.counts, atol=1e-8)


def test_minibatch_steps_alone_reach_the_optimum():
    noisy = np.where(np.arange(540) % 7 < 3, np.arange(540) // 7 % 4, LABELS)
    search, best = search_from(noisy, KINDS), search_from(LABELS, KINDS)
    best.ascend(50)
    state = search.state
    assert iterate(state, search.data).bound < best.state.bound - 100
    for time in range(400):
        state = stochastic.step(state, search.data, 50, (time + 2) ** -0.7, search.rng)
    np.testing.assert_allclose(scales(state), scales(best.state), rtol=0.1, atol=8)
    assert iterate(state, search.data).bound == pytest.approx(best.state.bound, abs=0.05)


@pytest.mark.parametrize(
    ("variant", "n_labellings"), [("cam", 1), ("fisan", 8 * 7 * 6 * 5), ("fsan", 1680 * 6 * 5 * 4)]
)
def test_merit_counts_the_equal_modes(variant, n_labellings):
    state = search_from(LABELS, KINDS, variant).state
    assert merit(state) - state.bound == pytest.approx(np.log(n_labellings))
    relabelled = search_from(7 - LABELS, KINDS, variant).state
    assert (relabelled.bound == pytest.approx(state.bound)) == (n_labellings > 1)


@pytest.mark.parametrize(("gain", "kept"), [(-0.5, False), (1e-5, False), (0.5, True)])
def test_a_proposal_is_kept_only_for_a_gain_beyond_rounding(gain, kept):
    search = search_from(LABELS, KINDS)
    proposal = search.state._replace(bound=search.state.bound + gain)
    search._try(proposal, 0)
    assert (search.state is proposal) == kept


@pytest.mark.parametrize(("slope", "kept"), [(0.0, True), (1e4, False)])
def test_a_proposal_must_outrun_the_states_own_climb(slope, kept):
    search = search_from(np.where(np.arange(540) % 7 == 0, 3 - LABELS, LABELS), KINDS)
    before, search.slope = search.state, slope
    search._try(before._replace(), 5)
    assert (search.state is not before) == kept

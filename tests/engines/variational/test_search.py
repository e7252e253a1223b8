import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from skbnp._engines.variational import atom_moves, stochastic
from skbnp._engines.variational.ascent import iterate
from skbnp._engines.variational.search import Effort, Limits, Search
from skbnp._engines.variational.splits import Trials, split_atoms
from skbnp._engines.variational.survey import survey
from skbnp._engines.variational.weights import group_moves
from skbnp._kernels.gaussian.stored import covariances

from .problems import PRIORS, as_data, make_model, state_of

CENTRES = np.array([[-9.0, 0.0], [0.0, 0.0], [9.0, 0.0], [0.0, 9.0]])
GROUPS = np.repeat(np.arange(9), 60)
KINDS = np.arange(9) % 3
LABELS = KINDS[GROUPS] + np.arange(540) % 2  # neighbouring kinds of group share one atom
X = CENTRES[LABELS] + np.random.default_rng(0).normal(size=(540, 2))


def search_from(labels, kinds, variant="fisan", covariance="full", shape=(6, 8), grow=False):
    model = make_model(variant, covariance)
    state = state_of(X, GROUPS, np.eye(shape[1])[labels], np.eye(shape[0])[kinds], model, grow)
    limits = Limits(1000, 1e-6, grow)
    return Search(state, as_data(X, GROUPS, model), limits, np.random.default_rng(0))


def scales(state):
    whitener = state.atoms.densities.whitener
    return covariances(whitener) * state.atoms.degrees_of_freedom[:, None, None] / 2


def assert_true_structure(state):
    assert (state.summary.moments.size > 1).sum() == 4
    assert adjusted_rand_score(KINDS, state.weights.membership.argmax(axis=1)) == 1


@pytest.mark.parametrize("variant", PRIORS)
@pytest.mark.parametrize("covariance", ["full", "diag"])
@pytest.mark.parametrize("lumped", [False, True])
def test_moves_leave_a_bad_start_and_end_on_a_true_bound(variant, covariance, lumped):
    labels, kinds = (
        (0 * LABELS, 0 * KINDS) if lumped else (2 * LABELS + GROUPS % 2, np.arange(9) % 6)
    )
    search = search_from(labels, kinds, variant, covariance)
    search.run(Effort.THOROUGH)
    assert search.finish()
    state = search.state
    assert_true_structure(state)
    assert 0 <= iterate(state, search.data).bound - state.bound + 1e-8 < 0.01


@pytest.mark.parametrize("variant", PRIORS)
@pytest.mark.parametrize(
    ("move", "kinds"),
    [
        (group_moves.merge, np.r_[3, 4, KINDS[2:]]),
        (group_moves.split, np.minimum(KINDS, 1)),
        (group_moves.reassign, np.r_[1, KINDS[1:]]),
    ],
)
def test_each_move_of_groups_mends_its_fault(variant, move, kinds):
    before = search_from(LABELS, kinds, variant).state.weights
    after = before.regrouped(move(before._grouping(), np.random.default_rng(0)))
    assert adjusted_rand_score(KINDS, after.group_labels()) == 1
    assert after.merit > before.merit


@pytest.mark.parametrize("covariance", ["full", "diag"])
def test_a_merges_score_is_its_change_of_the_merit(covariance):
    search = search_from(2 * LABELS + (X[:, 1] % 9 > 4), KINDS, "fisan", covariance, (6, 12))
    search.ascend(2)
    state, model = search.state, make_model("fisan", covariance)
    xi = np.empty((540, 12))
    for rows, part in search.data.read_responsibilities(
        state.atoms.densities, state.log_weights, lambda *block: block
    ):
        xi[rows] = part
    before = state_of(X, GROUPS, xi, state.weights.membership, model)
    pairs = atom_moves.score_merges(before, survey(state, search.data, search.rng).overlaps)
    assert pairs.gain.min() < -50 < 0 < pairs.gain.max()
    for first, second, gain in zip(*pairs, strict=True):
        merged = xi.copy()
        merged[:, [first, second]] = np.outer(xi[:, first] + xi[:, second], [1, 0])
        after = state_of(X, GROUPS, merged, state.weights.membership, model)
        assert gain == pytest.approx(after.merit - before.merit, abs=0.3)


@pytest.mark.parametrize("covariance", ["full", "diag"])
def test_splits_are_tried_together_and_score_their_change_of_the_merit(covariance):
    search = search_from(LABELS // 2, KINDS, covariance=covariance)
    state, best = search.state, search_from(LABELS, KINDS, covariance=covariance).state
    splits = Trials(state, search.data, LABELS // 2).best(search.rng)
    assert_true_structure(iterate(split_atoms(state, splits), search.data))
    assert splits.gain.sum() == pytest.approx(best.merit - state.merit, abs=1.0)
    assert (Trials(best, search.data, LABELS).best(search.rng).gain < 0).all()


def test_a_survey_draws_the_rows_atoms_from_their_responsibilities():
    search = search_from(np.arange(540) % 7 % 2, KINDS)
    found = [survey(search.state, search.data, search.rng) for _ in range(50)]
    sizes = np.mean([np.bincount(each.drawn) for each in found], axis=0)
    np.testing.assert_allclose(sizes, iterate(search.state, search.data).sizes[:2], atol=6)
    assert np.bincount(found[0].likeliest)[0] > sizes[0] + 100


def test_no_move_is_kept_at_the_optimum():
    search = search_from(LABELS, KINDS)
    search.ascend(100)
    before = search.state.bound
    search.run(Effort.THOROUGH)
    assert before - 1e-8 <= search.state.bound < before + 1e-2


@pytest.mark.parametrize("grow", [False, True])
def test_truncations_grow_only_if_allowed(grow):
    search = search_from(0 * LABELS, 0 * KINDS, shape=(2, 2), grow=grow)
    search.run(Effort.THOROUGH)
    if grow:
        assert_true_structure(search.state)
    else:
        assert search.state.weights.pooled.shape == (2, 2)


@pytest.mark.parametrize("covariance", ["full", "diag"])
def test_a_unit_step_on_all_rows_is_an_iteration(covariance):
    search = search_from(np.arange(540) % 8, KINDS, covariance=covariance)
    stepped = stochastic.step(search.state, search.data, 540, 1.0, search.rng)
    iterated = iterate(search.state, search.data)
    np.testing.assert_allclose(scales(stepped), scales(iterated), atol=1e-8)
    np.testing.assert_allclose(stepped.weights.pooled, iterated.weights.pooled, atol=1e-8)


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
    assert state.merit - state.bound == pytest.approx(np.log(n_labellings))
    relabelled = search_from(7 - LABELS, KINDS, variant).state
    assert (relabelled.bound == pytest.approx(state.bound)) == (n_labellings > 1)


@pytest.mark.parametrize(("gain", "kept"), [(-0.5, False), (1e-5, False), (0.5, True)])
def test_a_proposal_is_kept_only_for_a_gain_beyond_rounding(gain, kept):
    search = search_from(LABELS, KINDS)
    proposal = search.state._replace(bound=search.state.bound + gain)
    search.accept(proposal)
    assert (search.state is proposal) == kept


@pytest.mark.parametrize(("slope", "kept"), [(0.0, True), (1e4, False)])
def test_a_proposal_must_outrun_the_states_own_climb(slope, kept):
    search = search_from(np.where(np.arange(540) % 7 == 0, 3 - LABELS, LABELS), KINDS)
    before, search.slope = search.state, slope
    search.attempt(before._replace())
    assert (search.state is not before) == kept


def test_a_move_whose_gain_the_iterations_give_back_is_not_repeated(monkeypatch):
    calls = []
    monkeypatch.setattr(Search, "_reweigh", lambda *_: calls.append(None) is None)
    search = search_from(LABELS, KINDS)
    search.run(Effort.THOROUGH)
    assert len(calls) <= 2
    assert_true_structure(search.state)

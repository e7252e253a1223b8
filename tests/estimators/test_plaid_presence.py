"""The plaid model's default presence, and its groups' skipping probabilities."""

import lzma
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

from skbnp import PlaidAtomsMixture
from tests.releases.record import FOLDER, GROUPS

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

SHORT = {"n_burn": 200, "n_draws": 300, "random_state": 0}


def fit(present, n_rows, **params):
    """The model, and its presence table with the columns in the order of `present`."""
    rng = np.random.default_rng(0)
    labels = np.concatenate([rng.choice(np.flatnonzero(each), n_rows) for each in present])
    angles = 2 * np.pi * labels / present.shape[1]
    X = 20 * np.c_[np.cos(angles), np.sin(angles)] + rng.normal(size=(labels.size, 2))
    groups = np.repeat(np.arange(len(present)), n_rows)
    model = PlaidAtomsMixture(**SHORT | params).fit(X, groups=groups)
    matches = [np.bincount(model.labels_[labels == k]).argmax() for k in range(present.shape[1])]
    return model, model.cluster_presence_proba_[:, matches]


LAYOUTS = {
    "each its own": np.eye(12, dtype=bool),
    "two each": np.eye(8, dtype=bool) | np.roll(np.eye(8, dtype=bool), 1, axis=1),
    "half": np.add.outer(np.arange(6), np.arange(6)) % 6 < 3,
    "all but two": np.arange(48).reshape(6, 8) % 25 > 0,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_absent_clusters_read_low_and_present_ones_high(layout):
    present = LAYOUTS[layout]
    reading = fit(present, 40)[1]
    assert reading[~present].mean() < 0.2
    assert np.mean((reading - present) ** 2) < 0.03


def test_the_default_changes_nothing_but_the_doubtful_cells():
    present = LAYOUTS["half"]
    (default, ours), (pair, theirs) = fit(present, 30), fit(present, 30, presence=(10, 2))
    assert_array_equal(default.labels_, pair.labels_)
    assert_array_equal(default.weights_, pair.weights_)
    assert_allclose(ours[present], theirs[present], atol=0.01)
    assert (ours[~present] < theirs[~present]).all()


def test_a_higher_threshold_never_raises_the_presence():
    model = fit(LAYOUTS["half"], 30)[0]
    readings = [model.presence_proba(0, min_weight=each) for each in (0, 1e-12, 1e-3, 0.02)]
    assert_allclose(readings[0], model.cluster_presence_proba_[0])
    assert (np.diff(readings, axis=0) <= 1e-12).all()


@pytest.mark.parametrize("presence", ["learn", "", None])
def test_an_unknown_presence_is_refused(presence):
    with pytest.raises(ValueError, match="presence"):
        PlaidAtomsMixture(presence=presence).fit([[0.0], [1.0]], groups=[0, 1])


def test_the_skipping_probabilities_are_the_chains_own_by_group():
    present = np.ones((4, 8), bool)
    present[2, 1:] = False
    model = fit(present, 80, presence=(1, 1))[0]
    draws = model.skip_proba_draws()
    assert_allclose(1 - draws.mean(axis=1), model.trace_["mean_presence"].ravel(), atol=1e-6)
    assert_array_equal(model.skip_proba_, draws.mean(axis=0))
    # A group that has all eight clusters has p_j ~ Beta(1 + 8, 1), if no empty atom lies between.
    assert_allclose(model.skip_proba_[[0, 1, 3]], 0.1, atol=0.03)
    assert model.skip_proba_[2] > 0.5


@pytest.mark.parametrize("presence", [0.7, 1.0])
def test_a_fixed_presence_fixes_the_skipping_probabilities(presence):
    model = fit(LAYOUTS["half"], 5, presence=presence)[0]
    assert_allclose(model.skip_proba_, np.full(6, 1 - presence), atol=1e-6)


def test_skipping_probabilities_need_a_fit():
    with pytest.raises(NotFittedError):
        PlaidAtomsMixture().skip_proba_draws()


def test_a_released_pickle_has_skipping_probabilities_once_it_is_extended():
    fits = pickle.loads(lzma.decompress((FOLDER / "0.1.0.xz").read_bytes())).values()
    models = ((pickle.loads(pickled), rows) for pickled, rows, _ in fits)
    model, rows = next(each for each in models if isinstance(each[0], PlaidAtomsMixture))
    with pytest.raises(AttributeError, match=r"fitted by skbnp 0\.1.*warm_start"):
        model.skip_proba_draws()
    model.set_params(warm_start=True).fit(rows, groups=GROUPS)
    extension = model.trace_["mean_presence"][:, 10:].ravel()
    assert_allclose(1 - model.skip_proba_draws().mean(axis=1), extension, atol=1e-6)

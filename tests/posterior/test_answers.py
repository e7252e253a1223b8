"""The evidence that columns of levels go together, given the true classes as components."""

from types import SimpleNamespace

import numpy as np
import pytest

from skbnp._kernels.rows import GAP
from skbnp._posterior.tree.answers import read_answers
from skbnp._posterior.tree.links import Links

N_ROWS, N_COLUMNS = 3000, 16
LABELS = np.arange(N_ROWS) % 3


def answers_of(logits, rng):
    levels = 2 * np.arange(N_COLUMNS) + (rng.logistic(logits) > 0)
    levels[rng.random(levels.shape) < 0.1] = GAP
    prior = SimpleNamespace(categorical=SimpleNamespace(start=2 * np.arange(N_COLUMNS + 1)))
    space = SimpleNamespace(
        sampled=None, prior=prior, read=lambda at: SimpleNamespace(levels=levels[at])
    )
    return read_answers(SimpleNamespace(partition=LABELS, sizes=np.bincount(LABELS)), space)


@pytest.mark.parametrize("seed", range(3))
def test_components_are_classes_if_they_differ_in_many_independent_columns(seed):
    logits = np.zeros((3, N_COLUMNS))
    logits[1] = 1.5
    logits[:, :2] = [[-6], [-6], [6]]
    answers = answers_of(logits[LABELS], np.random.default_rng(seed))
    assert not answers.go_together
    assert answers.classes()[0].tolist() == [False, True, False]


@pytest.mark.parametrize("seed", range(3))
def test_a_valley_is_discounted_only_along_the_answers_that_go_together(seed):
    rng, tied = np.random.default_rng(seed), np.arange(N_COLUMNS) < 8
    means = np.array([0 * tied, 1.0 * tied, 1.5 * ~tied])
    answers = answers_of(means[LABELS] + 1.5 * rng.normal(size=(N_ROWS, 1)) * tied, rng)
    assert answers.go_together
    assert not answers.classes().any()
    links = Links(np.array([[0, 0], [1, 2]]), np.full(2, 2.0), np.zeros(2), np.zeros(2))
    # Eight answers with a correlation of 0.27, of which a tenth are gaps.
    expected = [2 - np.log(1 + 7 * 0.9 * 0.27), 2]
    np.testing.assert_allclose(answers.discount(links).depths, expected, atol=0.15)

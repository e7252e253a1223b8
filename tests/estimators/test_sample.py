"""The random numbers behind `sample`. Its law is tested with the posterior's densities."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.estimators.every import blobs

X, GROUPS, _ = blobs()


@pytest.mark.parametrize("seed", [{}, {"random_state": 1}], ids=["no seed", "one seed"])
@pytest.mark.parametrize("as_vector", [False, True])
def test_groups_are_independent(estimator, seed, as_vector):
    estimator.fit(X, groups=GROUPS)
    samples = [
        estimator.sample(1000, [group] * 1000 if as_vector else group, **seed)[0][:, 0]
        for group in ("a", "c", "new", "newer")
    ]
    assert np.unique(samples).size == 4000
    ranks = np.argsort(np.argsort(samples))
    assert abs(np.corrcoef(ranks) - np.eye(4)).max() < 4 / np.sqrt(1000)


def test_a_groups_rows_do_not_depend_on_the_other_groups(estimator):
    estimator.fit(X, groups=GROUPS)
    groups = np.array(["b", "new", "a", "b"] * 5)
    rows, labels = estimator.sample(20, groups)
    for group in "a", "b", "new":
        alone = estimator.sample(int((groups == group).sum()), group)
        assert_array_equal(rows[groups == group], alone[0])
        assert_array_equal(labels[groups == group], alone[1])


def test_random_state_works_as_in_scikit_learn(estimator):
    estimator.fit(X, groups=GROUPS)

    def draw(random_state):
        return estimator.sample(5, "a", random_state)[0].tolist()

    assert draw(None) == draw(estimator.random_state) != draw(1) == draw(1)
    for rng in np.random.default_rng(0), np.random.RandomState(0):
        assert draw(rng) != draw(rng)
    with pytest.raises(ValueError, match="random_state"):
        draw("seed")

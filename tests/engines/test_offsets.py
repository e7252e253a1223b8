"""Where the groups' offsets start."""

import numpy as np
import pytest

from skbnp._engines.offsets import starting_offsets


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("wide", [1.0, 1.3], ids=["mixed is most varied", "pure is most varied"])
@pytest.mark.parametrize("sizes", [(500, 450, 400), (400, 500, 450), (450, 400, 500)])
def test_two_pure_batches_are_laid_over_their_own_halves_of_a_mixed_one(sizes, wide, seed):
    rng = np.random.default_rng(seed)
    groups = np.repeat(range(3), sizes)
    kinds = np.choose(groups, [rng.integers(2, size=groups.size), 0, 1])
    X = rng.normal(size=(groups.size, 20)) * np.where(kinds, 1.0, wide)[:, None]
    X[:, :2] += 12 * kinds[:, None]
    offsets = rng.normal(size=(3, 20))
    X += offsets[groups]
    found = starting_offsets((X - X.mean(axis=0)) / X.std(axis=0), groups, 3) * X.std(axis=0)
    np.testing.assert_allclose(found, offsets - offsets.mean(axis=0), atol=1.0)

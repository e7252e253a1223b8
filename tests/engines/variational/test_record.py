import numpy as np
from scipy.stats import binom

from skbnp._engines.variational.categorical import sample_columns


def test_columns_are_drawn_with_their_chances():
    chances = np.array([[0, 0, 2, 0], [1, 1, 1, 1], [0.1, 0, 0.3, 0.6], [9, 0.01, 1, 0]])
    n_draws = 100_000
    columns = sample_columns(chances, n_draws, np.random.default_rng(0))
    counts = (columns[..., None] == np.arange(4)).sum(axis=0)
    lowest, highest = binom.interval(0.9999, n_draws, chances / chances.sum(axis=1, keepdims=True))
    assert ((lowest <= counts) & (counts <= highest)).all()

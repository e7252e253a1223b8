"""A small table of every kind of column, with three clear clusters."""

import numpy as np
import pandas as pd

GRADES = ["mild", "fair", "grave"]


def patients(n_rows=150, seed=0):
    """The whole table, the same with gaps in a tenth of its cells, and the true labels."""
    rng = np.random.default_rng(seed)
    labels = np.arange(n_rows) % 3

    def noisy():
        return np.where(rng.random(n_rows) < 0.9, labels, rng.integers(3, size=n_rows))

    whole = pd.DataFrame(
        {
            "age": rng.normal(np.array([25, 50, 75])[labels], 3).round(),
            "dose": rng.normal(np.array([10, 30, 20])[labels], 1),
            "ward": np.array(["east", "north", "west"])[noisy()],
            "smokes": pd.array(noisy() == 1, dtype="boolean"),
            "grade": pd.Categorical.from_codes(noisy(), GRADES, ordered=True),
        }
    )
    site = np.array(["a", "b"])[rng.integers(2, size=n_rows)]
    gappy = whole.mask(rng.random(whole.shape) < 0.1)
    return whole.assign(site=site), gappy.assign(site=site), labels

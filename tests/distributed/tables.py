"""Tables for the tests on Dask. Workers import this module too."""

import numpy as np
import pandas as pd

CENTRES = np.array([[0.0, 0.0], [8.0, 0.0], [0.0, 8.0], [8.0, 8.0]])


def patients(n_rows, seed=0):
    """Four classes in six sites, in the sites' order. Sites A and B lack the last class."""
    rng = np.random.default_rng(seed)
    sites = np.sort(rng.integers(6, size=n_rows))
    classes = rng.choice(4, n_rows, p=[0.35, 0.3, 0.2, 0.15])
    classes[(sites < 2) & (classes == 3)] = 0
    table = pd.DataFrame(rng.normal(CENTRES[classes]), columns=["weight", "height"])
    table["visits"] = rng.poisson(np.array([20, 45, 80, 130])[classes])
    table["smoker"] = np.where(rng.random(n_rows) < 0.2 + 0.2 * classes, "yes", "no")
    table["site"] = np.array(list("ABCDEF"))[sites]
    table.loc[rng.random(n_rows) < 0.02, "weight"] = np.nan
    return table, classes


def wide_block(number, n_rows, n_features):
    """Two classes, 10 apart in the first feature, and last a column of groups."""
    rng = np.random.default_rng(number)
    block = rng.standard_normal((n_rows, n_features + 1))
    block[:, 0] += 10 * (rng.random(n_rows) < 0.25)
    block[:, -1] = rng.integers(3, size=n_rows)
    return block


def in_order_of(labels, others):
    """For each cluster of `labels`, the one of `others` that has most of its rows."""
    return pd.crosstab(labels, others).to_numpy().argmax(axis=1)

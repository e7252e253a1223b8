"""The estimators that the shared tests run on: every exported class, and each kind of inference."""

import numpy as np
import pytest
from sklearn.base import BaseEstimator

import skbnp

CLASSES = [
    member
    for member in map(vars(skbnp).get, skbnp.__all__)
    if isinstance(member, type) and issubclass(member, BaseEstimator)
]
SHORT = {"n_draws": 100, "n_burn": 100, "n_jobs": 1, "random_state": 0}


def _variants(cls):
    """The variational engine is shared, so two of its priors stand for the rest."""
    if cls is skbnp.SharedAtomsNestedMixture:
        return [{"inference": name} for name in ("variational", "stochastic", "mcmc")]
    return [{}, {"inference": "variational"}] if cls is skbnp.PlaidAtomsMixture else [{}]


def _param(cls, params):
    """Those that only change another's settings take their turns among the slow tests."""
    name = "-".join([cls.__name__, *params.values()])
    is_variant = any(word in name for word in ("Fractional", "Hierarchical", "stochastic"))
    return pytest.param(cls(**SHORT, **params), id=name, marks=[pytest.mark.slow] * is_variant)


ESTIMATORS = [_param(cls, params) for cls in CLASSES for params in _variants(cls)]


def blobs(n_per_group=40, n_features=2, seed=0):
    """Three clear clusters, of which group "b" lacks the last: X, groups and true labels."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(["a", "b", "c"], n_per_group)
    labels = np.arange(groups.size) % np.where(groups == "b", 2, 3)
    centers = 9.0 * np.array([[0, 0], [1, 0], [0, 1]])[:, np.arange(n_features) % 2]
    return centers[labels] + rng.normal(size=(groups.size, n_features)), groups, labels


def assert_same_fit(first, second):
    for name in ("partition_", "means_", "weights_", "cluster_presence_proba_"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))

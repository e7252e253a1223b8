"""The estimators that the shared tests run on: every exported class, and each kind of inference."""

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
    if "inference" not in cls().get_params():
        return [{}]
    names = ["variational", "stochastic"] + ["mcmc"] * ("_sampler" in vars(cls))
    return [{"inference": name} for name in names]


ESTIMATORS = [
    pytest.param(cls(**SHORT, **params), id="-".join([cls.__name__, *params.values()]))
    for cls in CLASSES
    for params in _variants(cls)
]

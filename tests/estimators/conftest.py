import pytest
from sklearn.base import clone

from tests.estimators.every import ESTIMATORS


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    """Each estimator in turn, unfitted, with short chains."""
    return clone(request.param)


@pytest.fixture(
    params=[p for p in ESTIMATORS if getattr(p.values[0], "inference", "mcmc") == "mcmc"]
)
def mcmc_estimator(request):
    return clone(request.param)

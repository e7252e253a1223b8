import pytest
from sklearn.base import clone

from tests.estimators.every import ESTIMATORS


@pytest.fixture(params=ESTIMATORS)
def estimator(request):
    """Each estimator in turn, unfitted, with short chains."""
    return clone(request.param)

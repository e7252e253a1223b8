import os

# scikit-learn skips its array API check unless this is set before scipy is imported.
os.environ["SCIPY_ARRAY_API"] = "1"

import pytest
from hypothesis import is_hypothesis_test, settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The engines' tests and the property tests are the ones run with numba's bounds checks on."""
    for item in items:
        jitted = item.nodeid.startswith(("tests/engines", "tests/kernels"))
        if jitted or is_hypothesis_test(getattr(item, "obj", None)):
            item.add_marker("bounds")

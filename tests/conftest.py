import hashlib
import os
import time

# scikit-learn skips its array API check unless this is set before scipy is imported.
os.environ["SCIPY_ARRAY_API"] = "1"

import pytest
from hypothesis import is_hypothesis_test, settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


SLOW_TIMEOUT = 1800
STARTED = pytest.StashKey[float]()


def pytest_addoption(parser):
    parser.addoption("--turn-of", metavar="COMMIT", help="order the tests by this commit's hash")
    parser.addoption("--budget", type=float, help="start no test after this many seconds")


def turn(commit, name):
    """A test's place in the order that the commit gives."""
    return hashlib.sha256(f"{commit} {name}".encode()).digest()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """The engines' tests and the property tests are the ones run with numba's bounds checks on."""
    for item in items:
        jitted = item.nodeid.startswith(("tests/engines", "tests/kernels"))
        if jitted or is_hypothesis_test(getattr(item, "obj", None)):
            item.add_marker("bounds")
        if item.get_closest_marker("slow") and not item.get_closest_marker("timeout"):
            item.add_marker(pytest.mark.timeout(SLOW_TIMEOUT))
    if commit := config.getoption("turn_of"):
        items.sort(key=lambda item: turn(commit, item.nodeid))


def pytest_collection_finish(session):
    session.config.stash[STARTED] = time.monotonic()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    budget = item.config.getoption("budget")
    if budget is not None and item.get_closest_marker("lengthy"):
        pytest.skip("it would outlast any budget")
    if budget is not None and time.monotonic() - item.config.stash[STARTED] > budget:
        pytest.skip("its turn comes with another commit")

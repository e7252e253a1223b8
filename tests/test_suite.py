"""The suite ends by itself, and its slow tests all get their turn."""

import subprocess
import sys
from pathlib import Path

from tests.conftest import turn

ENDLESS = """
import numba, pytest
@numba.njit("f8(f8)", nogil=True)
def spin(x):
    while x < 1.0:
        x = x * x
    return x
def test_every_test_has_a_limit(request):
    assert 0 < float(request.config.getini("timeout")) <= 600
@pytest.mark.timeout(0.2)
def test_endless():
    spin(0.5)
"""


def test_a_test_that_hangs_in_jitted_code_is_ended(tmp_path):
    (tmp_path / "test_endless.py").write_text(ENDLESS)
    settings = Path(__file__).parents[1] / "pyproject.toml"
    command = [sys.executable, "-m", "pytest", "-v", "-c", settings, tmp_path]
    done = subprocess.run(
        command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=120
    )
    assert done.returncode == 1
    assert "test_every_test_has_a_limit PASSED" in done.stdout
    assert "+ Timeout +" in done.stdout


def test_every_slow_test_comes_early_for_some_commit():
    names = [f"test_{number}" for number in range(100)]
    orders = [sorted(names, key=lambda name: turn(str(commit), name)) for commit in range(200)]
    assert {name for order in orders for name in order[:8]} == set(names)

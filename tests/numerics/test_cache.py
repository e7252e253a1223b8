"""Cached machine code is used until something that it depends on changes, and no longer."""

import importlib
import shutil
import sys
from pathlib import Path

import numba
import pytest

import skbnp
from tests.children import run_python

FILES = {
    "own_constants.py": "STEP = 1\n",
    "own_model/__init__.py": "",
    "own_model/unrelated.py": "STEP = 1\n",
    "own_model/moves.py": """
from own_constants import (  # a comment (with brackets)
    STEP as step,
)
from skbnp._jit import jit
@jit
def move(x):
    return x + step
""",
    "own_model/sampler.py": """
from skbnp._jit import compiled
from . import moves
@compiled
def sweep(x):
    return moves.move(x)
""",
}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture
def run_own_model(tmp_path, monkeypatch):
    """Import a user's sampler afresh, and give its answer and whether the cache had it."""
    (tmp_path / "own_model").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def forget():
        for name in [name for name in sys.modules if name.startswith("own_")]:
            del sys.modules[name]

    def run():
        forget()
        sweep = importlib.import_module("own_model.sampler").sweep
        return sweep(10), bool(sweep.stats.cache_hits)

    yield run
    forget()


def test_a_users_sampler_follows_its_callees_and_constants(run_own_model, tmp_path):
    assert run_own_model() == (11, False)
    edit(tmp_path / "own_model/unrelated.py", "1", "2")
    assert run_own_model() == (11, True)
    edit(tmp_path / "own_model/moves.py", "x + step", "x - step")
    assert run_own_model() == (9, False)
    edit(tmp_path / "own_constants.py", "1", "3")
    assert run_own_model() == (7, False)
    assert sorted(file.suffix for file in tmp_path.rglob("*.nb?")) == [".nbc", ".nbi"]


def test_code_with_and_without_bounds_checks_is_kept_apart(run_own_model, monkeypatch):
    for checked, was_cached in [(0, False), (1, False), (0, True), (1, True)]:
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", checked)
        assert run_own_model() == (11, was_cached)


def test_an_upgrade_of_a_callee_is_noticed_and_one_of_an_estimator_is_not(tmp_path):
    package = tmp_path / "site-packages/skbnp"
    shutil.copytree(Path(skbnp.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    (package / "probe.py").write_text("""
from skbnp._jit import compiled
from skbnp._numerics.special import digamma
@compiled
def entry(x):
    return digamma(x)
""")
    code = """
import sys
sys.path.insert(0, sys.argv[1])
from skbnp.probe import entry
print(round(entry(1.0), 3), len(entry.stats.cache_hits))
"""

    def run_after_adding(file, text):
        (package / file).write_text((package / file).read_text() + text)
        return run_python(code, package.parent, NUMBA_CACHE_DIR=tmp_path / "cache").split()

    assert run_after_adding("probe.py", "") == ["-0.577", "0"]
    assert run_after_adding("_estimators/base.py", "# a change\n") == ["-0.577", "1"]
    upgrade = "@jit\ndef digamma(x):\n    return 2.0\n"
    assert run_after_adding("_numerics/special.py", upgrade) == ["2.0", "0"]

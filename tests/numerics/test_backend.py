"""The package works, and gives the same fits, without numba's private modules."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone

import skbnp
from skbnp import MixtureOfFiniteMixtures, SharedAtomsNestedMixture
from tests.children import run_python
from tests.estimators.every import SHORT, blobs

PACKAGE = Path(skbnp.__file__).parent
WITHOUT_INTERNALS = """
import builtins, pickle, sys, warnings
def refuse(name, scope=None, *others, real=builtins.__import__, **keywords):
    ours = (scope or {}).get("__name__", "").startswith("skbnp")
    if ours and name.startswith(("numba.core", "llvmlite")):
        raise ImportError("moved")
    return real(name, scope, *others, **keywords)
builtins.__import__ = refuse
with warnings.catch_warnings(record=True) as caught:
    import skbnp
assert any("will be slower" in str(each.message) for each in caught)
with open(sys.argv[1], "rb") as file:
    model, X, groups = pickle.load(file)
with open(sys.argv[1], "wb") as file:
    pickle.dump(model.fit(X, groups=groups), file)
"""


def test_only_one_folder_imports_numbas_private_modules():
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("_numerics/internals/*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                origin = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [origin + alias.name for alias in node.names]
                assert not any(name.startswith(("numba.core", "llvmlite")) for name in names), path


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "estimator",
    [  # without the extensions, the larger samplers take minutes to compile
        SharedAtomsNestedMixture(**SHORT),
        pytest.param(
            MixtureOfFiniteMixtures(**SHORT), marks=[pytest.mark.slow, pytest.mark.lengthy]
        ),
    ],
    ids=["variational", "mcmc"],
)
def test_a_fit_on_the_public_api_is_the_same_fit(estimator, tmp_path):
    X, groups, _ = blobs(15)
    model = clone(estimator).set_params(n_burn=20, n_draws=20, verbose=True)
    (tmp_path / "job").write_bytes(pickle.dumps((model, X, groups)))
    run_python(WITHOUT_INTERNALS, tmp_path / "job")
    plain, model = pickle.loads((tmp_path / "job").read_bytes()), model.fit(X, groups=groups)
    np.testing.assert_array_equal(plain.labels_, model.labels_)
    np.testing.assert_allclose(plain.score_samples(X, groups), model.score_samples(X, groups))


@pytest.mark.parametrize("variable", ["NUMBA_DEBUGINFO", "SKBNP_PLAIN_NUMBA"])
def test_states_lanes_and_inlined_functions_compile_with(variable):
    code = """
import typing, numpy as np
from skbnp._jit import compiled, inline
from skbnp._numerics import lanes
from skbnp._numerics.by_reference import by_reference
State = by_reference(typing.NamedTuple("State", [("values", np.ndarray)]))
mean = inline(lambda values: lanes.total(lanes.exp(lanes.load(values, 0, 0))) / lanes.WIDTH)
print(lanes.WIDTH, round(compiled(lambda state: mean(state.values))(State(np.ones((1, 32)))), 9))
"""
    assert run_python(code, **{variable: 1}).split() == ["1", "2.718281828"]

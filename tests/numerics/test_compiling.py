import gc

import numba
import numpy as np
import pytest

from skbnp import _jit
from skbnp._jit import OutOfRoom, compiled, jit, shared
from skbnp._numerics.backend import backend


@pytest.fixture(params=[True, False], ids=["collecting", "not collecting"])
def collecting(request):
    (gc.enable if request.param else gc.disable)()
    yield request.param
    gc.enable()


def test_compiling_leaves_the_garbage_collector_as_it_was(collecting):
    double = jit(lambda value: 2 * value)
    quadruple = jit(lambda value: double(double(value)))
    assert numba.njit(lambda value: quadruple(value))(3) == 12
    assert gc.isenabled() == collecting


def test_a_failed_compile_leaves_the_garbage_collector_as_it_was(collecting):
    broken = jit(lambda value: value.missing)
    with pytest.raises(numba.TypingError, match="missing"):
        numba.njit(lambda value: broken(value))(3)
    assert gc.isenabled() == collecting


needs_linking = pytest.mark.skipif(
    backend.WIDTH == 1 or numba.version_info.short > (0, 68), reason="`shared` is `jit` there"
)


def test_a_shared_function_returns_what_it_is_annotated_to():
    @shared
    def divide(values, by) -> tuple[int, float, bool]:
        values[1] = values[0] // by
        return int(values[1]), values[0] % by, by > 2

    values = np.array([7.5, 0.0])
    assert compiled(lambda values: divide(values, 2))(values) == (3, 1.5, False)
    assert values[1] == 3


def test_a_shared_function_raises_through_its_callers():
    @shared
    def fill(size) -> None:
        if size > 1:
            raise OutOfRoom("clusters")

    caller = compiled(lambda size: fill(size))
    caller(1)
    with pytest.raises(OutOfRoom, match="clusters"):
        caller(2)


@needs_linking
def test_a_shared_function_is_not_compiled_until_it_is_reached():
    @shared
    def broken(value) -> float:
        return value.missing

    caller = compiled(lambda value: broken(value) if value > 0 else 0.0)
    assert caller(-1.0) == 0
    for _ in range(2):
        with pytest.raises(numba.TypingError, match="missing"):
            caller(1.0)


@needs_linking
def test_a_fit_can_go_on_after_ctrl_c_in_a_late_compile(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    @shared
    def halve(value) -> float:
        return value / 2

    caller = compiled(lambda value: halve(value) if value > 0 else 0.0)
    caller(0.0)
    monkeypatch.setattr(_jit, "cached", interrupt)
    with pytest.raises(KeyboardInterrupt):
        caller(3.0)
    monkeypatch.undo()
    assert caller(3.0) == 1.5

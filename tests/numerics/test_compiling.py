import gc

import numba
import pytest

from skbnp._jit import jit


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

"""How the package uses numba: its decorators, and the signal that an array is full.

Jitted code allocates nothing. Its arrays, scratch space included, are made in Python and passed
in NamedTuples. That lets numba drop reference counting, which otherwise costs more than the
arithmetic of a Gibbs step and doubles the time to compile.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from skbnp._numerics.backend import backend
from skbnp._numerics.cache import cached

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", **backend.OPTIONS}


class OutOfRoom(Exception):
    """Jitted code needs a longer array. The argument names the axis that must grow."""


def compiled(function: Function) -> Function:
    """Mark an entry point: compiled on its first call, cached on disk, and free of the GIL."""
    return cast(Function, cached(function, {"nogil": True, **_OPTIONS}))


def shared(function: Function) -> Function:
    """Mark a large `jit` function that several engines call, or that most fits never do.

    It is compiled when it is first reached, and cached by itself. Callers go by its annotation,
    which must be None, bool, int, float or a tuple of the last three.
    """
    return function if backend.link_on_call(function, _compile_alone) else jit(function)


def _compile_alone(function: Callable[..., Any], signature: Any) -> Any:
    dispatcher = cached(function, {"no_cpython_wrapper": True, **_OPTIONS}, repr(signature))
    dispatcher.compile(signature)
    return dispatcher


def jit(function: Function) -> Function:
    """Mark a function that entry points call. Called from Python, it stays plain Python."""
    return _inner(function, inlined=False)


def inline(function: Function) -> Function:
    """Mark a small `jit` function of an inner loop, where passing the state would dominate."""
    return _inner(function, inlined=True)


def _inner(function: Function, inlined: bool) -> Function:
    return cast(Function, register_jitable(**_OPTIONS, **backend.inner_options(inlined))(function))


def view(function: Function) -> Function:
    """Mark a one-line function that returns a slice, which jitted code cannot otherwise return.

    It is pasted into its jitted callers. A call from Python would compile it.
    """
    return cast(Function, numba.njit(inline="always")(function))

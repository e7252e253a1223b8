"""The instructions of `lanes.py`, for which a value of lanes is one LLVM vector.

Called from Python, lanes are NumPy arrays: each function's body says what its instruction does.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

WIDTH = 32
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in a float's lowest bits


class _Lanes(types.Type):
    """The numba type of `WIDTH` floats."""


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _Lanes("skbnp.Lanes")
_PLACE = (types.Array(types.float64, 2, "C"), types.intp, types.intp)


def _instruction(signature: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make jitted calls of the decorated function compile to `emit(builder, *arguments)`."""

    def register(function: Function) -> Function:
        @type_callable(function)
        def declare(context: Any) -> Any:
            def typer(a: Any, b: Any = None, c: Any = None, d: Any = None) -> Any:
                given = [kind for kind in (a, b, c, d) if kind is not None]
                pairs = zip(given, signature.args, strict=False)
                return signature if all(context.can_convert(*pair) for pair in pairs) else None

            return typer

        @lower_builtin(function, *signature.args)
        def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            if signature.args[:3] == _PLACE:
                array = context.make_array(_PLACE[0])(context, builder, arguments[0])
                first = cgutils.get_item_pointer(context, builder, _PLACE[0], array, arguments[1:3])
                arguments = [builder.bitcast(first, _VECTOR.as_pointer()), *arguments[3:]]
            value = emit(builder, *arguments)
            return context.get_dummy_value() if signature.return_type is types.none else value

        return function

    return register


def _emit_spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _emit_maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _emit_where_above(builder: Any, keys: Any, limit: Any, chosen: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", keys, limit), chosen, other)


def _emit_power_of_two(builder: Any, rounded: Any) -> Any:
    biased = builder.add(builder.bitcast(rounded, _INTEGERS), _INTEGERS([1023] * WIDTH))
    return builder.bitcast(builder.shl(biased, _INTEGERS([52] * WIDTH)), _VECTOR)


def _emit_fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    """Combine the two halves of the lanes, again and again, down to one float."""

    def emit(builder: Any, lanes: Any) -> Any:
        while (half := lanes.type.count // 2) > 0:
            index = ir.VectorType(ir.IntType(32), half)
            low = builder.shuffle_vector(lanes, lanes, index(list(range(half))))
            high = builder.shuffle_vector(lanes, lanes, index(list(range(half, 2 * half))))
            lanes = combine(builder, low, high)
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return emit


def _emit_arithmetic(name: str) -> Callable[..., Any]:
    # "contract" fuses a product with a sum; no other fast-math flag keeps infinities and rounding
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


_instruction(_LANES(_LANES, _LANES), _emit_arithmetic("fadd"))(operator.add)
_instruction(_LANES(_LANES, _LANES), _emit_arithmetic("fsub"))(operator.sub)
_instruction(_LANES(_LANES, _LANES), _emit_arithmetic("fmul"))(operator.mul)
_instruction(_LANES(_LANES, _LANES), _emit_arithmetic("fdiv"))(operator.truediv)


@_instruction(_LANES(*_PLACE), lambda builder, at: builder.load(at, align=8))
def load(array: Floats, row: int, column: int) -> Floats:
    return array[row, column : column + WIDTH].copy()


@_instruction(types.none(*_PLACE, _LANES), lambda builder, at, x: builder.store(x, at, align=8))
def store(array: Floats, row: int, column: int, lanes: Floats) -> None:
    array[row, column : column + WIDTH] = lanes


@_instruction(_LANES(types.float64), _emit_spread)
def spread(value: float) -> Floats:
    return np.full(WIDTH, value)


@_instruction(_LANES(_LANES, _LANES), _emit_maximum)
def maximum(a: Floats, b: Floats) -> Floats:
    return np.maximum(a, b)


@_instruction(_LANES(_LANES, _LANES, _LANES, _LANES), _emit_where_above)
def where_above(keys: Floats, limit: Floats, chosen: Floats, other: Floats) -> Floats:
    return np.where(keys > limit, chosen, other)


@_instruction(types.float64(_LANES), _emit_fold(_emit_arithmetic("fadd")))
def total(lanes: Floats) -> float:
    return float(lanes.sum())


@_instruction(types.float64(_LANES), _emit_fold(_emit_maximum))
def largest(lanes: Floats) -> float:
    return float(lanes.max())


@_instruction(_LANES(_LANES), _emit_power_of_two)
def power_of_two(rounded: Floats) -> Floats:
    return np.exp2(rounded - _ROUNDER)

"""A hint that asks the processor to load memory before it is needed. It changes no result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

_BYTES, _WORD = ir.IntType(8).as_pointer(), ir.IntType(32)
_FOR_READING, _KEEP_CLOSE, _DATA = _WORD(0), _WORD(3), _WORD(1)


def prefetch(array: NDArray[Any], index: int) -> None:
    """Start loading `array[index]`. Called from Python, it does nothing."""


@type_callable(prefetch)
def _declare(context: Any) -> Any:
    return lambda array, index: types.none(array, types.intp)


@lower_builtin(prefetch, types.Array, types.intp)
def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
    address = builder.gep(builder.bitcast(array.data, _BYTES), [offset])
    kind = ir.FunctionType(ir.VoidType(), [_BYTES, _WORD, _WORD, _WORD])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [_BYTES], kind)
    builder.call(hint, [address, _FOR_READING, _KEEP_CLOSE, _DATA])
    return context.get_dummy_value()

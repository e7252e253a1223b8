"""A numba extension that calls a function in machine code of its own, through a pointer.

numba copies each callee into its caller, so every engine would compile the whole kernel again.
Here a caller holds only an empty pointer. Its first call asks Python for the address, and that
compiles the function or reads it from the cache. So code that no fit reaches is never compiled.
"""

import functools
import typing
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from skbnp._numerics.internals.deferred import IS_TESTED, no_collecting

Function = Callable[..., Any]
Build = Callable[[Function, Any], Any]  # a function and its signature, to a dispatcher

_SCALARS = {None: types.none, bool: types.boolean, int: types.int64, float: types.float64}


def link_on_call(function: Function, build: Build) -> bool:
    """Make jitted calls of the function go to what `build` compiles. False if that cannot be."""
    if not IS_TESTED:
        return False
    result = _result_type(function.__annotations__["return"])

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else result(*map(types.unliteral, arguments))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        find = functools.partial(_address, build, function, signature)
        convention, kinds = context.call_conv, (signature.return_type, signature.args)
        pointer_type = convention.get_function_type(*kinds).as_pointer()
        callee = builder.inttoptr(_emit_address(context, builder, find), pointer_type)
        status, value = convention.call_function(builder, callee, *kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return True


def _result_type(annotation: Any) -> Any:
    if parts := typing.get_args(annotation):
        return types.Tuple([_SCALARS[part] for part in parts])
    return _SCALARS[annotation]


def _emit_address(context: Any, builder: Any, find: Callable[[], int]) -> Any:
    """The integer that `find` returns, which is called only the first time."""
    word = context.get_value_type(types.uintp)
    known = cgutils.add_global_variable(builder.module, word, "address")
    known.linkage, known.initializer = "internal", word(0)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
        builder.store(builder.call(_asker(context, builder.module, find, word), []), known)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(known))):
            context.call_conv.return_exc(builder)  # Python's error is set, Ctrl-C's included
    return builder.load(known)


def _asker(context: Any, module: Any, find: Callable[[], int], word: Any) -> Any:
    """A function that takes the GIL and calls `find`, or returns 0 if that raises."""
    function = ir.Function(module, ir.FunctionType(word, []), module.get_unique_name("ask"))
    function.linkage = "internal"
    function.attributes.update({"noinline", "cold"})
    builder = ir.IRBuilder(function.append_basic_block())
    python, address = context.get_python_api(builder), cgutils.alloca_once_value(builder, word(0))
    lock = python.gil_ensure()
    finder = python.unserialize(python.serialize_object(find))
    with builder.if_then(cgutils.is_not_null(builder, finder)):
        found = python.call_function_objargs(finder, [])
        with builder.if_then(cgutils.is_not_null(builder, found)):
            builder.store(builder.ptrtoint(python.long_as_voidptr(found), word), address)
            python.decref(found)
        python.decref(finder)
    python.gil_release(lock)
    builder.ret(builder.load(address))
    return function


def _address(build: Build, function: Function, signature: Any) -> int:
    with global_compiler_lock, no_collecting():
        (result,) = _built(build, function, signature).overloads.values()
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@functools.cache  # it also keeps the machine code alive
def _built(build: Build, function: Function, signature: Any) -> Any:
    return build(function, signature)

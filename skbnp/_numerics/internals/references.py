"""A numba extension that passes a NamedTuple of arrays as one pointer.

numba passes a tuple by spreading out every word of every array in it. For a sampler's state that
is hundreds of arguments a call, which makes compiling several times slower.
"""

import hashlib
from typing import Any, TypeVar

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)


def by_reference(cls: Class) -> Class:
    """Mark a NamedTuple that jitted code reads by field name only, and never builds or returns."""
    typeof_impl.register(cls)(_typeof)
    return cls


class _Reference(types.Type):
    def __init__(self, name: str, fields: tuple[str, ...], contents: Any) -> None:
        self.fields, self.contents = fields, contents
        digest = hashlib.sha256(repr((fields, contents)).encode()).hexdigest()
        super().__init__(f"{name}_{digest[:12]}")


def _typeof(value: Any, context: Any) -> _Reference:
    contents = types.Tuple([typeof_impl(field, context) for field in value])
    return _Reference(type(value).__name__, value._fields, contents)


register_model(_Reference)(models.OpaqueModel)


@unbox(_Reference)
def _unbox(reference: _Reference, value: Any, c: Any) -> Any:
    """Keep the tuple on the entry point's stack, which outlives all that it calls."""
    native = c.unbox(reference.contents, value)
    pointer = cgutils.alloca_once_value(c.builder, native.value)
    return NativeValue(
        c.builder.bitcast(pointer, cgutils.voidptr_t), native.is_error, native.cleanup
    )


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return (
            reference.contents[reference.fields.index(name)] if name in reference.fields else None
        )


@lower_getattr_generic(_Reference)
def _get_field(context: Any, builder: Any, reference: _Reference, value: Any, name: str) -> Any:
    pointer = builder.bitcast(value, context.get_value_type(reference.contents).as_pointer())
    index = reference.fields.index(name)
    field_type = context.get_value_type(reference.contents[index])
    return _load(builder, cgutils.gep_inbounds(builder, pointer, 0, index), field_type)


def _load(builder: Any, pointer: Any, value_type: Any) -> Any:
    """Load word by word, telling the optimiser that none changes, so that they can leave loops."""
    if not isinstance(value_type, ir.Aggregate):
        word = builder.load(pointer)
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word
    value = ir.Constant(value_type, ir.Undefined)
    for index, part_type in enumerate(value_type.elements):
        part = _load(builder, cgutils.gep_inbounds(builder, pointer, 0, index), part_type)
        value = builder.insert_value(value, part, index)
    return value

"""Passing a NamedTuple of arrays to jitted code as one pointer, which compiles much faster."""

from typing import TypeVar, cast

from skbnp._numerics.backend import backend

Class = TypeVar("Class", bound=type)


def by_reference(cls: Class) -> Class:
    """Mark a NamedTuple that jitted code reads by field name only, and never builds or returns."""
    return cast(Class, backend.by_reference(cls))

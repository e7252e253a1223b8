"""What `internals` gives, on numba's public API alone: the same mathematics, but slower.

Tuples are passed by value, references are counted, and a value of lanes is a single float.
"""

import contextlib
import math
from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import register_jitable

Class = TypeVar("Class", bound=type)

OPTIONS: dict[str, Any] = {}
WIDTH = 1


def inner_options(inlined: bool) -> dict[str, Any]:
    return {}


def by_reference(cls: Class) -> Class:
    return cls


def link_on_call(function: Callable[..., Any], build: Callable[..., Any]) -> bool:
    return False


def watch_compiling(on_change: Callable[[bool], Any]) -> contextlib.AbstractContextManager[Any]:
    return contextlib.nullcontext()


@register_jitable
def prefetch(array: Any, index: int) -> None:
    pass


@register_jitable
def load(array: Any, row: int, column: int) -> float:
    return array[row, column]


@register_jitable
def store(array: Any, row: int, column: int, lanes: float) -> None:
    array[row, column] = lanes


@register_jitable
def spread(value: float) -> float:
    return float(value)


@register_jitable
def maximum(a: float, b: float) -> float:
    return a if a > b else b


@register_jitable
def where_above(keys: float, limit: float, chosen: float, other: float) -> float:
    return chosen if keys > limit else other


@register_jitable
def total(lanes: float) -> float:
    return lanes


largest = total


@register_jitable
def power_of_two(rounded: float) -> float:
    return math.pow(2.0, rounded - 1.5 * 2.0**52)

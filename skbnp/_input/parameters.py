"""Checks of an estimator's parameters. Each takes the name and the value, and returns the value."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from skbnp._engines.hyper import LARGEST, SMALLEST, Hyper

Rule = Callable[[str, Any], Any]


def refuse(name: str, value: Any, wanted: str) -> NoReturn:
    """Raise the error for a parameter that is not what is `wanted`."""
    raise ValueError(f"The parameter '{name}' must be {wanted}. Got {value!r}.")


def is_real(value: Any) -> bool:
    """Whether the value is a finite number, and not a boolean."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def is_integer(value: Any) -> bool:
    """Whether the value is an integer, and not a boolean."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def one_of(*options: str | None) -> Rule:
    """The rule for a choice."""

    def check(name: str, value: Any) -> Any:
        if not (isinstance(value, str | None) and value in options):
            refuse(name, value, "one of " + ", ".join(map(repr, options)))
        return value

    return check


def integer_from(least: int) -> Rule:
    """The rule for a count."""

    def check(name: str, value: Any) -> int:
        if not (is_integer(value) and value >= least):
            refuse(name, value, f"an integer, {least} or more")
        return int(value)

    return check


def optional(rule: Rule) -> Rule:
    """The rule that also lets None pass."""
    return lambda name, value: None if value is None else rule(name, value)


def boolean(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        refuse(name, value, "True or False")
    return bool(value)


def probability(name: str, value: Any) -> float:
    """A number strictly between 0 and 1."""
    if not (is_real(value) and 0 < value < 1):
        refuse(name, value, "a number between 0 and 1")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A positive number, in the range where the arithmetic holds."""
    if not _in_range(value):
        refuse(name, value, f"a positive number, from {SMALLEST:g} to {LARGEST:g}")
    return float(value)


def positive_hyper(name: str, value: Any) -> Hyper:
    """A positive number, or the (shape, rate) of a Gamma prior."""
    if _in_range(value):
        return Hyper(float(value))
    if not (_is_pair(value) and _in_range(value[0] / value[1])):
        wanted = f"a positive number (from {SMALLEST:g} to {LARGEST:g}), or a pair of them"
        refuse(name, value, f"{wanted}: the shape and rate of a Gamma prior")
    return Hyper(float(value[0] / value[1]), True, float(value[0]), float(value[1]))


def unit_hyper(*, zero: bool = False, one: bool = False) -> Rule:
    """The rule for a number in (0, 1), with the chosen ends, or the (a, b) of a Beta prior."""
    interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"

    def check(name: str, value: Any) -> Hyper:
        if is_real(value) and (SMALLEST <= value < 1 or (zero, value) == (True, 0)):
            return Hyper(float(value))
        if is_real(value) and one and value == 1:
            return Hyper(1.0)
        if not _is_pair(value):
            refuse(name, value, f"in {interval}, or a pair of positive numbers: a Beta prior")
        a, b = map(float, value)
        return Hyper(min(max(a / (a + b), 2 * SMALLEST), 1 - SMALLEST), True, a, b)

    return check


def jobs(name: str, value: Any) -> int | None:
    """joblib's number of workers."""
    if value is not None and not (is_integer(value) and value != 0):
        refuse(name, value, "None, or an integer other than 0")
    return value


def verbosity(name: str, value: Any) -> bool:
    """A boolean, or scikit-learn's integer level."""
    return bool(value if isinstance(value, bool | np.bool_) else integer_from(0)(name, value))


def generator(name: str, value: Any) -> np.random.Generator:
    """A new random generator. A generator that is passed in moves on, as in scikit-learn."""
    if isinstance(value, np.random.RandomState | np.random.Generator):
        value = int.from_bytes(value.bytes(16), "little")
    elif value is None:  # numpy's global state, so that np.random.seed has its usual effect
        value = int.from_bytes(np.random.bytes(16), "little")  # noqa: NPY002
    elif not (is_integer(value) and value >= 0):
        refuse(name, value, "None, an integer from 0, a RandomState or a Generator")
    return np.random.default_rng(value)


def _in_range(value: Any) -> bool:
    return is_real(value) and SMALLEST <= value <= LARGEST


def _is_pair(value: Any) -> bool:
    sequence = isinstance(value, tuple | list) or np.ndim(value) == 1
    return sequence and len(value) == 2 and all(map(_in_range, value))

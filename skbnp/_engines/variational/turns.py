"""Restarts on threads take turns at running Python, and overlap only in long compiled calls.

Left to the GIL, they would hand it over at every short call, and each handover takes longer than
such a call. Who runs when never changes a result.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

Result = TypeVar("Result")

_LONG = 2e-4  # seconds: several times what it takes to wake a thread


class _Own(threading.local):
    lock: "threading.Lock | None" = None  # that this thread holds
    seconds: dict[Callable[..., Any], float]  # that each function's last call took


_own = _Own()


class Turns:
    """Shared by the tasks that take turns."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def run(self, task: Callable[..., Result], **arguments: Any) -> Result:
        with self._lock:
            _own.lock, _own.seconds = self._lock, {}
            try:
                return task(**arguments)
            finally:
                _own.lock = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Turns, ()  # another process has a GIL of its own


@contextlib.contextmanager
def _aside(lock: threading.Lock) -> Iterator[None]:
    lock.release()
    try:
        yield
    finally:
        lock.acquire()


def overlap(function: Callable[..., Any], *arguments: Any) -> None:
    """Call compiled code. If its last call was long, another task has its turn meanwhile."""
    if _own.lock is None:
        function(*arguments)
        return
    is_long = _own.seconds.get(function, 0.0) > _LONG
    with _aside(_own.lock) if is_long else contextlib.nullcontext():
        began = time.perf_counter()
        function(*arguments)
        _own.seconds[function] = time.perf_counter() - began


def wait_for(results: Iterable[Result]) -> Iterator[Result]:
    """The results of a pool of threads. Another task has its turn while they come."""
    if _own.lock is None:
        return iter(results)
    with _aside(_own.lock):
        return iter(list(results))

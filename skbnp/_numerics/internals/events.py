"""Hearing when numba compiles."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


def watch_compiling(on_change: Callable[[bool], Any]) -> AbstractContextManager[Any]:
    """Within it, `on_change` is told True when compiling starts, and False when it ends."""
    return event.install_listener("numba:compile", _Listener(on_change))


class _Listener(event.Listener):
    def __init__(self, on_change: Callable[[bool], Any]) -> None:
        self.on_change, self.depth = on_change, 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.on_change(True)

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.on_change(False)

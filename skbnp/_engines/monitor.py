"""What a running engine shares with the thread that started it: progress, and the stop signal."""

import threading
from collections.abc import Callable
from typing import Any


class Stopped(Exception):
    """Another restart failed, or the user interrupted the fit."""


class Monitor:
    """Engines call `advance` between short stretches of work."""

    def __init__(
        self,
        on_progress: Callable[[int], Any] | None = None,
        on_report: Callable[..., Any] | None = None,
    ) -> None:
        self._on_progress, self._on_report = on_progress, on_report
        self._stopped = threading.Event()
        self._lock = threading.Lock()

    def advance(self, n_steps: int) -> None:
        """Count finished steps, and end the engine's work if the fit was stopped."""
        if self._stopped.is_set():
            raise Stopped
        if self._on_progress is not None:
            with self._lock:
                self._on_progress(n_steps)

    def report(self, stage: str, *figures: float) -> None:
        """Say where a fit stands, if its length cannot be known."""
        if self._on_report is not None:
            with self._lock:
                self._on_report(stage, *figures)

    def uncounted(self) -> "Monitor":
        """A monitor that stops with this one, for work that the progress bar does not expect."""
        monitor = Monitor()
        monitor._stopped = self._stopped
        return monitor

    def stop(self) -> None:
        """End every engine at its next `advance`."""
        self._stopped.set()

    def __reduce__(self) -> tuple[Any, ...]:
        return Monitor, ()  # another process gets a silent one; joblib stops its own workers

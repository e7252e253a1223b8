"""Threads that run side by side only where that pays: in long compiled calls.

Left to the GIL, threads would hand it over at every short call, and each handover takes longer
than such a call. So restarts take turns at running Python, and short passes stay on one thread.
What is long is found by the clock, which is safe because who runs when never changes a result.
"""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")

_LONG = 7e-4  # seconds: several times what it takes to wake a thread and warm its core's caches


class _Own(threading.local):
    turns: "Turns[Any] | None" = None  # while it is this thread's turn
    seconds: dict[Callable[..., Any], float]  # that each function's last call took


_own = _Own()


class Turns(Generic[Result]):
    """Tasks that start on the calling thread. Others join in when a task first steps aside."""

    def __init__(
        self, tasks: Sequence[Callable[[], Result]], n_threads: int, stop: Callable[[], None]
    ) -> None:
        self._waiting, self._n_threads, self._stop = deque(enumerate(tasks)), n_threads, stop
        self._lock = threading.Lock()
        self._helpers: list[threading.Thread] = []
        self._results: dict[int, Result] = {}
        self._errors: list[BaseException] = []

    def run(self) -> list[Result]:
        """The results in order. The first error calls `stop`, which must make the others end."""
        self._work()
        with self._failing():
            for helper in self._helpers:
                while helper.is_alive() and not self._errors:
                    helper.join(0.1)  # an endless wait would not see Ctrl-C on Windows
        if self._errors:
            raise self._errors[0]
        return [result for _, result in sorted(self._results.items())]

    def _work(self) -> None:
        _own.seconds = {}
        with self._failing():
            try:
                self._take()
                while self._waiting and not self._errors:
                    index, task = self._waiting.popleft()
                    self._results[index] = task()
            finally:
                self._give()

    @contextlib.contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._errors.append(error)
            self._stop()

    def _take(self) -> None:
        self._lock.acquire()
        _own.turns = self

    def _give(self) -> None:
        if _own.turns is self:  # Ctrl-C may have cut short the wait for a turn
            _own.turns = None
            self._lock.release()

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Let another task have its turn."""
        if self._waiting and len(self._helpers) + 1 < self._n_threads:
            self._helpers.append(threading.Thread(target=self._work, daemon=True))
            self._helpers[-1].start()
        self._give()
        yield
        self._take()


def overlap(function: Callable[..., Any], *arguments: Any) -> None:
    """Call compiled code. If its last call was long, another task has its turn meanwhile."""
    if _own.turns is None:
        function(*arguments)
        return
    is_long = _own.seconds.get(function, 0.0) > _LONG
    with _own.turns.aside() if is_long else contextlib.nullcontext():
        began = time.perf_counter()
        function(*arguments)
        _own.seconds[function] = time.perf_counter() - began


class Spread:
    """A `map` that uses a pool of threads, unless the same work was short the last time."""

    def __init__(self, pool: Executor) -> None:
        self._pool, self._seconds = pool, dict[Any, float]()

    def __call__(self, work: Callable[[Any], Result], items: Any) -> Iterator[Result]:
        kind = getattr(work, "__code__", None)

        def timed(item: Any) -> Result:
            began = time.perf_counter()
            result = work(item)
            self._seconds[kind] = time.perf_counter() - began
            return result

        items = list(items)
        if len(items) * self._seconds.get(kind, _LONG) < 2 * _LONG:
            return map(timed, items)
        if _own.turns is None:
            return self._pool.map(timed, items)
        with _own.turns.aside():
            return iter(list(self._pool.map(timed, items)))

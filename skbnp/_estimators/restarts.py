"""Running restarts side by side, with one progress bar and a prompt stop."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import joblib

from skbnp._engines.monitor import Monitor
from skbnp._engines.travel import writable
from skbnp._engines.variational.turns import Turns
from skbnp._numerics.backend import backend as numba_backend

Result = TypeVar("Result")


def count_workers(n_jobs: int | None) -> int:
    """The threads that `n_jobs` asks for. "All cores" is one inside another parallel loop."""
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    if n_jobs is not None and n_jobs < 0 and backend.nesting_level:
        return 1
    with joblib.parallel_config(backend="threading"):
        n_workers = int(joblib.effective_n_jobs(n_jobs))
    limit = os.environ.get("OMP_NUM_THREADS", "")  # how pools of processes ration their workers
    if n_jobs is not None and n_jobs < 0 and limit.isdigit():
        return max(1, min(n_workers, int(limit)))
    return n_workers


def run_restarts(
    tasks: Sequence[Callable[..., Result]],
    n_jobs: int | None,
    n_steps: int,
    verbose: bool,
    watch: Callable[[int], Any],
) -> list[Result]:
    """Call each task with a keyword `monitor`, which it advances by up to `n_steps`.

    `watch` is told of the steps too.
    """
    with progress_bar(verbose, total=len(tasks) * n_steps, unit="step") as bar:

        def count(n_steps: int) -> None:
            watch(n_steps)
            if bar is not None:
                bar.update(n_steps)

        results = run_tasks(tasks, n_jobs, Monitor(count))
        if bar is not None:
            bar.update(bar.total - bar.n)
    return results


def run_tasks(
    tasks: Sequence[Callable[..., Result]], n_jobs: int | None, monitor: Monitor
) -> list[Result]:
    """Call each task with a keyword `monitor`."""
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    shares_memory = getattr(backend, "supports_sharedmem", False)
    if shares_memory and n_jobs is not None:
        n_jobs = min(count_workers(n_jobs), len(tasks))
    if not shares_memory:
        tasks = [functools.partial(_run_elsewhere, task) for task in tasks]
    calls = (joblib.delayed(task)(monitor=monitor) for task in tasks)
    try:
        return list(joblib.Parallel(n_jobs=n_jobs, prefer="threads")(calls))
    except BaseException:
        monitor.stop()  # threads cannot be killed, so after an error they are asked to end
        raise


def run_in_turns(
    tasks: Sequence[Callable[..., Result]], n_jobs: int | None, monitor: Monitor
) -> list[Result]:
    """Likewise for tasks that run much Python, and so on threads must take turns."""
    backend, _ = joblib.parallel.get_active_backend(prefer="threads")
    if not isinstance(backend, joblib.parallel.ThreadingBackend):
        return run_tasks(tasks, n_jobs, monitor)
    calls = [functools.partial(task, monitor=monitor) for task in tasks]
    return Turns(calls, count_workers(n_jobs), monitor.stop).run()


def _run_elsewhere(task: Callable[..., Result], monitor: Monitor) -> Result:
    return writable(task)(monitor=monitor)


@contextlib.contextmanager
def progress_bar(verbose: bool, **options: Any) -> Iterator[Any]:
    """A bar with these options of tqdm's, or None."""
    if not verbose:
        yield None
        return
    from tqdm.auto import tqdm

    def describe(compiling: bool) -> None:
        bar.set_description("compiling (first use only)" if compiling else "fitting")

    with (
        tqdm(desc="fitting", **options) as bar,
        numba_backend.watch_compiling(describe),
    ):
        yield bar

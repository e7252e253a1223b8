"""Refusing a request before it exhausts the memory."""

import contextlib
import ctypes
import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from skbnp.exceptions import TooLargeError

_ASSUMED_BYTES = 16 * 2**30  # where the system does not tell
_ROOT = Path("/")


def _total_bytes() -> int:
    """The most memory that this process may use."""
    return min([_system_bytes(), *_process_limits()])


@functools.cache
def _system_bytes() -> int:
    return min([_physical_bytes(), *_control_group_limits()])


def _physical_bytes() -> int:
    with contextlib.suppress(AttributeError, ValueError, OSError):
        if (n_pages := os.sysconf("SC_PHYS_PAGES")) > 0:
            return n_pages * os.sysconf("SC_PAGE_SIZE")
    if windows := getattr(ctypes, "windll", None):
        # MEMORYSTATUSEX is eight words: its own size comes first, and the physical memory second.
        status = (ctypes.c_uint64 * 8)(64)
        if windows.kernel32.GlobalMemoryStatusEx(status):
            return int(status[1])
    return _ASSUMED_BYTES


def _control_group_limits() -> Iterator[int]:
    """Those of a container or a batch job: of the process's control group and all above it."""
    memberships = "0::/\n0:memory:/"
    with contextlib.suppress(OSError, ValueError):
        memberships = (_ROOT / "proc/self/cgroup").read_text()
    for line in memberships.splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:  # version 2
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        path = PurePosixPath(group.lstrip("/"))
        for folder in path, *path.parents:
            with contextlib.suppress(OSError, ValueError):  # not mounted here, or "max"
                yield int((_ROOT / mount / folder / name).read_text())


def _process_limits() -> list[int]:
    """Those that `ulimit -v` and `ulimit -d` set. They can change while the process runs."""
    try:
        import resource
    except ImportError:  # Windows has none
        return []
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return [limit for limit in limits if limit != resource.RLIM_INFINITY]


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if `what` would take more than half of the memory that the process may use."""
    if n_bytes > (total := _total_bytes()) / 2:
        raise TooLargeError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB, more than half of the "
            f"{total / 1e9:,.1f} GB of memory that this process may use. {remedy}"
        )


def require_covariances(n_matrices: int, n_features: int, width: int) -> None:
    """The same for matrices of shape (n_features, width)."""
    require_memory(
        8.0 * n_matrices * n_features * width,
        f"Covariances of {n_features:,} features",
        "Use covariance_type='diag', or reduce the features, e.g. with PCA.",
    )

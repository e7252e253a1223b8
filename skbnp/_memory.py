"""Refusing a request before it exhausts the memory."""

import contextlib
import functools
import os
from pathlib import Path

from skbnp.exceptions import TooLargeError

_ASSUMED_BYTES = 16 * 2**30  # where the system does not tell


@functools.cache
def _total_bytes() -> int:
    total = _ASSUMED_BYTES
    with contextlib.suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ValueError, OSError):  # a container's limit
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return total


def require_memory(n_bytes: float, what: str, remedy: str) -> None:
    """Raise if `what` would take more than half of the machine's memory."""
    if n_bytes > _total_bytes() / 2:
        raise TooLargeError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB, more than half of this machine's "
            f"{_total_bytes() / 1e9:,.1f} GB of memory. {remedy}"
        )


def require_covariances(n_matrices: int, n_features: int, width: int) -> None:
    """The same for matrices of shape (n_features, width)."""
    require_memory(
        8.0 * n_matrices * n_features * width,
        f"Covariances of {n_features:,} features",
        "Use covariance_type='diag', or reduce the features, e.g. with PCA.",
    )

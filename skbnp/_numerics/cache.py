"""Keeping machine code on disk for just as long as it is right.

numba checks only the file of the function that it caches, and not its own settings. It names the
cache's files after the function, so here the name carries everything else.
"""

import contextlib
import hashlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from skbnp._numerics.backend import backend
from skbnp._numerics.sources import fingerprint

_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT")  # those that change the machine code


def cached(function: Callable[..., Any], options: dict[str, Any], variant: str = "") -> Any:
    """`numba.njit` with these options, and with a cache if a safe one can be had.

    Each `variant` has files of its own, so that processes which compile two cannot mix them up.
    """
    name, path = function.__qualname__, Path(function.__code__.co_filename)
    if path.is_file():
        sources = fingerprint(function.__module__, path)
    elif getattr(sys, "frozen", False) or ".zip" in str(path):
        sources = "0"  # all the source is in one archive, which numba checks
    else:  # in a notebook, nothing tells that another cell has changed
        return numba.njit(**options)(function)
    settings = [backend.__name__, variant, *(getattr(numba.config, key, None) for key in _SETTINGS)]
    digest = hashlib.sha256(repr(settings).encode()).hexdigest()[:8]
    function.__qualname__ = f"{name}.v{sources}.{digest}"
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return numba.njit(**options)(function)
    finally:
        function.__qualname__ = name
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        dispatcher.__qualname__ = name
        _remove_outdated(dispatcher.stats.cache_path, path.stem, name, sources)
    return dispatcher


def _remove_outdated(folder: str, module: str, name: str, sources: str) -> None:
    """Remove what was compiled from the module's other sources, or with no fingerprint."""
    other = rf".+\.v(?!{sources}\.)[0-9a-f]{{16}}\.[0-9a-f]+"
    outdated = re.compile(rf"{re.escape(module)}\.({other}|{re.escape(name)})-\d+\.py.+\.nb[ci]")
    with contextlib.suppress(OSError):  # another process may be doing the same
        for file in filter(outdated.fullmatch, os.listdir(folder)):
            os.remove(os.path.join(folder, file))

"""The memory guard heeds the machine, its containers and the process's own limits."""

import ctypes
import os
import sys
import types

import pytest

from skbnp import _memory
from skbnp.exceptions import TooLargeError
from tests.children import run_python

UNLIMITED = 9223372036854771712  # how cgroup v1 writes it


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A machine of 64 GB, and a function that gives it files."""

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    pages = {"SC_PAGE_SIZE": 4000, "SC_PHYS_PAGES": 16_000_000}
    monkeypatch.setattr(os, "sysconf", pages.__getitem__, raising=False)
    monkeypatch.setattr(_memory, "_ROOT", tmp_path)
    _memory._system_bytes.cache_clear()
    yield write
    _memory._system_bytes.cache_clear()


@pytest.mark.parametrize(
    ("membership", "limits", "gigabytes"),
    [
        (None, {}, 64),
        ("0::/", {"memory.max": "max"}, 64),
        ("0::/", {"memory.max": 2 * 10**9}, 2),
        ("0::/job/step", {"job/step/memory.max": "max", "job/memory.max": 3 * 10**9}, 3),
        ("4:memory:/outside/name", {"memory/memory.limit_in_bytes": 10**9}, 1),
        ("4:memory:/", {"memory/memory.limit_in_bytes": UNLIMITED}, 64),
        (
            "5:cpu:/other\n4:blkio,memory:/job\n0::/",
            {
                "memory/memory.limit_in_bytes": UNLIMITED,
                "memory/job/memory.limit_in_bytes": 4 * 10**9,
                "memory/other/memory.limit_in_bytes": 10**9,
            },
            4,
        ),
    ],
)
def test_the_tightest_control_group_counts(machine, membership, limits, gigabytes):
    machine({f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()})
    machine({"proc/self/cgroup": membership} if membership else {})
    _memory.require_memory(0.49e9 * gigabytes, "This", "Do less.")
    with pytest.raises(TooLargeError, match=rf"half of the {gigabytes}\.0 GB"):
        _memory.require_memory(0.51e9 * gigabytes, "This", "Do less.")


def test_windows_is_asked(machine, monkeypatch):
    def report(pointer):
        words = ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint64))
        assert ctypes.cast(pointer, ctypes.POINTER(ctypes.c_uint32))[0] == 64
        words[1] = 5 * 10**9
        return 1

    windows = types.SimpleNamespace(kernel32=types.SimpleNamespace(GlobalMemoryStatusEx=report))
    monkeypatch.delattr(os, "sysconf")
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    assert _memory._total_bytes() == 5e9


@pytest.mark.skipif(sys.platform != "linux", reason="others do not enforce these limits")
def test_the_limits_of_the_process_count():
    code = """
import resource
from skbnp._memory import _total_bytes
for kind in resource.RLIMIT_AS, resource.RLIMIT_DATA:
    limit = _total_bytes() - 4096
    resource.setrlimit(kind, (limit, resource.getrlimit(kind)[1]))
    print(_total_bytes() == limit)
"""
    assert run_python(code).split() == ["True", "True"]

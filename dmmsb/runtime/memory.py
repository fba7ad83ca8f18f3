"""How much memory this process may still take."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from .cgroups import room_in_cgroups

_WORTH_CHECKING = 2**26


def available_bytes() -> float:
    """The least that the machine, the process's control groups and its own limit allow."""
    if sys.platform == "win32":
        return _available_on_windows(ctypes.windll.kernel32)
    limits = [float("inf")]
    with suppress(ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    if sys.platform == "linux":
        limits += [*_limits_on_linux(), *room_in_cgroups(Path("/"))]
    return max(min(limits), 0)


def _limits_on_linux() -> Iterator[int]:
    import resource

    with suppress(OSError, KeyError):
        yield _kilobytes("/proc/meminfo")["MemAvailable:"]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        with suppress(OSError, KeyError):
            yield address_space - _kilobytes("/proc/self/status")["VmSize:"]


def _kilobytes(path: str) -> dict[str, int]:
    rows = (line.split() for line in Path(path).read_text(errors="replace").splitlines())
    return {row[0]: 1024 * int(row[1]) for row in rows if row[-1:] == ["kB"]}


class _MemoryStatus(ctypes.Structure):
    """Windows' MEMORYSTATUSEX."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("available_physical", ctypes.c_uint64),
        ("total_commit", ctypes.c_uint64),
        ("available_commit", ctypes.c_uint64),
        ("total_virtual", ctypes.c_uint64),
        ("available_virtual", ctypes.c_uint64),
        ("reserved", ctypes.c_uint64),
    )


def _available_on_windows(kernel32: Any) -> float:
    status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
    if not kernel32.GlobalMemoryStatusEx(ctypes.byref(status)):
        return float("inf")
    return min(status.available_physical, status.available_commit, status.available_virtual)


def check_memory(needed: int) -> None:
    if needed > _WORTH_CHECKING and needed > (available := available_bytes()):
        raise InputError(
            f"this fit needs about {needed / 2**30:.1f} GiB of memory, and "
            f"{available / 2**30:.1f} GiB is free. Memory grows with nodes × snapshots × roles², "
            "so use fewer roles or longer periods; n_jobs multiplies it"
        )

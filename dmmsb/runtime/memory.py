"""How much memory this process may still take, within the control groups that containers, Slurm
and systemd set."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from ..errors import InputError

_WORTH_CHECKING = 2**26


class _Files(NamedTuple):
    limit: str
    usage: str
    cache: tuple[str, ...]  # the entries of memory.stat that the kernel can take back


# By the type of file system.
_FILES = {
    "cgroup2": _Files("memory.max", "memory.current", ("active_file", "inactive_file")),
    "cgroup": _Files(
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        ("total_active_file", "total_inactive_file"),
    ),
}


def room_in_cgroups(root: Path) -> Iterator[int]:
    """The bytes left under each limit on this process. `root` is the folder that holds proc/.

    A group's limit also binds the groups within it. Slurm limits a job, and runs its tasks
    several levels further down.
    """
    for folder, files in _folders(root):
        statistics = dict(line.partition(" ")[::2] for line in _lines(folder / "memory.stat"))
        # A container cannot see the groups above it, but version 1 reports their least limit.
        limits = [*_lines(folder / files.limit), statistics.get("hierarchical_memory_limit", "")]
        cached = _numbers(statistics.get(name, "") for name in files.cache)
        used = max(sum(_numbers(_lines(folder / files.usage))) - sum(cached), 0)
        yield from (limit - used for limit in _numbers(limits))


def _numbers(texts: Iterable[str]) -> list[int]:
    """A group with no limit says "max"."""
    return [int(text) for text in texts if text.isdecimal()]


def _folders(root: Path) -> Iterator[tuple[Path, _Files]]:
    """Of this process's group, and of each visible group above it."""
    groups = _own_groups(root)
    for line in _lines(root / "proc/self/mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        kind = system[0] if system else ""
        if kind not in groups or (kind == "cgroup" and "memory" not in system[-1].split(",")):
            continue
        # A container may mount only a part of the tree, whose top is then its own group.
        top = _unescaped(mount[3])
        mount_point = root / _unescaped(mount[4]).lstrip("/")
        group = groups[kind]
        below = group.relative_to(top) if group.is_relative_to(top) else PurePosixPath()
        for level in (below, *below.parents):
            yield mount_point / level, _FILES[kind]


def _own_groups(root: Path) -> dict[str, PurePosixPath]:
    """By the type of file system."""
    groups = {}
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(path)
    return groups


def _unescaped(path: str) -> str:
    """The table of mounts writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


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

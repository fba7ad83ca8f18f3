"""Whether a fit will fit in memory."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import InputError


def needed_bytes(n_states: int, n_edges: int, n_roles: int, n_activities: int, n_held: int) -> int:
    """The peak of a fit that holds `n_held` states at once, beyond the network itself."""
    d = n_roles - 1 + n_activities
    state = d * (d + 2) + n_roles * (1 + n_activities)
    embedding = 5 * (-(-(n_roles + 2) // 8) * 8)
    working = max(state + d + 3 * n_roles, embedding + 2 * n_roles)
    return 8 * n_states * (state * (n_held - 1) + working + 4) + 8 * n_edges


def available_bytes() -> float:
    """The least that the machine, the container and the process's own limit allow."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    if sys.platform == "linux":
        import resource

        with suppress(OSError, KeyError):
            limits.append(_kilobytes("/proc/meminfo")["MemAvailable:"])
            own = _kilobytes("/proc/self/status")
            if (cap := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
                limits.append(cap - own["VmSize:"])
            for name in ("memory.max", "memory/memory.limit_in_bytes"):
                with suppress(OSError, ValueError):
                    limits.append(int(Path("/sys/fs/cgroup", name).read_text()) - own["VmRSS:"])
    return min(limits)


def _kilobytes(path: str) -> dict[str, int]:
    rows = (line.split() for line in Path(path).read_text(errors="replace").splitlines())
    return {row[0]: 1024 * int(row[1]) for row in rows if row[-1:] == ["kB"]}


def check_memory(needed: int) -> None:
    if needed > 2**26 and needed > (available := available_bytes()):
        raise InputError(
            f"this fit needs about {needed / 2**30:.1f} GiB of memory, and "
            f"{available / 2**30:.1f} GiB is free. Memory grows with nodes × snapshots × roles², "
            "so use fewer roles or longer periods; n_init=1 halves it, and n_jobs multiplies it"
        )

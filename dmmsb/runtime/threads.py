"""The threads that a fit may use, the time of its phases, and keeping BLAS out of its way."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from time import perf_counter
from typing import Any

from .._checks import whole_number
from .._native import runtime


@contextmanager
def unbound() -> Iterator[None]:
    """Under OMP_PROC_BIND or OMP_PLACES, OpenMP pins this thread to one core as it loads. Within
    this block it has all of them again, and so does a process that it starts."""
    if not (cores := runtime.bound_cores()) or not hasattr(os, "sched_setaffinity"):
        yield
        return
    pinned, binding = os.sched_getaffinity(0), os.environ.get("OMP_PROC_BIND")
    os.sched_setaffinity(0, cores)
    os.environ["OMP_PROC_BIND"] = "false"  # or all workers would pin themselves to the same core
    try:
        yield
    finally:
        os.sched_setaffinity(0, pinned)
        os.environ.pop("OMP_PROC_BIND", None)
        if binding is not None:
            os.environ["OMP_PROC_BIND"] = binding


@cache
def available_cores() -> int:
    import joblib

    with unbound():
        return int(joblib.cpu_count())


def thread_count(n_threads: int | None = None) -> int:
    """The number asked for. By default it is OMP_NUM_THREADS, or else the cores that we may use,
    within any limit that threadpoolctl has set."""
    if n_threads is None or (isinstance(n_threads, int) and n_threads == -1):
        setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
        wanted = int(setting) if setting.isdecimal() and int(setting) else available_cores()
        return min(wanted, runtime.max_threads())
    return whole_number("n_threads", n_threads, most=1024)


def useful_threads(n_threads: int, n_states: int) -> int:
    """No more threads than have work: idle ones spin, which is ruinous on a busy machine."""
    return max(1, min(n_threads, n_states // 400))


class _QuietBlas:
    """Holds BLAS to one thread while any fit runs, since its idle threads spin."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._controller: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


quiet_blas = _QuietBlas()


class _Phase:
    """Times a block. It is a class because a generator would cost a small fit several percent."""

    def __init__(self, seconds: dict[str, float], name: str) -> None:
        self.seconds, self.name = seconds, name

    def __enter__(self) -> None:
        self.began = perf_counter()

    def __exit__(self, *error: object) -> None:
        self.seconds[self.name] = self.seconds.get(self.name, 0.0) + perf_counter() - self.began


@dataclass
class Resources:
    n_threads: int
    seconds: dict[str, float] = field(default_factory=dict)

    def phase(self, name: str) -> _Phase:
        return _Phase(self.seconds, name)

    def add(self, seconds: Mapping[str, float]) -> None:
        """Count what a worker spent in each phase."""
        for name, spent in seconds.items():
            self.seconds[name] = self.seconds.get(name, 0.0) + spent

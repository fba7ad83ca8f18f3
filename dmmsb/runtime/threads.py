"""How many threads to use, and keeping those of BLAS out of their way."""

import os
import threading
from functools import cache
from typing import Any

from .._checks import whole_number
from .._native import runtime


@cache
def available_cores() -> int:
    import joblib

    return int(joblib.cpu_count())


def thread_count(n_threads: int | None = None) -> int:
    """The number asked for; by default OMP_NUM_THREADS, or else the cores that we may use."""
    if n_threads is None or (isinstance(n_threads, int) and n_threads == -1):
        setting = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
        if not runtime.HAS_OPENMP:
            return 1
        return int(setting) if setting.isdecimal() and int(setting) else available_cores()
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

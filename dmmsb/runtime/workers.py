"""Independent fits, across joblib's workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ..errors import InputError
from .threads import available_cores, thread_count, unbound


@dataclass(frozen=True)
class Workers:
    n_jobs: int | None  # None follows joblib.parallel_config, and is one otherwise
    n_threads: int | None  # in each worker; None shares out the cores

    def __post_init__(self) -> None:
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or not self.n_jobs):
            raise InputError(
                f"n_jobs must be a number of workers, -1 for all, or None, not {self.n_jobs!r}"
            )

    @property
    def count(self) -> int:
        import joblib

        with unbound():
            return int(joblib.effective_n_jobs(self.n_jobs))

    def map(self, function: Callable[..., Any], tasks: Sequence[tuple]) -> list[Any]:
        """`function(n_threads, *task)` for each task, in order."""
        import joblib

        busy = max(1, min(self.count, len(tasks)))
        call = joblib.delayed(_in_worker)
        calls = (call(function, self.n_threads, busy, *task) for task in tasks)
        with unbound():
            return joblib.Parallel(self.n_jobs)(calls)


def _in_worker(function: Callable[..., Any], n_threads: int | None, busy: int, *task: Any) -> Any:
    if n_threads is None or n_threads == -1:  # counted here, since this may be another machine
        n_threads = min(thread_count(), max(1, available_cores() // busy))
    return function(n_threads, *task)

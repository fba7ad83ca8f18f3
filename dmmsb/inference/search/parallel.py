"""Trials in workers. A state travels in its saved form, which leaves the graph out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from time import monotonic
from typing import NamedTuple

from ..._saved import Arrays, Saved
from ...runtime.resources import Resources
from ...runtime.threads import quiet_blas
from ...runtime.workers import Workers
from ..solvers import Solver, State
from .course import Course
from .starts import Opening

_TRAVEL_SHARE = 0.1  # of the time, at most, goes to sending states back and forth


class _Returned(NamedTuple):
    arrays: Arrays
    phases: dict[str, float]
    seconds: float


@dataclass
class ParallelTrials:
    """Workers can neither call back nor save, so they work in rounds, and then report."""

    solver: Solver
    opening: Opening
    most_iterations: int
    tol: float
    round_seconds: float | None  # None: one round takes every trial to its end
    n_rounds: int = 0

    def has_ended(self, course: Course, start: int) -> bool:
        return start in course.running and course.running[start].has_ended(self.most_iterations)

    def run_round(self, course: Course, workers: Workers) -> None:
        """Move some unfinished starts on, by at least an iteration."""
        starts = [start for start in course.unfinished if not self.has_ended(course, start)]
        if not starts:
            return
        if self.round_seconds is not None:
            starts = starts[: workers.count]
        states = {start: state.saved() for start, state in course.running.items()}
        began = monotonic()
        results: list[_Returned] = workers.map(
            self._advance, [(start, course.seeds[start], states.get(start)) for start in starts]
        )
        for start, result in zip(starts, results, strict=True):
            self.solver.resources.add(result.phases)
            course.running[start] = self.solver.restore(Saved(result.arrays))
        if self.round_seconds and self.n_rounds:  # the first round also starts the workers
            travel = monotonic() - began - max(result.seconds for result in results)
            self.round_seconds = max(self.round_seconds, travel / _TRAVEL_SHARE)
        self.n_rounds += 1

    def _advance(self, n_threads: int, start: int, seed: int, arrays: Arrays | None) -> _Returned:
        """Runs in a worker."""
        began = monotonic()
        resources = Resources(min(n_threads, self.solver.resources.n_threads))
        solver = replace(self.solver, resources=resources)
        state: State
        with quiet_blas:
            if arrays is None:
                with resources.phase("starts"):
                    state = self.opening(solver, start, seed)
            else:
                state = solver.restore(Saved(arrays))
            while not state.has_ended(self.most_iterations):
                solver.step(state, self.tol)
                if self.round_seconds is not None and monotonic() - began >= self.round_seconds:
                    break
        return _Returned(state.saved(), resources.seconds, monotonic() - began)

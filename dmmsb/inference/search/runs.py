"""Iterates the runs of a course, and reports and saves them as it goes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..solvers import Solver, State
from .course import Course
from .starts import Opening


class Progress(NamedTuple):
    """What a fit's callback receives after each iteration."""

    start: int  # counted from 0
    n_starts: int  # at most; by default the search stops at two that agree
    iteration: int  # of this start, counted from 1
    objective: float
    change: float  # the fit has converged when this is below `tol`


@dataclass
class Runner:
    solver: Solver
    opening: Opening
    max_iter: int
    tol: float
    callback: Callable[[Progress], object] | None = None
    checkpoint: Callable[[Course], object] | None = None  # offered the course at each iteration

    def open(self, course: Course, start: int) -> State:
        """The run from this start, which begins now unless it is already running."""
        if start not in course.running:
            with self.solver.resources.phase("starts"):
                course.running[start] = self.opening(self.solver, start, course.seeds[start])
        return course.running[start]

    def iterate(self, course: Course, start: int) -> None:
        self.solver.step(course.running[start], self.tol)
        self.save(course)
        self.report(course, start, course.running[start])

    def run(
        self,
        course: Course,
        start: int,
        most_iterations: int,
        least_change: float = 0.0,
        margin: float = 0.0,
    ) -> None:
        """Until it ends, or changes by less than that, or cannot come so near to the best."""
        state = course.running[start]
        target = -np.inf if course.best is None else course.best.objective - margin
        while not (state.has_ended(most_iterations) or state.change < least_change):
            if self.solver.is_hopeless(state.trace, target):
                break
            self.iterate(course, start)

    def save(self, course: Course) -> None:
        if self.checkpoint is not None:
            self.checkpoint(course)

    def report(self, course: Course, start: int, state: State) -> None:
        if self.callback is not None:
            n_starts = len(course.seeds)
            self.callback(
                Progress(start, n_starts, state.n_iterations, state.objective, state.change)
            )


def run_alone(
    solver: Solver,
    state: State,
    max_iter: int,
    tol: float,
    callback: Callable[[Progress], object] | None = None,
    target: float = -np.inf,
) -> State:
    """Outside any course: to its end, or until it cannot reach the target."""
    while not (state.has_ended(max_iter) or solver.is_hopeless(state.trace, target)):
        solver.step(state, tol)
        if callback is not None:
            callback(Progress(0, 1, state.n_iterations, state.objective, state.change))
    return state

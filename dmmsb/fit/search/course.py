"""A search, and where it has got to."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from ...network.limits import MAX_ROLES
from ...runtime.workers import Workers
from ..estimate import Estimate
from ..solver import Progress, Solver, Stage, Start, State
from .judging import is_hopeless
from .starts import Opening

SolverT = TypeVar("SolverT", bound=Solver)


@dataclass
class Course:
    """Where a search has got to: all that is needed to carry on with it. Starts go by their
    position, from 0."""

    seeds: list[int]  # one for each start
    unfinished: list[int]  # the starts whose trials have not ended
    stage: Stage
    running: dict[int, State] = field(default_factory=dict)  # by the start that it came from
    best: State | None = None  # of those that have ended
    best_start: int = 0
    rival: int | None = None  # a start whose trial tied with the best, far apart from it
    agreement: float = 1.0  # the least share of main roles that a tie had in common with the best
    n_realignments: int = 0  # that have ended
    is_aligned: bool = False  # whether the first look found one numbering at all snapshots
    move_rounds: int = 0  # that have ended
    most_moves: int = MAX_ROLES  # for a round; it falls when one fails

    @classmethod
    def fresh(cls, seeds: list[int], stage: Stage) -> Course:
        return cls(seeds, list(range(len(seeds))), stage)

    def is_possible(self) -> bool:
        """Whether a search could have been here, as a checkpoint claims."""
        starts = set(range(len(self.seeds)))
        if not {self.best_start, *self.unfinished} <= starts or min(self.seeds) < 0:
            return False
        if self.rival not in {None, *starts} or not 0 <= self.agreement <= 1:
            return False
        if self.stage in (Stage.PAIR, Stage.TRIALS):
            can_have_a_winner = bool(self.unfinished) or self.best is not None
            return can_have_a_winner and set(self.running) <= set(self.unfinished)
        is_contest = self.stage not in (Stage.SETTLE, Stage.WINNER, Stage.DISCOUNT)
        start = self.rival if self.stage is Stage.RIVAL else self.best_start
        return list(self.running) == [start] and is_contest == (self.best is not None)

    def end(self, start: int, has_lost: bool = False) -> None:
        """Keep this run if it is the best so far.

        A tie goes to the earlier start, so the order in which trials end does not matter.
        """
        state = self.running.pop(start)
        if start in self.unfinished:
            self.unfinished.remove(start)
        if has_lost:
            return
        if self.best is None or (state.objective, -start) > (self.best.objective, -self.best_start):
            self.best, self.best_start = state, start


@dataclass
class Search(Generic[SolverT]):
    """What a search is to do. It iterates the runs of a course, and reports and saves them."""

    solver: SolverT
    opening: Opening
    stages: Sequence[Stage]
    max_iter: int
    tol: float
    renumber: Callable[[Estimate], Start | None] | None = None  # may restart the best trial
    callback: Callable[[Progress], object] | None = None
    workers: Workers | None = None
    checkpoint: Callable[[Course], object] | None = None  # offered the course at each iteration
    checkpoint_seconds: float | None = None  # how often workers should return for a checkpoint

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
            if is_hopeless(self.solver, state.trace, target):
                break
            self.iterate(course, start)

    def save(self, course: Course) -> None:
        if self.checkpoint is not None:
            self.checkpoint(course)

    def report(self, course: Course, start: int, state: State) -> None:
        if self.callback is not None:
            n_starts = len(course.seeds)
            self.callback(
                Progress(
                    start,
                    n_starts,
                    state.n_iterations,
                    state.objective,
                    state.change,
                    self.solver.in_words,
                )
            )

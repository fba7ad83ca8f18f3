"""The one search that every solver shares, stage by stage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...runtime.workers import Workers
from ..estimate import Estimate
from ..solvers import Collapsed, CollapsedState, Solver, Start, State
from .chance import corrected_persistence
from .course import Course, Stage
from .moves import Proposal
from .parallel import ParallelTrials
from .repairs import Repair, realigned, refilled
from .starts import Opening

_SETTLED = 0.01  # a change below which the objective is near enough to its end to judge a move
_MOST_MOVE_ROUNDS = 8
_MOVE_ITERATIONS = 25  # at most, for a start to settle after its moves
_MOST_REALIGNMENTS = 3
_WORTH_REPEATING = 3.0  # what a realignment must add to the objective


class Progress(NamedTuple):
    """What a fit's callback receives after each iteration."""

    start: int  # counted from 0
    n_starts: int
    iteration: int  # of this start, counted from 1
    objective: float
    change: float  # the fit has converged when this is below `tol`


@dataclass
class Search:
    solver: Solver
    opening: Opening
    max_iter: int
    tol: float
    renumber: Callable[[Estimate], Start | None] | None = None  # may restart the best trial
    moves_roles: bool = True  # whether roles may be merged and split
    workers: Workers | None = None
    callback: Callable[[Progress], object] | None = None
    checkpoint: Callable[[Course], object] | None = None  # offered the course at each iteration
    checkpoint_seconds: float | None = None  # how often workers should return for it

    def run(self, course: Course) -> State:
        """Carry on from the course's stage to the end, and return the best state."""
        stages: dict[Stage, Callable[[Course], None]] = {
            Stage.TRIALS: self._try_starts,
            Stage.SETTLE: self._settle,
            Stage.MOVES: self._try_moves,
            Stage.WINNER: self._finish_winner,
            Stage.REALIGN: self._realign,
            Stage.REFILL: self._refill,
            Stage.DISCOUNT: self._discount_chance,
        }
        order = list(stages)
        for stage in order[order.index(course.stage) :]:
            course.stage = stage
            stages[stage](course)
        assert course.best is not None
        return course.best

    # A stage finds a run in the course only when it is resumed from a checkpoint.

    def _try_starts(self, course: Course) -> None:
        if self.workers is not None and self.workers.count > 1 and len(course.unfinished) > 1:
            self._try_in_parallel(course, self.workers)
        for start in list(course.unfinished):
            if start not in course.running:
                course.running[start] = self._open(start, course.seeds[start])
            state = course.running[start]
            while not (state.has_ended(self._trial_length) or self._has_lost(course, state)):
                self._iterate(course, start)
            course.end(start, self._has_lost(course, state))

    def _has_lost(self, course: Course, trial: State) -> bool:
        """To the best of the starts before it."""
        return course.best is not None and self.solver.has_lost(trial.trace, course.best.trace)

    @property
    def _can_move(self) -> bool:
        has_three_roles = self.solver.layout.n_roles >= 3
        return self.moves_roles and has_three_roles and isinstance(self.solver, Collapsed)

    def _settle(self, course: Course) -> None:
        if not course.running and self._can_move:
            assert course.best is not None
            course.running[course.best_start], course.best = course.best, None
        if course.running:
            self._run_to_end(course, course.best_start, self.max_iter, _SETTLED)

    def _try_moves(self, course: Course) -> None:
        """All moves that promise a gain are tried at once; if that fails, the better half."""
        while course.running or self._begin_moves(course):
            before = course.best
            most_iterations = min(_MOVE_ITERATIONS, self.max_iter)
            self._run_to_end(course, course.best_start, most_iterations, _SETTLED)
            course.move_rounds += 1
            if course.best is before:
                course.most_moves //= 2
            else:
                course.most_moves *= 2

    def _begin_moves(self, course: Course) -> bool:
        """Returns whether there are any."""
        solver, best = self.solver, course.best
        if not (self._can_move and course.most_moves and course.move_rounds < _MOST_MOVE_ROUNDS):
            return False
        assert isinstance(solver, Collapsed) and isinstance(best, CollapsedState)
        if best.n_iterations >= self.max_iter:
            return False
        with solver.resources.phase("starts"):
            rng = np.random.default_rng([course.seeds[0], course.move_rounds])
            proposal = Proposal.of(best.estimate, rng, solver.resources.n_threads)
            moves = proposal.moves[: course.most_moves]
            if moves:
                course.most_moves = len(moves)
                start, roles = proposal.start(moves), np.ravel(moves)
                course.running[course.best_start] = solver.begin_moved(start, best, roles)
        return bool(moves)

    def _finish_winner(self, course: Course) -> None:
        if not course.running:
            assert course.best is not None
            winner, course.best = course.best, None
            with self.solver.resources.phase("starts"):
                restart = None if self.renumber is None else self.renumber(winner.estimate)
                if restart is not None:
                    winner = self.solver.begin(restart)
            course.running[course.best_start] = winner
        self._run_to_end(course, course.best_start, self.max_iter)

    def _realign(self, course: Course) -> None:
        """A better alignment sharpens the memberships, which can show a better one still."""
        while course.running or course.n_realignments < _MOST_REALIGNMENTS:
            gain = self._repair(realigned, course, course.seeds[0] + 1)
            course.n_realignments += 1
            if gain < _WORTH_REPEATING:
                break

    def _refill(self, course: Course) -> None:
        self._repair(refilled, course, course.seeds[0] + 2)

    def _repair(self, repair: Repair, course: Course, seed: int) -> float:
        """Returns what the objective gained."""
        assert course.best is not None
        before = course.best.objective
        if not course.running and course.best.trace.converged:
            with self.solver.resources.phase("starts"):
                start = repair(self.solver, course.best.estimate, seed)
                if start is not None:
                    course.running[course.best_start] = self.solver.begin(start)
        if course.running:
            self._run_to_end(course, course.best_start, self.max_iter)
        return course.best.objective - before

    def _discount_chance(self, course: Course) -> None:
        """The objective falls, as it was raised by chance, so the result replaces the best."""
        solver, best = self.solver, course.best
        if not isinstance(solver, Collapsed) or solver.prior_rule.persistence is not None:
            return
        if isinstance(best, CollapsedState) and best.trace.converged:
            persistence = corrected_persistence(solver, best.estimate)
            if persistence is not None:
                course.running[course.best_start] = solver.begin_holding(best.estimate, persistence)
                course.best = None
        if course.running:
            self._run_to_end(course, course.best_start, self.max_iter)

    @property
    def _trial_length(self) -> int:
        return min(self.max_iter, self.solver.trial_iterations or self.max_iter)

    def _open(self, start: int, seed: int) -> State:
        with self.solver.resources.phase("starts"):
            return self.opening(self.solver, start, seed)

    def _run_to_end(
        self, course: Course, start: int, most_iterations: int, least_change: float = 0.0
    ) -> None:
        state = course.running[start]
        while not (state.has_ended(most_iterations) or state.change < least_change):
            self._iterate(course, start)
        course.end(start)

    def _iterate(self, course: Course, start: int) -> None:
        self.solver.step(course.running[start], self.tol)
        self._save(course)
        self._report(course, start, course.running[start])

    def _save(self, course: Course) -> None:
        if self.checkpoint is not None:
            self.checkpoint(course)

    def _report(self, course: Course, start: int, state: State) -> None:
        if self.callback is not None:
            n_starts = len(course.seeds)
            self.callback(
                Progress(start, n_starts, state.n_iterations, state.objective, state.change)
            )

    def _try_in_parallel(self, course: Course, workers: Workers) -> None:
        """Each trial is reported once, at its end. They end in order, so the same ones lose."""
        trials = ParallelTrials(
            self.solver, self.opening, self._trial_length, self.tol, self.checkpoint_seconds
        )
        while course.unfinished:
            trials.run_round(course, workers)
            self._save(course)
            for start in list(course.unfinished):
                if not trials.has_ended(course, start):
                    break
                self._report(course, start, course.running[start])
                course.end(start, self._has_lost(course, course.running[start]))

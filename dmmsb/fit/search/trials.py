"""A few iterations from each start, in turn or in workers, to choose among them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from time import monotonic
from typing import NamedTuple

from ..._saved import Arrays, Saved
from ...runtime.threads import Resources, quiet_blas
from ...runtime.workers import Workers
from ..solver import Solver, Stage, State
from .course import Course, Search
from .judging import FAR_APART, has_lost, have_same_roles, is_tie, main_role_agreement, trial_length
from .starts import LEAST_ALIKE, Opening

_TRAVEL_SHARE = 0.1  # of the time, at most, goes to sending states back and forth


def try_pair(search: Search, course: Course) -> None:
    """If the two starts that are least alike find the same roles, the better is all we need."""
    for start in LEAST_ALIKE:
        if search.open(course, start).n_iterations == 0:
            search.iterate(course, start)
    with search.solver.resources.phase("starts"):
        agree = have_same_roles(search.solver.graph, *(course.running[s] for s in LEAST_ALIKE))
    if agree:
        better = max(LEAST_ALIKE, key=lambda start: course.running[start].objective)
        course.unfinished, course.running = [better], {better: course.running[better]}
    else:  # those that are under way go first, so that no more than two states are held
        course.unfinished.sort(key=lambda start: start not in LEAST_ALIKE)


def try_starts(search: Search, course: Course) -> None:
    if search.workers is not None and search.workers.count > 1 and len(course.unfinished) > 1:
        _try_in_parallel(search, course, search.workers)
    for start in list(course.unfinished):
        _try_one(search, course, start)


def _try_one(search: Search, course: Course, start: int) -> None:
    trial = search.open(course, start)
    while not (trial.has_ended(_trial_length(search)) or _has_lost(search, course, trial)):
        search.iterate(course, start)
    _end_trial(search, course, start)


def _try_in_parallel(search: Search, course: Course, workers: Workers) -> None:
    """Each trial is reported at its end. They end in order, so the same ones lose as in turn."""
    trials = ParallelTrials(
        search.solver, search.opening, _trial_length(search), search.tol, search.checkpoint_seconds
    )
    while course.unfinished:
        trials.run_round(course, workers)
        search.save(course)
        for start in list(course.unfinished):
            if not trials.has_ended(course, start):
                break
            search.report(course, start, course.running[start])
            _end_trial(search, course, start)


def _trial_length(search: Search) -> int:
    return min(search.max_iter, trial_length(search.solver) or search.max_iter)


def _has_lost(search: Search, course: Course, trial: State) -> bool:
    """To the best of the starts before it."""
    return course.best is not None and has_lost(search.solver, trial.trace, course.best.trace)


def _end_trial(search: Search, course: Course, start: int) -> None:
    """If it ties with the best so far, but has other roles, the loser becomes the rival."""
    graph, trial = search.solver.graph, course.running[start]
    is_out = _has_lost(search, course, trial)
    leader = course.best
    leader_start = course.best_start
    course.end(start, is_out)
    if is_out or leader is None or Stage.RIVAL not in search.stages:
        return
    has_won = course.best is trial
    if not is_tie(graph, trial, leader):
        if has_won:
            course.rival = None
    elif main_role_agreement(graph, trial, leader) < FAR_APART:
        course.rival = leader_start if has_won else start


class _Returned(NamedTuple):
    arrays: Arrays
    phases: dict[str, float]
    seconds: float


@dataclass
class ParallelTrials:
    """Workers can neither call back nor save, so they work in rounds, and then report. A state
    travels in its saved form, which leaves the graph out."""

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

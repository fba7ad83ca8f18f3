"""The one loop over starts and iterations that every solver shares."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Protocol

from .edges import EdgeModel
from .graph import Graph
from .repairs import REPAIRS
from .resources import Resources, quiet_blas
from .starts import Recipe, make_start
from .state import Start, State
from .workers import Workers


class Solver(Protocol):
    graph: Graph
    resources: Resources
    max_iter: ClassVar[int]
    tol: ClassVar[float]

    @property
    def edges(self) -> EdgeModel: ...

    @property
    def trial(self) -> int | None:
        """Iterations for each start before the best is chosen; None to run each to its end."""

    def begin(self, start: Start) -> Any: ...

    def step(self, state: Any, tol: float) -> None:
        """One iteration: extend the history, and set `change` and `converged`."""

    def finish(self, state: Any) -> None: ...


class Progress(NamedTuple):
    """What a fit's callback receives after each iteration."""

    start: int  # counted from 0
    n_starts: int
    iteration: int  # of this start, counted from 1
    objective: float
    change: float  # the fit has converged when this is below `tol`


@dataclass
class Course:
    """All that is needed to carry on with a fit.

    Its stages are a trial of each start, the rest of the best trial, and then each repair.
    """

    recipes: list[Recipe]
    stage: int = 0
    current: State | None = None
    best: State | None = None
    best_start: int = 0


@dataclass
class Driver:
    solver: Solver
    n_roles: int
    max_iter: int
    tol: float
    warm_start: Start | None = None  # takes the place of the one recipe
    renumber: Callable[[State], Start | None] | None = None  # may restart the best trial
    workers: Workers | None = None
    callback: Callable[[Progress], object] | None = None
    checkpoint: Callable[[Course], object] | None = None  # offered the course at each iteration

    def run(self, course: Course) -> State:
        n_starts = len(course.recipes)
        if self.workers is not None and self.workers.count > 1 and n_starts - course.stage > 1:
            self._try_in_parallel(course, self.workers)
        while course.stage <= n_starts + len(REPAIRS):
            if course.current is None:
                with self.solver.resources.phase("starts"):
                    course.current = self._open_stage(course)
            self._advance(course)
            self._close_stage(course)
        assert course.best is not None
        self.solver.finish(course.best)
        return course.best

    def _open_stage(self, course: Course) -> State | None:
        graph, n_threads = self.solver.graph, self.solver.resources.n_threads
        beyond = course.stage - len(course.recipes)
        if beyond < 0:
            recipe = course.recipes[course.stage]
            return self.solver.begin(
                self.warm_start or make_start(graph, self.n_roles, recipe, n_threads)
            )
        assert course.best is not None
        if beyond == 0:
            winner, course.best = course.best, None
            start = None if self.renumber is None else self.renumber(winner)
            return winner if start is None else self.solver.begin(start)
        if not course.best.converged:
            return None
        seed = course.recipes[0].seed + beyond
        start = REPAIRS[beyond - 1](graph, course.best.memberships, seed, n_threads)
        return None if start is None else self.solver.begin(start)

    def _advance(self, course: Course) -> None:
        state, on_trial = course.current, course.stage < len(course.recipes)
        until = min(self.max_iter, (on_trial and self.solver.trial) or self.max_iter)
        while state is not None and not state.converged and len(state.history) < until:
            self.solver.step(state, self.tol)
            self._report(course, state)

    def _report(self, course: Course, state: State) -> None:
        if self.checkpoint is not None:
            self.checkpoint(course)
        if self.callback is not None:
            n_starts = len(course.recipes)
            start = course.stage if course.stage < n_starts else course.best_start
            done = len(state.history), state.history[-1], state.change
            self.callback(Progress(start, n_starts, *done))

    @staticmethod
    def _close_stage(course: Course) -> None:
        state, best = course.current, course.best
        if state is not None and (best is None or state.history[-1] > best.history[-1]):
            course.best = state
            if course.stage < len(course.recipes):
                course.best_start = course.stage
        course.stage, course.current = course.stage + 1, None

    def _try_in_parallel(self, course: Course, workers: Workers) -> None:
        """Workers cannot call back, so each trial is reported once, when all are in."""
        bare = replace(self, workers=None, callback=None, checkpoint=None)
        results = workers.map(_trial, [(bare, recipe) for recipe in course.recipes[course.stage :]])
        for state, seconds in results:
            for name, spent in seconds.items():
                self.solver.resources.add(name, spent)
            course.current = state
            self._report(course, state)
            self._close_stage(course)
        course.best = deepcopy(course.best)  # arrays can come back read-only


def _trial(n_threads: int, driver: Driver, recipe: Recipe) -> tuple[State | None, dict[str, float]]:
    driver = replace(driver, solver=copy(driver.solver))
    resources = driver.solver.resources = Resources(
        min(n_threads, driver.solver.resources.n_threads)
    )
    course = Course([recipe])
    with quiet_blas:
        with resources.phase("starts"):
            course.current = driver._open_stage(course)
        driver._advance(course)
    return course.current, resources.seconds

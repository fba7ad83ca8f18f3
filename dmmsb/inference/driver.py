"""The one loop over starts and iterations that every solver shares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from .graph import Graph
from .resources import Resources
from .starts import Recipe, make_start
from .state import Start, State


class Solver(Protocol):
    graph: Graph
    resources: Resources
    max_iter: ClassVar[int]
    tol: ClassVar[float]
    trial: ClassVar[int | None]  # iterations for each start before the best is chosen

    def begin(self, start: Start) -> Any: ...

    def step(self, state: Any, tol: float) -> None:
        """One iteration: extend the history, and set `change` and `converged`."""


class Progress(NamedTuple):
    """What a fit's callback receives after each iteration."""

    start: int  # counted from 0
    n_starts: int
    iteration: int  # of this start, counted from 1
    objective: float
    change: float  # the fit has converged when this is below `tol`


@dataclass
class Driver:
    solver: Solver
    n_roles: int
    recipes: list[Recipe]
    max_iter: int
    tol: float
    callback: Callable[[Progress], object] | None = None

    def run(self) -> State:
        solver = self.solver
        best: tuple[int, State] | None = None
        for index, recipe in enumerate(self.recipes):
            with solver.resources.phase("starts"):
                start = make_start(solver.graph, self.n_roles, recipe, solver.resources.n_threads)
                state = solver.begin(start)
            self._advance(state, index, solver.trial or self.max_iter)
            if best is None or state.history[-1] > best[1].history[-1]:
                best = index, state
        assert best is not None
        self._advance(best[1], best[0], self.max_iter)
        return best[1]

    def _advance(self, state: State, index: int, until: int) -> None:
        while not state.converged and len(state.history) < min(until, self.max_iter):
            self.solver.step(state, self.tol)
            if self.callback is not None:
                done = len(state.history), state.history[-1], state.change
                self.callback(Progress(index, len(self.recipes), *done))

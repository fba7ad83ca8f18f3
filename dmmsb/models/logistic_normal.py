"""The paper's two models."""

from typing import Any

from .._checks import one_of
from ..inference.driver import Solver
from ..inference.graph import Graph
from ..inference.laplace import Laplace
from ..inference.resources import Resources
from .base import Blockmodel


class LNMMSB(Blockmodel):
    """The logistic-normal mixed membership stochastic blockmodel, for one snapshot."""

    _static = True

    def __init__(
        self,
        n_roles: int = 3,
        *,
        solver: str = "laplace",
        n_init: int = 5,
        max_iter: int | None = None,
        tol: float | None = None,
        random_state: Any = None,
        n_threads: int | None = None,
    ) -> None:
        self.n_roles = n_roles
        self.solver = solver
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.n_threads = n_threads

    def _solver(self, graph: Graph, resources: Resources) -> Solver:
        one_of("solver", self.solver, ("laplace",))
        return Laplace(graph, resources)


class DMMSB(LNMMSB):
    """The dynamic mixed membership stochastic blockmodel."""

    _static = False

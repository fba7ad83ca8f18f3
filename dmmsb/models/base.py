"""What every model shares: the course of a fit, and its results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from .._checks import generator, number, whole_number
from ..errors import ConvergenceWarning, DataWarning, InputError, counted, warn
from ..inference.driver import Driver, Progress, Solver
from ..inference.graph import Graph
from ..inference.resources import Resources, quiet_blas, thread_count, useful_threads
from ..inference.starts import recipes
from ..inference.state import State
from ..network import Network, as_network
from ..network.limits import MAX_ROLES
from .estimator import Estimator, NotFittedError


@dataclass
class Fit:
    network: Network
    state: State


class Blockmodel(Estimator):
    n_roles: int
    n_init: int
    max_iter: int | None
    tol: float | None
    random_state: Any
    n_threads: int | None

    _static: ClassVar[bool]

    def _solver(self, graph: Graph, resources: Resources) -> Solver:
        raise NotImplementedError

    def fit(
        self, X: Any, y: None = None, *, callback: Callable[[Progress], object] | None = None
    ) -> Self:
        """Fit a `Network`, or whatever `Network.from_arrays` takes.

        `callback` is called with a `Progress` after each iteration.
        """
        if y is not None:
            raise InputError("fit takes one network and no target; pass options by name")
        network = as_network(X)
        n_roles = self._check_network(network)
        resources = Resources(useful_threads(thread_count(self.n_threads), network.present.size))
        edges = network._edges.unweighted()
        graph = Graph.build(edges, network._hidden, network.present, network.directed)
        solver = self._solver(graph, resources)
        n_starts = whole_number("n_init", self.n_init, most=10_000)
        driver = Driver(
            solver,
            n_roles,
            recipes(n_starts, len(network.times), generator(self.random_state)),
            solver.max_iter if self.max_iter is None else whole_number("max_iter", self.max_iter),
            solver.tol if self.tol is None else number("tol", self.tol, 0, np.inf),
            callback,
        )
        if network.weighted:
            warn("the edges have weights, which a binary fit ignores", DataWarning)
        with quiet_blas:
            state = driver.run()
            sizes = np.einsum("tn,tnk->k", network.present, state.memberships)
            state.reorder(np.argsort(-sizes, kind="stable"), resources.n_threads)
        self._fit = Fit(network, state)
        if not state.converged:
            warn(
                f"the fit did not converge in {counted(driver.max_iter, 'iteration')}; "
                "raise max_iter or tol",
                ConvergenceWarning,
            )
        return self

    def _check_network(self, network: Network) -> int:
        n_roles = whole_number("n_roles", self.n_roles, most=MAX_ROLES)
        if self._static and len(network.times) > 1:
            raise InputError(
                f"{type(self).__name__} fits one snapshot, and this network has "
                f"{len(network.times)}; use DMMSB, or choose one with network.at(time)"
            )
        if not network.n_edges.any():
            raise InputError(
                f"the network has no edges ({network.describe()}), so there are no roles to "
                "find; check the input and any filters"
            )
        if n_roles > len(network.nodes):
            raise InputError(
                f"n_roles is {n_roles}, but the network has only "
                f"{counted(len(network.nodes), 'node')}; ask for fewer roles"
            )
        return n_roles

    @property
    def _fitted(self) -> Fit:
        if "_fit" not in vars(self):
            raise NotFittedError(f"this {type(self).__name__} is not fitted yet; call fit first")
        return self._fit

    def __sklearn_is_fitted__(self) -> bool:
        return "_fit" in vars(self)

    def _by_time(self, array: np.ndarray) -> np.ndarray:
        return array[0] if self._static else array

    @property
    def network_(self) -> Network:
        """The network that was fitted, with its `nodes` and `times`."""
        return self._fitted.network

    @property
    def memberships_(self) -> np.ndarray:
        """π, (T, N, K), or (N, K) for a static model. Roles go from largest to smallest."""
        return self._by_time(self._fitted.state.memberships)

    @property
    def compatibility_(self) -> np.ndarray:
        """B, (K, K): how readily each role (row) links to each role (column)."""
        return self._fitted.state.compatibility[0]

    @property
    def converged_(self) -> bool:
        return self._fitted.state.converged

    @property
    def n_iter_(self) -> int:
        """Iterations of the winning start."""
        return len(self._fitted.state.history)

    @property
    def history_(self) -> np.ndarray:
        """The objective at each iteration of the winning start."""
        return np.array(self._fitted.state.history)

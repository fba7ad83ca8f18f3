"""The paper's algorithm: variational EM with a Laplace update (sections 4.1 to 4.4)."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._native import nodes
from .compatibility import CompatibilityRule
from .edges import Bernoulli
from .graph import Graph
from .prior import Moments, Prior, paper_update
from .resources import Resources
from .state import MAX_STEP, GaussianState, Start, log_ratios, pack, relative_change
from .sweep import statistics, sweep
from .transition import Transition

_INNER_ITERATIONS = 10
_BOUND = 1e-9  # keeps B from 0 and 1, where the sweep's correction would lose its digits


@dataclass(kw_only=True)
class LaplaceState(GaussianState):
    outer_began: int = 0  # the iteration after which the prior was last updated


@dataclass
class Laplace:
    graph: Graph
    resources: Resources
    transition: Transition
    dynamic_compatibility: bool

    max_iter: ClassVar[int] = 5000
    tol: ClassVar[float] = 1e-6
    trial: ClassVar[None] = None  # as in the paper, every start runs to its end
    edges: ClassVar[Bernoulli] = Bernoulli()

    def begin(self, start: Start) -> LaplaceState:
        mean = log_ratios(start.memberships)
        T, N, d = mean.shape
        centre = mean.mean(axis=(0, 1)) if start.prior_mean is None else start.prior_mean
        prior = Prior.constant(T, centre, 10 * np.eye(d), 10 * np.eye(d))
        return LaplaceState(
            memberships=start.memberships,
            compatibility=(start.compatibility * np.ones((T, 1, 1))).clip(_BOUND, 1 - _BOUND),
            mean=mean,
            factor=np.tile(pack(np.eye(d)), (T, N, 1)),
            prior=replace(prior, transition=self.transition.initial(d)),
        )

    def finish(self, state: LaplaceState) -> None:
        """Nothing is left to do."""

    def step(self, state: LaplaceState, tol: float) -> None:
        graph, phase, n_threads = self.graph, self.resources.phase, self.resources.n_threads
        with phase("pair sweep"):
            swept = sweep(graph, state.memberships, state.compatibility, n_threads)
        with phase("edge terms"):
            found = statistics(graph, state.memberships, state.compatibility, swept, n_threads)
        with phase("node updates"):
            gradient, precision = nodes.laplace_terms(
                state.memberships, found.role_counts, n_threads
            )
            diagonal, _ = state.prior.precision_blocks()
            sums = nodes.node_step(
                state.mean, state.factor, gradient, precision, state.prior.mean, diagonal, None,
                graph.present, 1.0, MAX_STEP, n_threads,
            )  # fmt: skip
            state.memberships = nodes.softmax(state.mean, n_threads)
        with phase("parameters"):
            rule = CompatibilityRule(self.dynamic_compatibility, graph.directed)
            updated, _ = rule.update(state, found.edge_mass, found.pair_mass)
            state.compatibility = updated.clip(_BOUND, 1 - _BOUND)
            state.history.append(float(found.log_likelihood.sum()))
            self._outer_loop(state, sums, tol)

    def _outer_loop(self, state: LaplaceState, sums: np.ndarray, tol: float) -> None:
        """Update the prior whenever the inner loop has settled or used up its iterations."""
        history, inner = state.history, len(state.history) - 1 - state.outer_began
        if inner < 2 or (inner < _INNER_ITERATIONS and relative_change(*history[:-3:-1]) >= tol):
            return
        since = history[state.outer_began :]
        state.change = relative_change(max(since), min(since))
        state.converged = state.change < tol
        state.outer_began = len(history) - 1
        moments = Moments.unpack(sums, self.graph.n_present, state.mean.shape[2])
        state.prior = paper_update(state.prior, moments, self.transition.update)

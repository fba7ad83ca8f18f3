"""Variational EM for the blockmodel of Airoldi, Blei, Fienberg and Xing, on the same sweep."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import betaincinv, digamma, gammaln, zeta

from .edges import Bernoulli
from .graph import Graph
from .resources import Resources
from .state import Start, State, relative_change
from .sweep import statistics, sweep

_ALPHAS = 1e-2, 1e4


@dataclass(kw_only=True)
class DirichletState(State):
    """q(π_i) is Dirichlet."""

    concentration: np.ndarray  # (1, N, K)
    alpha: np.ndarray  # (K,)

    def intervals(self, level: float, n_threads: int) -> tuple[np.ndarray, np.ndarray]:
        own = self.concentration
        if own.shape[2] == 1:
            return np.ones_like(own), np.ones_like(own)
        others = own.sum(axis=2, keepdims=True) - own
        return betaincinv(own, others, (1 - level) / 2), betaincinv(own, others, (1 + level) / 2)

    def draw(self, t: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        shares = np.maximum(rng.gamma(self.concentration[t]), 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)
        return shares, shares

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        super().reorder(order, n_threads)
        self.concentration, self.alpha = self.concentration.take(order, axis=2), self.alpha[order]


def log_beta(alpha: np.ndarray) -> np.ndarray:
    return gammaln(alpha).sum(axis=-1) - gammaln(alpha.sum(axis=-1))


def update_alpha(alpha: np.ndarray, mean_logs: np.ndarray) -> np.ndarray:
    """A Newton step, whose Hessian is diagonal plus a constant, held within a factor of two."""
    if len(alpha) == 1:
        return alpha
    gradient = digamma(alpha.sum()) - digamma(alpha) + mean_logs
    diagonal, constant = zeta(2, alpha), zeta(2, alpha.sum())
    step = (
        gradient + (gradient / diagonal).sum() / (1 / constant - (1 / diagonal).sum())
    ) / diagonal
    return (alpha + step / max(1, 2 * np.abs(step / alpha).max())).clip(*_ALPHAS)


@dataclass
class DirichletEM:
    graph: Graph
    resources: Resources

    max_iter: ClassVar[int] = 5000
    tol: ClassVar[float] = 1e-6
    trial: ClassVar[int] = 100
    edges: ClassVar[Bernoulli] = Bernoulli()

    def begin(self, start: Start) -> DirichletState:
        alpha = np.full(start.memberships.shape[2], 0.5)
        pairs = len(self.graph.edges) * (self.graph.n_present[0] - 1)
        return DirichletState(
            memberships=start.memberships,
            compatibility=self.edges.bounded(start.compatibility * np.ones((1, 1, 1))),
            concentration=alpha + pairs * start.memberships,
            alpha=alpha,
        )

    def step(self, state: DirichletState, tol: float) -> None:
        graph, phase, n_threads = self.graph, self.resources.phase, self.resources.n_threads
        own, B = state.concentration, state.compatibility
        with phase("memberships"):
            # δ takes exp(E log π) in the place of π, and does not depend on its scale.
            logs = digamma(own) - digamma(own.sum(axis=2, keepdims=True))
            weights = np.exp(np.maximum(logs, -200))
            scale = weights.sum(axis=2, keepdims=True)
            weights /= scale
        with phase("pair sweep"):
            swept = sweep(graph, weights, B, n_threads)
        with phase("edge terms"):
            found = statistics(graph, weights, B, swept, n_threads)
        with phase("node updates"):
            divergence = (
                log_beta(state.alpha) - log_beta(own) + ((own - state.alpha) * logs).sum(axis=2)
            )
            bound = found.log_likelihood[0] + (found.role_counts * np.log(scale)).sum()
            state.history.append(float(bound - divergence[graph.present].sum()))
            state.alpha = update_alpha(state.alpha, logs[graph.present].mean(axis=0))
            state.concentration = state.alpha + found.role_counts
            state.memberships = state.concentration / state.concentration.sum(axis=2, keepdims=True)
        with phase("parameters"):
            state.compatibility = self.edges.bounded(
                found.edge_mass / np.maximum(found.pair_mass, 1e-300)
            )
        if len(state.history) > 1:
            state.change = relative_change(*state.history[-2:])
            state.converged = state.change < tol

    def finish(self, state: DirichletState) -> None:
        """Nothing is left to do."""

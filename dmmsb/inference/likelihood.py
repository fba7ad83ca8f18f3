"""The exact log-likelihood of given states, under any edge model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .._native import nodes, quadrature
from .edges import EdgeModel
from .graph import Graph
from .points import expect, gaussians
from .sweep import statistics, sweep


@dataclass
class Likelihood:
    graph: Graph
    edges: EdgeModel
    compatibility: np.ndarray  # (T, K, K)
    n_threads: int

    def __post_init__(self) -> None:
        self.constant = np.zeros(len(self.compatibility))
        if (counts := self.graph.edges[0].weight) is not None:
            ends = self.graph.edges[0].start[:: self.graph.present.shape[1]]
            self.constant -= self.graph.share * np.diff(
                np.append(0, gammaln(counts + 1).cumsum())[ends]
            )

    def __call__(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood of each snapshot (T,), and its gradient in the states (T, N, d)."""
        graph, B, threads = self.graph, self.compatibility, self.n_threads
        (T, N, d), K = states.shape, B.shape[1]
        if self.edges.law == "bernoulli":
            shares = nodes.softmax(states, threads)
            found = statistics(graph, shares, B, sweep(graph, shares, B, threads), threads)
            return found.log_likelihood, nodes.laplace_terms(shares, found.role_counts, threads)[0]
        # A Gaussian without spread has all of its points at its mean.
        q = gaussians(states, np.zeros((T, N, d * (d + 1) // 2)))
        shares, features = np.zeros((T, N, K)), np.empty((d + 1 - K, T, N, K))
        _, expected = expect(q, graph.present, shares, features, threads)
        background, gradient = (
            self.edges.background(graph, shares, expected, B, threads),
            np.empty_like(states),
        )
        sums = quadrature.edge_terms(
            self.edges.law, graph, q, list(features) or [shares] * 2, B, background, gradient,
            np.zeros_like(q.factor), 1.0, threads,
        )  # fmt: skip
        return sums[:, -1] + graph.share * background.log_likelihood + self.constant, gradient


def states_of(memberships: np.ndarray, features: np.ndarray | tuple[()] = ()) -> np.ndarray:
    """The states at which the memberships, and activity times membership, take these values."""
    logs = np.log(np.maximum(memberships, 1e-300))
    activities = [np.log(side.sum(axis=2, keepdims=True)) for side in features]
    return np.concatenate([logs[..., :-1] - logs[..., -1:], *activities], axis=2)

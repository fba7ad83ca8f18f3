"""How many edges a forecast expects in all, and how many it should."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ..inference.graph import Graph
from ..inference.likelihood.laws import Law

_SAMPLE_SIZE = 60_000
_GAINS = np.linspace(1, 0.1, 10)  # what the newest snapshot may count for in the density


@dataclass(frozen=True)
class PairSample:
    """Ordered pairs of distinct nodes that stand for all of them."""

    law: Law
    values: np.ndarray  # u_i' v_j
    weights: np.ndarray  # how many pairs each stands for

    @classmethod
    def of(cls, law: Law, u: np.ndarray, v: np.ndarray) -> PairSample:
        """From features (n, K). Where there are too many pairs, busy nodes are drawn more."""
        n = len(u)
        if n * n <= _SAMPLE_SIZE:
            return cls(law, (u @ v.T)[~np.eye(n, dtype=bool)], np.ones(n * (n - 1)))
        sent, received, rng = u @ v.sum(axis=0), v @ u.sum(axis=0), np.random.default_rng(0)
        i, j = (rng.choice(n, _SAMPLE_SIZE, p=end / end.sum()) for end in (sent, received))
        i, j = i[i != j], j[i != j]
        values, weights = np.einsum("nk,nk->n", u[i], v[j]), 1 / (sent[i] * received[j])
        # The sum of the values is known, so the sample only says what saturation takes from it.
        total = max(sent.sum() - np.vdot(u, v), 0)
        return cls(law, values, weights * total / max(weights @ values, 1e-300))

    def expected_edges(self, scale: float = 1.0) -> float:
        """When every value is multiplied by `scale`."""
        return float(self.weights @ self.law.probability(scale * self.values))

    def scale_for(self, n_edges: float) -> float:
        """The scale under which so many edges are expected, or as near as can be."""
        total = self.weights @ self.values
        if total <= 0:
            return 1.0
        most = 100 - np.log(total)  # of the scale's logarithm
        n_edges = min(n_edges, 0.999 * self.expected_edges(np.exp(most)))
        least = np.log(n_edges / total) - 1e-6  # saturation can only take edges away
        found = brentq(lambda log: self.expected_edges(np.exp(log)) - n_edges, least, most)
        return float(np.exp(found))


def density_after(graph: Graph, t: int, smoothed: bool = True) -> float:
    """The share of pairs expected to link after snapshot t, from the snapshots up to it.

    It is exponential smoothing, with the gain that has forecast best so far; or else the last.
    """
    n_pairs = graph.n_observed[: t + 1]
    n_edges = graph.outgoing.degrees()[: t + 1].sum(axis=1)
    densities = np.maximum(n_edges, 0.5)[n_pairs > 0] / n_pairs[n_pairs > 0]
    if not len(densities):
        return 0.5
    if not smoothed:
        return float(densities[-1])
    levels, squared_errors = np.full(len(_GAINS), densities[0]), np.zeros(len(_GAINS))
    for n_seen, density in enumerate(densities[1:], start=2):
        squared_errors += (density - levels) ** 2
        levels += np.maximum(_GAINS, 1 / n_seen) * (density - levels)
    return float(levels[squared_errors.argmin()])

"""How many edges a forecast expects in all, and how many it should."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from ..model.laws import Law
from ..network.graph import Graph

_SAMPLE_SIZE = 60_000
_GAINS = np.linspace(0.1, 1.3, 13)  # what the newest snapshot counts for; above one, a trend
_ERROR_DECAY = 0.85


class Factors(NamedTuple):
    """From pair covariates."""

    of: Callable[[np.ndarray, np.ndarray], np.ndarray]  # some sources and targets
    total: float  # of all pairs' values, with their factors


@dataclass(frozen=True)
class PairSample:
    """Ordered pairs of distinct nodes that stand for all of them."""

    law: Law
    values: np.ndarray  # u_i' v_j
    weights: np.ndarray  # how many pairs each stands for

    @classmethod
    def of(
        cls,
        law: Law,
        u: np.ndarray,
        v: np.ndarray,
        ends: tuple[np.ndarray, np.ndarray],
        factors: Factors | None = None,
    ) -> PairSample:
        """From all nodes' features, for these senders and receivers. Where there are too many
        pairs, busy nodes are drawn more."""
        senders, receivers = ends
        if len(senders) * len(receivers) <= _SAMPLE_SIZE:
            rows, columns = np.nonzero(senders[:, None] != receivers)
            values = (u[senders] @ v[receivers].T)[rows, columns]
            values *= 1 if factors is None else factors.of(senders[rows], receivers[columns])
            return cls(law, values, np.ones(len(rows)))
        sent, received = u @ v[receivers].sum(axis=0), v @ u[senders].sum(axis=0)
        rng = np.random.default_rng(0)
        i, j = (
            rng.choice(nodes, _SAMPLE_SIZE, p=end[nodes] / end[nodes].sum())
            for nodes, end in ((senders, sent), (receivers, received))
        )
        i, j = i[i != j], j[i != j]
        values, weights = np.einsum("nk,nk->n", u[i], v[j]), 1 / (sent[i] * received[j])
        # The sum of the values is known, so the sample only says what saturation takes from it.
        total = max(sent[senders].sum() - np.vdot(u[senders], v[senders]), 0)
        if factors is not None:
            values, total = values * factors.of(i, j), factors.total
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

    It is exponential smoothing of the logarithm, or else the last. Each gain counts by how well it
    has forecast of late. A snapshot without edges, such as a holiday, is passed over.
    """
    n_pairs = (graph.n_observed * graph.clock.levels)[: t + 1]
    n_edges = graph.outgoing.sizes()[: t + 1]
    if not n_edges.any():
        return 0.5 / max(int(n_pairs.sum()), 1)
    logs = np.log(n_edges[n_edges > 0] / n_pairs[n_edges > 0])
    if not smoothed:
        return float(np.exp(logs[-1]))
    levels = np.full(len(_GAINS), logs[0])
    squared_errors = np.zeros(len(_GAINS))
    for n_seen, log in enumerate(logs[1:], start=2):
        squared_errors = _ERROR_DECAY * squared_errors + (log - levels) ** 2
        levels += np.maximum(_GAINS, 1 / n_seen) * (log - levels)
    n_errors = (_ERROR_DECAY ** np.arange(len(logs) - 1)).sum()
    return float(np.exp(softmax(-n_errors * np.log(squared_errors + 1e-12)) @ levels))

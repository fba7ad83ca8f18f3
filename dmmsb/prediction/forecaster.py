"""Forecasts from a fitted dynamic model."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..inference.estimate import GaussianEstimate
from ..inference.families import Gaussians
from ..inference.likelihood import Term
from ..inference.partial_views import filtered
from ..sampling import pair_values
from . import history
from .carrying import carry, means_of
from .top_pairs import top_pairs

_REHEARSALS = 4


@dataclass
class Forecaster:
    """The estimate must have at least two snapshots."""

    estimate: GaussianEstimate
    term: Term  # whose edges to forecast
    n_threads: int

    def states(self, steps: int) -> Gaussians:
        """q, `steps` after the last snapshot."""
        q = self.estimate.q
        last = len(q.mean) - 1
        return carry(
            q.snapshots(slice(last, None)), self.estimate.prior, last, steps, self.n_threads
        )

    def probabilities(self, i: np.ndarray, j: np.ndarray, steps: int) -> np.ndarray:
        """By the model alone."""
        return self._probability(*self._future_ends(steps), i, j)

    def new_links(self, n: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The pairs that never linked to which the model gives the highest probability."""
        graph = self.term.graph
        T, N = graph.present.shape
        known = history.linked_pairs(graph, range(T))

        def allowed(i: np.ndarray, j: np.ndarray) -> np.ndarray:
            is_new = known.take(np.searchsorted(known, i * N + j), mode="clip") != i * N + j
            return is_new & (i != j if graph.directed else i < j)

        last_present = graph.present[np.flatnonzero(graph.n_present)[-1]]
        return top_pairs(*self._future_ends(steps), np.flatnonzero(last_present), n, allowed)

    def learn_blend(self) -> history.Blend:
        """By forecasting each of the last training snapshots from those before it."""
        graph, prior = self.term.graph, self.estimate.prior
        next_has_edges = graph.outgoing.degrees()[1:].any(axis=1)
        origins = np.flatnonzero(next_has_edges)[-_REHEARSALS:].tolist()
        rehearsals = []
        for t, known in zip(origins, filtered(self.estimate, origins, self.n_threads), strict=True):
            u, v = self._ends(carry(known, prior, t, 1, self.n_threads), t)
            total = self._total_probability(u[graph.present[t + 1]], v[graph.present[t + 1]])
            rehearsals.append(history.Rehearsal(t + 1, partial(self._probability, u, v), total))
        return history.learn_blend(graph, rehearsals)

    def _ends(self, ahead: Gaussians, t: int) -> tuple[np.ndarray, np.ndarray]:
        """Features (N, K) whose dot product is a pair's value, under the B of snapshot t."""
        means = means_of(ahead, self.n_threads)
        return means.senders[0] @ self.term.compatibility[t], means.receivers[0]

    def _future_ends(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        return self._ends(self.states(steps), -1)

    def _probability(
        self, u: np.ndarray, v: np.ndarray, i: np.ndarray, j: np.ndarray
    ) -> np.ndarray:
        values = pair_values(u, np.eye(u.shape[1]), v, i, j)
        return self.term.law.probability(np.where(i == j, 0, values))

    def _total_probability(self, u: np.ndarray, v: np.ndarray) -> float:
        """The sum of the values in closed form, less what saturation takes from a sample."""
        total = u.sum(axis=0) @ v.sum(axis=0) - np.vdot(u, v)
        i, j = np.random.default_rng(0).integers(len(u), size=(2, 50_000))
        values = np.einsum("nk,nk->n", u[i], v[j])[i != j]
        return float(total * self.term.law.probability(values).sum() / values.sum())

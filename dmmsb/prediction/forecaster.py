"""Forecasts from a fitted dynamic model."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..inference.estimate import GaussianEstimate
from ..inference.families import Gaussians
from ..inference.likelihood import Term
from ..inference.partial_views import filtered
from ..inference.prior import Prior
from ..sampling import pair_values
from . import history
from .carrying import carry, means_of
from .top_pairs import top_pairs
from .totals import PairSample, density_after

_REHEARSALS = 4
# Features (N, K) of senders and of receivers, whose dot product is a pair's value.
Ends = tuple[np.ndarray, np.ndarray]


@dataclass
class Forecaster:
    """The estimate must have at least two snapshots."""

    estimate: GaussianEstimate
    term: Term  # whose edges to forecast
    n_threads: int

    @property
    def _last(self) -> int:
        return len(self.estimate.q.mean) - 1

    @property
    def _last_states(self) -> Gaussians:
        return self.estimate.q.snapshots(slice(self._last, None))

    def states(self, steps: int) -> Gaussians:
        """q, `steps` after the last snapshot."""
        return carry(self._last_states, self.estimate.prior, self._last, steps, self.n_threads)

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

        return top_pairs(*self._future_ends(steps), self._nodes_at(self._last), n, allowed)

    def learn_blend(self) -> history.Blend:
        """By forecasting each of the last training snapshots from those before it."""
        graph = self.term.graph
        next_has_edges = graph.outgoing.degrees()[1:].any(axis=1)
        origins = np.flatnonzero(next_has_edges)[-_REHEARSALS:].tolist()
        rehearsals = []
        for t, known in zip(origins, filtered(self.estimate, origins, self.n_threads), strict=True):
            (u, v), present = self._ends(known, t, steps=1), graph.present[t + 1]
            total = PairSample.of(self.term.law, u[present], v[present]).expected_edges()
            rehearsals.append(history.Rehearsal(t + 1, partial(self._probability, u, v), total))
        return history.learn_blend(graph, rehearsals)

    def _nodes_at(self, t: int) -> np.ndarray:
        """Those present at snapshot t, or else at the last one before it that had a pair."""
        graph = self.term.graph
        with_pairs = np.flatnonzero(graph.n_present[: t + 1] > 1)
        return np.flatnonzero(graph.present[with_pairs[-1] if len(with_pairs) else t])

    def _future_ends(self, steps: int) -> Ends:
        return self._ends(self._last_states, self._last, steps)

    def _ends(self, known: Gaussians, t: int, steps: int) -> Ends:
        """From q at snapshot t, and under its B.

        States grow less certain with the steps, and that raises the mean of a rate exponentially.
        In the fit, μ fell to make up for any such spread. Here one factor does: it holds the
        density at its recent level, but for what A does to the roles.
        """
        prior, layout = self.estimate.prior, self.estimate.layout
        u, v = self._carried_ends(known, prior, t, steps)
        if not self.term.law.is_rate:
            return u, v
        identity, nodes = np.eye(layout.size), self._nodes_at(t)
        roles_stay = np.allclose(prior.transition, identity)
        still_u, still_v = u, v
        if not roles_stay:
            still = replace(prior, transition=identity)
            still_u, still_v = self._carried_ends(known, still, t, steps)
        # If A moves the roles, earlier densities belong to other roles than those at t.
        density = density_after(self.term.graph, t, smoothed=roles_stay)
        sample = PairSample.of(self.term.law, still_u[nodes], still_v[nodes])
        return u * sample.scale_for(density * len(nodes) * (len(nodes) - 1)), v

    def _carried_ends(self, known: Gaussians, prior: Prior, t: int, steps: int) -> Ends:
        means = means_of(carry(known, prior, t, steps, self.n_threads), self.n_threads)
        return means.senders[0] @ self.term.compatibility[t], means.receivers[0]

    def _probability(
        self, u: np.ndarray, v: np.ndarray, i: np.ndarray, j: np.ndarray
    ) -> np.ndarray:
        values = pair_values(u, np.eye(u.shape[1]), v, i, j)
        return self.term.law.probability(np.where(i == j, 0, values))

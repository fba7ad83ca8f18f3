"""Forecasts by a fitted dynamic model alone."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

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
        return top_pairs(*self._future_ends(steps), self.nodes, n, self.is_new)

    @cached_property
    def _linked(self) -> np.ndarray:
        return history.linked_pairs(self.term.graph, range(self._last + 1))

    def is_new(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Whether each pair never linked. An undirected one counts only one way."""
        graph = self.term.graph
        keys = i * graph.present.shape[1] + j
        is_new = self._linked.take(np.searchsorted(self._linked, keys), mode="clip") != keys
        return is_new & (i != j if graph.directed else i < j)

    def rehearsals(self, origins: list[int]) -> list[history.Rehearsal]:
        """Forecasts of the snapshot after each of these, from the edges up to it."""
        found = []
        for t, known in zip(origins, filtered(self.estimate, origins, self.n_threads), strict=True):
            (u, v), present = self._ends(known, t, steps=1), self.term.graph.present[t + 1]
            total = PairSample.of(self.term.law, u[present], v[present]).expected_edges()
            found.append(history.Rehearsal(t + 1, partial(self._probability, u, v), total))
        return found

    @property
    def roles_stay(self) -> bool:
        """Whether A leaves the mean logits as they are."""
        return np.allclose(self.estimate.prior.transition, np.eye(self.estimate.layout.size))

    @property
    def nodes(self) -> np.ndarray:
        """Those that are expected to take part."""
        return self._nodes_at(self._last)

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
        still_u, still_v = u, v
        if not self.roles_stay:
            still = replace(prior, transition=identity)
            still_u, still_v = self._carried_ends(known, still, t, steps)
        # If A moves the roles, earlier densities belong to other roles than those at t.
        density = density_after(self.term.graph, t, smoothed=self.roles_stay)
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

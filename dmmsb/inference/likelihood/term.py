"""One term of the likelihood: a graph, the law of its edges, and its B."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._saved import ROUNDING, Arrays, Saved
from ...runtime.resources import Resources
from ...sampling import pair_values
from ..families import MAX_STEP, Evidence, Gaussians
from ..graph import Graph
from ..layout import Layout
from ..matrices import symmetric
from ..means import Means, Totals
from .blocks import count_blocks
from .compatibility import CompatibilityStep, Dynamics, constant_update, smoothed_update
from .laws import Law


class TermSums(NamedTuple):
    """What the update of B needs. Without a prior, the new B is events / trials."""

    events: np.ndarray  # (T, K, K): the edges, shared out among pairs of roles
    trials: np.ndarray  # (T, K, K)
    log_likelihood: float  # expected under q


@dataclass
class Term:
    """A pair's value is u_i' B v_j. Parameters are replaced, and never changed in place."""

    graph: Graph
    law: Law
    compatibility: np.ndarray  # (T, K, K): B
    dynamics: Dynamics | None = None  # of B, if it changes over time

    @classmethod
    def unfitted(cls, graph: Graph, law: Law, n_roles: int, changing: bool = False) -> Term:
        """The data, for starts to give parameters to."""
        unknown = np.broadcast_to(np.nan, (len(graph.present), n_roles, n_roles))
        return cls(graph, law, unknown, Dynamics() if changing else None)

    # Starts

    def with_compatibility(self, compatibility: np.ndarray) -> Term:
        """From B (K, K), or (T, K, K)."""
        every_snapshot = np.broadcast_to(compatibility, self.compatibility.shape)
        return replace(self, compatibility=every_snapshot.copy())

    def fitted_to(self, memberships: np.ndarray, n_threads: int) -> Term:
        """With B at the densities between these roles."""
        graph = self.graph
        edges, pairs = count_blocks(graph, memberships, n_threads)
        scale = graph.density * pairs.sum() / edges.sum()  # for counts, and unobserved pairs
        densities = (scale * edges.sum(axis=0) + graph.density) / (pairs.sum(axis=0) + 1)
        return self.with_compatibility(densities if graph.directed else symmetric(densities))

    def at_random(self, rng: np.random.Generator) -> Term:
        """With the paper's uniform B, scaled to the density of the network."""
        B = rng.random(self.compatibility.shape[1:]) * min(1, 2 * self.graph.density)
        return self.with_compatibility(B if self.graph.directed else np.triu(B) + np.triu(B, 1).T)

    def continued(self, earlier: Term, times: np.ndarray) -> Term:
        """With the parameters that an earlier fit had at these snapshots of its own."""
        term = self.with_compatibility(earlier.compatibility[times])
        if self.dynamics is not None and earlier.dynamics is not None:
            term.dynamics = earlier.dynamics.continued()
        return term

    def bounded(self, bounds: tuple[float, float] | None = None) -> Term:
        """With B within the bounds, which by default are those that the law's kernel needs."""
        return replace(self, compatibility=self.compatibility.clip(*(bounds or self.law.bounds)))

    def degree_ratios(self, memberships: np.ndarray) -> list[np.ndarray]:
        """Each node's degree over what its memberships alone would give it, (T, N) by side."""
        sizes = np.einsum("tn,tnk->tk", self.graph.present, memberships)[..., None]
        by_side = self.compatibility, self.compatibility.mT
        return [
            (links.strengths() + 1) / ((memberships @ (B @ sizes))[..., 0] + 1)
            for links, B in zip(self.graph.edges, by_side, strict=False)
        ]

    # Iterations

    def add_evidence(
        self,
        evidence: Evidence,
        q: Gaussians,
        means: Means,
        totals: Totals,
        resources: Resources,
        nodes: np.ndarray | None = None,
    ) -> TermSums:
        """Add this term's gradient and precision for the nodes, in one pass over their pairs.

        The sums that it returns serve for an update only if the pass was over all nodes.
        """
        graph, law, B, threads = self.graph, self.law, self.compatibility, resources.n_threads
        with resources.phase("pair sweep"):
            non_edges = law.non_edges(graph, means, totals, B, threads, nodes)
        with resources.phase("edge terms"):
            sums = q.add_edges(evidence, law.kernel, graph, means, B, non_edges, threads, nodes)
        by_sender, by_receiver, at_means, exposure, edge_log_likelihood = sums
        if not graph.directed:
            by_receiver, at_means, exposure = by_sender, symmetric(at_means), symmetric(exposure)
        # An edge has already moved the memberships of its ends towards roles that explain it.
        # Averaging over one end's points undoes that, and this product does so for both ends.
        events = graph.share * B * (by_sender * by_receiver.mT / np.maximum(at_means, 1e-300))
        trials = law.trials(B, events, graph.share * np.maximum(exposure, 0))
        log_likelihood = edge_log_likelihood.sum() + graph.share * non_edges.log_likelihood.sum()
        return TermSums(events, trials, float(log_likelihood))

    def update(self, sums: TermSums, step: CompatibilityStep) -> float:
        """Update B. Returns its divergence from its own prior, which is zero if B is constant."""
        B, divergence = self.compatibility, 0.0
        events, trials = step.with_prior(sums.events, sums.trials, self.graph.density)
        if self.dynamics is None:
            B = constant_update(B, events, trials, step.length)
        else:
            B, self.dynamics, divergence = smoothed_update(
                B, events, trials, step.length, self.dynamics, self.law, self.graph.directed
            )
        self.compatibility = B.clip(*(step.bounds or self.law.bounds))
        return divergence

    def lift_idle_roles(self, totals: Totals, least_share: float) -> None:
        """Scale up the rates of each role that has less than this share of the median's edges."""
        B, (senders, receivers) = self.compatibility, totals.features.swapaxes(0, 1)
        degrees = np.einsum("tkl,tl->k", B, receivers) + np.einsum("tlk,tl->k", B, senders)
        lift = np.maximum(least_share * np.median(degrees) / degrees, 1)
        self.compatibility = (B * np.maximum.outer(lift, lift)).clip(*self.law.bounds)

    def extrapolated(self, earlier: Term, weight: float) -> Term:
        """With B carried on by `weight` times its move from the earlier term."""
        now, before = self.law.link(self.compatibility), self.law.link(earlier.compatibility)
        move = (weight * (now - before)).clip(-MAX_STEP, MAX_STEP)
        return replace(self, compatibility=self.law.inverse_link(now + move)).bounded()

    def edge_shares(self, sums: TermSums) -> np.ndarray:
        """The share of the expected edges that lies between each two roles, (T, K, K)."""
        expected = sums.trials * self.compatibility
        return expected / max(expected.sum(), 1e-300)

    def rescale(self, factor: float) -> None:
        """Multiply every pair's value."""
        self.compatibility = self.compatibility * factor

    def reorder(self, order: np.ndarray) -> None:
        self.compatibility = self.compatibility.take(order, axis=1).take(order, axis=2)

    # Results

    def exact(
        self, states: np.ndarray, layout: Layout, n_threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood of each snapshot (T,), and its gradient in the states (T, N, d)."""
        value, gradient = self.law.exact(self.graph, self.compatibility, states, layout, n_threads)
        return value + self._constant, gradient

    @cached_property
    def _constant(self) -> np.ndarray:
        return self.law.constant(self.graph)

    def repeated(self, n: int) -> Term:
        """All snapshots, `n` times over."""
        B = np.tile(self.compatibility, (n, 1, 1))
        return replace(self, graph=self.graph.repeated(n), compatibility=B)

    def values(self, means: Means, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """u_i' B v_j for pairs by position, in their shape. A node never links to itself."""
        u, B, v = means.senders, self.compatibility, means.receivers
        shape, (t, i, j) = t.shape, (t.ravel(), i.ravel(), j.ravel())
        values, by_time = np.empty(len(t)), np.argsort(t, kind="stable")
        groups = np.split(by_time, np.searchsorted(t[by_time], range(1, len(B))))
        for s, pairs in enumerate(groups):
            values[pairs] = pair_values(u[s], B[s], v[s], i[pairs], j[pairs])
        return np.where(i == j, 0, values).reshape(shape)

    def draw(self, t: int, drawn: Means, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Sources and targets among the observed pairs of snapshot t, from states drawn for it."""
        present = self.graph.present[t, :, None]
        u, v = drawn.senders[0] * present, drawn.receivers[0] * present
        i, j = self.law.draw(u, self.compatibility[t], v, self.graph.directed, rng)
        observed = ~self.graph.unobserved.has(t, i, j)
        return i[observed], j[observed]

    def saved(self) -> Arrays:
        arrays = {"law": np.array(self.law.name), "compatibility": self.compatibility}
        return arrays if self.dynamics is None else arrays | self.dynamics.saved()

    def restored(self, saved: Saved) -> Term:
        """The same data, with the parameters that were saved."""
        saved.choice("law", [self.law.name])
        B = saved.array("compatibility", self.compatibility.shape, *self.law.limits)
        if not self.graph.directed:
            is_symmetric = np.allclose(B, B.mT, rtol=ROUNDING, atol=ROUNDING * B.max())
            saved.require(is_symmetric, "compatibility", "is not symmetric")
        dynamics = None if self.dynamics is None else Dynamics.restored(saved)
        return replace(self, compatibility=B, dynamics=dynamics)

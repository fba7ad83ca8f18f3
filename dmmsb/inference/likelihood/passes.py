"""One term's part in a pass over the pairs: the edge kernel's inputs, and its sums."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._native.edges import EdgeSums
from ..families import EdgeLaw, EdgeTerm, NonEdges
from ..matrices import symmetric
from ..means import Means, PairMeans, Totals, paired
from .effects import EffectSums, Exposure
from .laws import Law
from .propensities import NodeSums

if TYPE_CHECKING:
    from .term import Term


class TermSums(NamedTuple):
    """What the update of B needs. Without a prior, the new B is events / trials."""

    events: np.ndarray  # (T, K, K): the edges, shared out among pairs of roles
    trials: np.ndarray  # (T, K, K)
    log_likelihood: float  # expected under q
    effects: EffectSums | None = None
    by_node: NodeSums | None = None  # for the propensities


class Pass:
    """Making one sums over all pairs as non-edges. The means and their totals are by mode."""

    def __init__(
        self,
        term: Term,
        law: Law,
        by_mode: Sequence[Means],
        totals: Sequence[Totals],
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> None:
        graph, memory, effects = term.graph, term.memory, term.effects
        self._term, self._law, self._B = term, law, _fresh_compatibility(term)
        self._graph, self._exposure = graph, None
        self._node_factors = term.propensities and term.propensities.for_kernel(graph)
        if term.propensities and term.propensities.variance:
            by_mode = term.propensities.applied(by_mode, graph)
            totals = [one.totals(graph.by_mode[k].present) for k, one in enumerate(by_mode)]
        means = paired(by_mode)
        if effects is None:
            if not graph.n_present.all():  # a relation may go unobserved where others do not
                totals = [one.where(graph.n_present > 0) for one in totals]
            non_edges = law.non_edges(graph, means, totals, self._B, n_threads, nodes)
            self._non_edges = memory.corrected(non_edges, law, means, self._B, n_threads)
        else:
            ends = means.senders, self._B, means.receivers
            self._exposure = effects.exposure(*ends, memory.exposures(law), n_threads)
            self._non_edges = self._as_non_edges(self._exposure, means)
            if len(graph.unobserved):  # the exposure has left them out already
                self._graph = graph.all_observed
        factors = None if effects is None else effects.of_edges()
        self._kernel = EdgeLaw(law.kernel, law.parameter, memory.recall(law), factors)

    def _as_non_edges(self, exposure: Exposure, means: PairMeans) -> NonEdges:
        """The edge kernel takes out each node's pair with itself, so that is put in."""
        u, v, graph, total = means.senders, means.receivers, self._graph, exposure.total
        if not graph.is_two_mode:
            present = u if graph.present.all() else u * graph.present[..., None]
            total = total + np.einsum("tkl,tkl->t", self._B, present.mT @ v)
            for sums, own in zip(exposure.swept, (v, u), strict=False):
                sums += own
        carried = self._term.memory.total_carried(self._law)
        return NonEdges.without_curvature(tuple(exposure.swept), self._B, -total - carried)

    def for_mode(self, position: int) -> EdgeTerm:
        """A mode of a two-mode network sees one side of the graph, as if it were undirected."""
        graph, non_edges = self._graph, self._non_edges
        node_factors = self._node_factors[position] if self._node_factors else None
        if not graph.is_two_mode:
            return EdgeTerm(self._kernel, graph, self._B, non_edges, node_factors)
        return EdgeTerm(
            self._kernel.of_side(position),
            graph.by_mode[position],
            np.ascontiguousarray(self._B.mT) if position else self._B,
            non_edges.of_side(position, graph.modes[position]),
            node_factors,
        )

    def log_likelihood(self, by_mode: Sequence[EdgeSums]) -> np.ndarray:
        """Of each snapshot, less the law's constant."""
        graph = self._term.graph
        over_pairs = self._non_edges.log_likelihood + self._law.of_each_event() * graph.n_events
        return sum(sums.log_likelihood for sums in by_mode) + graph.share * over_pairs

    def term_sums(self, by_mode: Sequence[EdgeSums]) -> TermSums:
        """They serve for an update only if the pass was over all nodes."""
        term, graph, B, factors = self._term, self._term.graph, self._B, self._kernel.factors
        by_sender, by_receiver, at_means, exposure, _ = by_mode[0]
        if graph.is_two_mode:
            by_receiver = by_mode[1].by_sender
        elif not graph.directed:
            by_receiver = by_sender
            at_means = symmetric(at_means)
            exposure = symmetric(exposure)
        # An edge has already moved the memberships of its ends towards roles that explain it.
        # Averaging over one end's points undoes that, and this product does so for both ends.
        events = graph.share * B * (by_sender * by_receiver.mT / np.maximum(at_means, 1e-300))
        exposure = graph.share * (B / term.compatibility) * np.maximum(exposure, 0)
        trials = self._law.trials(term.compatibility, events, exposure)
        of_effects = None
        if term.effects is not None and factors is not None and self._exposure is not None:
            of_effects = term.effects.sums(factors.events, self._exposure)
        by_node = None
        if term.propensities and self._node_factors:
            by_node = term.propensities.sums(self._node_factors, graph)
        log_likelihood = float(self.log_likelihood(by_mode).sum())
        return TermSums(events, trials, log_likelihood, of_effects, by_node)


def _fresh_compatibility(term: Term) -> np.ndarray:
    """B for the edges, or bursts, that are drawn afresh."""
    if not term.memory.strength and term.law.event_share == 1:
        return term.compatibility
    B = term.law.event_share * term.memory.fresh[:, None, None] * term.compatibility
    return np.maximum(B, term.law.bounds[0])

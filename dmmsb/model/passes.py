"""A pass over all pairs: the edge kernels' inputs for each term, and their sums."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._native.edges import EdgeSums
from ..runtime.threads import Resources
from .edge_terms import EdgeLaw, EdgeTerm, Ends, NonEdges
from .laws import Law
from .matrices import symmetric
from .pair_design import Exposure
from .propensities import NodeSums
from .states import Means, PairMeans, Totals, paired
from .term import Term

# Visits one mode's nodes, at their states or over Gaussians, and adds to their gradients.
EdgeKernel = Callable[[Sequence[EdgeTerm], Ends], list[EdgeSums]]


class PassSums(NamedTuple):
    """Over all of a term's pairs. An edge stands for as many events as its value times its
    slope."""

    log_likelihood: np.ndarray  # (T,), less the law's constant
    events: np.ndarray  # (T, K, K): shared out among pairs of roles
    exposure: np.ndarray  # (T, K, K): minus the slope in B of all else
    # With pair covariates: the events of each outgoing edge, and the sums over all pairs.
    by_pair: tuple[np.ndarray, Exposure] | None
    by_node: NodeSums | None  # for the propensities


class PairsAsNonEdges:
    """Sums over all of a term's pairs as non-edges. The means and their totals are by mode."""

    def __init__(
        self,
        term: Term,
        by_mode: Sequence[Means],
        totals: Sequence[Totals],
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> None:
        graph, memory, effects = term.graph, term.memory, term.effects or term.timed
        self._term, self._law = term, (law := term.law_by_snapshot)
        self._B = _fresh_compatibility(term, law)
        self._graph, self.exposure = graph, None
        if term.propensities and term.propensities.variance:
            by_mode = term.propensities.applied(by_mode, graph)
            totals = [one.totals(graph.by_mode[k].present) for k, one in enumerate(by_mode)]
        means = paired(by_mode)
        if not graph.n_present.all():  # a relation may go unobserved where others do not
            totals = [one.where(graph.n_present > 0) for one in totals]
        if memory.is_swept:
            self._law = law = law.unabridged()
            self.non_edges = self._by_sweep(means, totals, n_threads)
        elif effects is None:
            non_edges = law.non_edges(graph, means, totals, self._B, n_threads, nodes)
            self.non_edges = memory.corrected(non_edges, law, means, self._B, n_threads)
        else:
            ends = means.senders, self._B, means.receivers
            self.exposure = effects.exposure(*ends, memory.exposures, n_threads)
            self.non_edges = self._as_non_edges(self.exposure, means, n_threads)
            if len(graph.unobserved):  # the exposure has left them out already
                self._graph = graph.all_observed

    def _by_sweep(self, means: PairMeans, totals: Sequence[Totals], n_threads: int) -> NonEdges:
        effects = self._term.effects
        factors = (None, None) if effects is None else effects.of_all_pairs()
        sums = self._term.memory.sweep(self._law, means, self._B, factors, n_threads)
        if effects is not None and sums.exposed is not None:
            by_column = np.tensordot(effects.design.of_all_pairs[0], sums.exposed, 3)
            self.exposure = Exposure(list(sums.swept), sums.total_exposed, by_column)
        return self._law.with_sums(self._graph, totals, self._B, sums.swept, sums.log_likelihood)

    def _as_non_edges(self, exposure: Exposure, means: PairMeans, n_threads: int) -> NonEdges:
        """The edge kernel takes out each node's pair with itself, so that is put in."""
        u, v, graph, total = means.senders, means.receivers, self._graph, exposure.total
        if not graph.is_two_mode:
            present = u if graph.present.all() else u * graph.present[..., None]
            total = total + np.einsum("tkl,tkl->t", self._B, present.mT @ v)
            for sums, own in zip(exposure.swept, (v, u), strict=False):
                sums += own
        carried = self._term.memory.total_carried(self._law, n_threads)
        return NonEdges.without_curvature(tuple(exposure.swept), self._B, -total - carried)


class Pass(PairsAsNonEdges):
    """With what the edge kernels need to correct those sums."""

    def __init__(
        self,
        term: Term,
        by_mode: Sequence[Means],
        totals: Sequence[Totals],
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> None:
        super().__init__(term, by_mode, totals, n_threads, nodes)
        graph, law, effects = term.graph, self._law, term.effects or term.timed
        self._node_factors = term.propensities and term.propensities.for_kernel(graph)
        factors = None if effects is None else effects.of_edges()
        recall = term.memory.recall(law, n_threads)
        self._kernel = EdgeLaw(law.kernel, law.for_kernel(len(graph.present)), recall, factors)

    def for_mode(self, position: int) -> EdgeTerm:
        """A mode of a two-mode network sees one side of the graph, as if it were undirected."""
        graph, non_edges = self._graph, self.non_edges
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

    def _log_likelihood(self, by_mode: Sequence[EdgeSums]) -> np.ndarray:
        """Of each snapshot, less the law's constant."""
        graph = self._term.graph
        over_pairs = self.non_edges.log_likelihood + self._law.beside_kernel(graph)
        return sum(sums.log_likelihood for sums in by_mode) + graph.share * over_pairs

    def sums(self, by_mode: Sequence[EdgeSums]) -> PassSums:
        """From the edge kernel's. They are whole only if it visited all nodes."""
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
        by_pair, by_node = None, None
        if factors is not None and self.exposure is not None:
            by_pair = factors.events, self.exposure
        if term.propensities and self._node_factors:
            by_node = term.propensities.sums(self._node_factors, graph)
        return PassSums(self._log_likelihood(by_mode), events, exposure, by_pair, by_node)


def sum_over_pairs(
    terms: Sequence[Term],
    means: Sequence[Means],
    totals: Sequence[Totals],
    kernels: Sequence[EdgeKernel],
    resources: Resources,
    nodes: np.ndarray | None = None,
) -> list[PassSums]:
    """One pass for all terms. The means, their totals and the kernels are by mode."""
    with resources.phase("pair sweep"):
        passes = [Pass(term, means, totals, resources.n_threads, nodes) for term in terms]
    with resources.phase("edge terms"):
        by_mode = [
            kernel([one.for_mode(position) for one in passes], Ends.of(means, position))
            for position, kernel in enumerate(kernels)
        ]
    return [one.sums(own) for one, own in zip(passes, zip(*by_mode, strict=True), strict=True)]


def _fresh_compatibility(term: Term, law: Law) -> np.ndarray:
    """B for the edges, or bursts, that are drawn afresh, at each snapshot's level."""
    clock = term.graph.clock
    if not (term.memory.urn.acts or clock.has_levels) and not np.any(law.parameter):
        return term.compatibility
    scales = law.event_share * term.memory.fresh * clock.levels
    return np.maximum(scales[:, None, None] * term.compatibility, term.law.bounds[0])

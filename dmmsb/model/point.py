"""A term's log-likelihood and its gradient at one point, as a sampler needs them thousands of
times: in single precision, with one visit to each edge.

It is the density of density.py, less what neither the states, B, β nor the urn changes. The one
exception is Bernoulli's law on a large, sparse network, which is taken in its expanded form.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._native.point import Pairs
from .edge_terms import KernelUrn
from .laws import ExpandedBernoulli
from .passes import PairsAsNonEdges
from .pasts import Forgetting
from .point_pairs import DensePairs, ListedPairs
from .states import Means
from .term import Term
from .urn import Urn


class Features(NamedTuple):
    """Of the senders or the receivers. They are zero for a node that is absent."""

    rows: np.ndarray  # (T, nodes, roles) floats, padded as point.pyx says
    slopes: np.ndarray  # likewise; a term adds to them
    totals: np.ndarray  # (T, roles)


class TermSlopes(NamedTuple):
    log_likelihood: float  # it means nothing unless it was asked for
    compatibility: np.ndarray  # in B's own shape
    coefficients: np.ndarray


class KernelInputs(NamedTuple):
    listed: ListedPairs
    dense: DensePairs | None  # if all pairs are visited
    covariates: np.ndarray  # (P, listed), and a last row for any log overlaps
    law: str
    urn: KernelUrn
    forgetting: Forgetting
    pasts: np.ndarray | None  # (4, listed), if the urn acts
    shared_past: np.ndarray | None  # (2, T): the fading and the chances of every pair, if all agree
    scales: np.ndarray  # (T,): on B, for the values that the law takes
    fresh: np.ndarray  # (T,): on those, as sums over all pairs count them
    exposed: np.ndarray | None  # (T,): on the sum over all ordered pairs, if it has a closed form


class PointTerm:
    """Of a term's own parameters, it keeps those of the law and the urn. Propensities must have
    been applied to the features. It never changes, so chains share it."""

    def __init__(
        self, term: Term, listed: ListedPairs, dense: DensePairs | None, covariates: np.ndarray
    ) -> None:
        graph, memory, law = term.graph, term.memory, term.law_by_snapshot
        urn, has_factors = memory.urn, bool(term.effects or term.timed)
        is_linear = dense is None and law.is_rate and not (has_factors or memory.exposures)
        pasts = shared_past = None
        if urn.acts:
            pasts = listed.of_edges(memory.remembered(law, side=0).of_edges)
            is_even = not len(graph.unobserved) and (graph.present == graph.present[0]).all()
            if dense is not None and is_even:
                past = memory.usual_past
                shared_past = np.array([urn.fade**past.idle, past.chances])
        self._inputs = KernelInputs(
            listed,
            dense,
            covariates,
            law.kernel,
            # Without an urn, a rate's non-edges are those of a count.
            memory.for_kernel(law)._replace(of_counts=law.counts if urn.acts else law.is_rate),
            memory.pasts.forgetting(urn),
            pasts,
            shared_past,
            scales=law.event_share * graph.clock.levels,
            fresh=memory.fresh,
            exposed=graph.share * memory.fresh * (graph.n_present > 0) if is_linear else None,
        )
        self.term, self._pairs = term, Pairs(self._inputs)
        self._needs_sums = dense is None and not is_linear
        carried = memory.total_carried(law, n_threads=1) if is_linear else 0.0
        self._of_urn_alone = graph.share * float(np.sum(law.beside_kernel(graph) - carried))

    @classmethod
    def of(cls, term: Term) -> PointTerm:
        graph, law, memory, effects = term.graph, term.law, term.memory, term.effects or term.timed
        has_quick_sums = law.is_rate and term.effects is None
        is_dense = memory.is_swept or (memory.pasts.can_be_swept and not has_quick_sums)
        if not law.is_rate:
            law = law.unabridged() if is_dense else ExpandedBernoulli()
        listed = ListedPairs.of(graph, not is_dense, not is_dense and effects is None)
        x = effects.of_edges().covariates[0] if effects else np.zeros((0, len(graph.outgoing)))
        dense = DensePairs.of(term) if is_dense else None
        return cls(replace(term, law=law, propensities=None), listed, dense, listed.of_edges(x))

    def with_urn(self, urn: Urn) -> PointTerm:
        memory = replace(self.term.memory, urn=urn)
        return PointTerm(replace(self.term, memory=memory), *self._inputs[:3])

    def __call__(
        self,
        B: np.ndarray,
        coefficients: np.ndarray,
        u: Features,
        v: Features,
        wants_value: bool,
        n_threads: int,
    ) -> TermSlopes:
        """B is (T or 1, K, L). A pair's factor is exp(β′x), with no level of its own."""
        value, by_column, w_slopes = self._of_urn_alone, np.zeros(P := len(coefficients)), None
        if self._needs_sums:
            w_slopes = np.zeros((*v.rows.shape[:2], u.rows.shape[2]), np.float32)
            value += self._add_non_edges(B, coefficients, u, v, w_slopes, by_column, n_threads)
        if self.term.graph.clock.timing:
            coefficients = np.append(coefficients, 1.0)
        found, in_B, slopes = self._pairs(B, coefficients, u, v, w_slopes, wants_value, n_threads)
        return TermSlopes(value + found, in_B, by_column + slopes[:P])

    def _add_non_edges(
        self,
        B: np.ndarray,
        coefficients: np.ndarray,
        u: Features,
        v: Features,
        w_slopes: np.ndarray,
        by_column: np.ndarray,
        n_threads: int,
    ) -> float:
        """As a fit sums them. It adds to the slopes of u, w and β, and returns their value."""
        graph, (_, K, L) = self.term.graph, B.shape
        term = replace(self.term, compatibility=np.broadcast_to(B, (len(graph.present), K, L)))
        if term.effects is not None:
            term.effects = replace(term.effects, coefficients=coefficients, log_level=0.0)
        N, M = (graph.by_mode[end].present.shape[1] for end in (0, -1))
        ends = [u.rows[:, :N, :K]] if v is u else [u.rows[:, :N, :K], v.rows[:, :M, :L]]
        features = [
            np.array(own, np.float64)
            for own in ([ends[:1], ends[1:]] if graph.is_two_mode else [ends])
        ]
        by_mode = [Means(own[0], own) for own in features]
        totals = [own.totals(one.present) for own, one in zip(by_mode, graph.by_mode, strict=True)]
        found = PairsAsNonEdges(term, by_mode, totals, n_threads)
        received, sent = (found.non_edges.of_side(k, graph.modes[k]).swept[0] for k in (0, -1))
        exposed = graph.share * term.memory.fresh[:, None, None]
        u.slopes[:, :N, :K] -= received @ (exposed * self._inputs.scales[:, None, None] * B).mT
        w_slopes[:, :M, :K] -= exposed * sent
        if found.exposure is not None:
            by_column -= graph.share * found.exposure.by_column
        return graph.share * float(found.non_edges.log_likelihood.sum())

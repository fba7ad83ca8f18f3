"""A relation as the compiled edge kernels take it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network.graph import Graph
from .states import Means

OCTET = 8  # points come in multiples of the widest vector


class NonEdges(NamedTuple):
    """Every ordered pair of present nodes, taken as a non-edge. See edge_terms in edges.pyx."""

    swept: tuple[np.ndarray, ...]  # by side: (T, N, K), or (T, 1, K) if all nodes share it
    partner_products: tuple[np.ndarray, ...]  # by side: (T, K, K)
    partner_share: tuple[np.ndarray, ...]  # by side: (T,). One mode's sides have the same.
    log_likelihood: np.ndarray  # (T,)

    @classmethod
    def without_curvature(
        cls, swept: tuple[np.ndarray, ...], B: np.ndarray, log_likelihood: np.ndarray
    ) -> NonEdges:
        T, K, L = B.shape
        products = np.zeros((T, K, K)), np.zeros((T, L, L))
        return cls(swept, products, (np.zeros(T),) * 2, log_likelihood)

    def of_side(self, side: int, nodes: slice) -> NonEdges:
        """As the only side of these nodes."""
        swept = self.swept[side]
        swept = swept if swept.shape[1] == 1 else np.ascontiguousarray(swept[:, nodes])
        products, share = self.partner_products[side], self.partner_share[side]
        return NonEdges((swept,), (products,), (share,), self.log_likelihood)


class KernelUrn(NamedTuple):
    """An urn and the kind of its edge law, as the kernels take them."""

    of_rates: bool
    of_counts: bool
    is_swept: bool
    constant: float  # c0
    proportional: float  # c1
    reciprocity: float
    dispersions: np.ndarray  # as `Law.for_kernel` gives them


class Recall(NamedTuple):
    """What the edges remember."""

    edges: Sequence[np.ndarray]  # by side; see Remembered in ties.pyx
    urn: KernelUrn
    fresh: np.ndarray  # (T,): the exposure that B has been multiplied by already


class EdgeFactors(NamedTuple):
    """Each edge's value is multiplied by `level` exp(`coefficients` · x)."""

    covariates: Sequence[np.ndarray]  # x by side, (P, edges)
    coefficients: np.ndarray
    level: float
    events: np.ndarray  # OUT, for each outgoing edge: r times the slope of its own term


class EdgeLaw(NamedTuple):
    """A law as the kernels take it."""

    name: str  # of its header in src/edges/laws
    dispersions: np.ndarray  # as `Law.for_kernel` gives them
    recall: Recall | None = None
    factors: EdgeFactors | None = None

    def of_side(self, side: int) -> EdgeLaw:
        """As the only side. The events are still those of the outgoing edges."""
        recall, factors = self.recall, self.factors
        if recall is not None:
            recall = recall._replace(edges=[recall.edges[side]])
        if factors is not None:
            events = np.empty_like(factors.events) if side else factors.events
            factors = factors._replace(covariates=[factors.covariates[side]], events=events)
        return self._replace(recall=recall, factors=factors)


class NodeFactors(NamedTuple):
    """Each pair's value is multiplied by a factor for each end. The first axis is the side of the
    nodes in hand. The non-edges' sums have the partners' factors already."""

    own: np.ndarray  # (sides, N)
    partners: np.ndarray  # (sides, M)
    are_ones: bool
    events: np.ndarray  # OUT (sides, T, N): over a node's edges, r times the slope of its own term
    expected: np.ndarray  # OUT (sides, T, N): over its observed pairs, r


class EdgeTerm(NamedTuple):
    """One relation, as the edge kernels take it."""

    law: EdgeLaw
    graph: Graph
    compatibility: np.ndarray  # (T, K, K), or (T, K, L) if the partners have L roles
    non_edges: NonEdges
    node_factors: NodeFactors | None = None  # only under a law of rates


class Ends(NamedTuple):
    """The mean features of the nodes in hand, and of their partners, by the side of the former."""

    own: tuple[np.ndarray, np.ndarray]
    partners: tuple[np.ndarray, np.ndarray]
    has_selves: bool  # whether they are the same nodes

    @classmethod
    def of(cls, by_mode: Sequence[Means], position: int) -> Ends:
        own, others = by_mode[position], by_mode[-1 - position]
        partners = others.receivers, others.senders
        return cls((own.senders, own.receivers), partners, has_selves=len(by_mode) == 1)

"""What the rest of inference may ask of a family.

Where a method takes `nodes`, that is an increasing int32 array. It then reads and changes those
nodes alone, and its sums are over them. None means all nodes.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ..._native.edges import EdgeSums
from ..._native.gaussians import ExpectationSums, Intervals
from ..._native.momentum import MomentChanges
from ..._saved import Arrays, Saved
from ...network.graph import Graph
from ..layout import Layout
from ..means import Means
from ..prior import Moments, Prior

MAX_STEP = 1.5  # a full Newton step overshoots near a corner of the simplex


@dataclass
class Evidence:
    """What the likelihood says of each state: a quadratic about its mean. Each term adds to it."""

    gradient: np.ndarray  # (T, N, d)
    precision: np.ndarray  # (T, N, ...), in the family's own form
    precision_weight: float = 1.0  # of what is added; the rest is the precision from before
    skew_discount: float = 0.0  # the share of a one-sided curvature that is left out

    @classmethod
    def empty(cls, q: Gaussians) -> Evidence:
        return cls(np.zeros(q.mean.shape), np.zeros(q.precision_shape))

    @classmethod
    def renewing(
        cls, q: Gaussians, precision: np.ndarray, weight: float, nodes: np.ndarray | None = None
    ) -> Evidence:
        """Once every term has added to it, `precision` has moved by `weight` to its new value."""
        if nodes is None:
            precision *= 1 - weight
        else:
            precision[:, nodes] *= 1 - weight
        return cls(np.zeros(q.mean.shape), precision, weight)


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


class Recall(NamedTuple):
    """What the edges remember. With r its value, an edge's own term is that of a pair whose value
    is `carried` times its count before, plus r times `exposure` / `fresh`."""

    edges: Sequence[tuple[np.ndarray, np.ndarray | None]]  # by side: pasts, and counts before
    carried: np.ndarray  # for each past
    exposure: np.ndarray  # for each past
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
    parameter: float = 0.0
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


class Family(ABC):
    name: ClassVar[str]  # in saved files
    layout: Layout

    @abstractmethod
    def intervals(self, level: float, n_threads: int) -> Intervals:
        """Central intervals of the memberships."""

    @abstractmethod
    def draw(self, t: int, rng: np.random.Generator) -> Means:
        """States drawn at one snapshot, which is the only one of the result."""

    @abstractmethod
    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        """Renumber the roles, so that role k is the one that was `order[k]`."""

    @abstractmethod
    def saved(self) -> Arrays: ...

    @classmethod
    @abstractmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Self:
        """From what `saved` gave. `shape` is (T, N)."""


class Gaussians(Family):
    """q(γ) is Gaussian for each node and time. Only the family knows how it holds covariances."""

    mean: np.ndarray  # (T, N, d)
    damping: ClassVar[float] = 1.0  # of the Newton step, beyond what the edge law asks for

    @classmethod
    @abstractmethod
    def at(cls, mean: np.ndarray, layout: Layout) -> Self:
        """With no spread, until a step gives it one."""

    @classmethod
    @abstractmethod
    def covariance_size(cls, layout: Layout) -> int:
        """How many numbers hold one state's covariance, or its precision."""

    @abstractmethod
    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        """With this change to the snapshots and nodes of each array (T, N, ...)."""

    @classmethod
    @abstractmethod
    def joined(cls, parts: Sequence[Self], axis: int) -> Self:
        """Along the snapshots (0) or the nodes (1)."""

    def snapshots(self, chosen: slice) -> Self:
        """A copy of some snapshots."""
        return self.rearranged(lambda array: array[chosen].copy())

    @property
    def precision_shape(self) -> tuple[int, ...]:
        """Of the precisions of all states, in the form that `Evidence` holds."""
        return (*self.mean.shape[:2], self.covariance_size(self.layout))

    @abstractmethod
    def precisions(self, matrix: np.ndarray) -> np.ndarray:
        """This (d, d) precision for every state, in that form."""

    @abstractmethod
    def roots(self) -> np.ndarray:
        """Each covariance's Cholesky factor, as blocks on its diagonal: (T, N, blocks, b, b)."""

    @abstractmethod
    def expect(
        self,
        means: Means,
        present: np.ndarray,
        n_threads: int,
        *,
        nodes: np.ndarray | None = None,
        least_points: int = 8,
    ) -> ExpectationSums:
        """Refill `means` by quadrature."""

    def means(self, n_threads: int, least_points: int = 8) -> Means:
        """Of every state, in new arrays."""
        states = self.mean.shape[:2]
        found = Means.around(np.zeros((*states, self.layout.n_roles)), self.layout)
        self.expect(found, np.ones(states, dtype=bool), n_threads, least_points=least_points)
        return found

    @abstractmethod
    def add_edges(
        self,
        evidence: Evidence,
        terms: Sequence[EdgeTerm],
        ends: Ends,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> list[EdgeSums]:
        """Add what these relations say of each state, by quadrature over the state."""

    @abstractmethod
    def step(
        self,
        evidence: Evidence,
        prior: Prior,
        counted: np.ndarray,
        n_threads: int,
        *,
        damping: float = 1.0,
        max_step: float = MAX_STEP,
        nodes: np.ndarray | None = None,
    ) -> Moments:
        """A Newton step for each node's chain of states, which also sets the covariances.

        Returns the moments of the states that `counted`, (T, N), marks.
        """

    @abstractmethod
    def extrapolate(
        self, previous: np.ndarray, weight: float, prior: Prior, counted: np.ndarray, n_threads: int
    ) -> MomentChanges:
        """Carry the means on by `weight` times their move from `previous`, which takes their
        place before that. Returns what it adds to the moments of the counted states."""

    @abstractmethod
    def spread(self, prior: Prior, present: np.ndarray) -> np.ndarray:
        """The covariance of the states across nodes, (T, d, d)."""

    @abstractmethod
    def summed_covariances(self, present: np.ndarray) -> np.ndarray:
        """Of the states of these nodes, (T, d, d)."""

    def scatter(self, prior: Prior, present: np.ndarray) -> np.ndarray:
        """Their spread as q has it, for where the prior's Σ is not free to say."""
        deviations = (self.mean - prior.node_means()) * present[..., None]
        second = deviations.mT @ deviations + self.summed_covariances(present)
        # One more node, from the prior, keeps this defined where few are present.
        return (second + prior.marginal_covariance()) / (present.sum(axis=1) + 1)[:, None, None]

    @abstractmethod
    def propagate(self, matrix: np.ndarray, noise: np.ndarray, n_threads: int) -> None:
        """Replace each covariance S by matrix S matrix' + noise. The means stay."""

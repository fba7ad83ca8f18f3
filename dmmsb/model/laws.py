"""The laws that make an edge from a pair's value, u_i' B v_j.

Those of counts are in counts.py. A new one is a class, and a header in src/edges/laws.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy.special import expit, logit

from .._saved import LARGEST, Arrays, Saved
from ..network.graph import Graph
from .edge_terms import NonEdges
from .sampling import Events, bernoulli_edges, poisson_edges
from .states import Layout, PairMeans, Totals
from .sweep import statistics, sweep, sweep_for

_SWEEP_TOLERANCE = 1e-5  # far below the error of the quadrature
_MANY_NODES, _SPARSE = 500, 0.02


class Law(ABC):
    """A law never changes. Wherever B is an argument, it is (T, K, K)."""

    name: ClassVar[str]  # in saved files
    counts: ClassVar[bool]  # whether it reads an edge's weight as a count
    is_rate: ClassVar[bool] = False  # whether a pair's value has no upper limit
    is_expanded: ClassVar[bool] = False  # whether a non-edge's log(1 - p) is cut to a polynomial
    bounds: ClassVar[tuple[float, float]]  # on B during a fit
    limits: ClassVar[tuple[float, float]]  # on B in any model
    has_parameter: ClassVar[bool] = False  # of its own, which `refitted` learns
    shape: float = 0.0  # k, of wide counts
    # For readers
    description: ClassVar[str]  # of the edges
    unit: ClassVar[str]  # of B, in one word
    caption: ClassVar[str]  # of B in a plot
    meaning: ClassVar[str]  # of an entry of B, in full

    @property
    def kernel(self) -> str:
        """The name of its header in src/edges/laws."""
        return self.name

    @property
    def parameter(self) -> Any:
        """log(1 + θ), for the dispersion θ of counts."""
        return 0.0

    def for_kernel(self, n_snapshots: int) -> np.ndarray:
        """The parameter, the event share and the shape, for each snapshot."""
        row = self.parameter, self.event_share, self.shape
        return np.column_stack([np.full(n_snapshots, one) for one in row])

    @property
    def event_share(self) -> Any:
        """The factor on a pair's value that gives what its kernel takes."""
        return 1.0

    def beside_kernel(self, graph: Graph) -> np.ndarray | float:
        """What each snapshot's log-likelihood has that the pairs' values do not change, over the
        ordered pairs, and without the `constant`."""
        return 0.0

    def after(self, chances: np.ndarray) -> Law:
        """For pairs that have been observed so often. Its parameter may then have their shape."""
        return self

    def refitted(
        self,
        counts: np.ndarray,
        values: np.ndarray,
        weights: np.ndarray,
        chances: np.ndarray,
        missed: float | None = None,
    ) -> Law:
        """With the parameters that suit some edges with these values, after so many chances.
        `missed` is the weighted sum of the values of the non-edges beside them, if it is known."""
        return self

    @abstractmethod
    def non_edges(
        self,
        graph: Graph,
        means: PairMeans,
        totals: Sequence[Totals],
        B: np.ndarray,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> NonEdges:
        """All pairs as non-edges, for the kernel to correct. `totals` are by mode. It need be
        right only for `nodes`."""

    @abstractmethod
    def with_sums(
        self,
        graph: Graph,
        totals: Sequence[Totals],
        B: np.ndarray,
        swept: tuple[np.ndarray, ...],
        log_likelihood: np.ndarray,
    ) -> NonEdges:
        """The same, from sums that have been found already."""

    @abstractmethod
    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The denominator of the update of B, whose numerator is `events`."""

    @abstractmethod
    def link(self, B: np.ndarray) -> np.ndarray:
        """η, the scale on which B may drift."""

    @abstractmethod
    def inverse_link(self, eta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def dispersion(self, B: np.ndarray) -> np.ndarray | float:
        """The variance of the number of events, over its mean."""

    def exact(
        self, graph: Graph, B: np.ndarray, states: np.ndarray, layout: Layout, n_threads: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The log-likelihood of each snapshot and its gradient (T, N, d), where ties have no
        memory, if the law has a better way to them than the edge kernel."""
        return None

    def unabridged(self) -> Law:
        """The same model, without any short cut that a fit may take."""
        return self

    def constant(self, graph: Graph) -> np.ndarray:
        """The part of each snapshot's log-likelihood that no parameter changes."""
        return np.zeros(len(graph.present))

    @abstractmethod
    def probability(self, value: np.ndarray) -> np.ndarray:
        """That a pair with this value has an edge."""

    def expected(self, value: np.ndarray) -> np.ndarray:
        """The mean of what is observed of a pair with this value."""
        return self.probability(value)

    def log_at(self, observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The log-likelihood of each pair, less the factorial of a count. It is floored, so no one
        pair decides a score."""
        p = expected.clip(1e-12, 1 - 1e-6)
        return np.log(np.where(observed != 0, p, 1 - p))

    @abstractmethod
    def draw(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, directed: bool, rng: np.random.Generator
    ) -> Events:
        """One snapshot with its bursts, from features (N, K) and its B (K, K)."""

    def counts_of(self, bursts: np.ndarray, means: Any, rng: np.random.Generator) -> np.ndarray:
        """Of pairs with so many bursts. Only a law with a `shape` reads their means."""
        return bursts

    def saved(self) -> Arrays:
        return {}

    def restored(self, saved: Saved) -> Law:
        return self


def partner_products(
    graph: Graph, totals: Sequence[Totals], B: np.ndarray
) -> tuple[np.ndarray, ...]:
    """By side, the sum of a a' over all partners, where a is B π."""
    by_side = ((B, totals[-1]), (B.mT, totals[0]))[: graph.n_sides]
    return tuple(matrix @ partners.products @ matrix.mT for matrix, partners in by_side)


def n_partners(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """By side, (T,)."""
    return graph.by_mode[-1].n_present, graph.by_mode[0].n_present


class Bernoulli(Law):
    """The paper's edges, with the roles z summed out: P(e_ij = 1) = π_i' B π_j."""

    name = "bernoulli"
    counts = False
    bounds = 1e-12, 1 - 1e-4  # nearer to one, taking the edges out of the sweep loses its digits
    limits = 1e-30, 1 - 1e-15
    description = "binary edges"
    unit = "probability"
    caption = "probability of an edge"
    meaning = "chance of an edge between two nodes"

    def non_edges(
        self,
        graph: Graph,
        means: PairMeans,
        totals: Sequence[Totals],
        B: np.ndarray,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> NonEdges:
        (_, K, L), memberships = B.shape, means.memberships
        square = B if K == L else np.pad(B, ((0, 0), (0, max(L - K, 0)), (0, max(K - L, 0))))
        swept = sweep_for(nodes, graph, memberships, square, n_threads, _SWEEP_TOLERANCE)
        by_side = zip(swept.sums, (L, K), strict=False)
        sums = tuple(np.ascontiguousarray(own[..., :width]) for own, width in by_side)
        return self.with_sums(graph, totals, B, sums, swept.log_likelihood)

    def with_sums(
        self,
        graph: Graph,
        totals: Sequence[Totals],
        B: np.ndarray,
        swept: tuple[np.ndarray, ...],
        log_likelihood: np.ndarray,
    ) -> NonEdges:
        """Their curvature is the sum of a a' / (1 - p)², with 1 / (1 - p) at its mean."""
        shares = tuple(1 / np.maximum(n, 1) for n in n_partners(graph))
        return NonEdges(swept, partner_products(graph, totals, B), shares, log_likelihood)

    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return events + (1 - B) * exposure

    def link(self, B: np.ndarray) -> np.ndarray:
        return logit(B)

    def inverse_link(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    def dispersion(self, B: np.ndarray) -> np.ndarray:
        return 1 - B

    def exact(
        self, graph: Graph, B: np.ndarray, states: np.ndarray, layout: Layout, n_threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        memberships = layout.memberships_of(states, n_threads)
        swept = sweep(graph, memberships, B, n_threads)
        found = statistics(graph, memberships, B, swept, n_threads)
        n_pairs = found.role_counts @ np.ones((layout.n_roles, 1))
        return found.log_likelihood, (found.role_counts - n_pairs * memberships)[..., layout.logits]

    def probability(self, value: np.ndarray) -> np.ndarray:
        return value

    def draw(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, directed: bool, rng: np.random.Generator
    ) -> Events:
        return bernoulli_edges(u, B, v, directed, rng)


def expansion_pays(graph: Graph) -> bool:
    """Whether the sweep would take longer than all the rest of a fit with diagonal Gaussians."""
    return bool(graph.n_present.max() >= _MANY_NODES and graph.density < _SPARSE)


class ExpandedBernoulli(Bernoulli):
    """Bernoulli edges without the pair sweep, for many roles on a large, sparse network.

    A non-edge's log(1 - p) is cut to -p - p² / 2, whose sum over all pairs follows from the nodes'
    moments, and an edge adds log p + p to that. A pair then has the slope (e - p) (1 + p) / p,
    where the exact one is (e - p) / (p (1 - p)). Both have a mean of zero at any true p, so nothing
    is biased; the pairs whose p is near one only count for less than they could.

    The model is the same, and so are its name, its predictions and its exact likelihood.
    """

    is_expanded = True

    @property
    def kernel(self) -> str:
        return "expanded"

    def unabridged(self) -> Bernoulli:
        return Bernoulli()

    def non_edges(
        self,
        graph: Graph,
        means: PairMeans,
        totals: Sequence[Totals],
        B: np.ndarray,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> NonEdges:
        senders, receivers = (one.features[:, :1] for one in (totals[0], totals[-1]))
        out, into = B @ totals[-1].products, B.mT @ totals[0].products
        by_side = ((means.senders, out, receivers), (means.receivers, into, senders))
        sums = []
        for own, products, sizes in by_side[: graph.n_sides]:
            sums.append(own @ products)
            sums[-1] += sizes
        sum_of_p = (senders @ B @ receivers.mT)[:, 0, 0]
        sum_of_squares = np.einsum("tkl,tlk->t", out, into)
        counts = n_partners(graph)
        return NonEdges(
            swept=tuple(sums),
            partner_products=partner_products(graph, totals, B),
            # This gives the pairs of an average node their true curvature, which is one.
            partner_share=tuple(
                1 / np.maximum(n + sum_of_p / n_own.clip(1), 1)
                for n, n_own in zip(counts, counts[::-1], strict=True)
            ),
            log_likelihood=-sum_of_p - sum_of_squares / 2,
        )


class RateLaw(Law):
    """A pair has the rate r = out_i in_j π_i' B π_j.

    A non-edge adds only -r, which sums in closed form, so there is no pair sweep.
    """

    is_rate = True
    bounds = 1e-17, 1e17
    limits = 1 / LARGEST, LARGEST
    unit = "rate"
    caption = "rate of edges"
    meaning = "rate of edges between two otherwise average nodes"

    def non_edges(
        self,
        graph: Graph,
        means: PairMeans,
        totals: Sequence[Totals],
        B: np.ndarray,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> NonEdges:
        senders, receivers = totals[0].features[:, 0], totals[-1].features[:, 1]
        swept = receivers[:, None].copy(), senders[:, None].copy()
        return NonEdges.without_curvature(
            swept, B, -np.einsum("tk,tkl,tl->t", senders, B, receivers)
        )

    def with_sums(
        self,
        graph: Graph,
        totals: Sequence[Totals],
        B: np.ndarray,
        swept: tuple[np.ndarray, ...],
        log_likelihood: np.ndarray,
    ) -> NonEdges:
        return NonEdges.without_curvature(swept, B, log_likelihood)

    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return exposure

    def link(self, B: np.ndarray) -> np.ndarray:
        return np.log(B)

    def inverse_link(self, eta: np.ndarray) -> np.ndarray:
        return np.exp(eta)

    def dispersion(self, B: np.ndarray) -> float:
        return 1.0

    def probability(self, value: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.event_share * value)

    def draw(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, directed: bool, rng: np.random.Generator
    ) -> Events:
        return poisson_edges(u, self.event_share * B, v, directed, rng)


class Thinned(RateLaw):
    """Binary edges from a rate: a pair links if it has any event, with probability 1 - exp(-r)."""

    name = "thinned"
    counts = False
    description = "binary edges"


def binary_law(has_factors: bool) -> Law:
    """Activities and pair covariates are factors, under which a pair's value could pass one."""
    return Thinned() if has_factors else Bernoulli()


def with_many_roles(law: Law, graph: Graph) -> Law:
    """The form of the law that diagonal Gaussians are fitted under."""
    return ExpandedBernoulli() if isinstance(law, Bernoulli) and expansion_pays(graph) else law

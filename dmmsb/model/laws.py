"""The laws that make an edge from a pair's value, u_i' B v_j.

A new one is a class here, a header in src/edges/laws, and a case in `law_for`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit, exprel, gammaln, logit

from .._saved import LARGEST, Arrays, Saved
from ..network.graph import Graph
from .climbing import climb, faded
from .edge_terms import NonEdges
from .sampling import Events, bernoulli_edges, poisson_edges
from .states import Layout, PairMeans, Totals
from .sweep import statistics, sweep, sweep_for

_SWEEP_TOLERANCE = 1e-5  # far below the error of the quadrature
_MANY_NODES, _SPARSE = 500, 0.02
_NEGLIGIBLE_DISPERSION, _MOST_DISPERSION = 0.02, 30.0  # of log(1 + θ)
_NEARLY_POISSON = 1e7  # a shape over a count, beyond which gamma functions lose their digits


class Law(ABC):
    """A law never changes. Wherever B is an argument, it is (T, K, K)."""

    name: ClassVar[str]  # in saved files
    counts: ClassVar[bool]  # whether it reads an edge's weight as a count
    is_rate: ClassVar[bool] = False  # whether a pair's value has no upper limit
    is_expanded: ClassVar[bool] = False  # whether a non-edge's log(1 - p) is cut to a polynomial
    damping: ClassVar[float]  # of the nodes' Newton step
    bounds: ClassVar[tuple[float, float]]  # on B during a fit
    limits: ClassVar[tuple[float, float]]  # on B in any model
    has_parameter: ClassVar[bool] = False  # of its own, which `refitted` learns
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
        """As its kernel takes it."""
        return 0.0

    @property
    def event_share(self) -> Any:
        """The factor on a pair's value that gives what its kernel takes."""
        return 1.0

    def of_each_event(self) -> Any:
        """What the log-likelihood has for each event, beside the kernel's terms."""
        return 0.0

    def after(self, chances: np.ndarray) -> Law:
        """For pairs that have been observed so often. Its parameter may then have their shape."""
        return self

    def refitted(
        self, counts: np.ndarray, values: np.ndarray, weights: np.ndarray, chances: np.ndarray
    ) -> Self:
        """With the parameters that suit some edges with these values, after so many chances."""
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

    def saved(self) -> Arrays:
        return {}

    def restored(self, saved: Saved) -> Self:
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
    damping = 0.6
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
    damping = 0.5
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


@dataclass(frozen=True)
class Counts(RateLaw):
    """Counts, whose mean is the pair's rate r, and whose variance is (1 + θ) r.

    Events come in a Poisson number of bursts, whose sizes follow the logarithmic distribution. The
    sum is negative binomial, with shape r / θ, and θ = 0 is Poisson's law. Unlike a negative
    binomial of fixed shape, this one has a zero whose log-likelihood is linear in r, so it needs no
    pair sweep. A heavy count is put down mostly to long bursts, so its pull on the roles grows as
    its logarithm.

    A part ψ of θ may be that of pairs' bonds. H observations of a pair leave ψ / (1 + H ψ) of it.
    """

    log_dispersion: Any = 0.0  # log(1 + θ); an array, after `after`
    of_bonds: float = 0.0  # the part of that logarithm which a long past takes away

    name = "poisson"
    counts = True
    description = "counts"
    has_parameter = True

    @property
    def kernel(self) -> str:
        return "bursts" if np.any(self.log_dispersion) else "poisson"

    @property
    def parameter(self) -> Any:
        return self.log_dispersion

    @property
    def event_share(self) -> Any:
        """One over the mean size of a burst."""
        return 1 / exprel(self.log_dispersion)

    def after(self, chances: np.ndarray) -> Counts:
        if not self.of_bonds:
            return self
        settled = np.exp(self.log_dispersion - self.of_bonds)
        psi = np.exp(self.log_dispersion) - settled
        return Counts(np.log(settled + psi / (1 + chances * psi)))

    def refitted(
        self, counts: np.ndarray, means: np.ndarray, weights: np.ndarray, chances: np.ndarray
    ) -> Counts:
        """By the likelihood of these counts, given that they are not zero."""

        def likelihood(first: float, settled: float) -> float:
            law = Counts(first, max(first - settled, 0)).after(chances)
            is_any = law.probability(means.clip(1e-100))
            return float(weights @ (law.log_at(counts, means) - np.log(is_any)))

        least, most = _NEGLIGIBLE_DISPERSION, _MOST_DISPERSION
        settled = self.log_dispersion - self.of_bonds
        if not chances.any():
            return Counts(faded(climb(lambda x: likelihood(x, x), settled, least, most), least))
        settled = climb(lambda x: likelihood(max(self.log_dispersion, x), x), settled, least, most)
        first = climb(lambda x: likelihood(x, settled), self.log_dispersion, settled, most)
        found = faded(first, least)
        return Counts(found, min(faded(first - settled, least), found))

    def of_each_event(self) -> Any:
        return -np.log(self.event_share) - self.log_dispersion

    def constant(self, graph: Graph) -> np.ndarray:
        edges = graph.outgoing
        log_factorials = np.bincount(
            edges.triples()[0], gammaln(edges.weights() + 1), minlength=len(graph.present)
        )
        return -graph.share * log_factorials

    def expected(self, value: np.ndarray) -> np.ndarray:
        return value

    def log_at(self, counts: np.ndarray, means: np.ndarray) -> np.ndarray:
        rates = np.maximum(self.event_share * means, 1e-100)
        found, step = counts * np.log(rates), np.broadcast_to(self.log_dispersion, rates.shape)
        is_bursty = (counts > 1) & (rates < _NEARLY_POISSON * step * counts)
        many, step = counts[is_bursty], step[is_bursty]
        shapes = rates[is_bursty] / step
        found[is_bursty] = many * np.log(step) + gammaln(shapes + many) - gammaln(shapes)
        return found + counts * self.of_each_event() - rates

    def saved(self) -> Arrays:
        return {
            "log_dispersion": np.array(self.log_dispersion),
            "of_bonds": np.array(self.of_bonds),
        }

    def restored(self, saved: Saved) -> Counts:
        log_dispersion = saved.number("log_dispersion", 0, _MOST_DISPERSION)
        return Counts(log_dispersion, saved.number("of_bonds", 0, log_dispersion))


def law_for(counts: bool, has_factors: bool) -> Law:
    """Activities and pair covariates are factors, under which a pair's value could pass one."""
    if counts:
        return Counts()
    return Thinned() if has_factors else Bernoulli()


def with_many_roles(law: Law, graph: Graph) -> Law:
    """The form of the law that diagonal Gaussians are fitted under."""
    return ExpandedBernoulli() if isinstance(law, Bernoulli) and expansion_pays(graph) else law

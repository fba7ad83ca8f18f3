"""The paper's edges, with the roles z summed out: P(e_ij = 1) = π_i' B π_j."""

from collections.abc import Sequence

import numpy as np
from scipy.special import entr, expit, logit

from ....network.graph import Graph
from ....sampling import bernoulli_edges
from ...families import NonEdges
from ...layout import Layout
from ...means import PairMeans, Totals
from ..sweep import statistics, sweep, sweep_for
from ..ties.pasts import FormerTies
from .base import Law

_TOLERANCE = 1e-5  # far below the error of the quadrature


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
    name = "bernoulli"
    counts = False
    damping = 0.6
    bounds = 1e-12, 1 - 1e-4  # nearer to one, taking the edges out of the sweep loses its digits
    limits = 1e-30, 1 - 1e-15
    former_ties = FormerTies.ENDED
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
        """Their curvature is the sum of a a' / (1 - p)², with 1 / (1 - p) at its mean."""
        (_, K, L), memberships = B.shape, means.memberships
        square = B if K == L else np.pad(B, ((0, 0), (0, max(L - K, 0)), (0, max(K - L, 0))))
        swept = sweep_for(nodes, graph, memberships, square, n_threads, _TOLERANCE)
        by_side = zip(swept.sums, (L, K), strict=False)
        return NonEdges(
            swept=tuple(np.ascontiguousarray(sums[..., :width]) for sums, width in by_side),
            partner_products=partner_products(graph, totals, B),
            partner_share=tuple(1 / np.maximum(n, 1) for n in n_partners(graph)),
            log_likelihood=swept.log_likelihood,
        )

    def after_a_tie(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return kept, 1 - kept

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

    def one_role_objective(self, graph: Graph) -> float:
        n_pairs = graph.share * graph.n_observed.sum()
        return -float(n_pairs * (entr(graph.density) + entr(1 - graph.density)))

    def probability(self, value: np.ndarray) -> np.ndarray:
        return value

    def draw(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, directed: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return bernoulli_edges(u, B, v, directed, rng)

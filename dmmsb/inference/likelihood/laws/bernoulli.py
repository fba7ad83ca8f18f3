"""The paper's edges, with the roles z summed out: P(e_ij = 1) = π_i' B π_j."""

import numpy as np
from scipy.special import entr, expit, logit

from ....sampling import bernoulli_edges
from ...families import NonEdges
from ...graph import Graph
from ...layout import Layout
from ...means import Means, Totals
from ..sweep import statistics, sweep, sweep_for
from ..ties.pasts import FormerTies
from .base import Law

_TOLERANCE = 1e-5  # far below the error of the quadrature


def partner_products(graph: Graph, totals: Totals, B: np.ndarray) -> np.ndarray:
    """The sum of a a' over all partners, where a is B π: (T, sides, K, K)."""
    by_side = ((B, B.mT), (B.mT, B))[: graph.n_sides]
    return np.stack([left @ totals.products @ right for left, right in by_side], axis=1)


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
        means: Means,
        totals: Totals,
        B: np.ndarray,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> NonEdges:
        """Their curvature is the sum of a a' / (1 - p)², with 1 / (1 - p) at its mean."""
        swept = sweep_for(nodes, graph, means.memberships, B, n_threads, _TOLERANCE)
        return NonEdges(
            swept=swept.sums,
            partner_products=partner_products(graph, totals, B),
            partner_share=1 / np.maximum(graph.n_present, 1),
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
        return bernoulli_edges(u, B, directed, rng)

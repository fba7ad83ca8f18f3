"""Bernoulli edges without the pair sweep, for many roles on a large, sparse network.

A non-edge's log(1 - p) is cut to -p - p² / 2, whose sum over all pairs follows from the nodes'
moments, and an edge adds log p + p to that. A pair then has the slope (e - p) (1 + p) / p, where
the exact one is (e - p) / (p (1 - p)). Both have a mean of zero at any true p, so nothing is
biased; the pairs whose p is near one only count for less than they could.
"""

from collections.abc import Sequence

import numpy as np

from ....network.graph import Graph
from ...families import NonEdges
from ...means import PairMeans, Totals
from .bernoulli import Bernoulli, n_partners, partner_products

_MANY_NODES, _SPARSE = 500, 0.02


def expansion_pays(graph: Graph) -> bool:
    """Whether the sweep would take longer than all the rest of a fit with diagonal Gaussians."""
    return bool(graph.n_present.max() >= _MANY_NODES and graph.density < _SPARSE)


class ExpandedBernoulli(Bernoulli):
    """The model is the same, and so are its name, its predictions and its exact likelihood."""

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

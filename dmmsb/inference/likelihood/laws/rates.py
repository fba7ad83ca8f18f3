"""What the laws with a rate r = out_i in_j π_i' B π_j share.

A non-edge adds only -r, which sums in closed form, so there is no pair sweep.
"""

from collections.abc import Sequence

import numpy as np

from ...._saved import LARGEST
from ....network.graph import Graph
from ....sampling import poisson_edges
from ...families import NonEdges
from ...means import PairMeans, Totals
from .base import Law


class RateLaw(Law):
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
    ) -> tuple[np.ndarray, np.ndarray]:
        source, target, _ = poisson_edges(u, self.event_share * B, v, directed, rng)
        return source, target

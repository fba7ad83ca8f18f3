"""The paper's edges, with the roles z summed out: P(e_ij = 1) = π_i' B π_j."""

from dataclasses import dataclass

import numpy as np

from ..graph import Graph
from ..points import Expected
from ..sweep import sweep
from .base import Background

_TOLERANCE = 1e-5  # far below the error of the quadrature
_BOUNDS = 1e-12, 1 - 1e-4  # nearer to one, taking the edges out of the sweep loses its digits


@dataclass(frozen=True)
class Bernoulli:
    law = "bernoulli"
    counts = False
    has_activity = False
    damping = 0.6

    def background(
        self, graph: Graph, memberships: np.ndarray, expected: Expected, B: np.ndarray, threads: int
    ) -> Background:
        swept = sweep(graph, memberships, B, threads, tolerance=_TOLERANCE)
        sides = np.stack([B, B.mT][: len(graph.edges)], axis=1)
        second = sides @ expected.products[:, None] @ sides.mT
        return Background(
            swept.sums,
            np.ascontiguousarray(second),
            1 / np.maximum(graph.n_present, 1),
            swept.log_likelihood,
        )

    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return events + (1 - B) * exposure

    def bounded(self, B: np.ndarray) -> np.ndarray:
        return B.clip(*_BOUNDS)

    def probability(self, value: np.ndarray) -> np.ndarray:
        return value

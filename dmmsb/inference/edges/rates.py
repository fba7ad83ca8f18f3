"""Edges with a rate r = out_i in_j π_i' B π_j: Poisson counts, or P(edge) = 1 - exp(-r).

A non-edge adds only -r, which sums in closed form, so there is no pair sweep.
"""

from dataclasses import dataclass

import numpy as np

from ..graph import Graph
from ..points import Expected
from .base import Background

_BOUNDS = 1e-17, 1e17


@dataclass(frozen=True)
class Rates:
    counts: bool
    has_activity: bool
    damping = 0.5

    @property
    def law(self) -> str:
        return "poisson" if self.counts else "thinned"

    def background(
        self, graph: Graph, memberships: np.ndarray, expected: Expected, B: np.ndarray, threads: int
    ) -> Background:
        T, K, n_sides = *B.shape[:2], len(graph.edges)
        partners = np.ascontiguousarray(expected.totals[:, :n_sides].swapaxes(0, 1)[::-1])
        all_rates = np.einsum("tk,tkl,tl->t", partners[-1], B, partners[0])
        return Background(list(partners), np.zeros((T, n_sides, K, K)), np.zeros(T), -all_rates)

    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        return exposure

    def bounded(self, B: np.ndarray) -> np.ndarray:
        return B.clip(*_BOUNDS)

    def probability(self, value: np.ndarray) -> np.ndarray:
        return -np.expm1(-value)

"""A Dirichlet for each node's memberships, in one snapshot."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv, digamma

from ..._native.gaussians import Intervals
from ..._saved import LARGEST, Arrays, Saved
from ..layout import Layout
from ..means import Means
from .base import Family


@dataclass
class Dirichlets(Family):
    layout: Layout
    concentration: np.ndarray  # (1, N, K)

    name = "dirichlet"

    def memberships(self) -> np.ndarray:
        return self.concentration / self.concentration.sum(axis=2, keepdims=True)

    def expected_logs(self) -> np.ndarray:
        """E log π."""
        return digamma(self.concentration) - digamma(self.concentration.sum(axis=2, keepdims=True))

    def intervals(self, level: float, n_threads: int) -> Intervals:
        own = self.concentration
        if self.layout.n_roles == 1:
            return Intervals(np.ones_like(own), np.ones_like(own))
        others = own.sum(axis=2, keepdims=True) - own
        return Intervals(
            betaincinv(own, others, (1 - level) / 2), betaincinv(own, others, (1 + level) / 2)
        )

    def draw(self, t: int, rng: np.random.Generator) -> Means:
        gammas = np.maximum(rng.gamma(self.concentration[t : t + 1]), 1e-300)
        return Means.around(gammas / gammas.sum(axis=2, keepdims=True), self.layout)

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        self.concentration = self.concentration.take(order, axis=2)

    def saved(self) -> Arrays:
        return {"family": np.array(self.name), "concentration": self.concentration}

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Self:
        saved.choice("family", [cls.name])
        return cls(layout, saved.array("concentration", (*shape, layout.n_roles), 1 / LARGEST))

"""Gaussians with a full covariance, and quadrature over them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from ..._native import gaussians
from ..._native.edges import EdgeSums, edge_terms
from ..._native.gaussians import ExpectationSums, Intervals
from ..._native.momentum import MomentChanges, extrapolate
from ..._saved import Arrays, Saved
from ..layout import Layout
from ..matrices import lower_triangles, pack
from ..means import Means
from ..prior import Moments, Prior
from .base import MAX_STEP, EdgeTerm, Ends, Evidence, Gaussians
from .designs import OCTET, designs


@dataclass
class FullGaussians(Gaussians):
    """Precisions and Cholesky factors are packed by rows, into d (d + 1) / 2 numbers."""

    layout: Layout
    mean: np.ndarray  # (T, N, d)
    factor: np.ndarray  # (T, N, packed)

    name = "full"

    @classmethod
    def at(cls, mean: np.ndarray, layout: Layout) -> Self:
        return cls(layout, mean, np.zeros((*mean.shape[:2], cls.covariance_size(layout))))

    @classmethod
    def covariance_size(cls, layout: Layout) -> int:
        return layout.size * (layout.size + 1) // 2

    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        return type(self)(self.layout, change(self.mean), change(self.factor))

    @classmethod
    def joined(cls, parts: Sequence[Self], axis: int) -> Self:
        mean = np.concatenate([one.mean for one in parts], axis)
        return cls(parts[0].layout, mean, np.concatenate([one.factor for one in parts], axis))

    def precisions(self, matrix: np.ndarray) -> np.ndarray:
        return np.tile(pack(matrix), (*self.mean.shape[:2], 1))

    def roots(self) -> np.ndarray:
        return lower_triangles(self.factor, self.layout.size)[:, :, None]

    def expect(
        self,
        means: Means,
        present: np.ndarray,
        n_threads: int,
        *,
        nodes: np.ndarray | None = None,
        least_points: int = OCTET,
    ) -> ExpectationSums:
        return gaussians.expectations(
            mean=self.mean,
            factor=self.factor,
            designs=designs(self.layout.size, least_points),
            present=present,
            memberships=means.memberships,
            features=means.features,
            nodes=nodes,
            n_threads=n_threads,
        )

    def add_edges(
        self,
        evidence: Evidence,
        terms: Sequence[EdgeTerm],
        ends: Ends,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> list[EdgeSums]:
        return edge_terms(
            terms=terms,
            ends=ends,
            mean=self.mean,
            factor=self.factor,
            designs=designs(self.layout.size, OCTET),
            gradient=evidence.gradient,
            precision=evidence.precision,
            precision_weight=evidence.precision_weight,
            skew_discount=evidence.skew_discount,
            nodes=nodes,
            n_threads=n_threads,
        )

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
        diagonal, coupling = prior.precision_blocks
        sums = gaussians.node_step(
            mean=self.mean,
            factor=self.factor,
            gradient=evidence.gradient,
            precision=evidence.precision,
            prior_mean=prior.node_means(),
            diagonal=diagonal,
            coupling=coupling,
            counted=counted,
            damping=damping,
            max_step=max_step,
            nodes=nodes,
            n_threads=n_threads,
        )
        log_determinant = float(sums.log_determinant.sum())
        return Moments(sums.n, sums.first, sums.second, sums.lagged, log_determinant)

    def extrapolate(
        self, previous: np.ndarray, weight: float, prior: Prior, counted: np.ndarray, n_threads: int
    ) -> MomentChanges:
        centres = prior.node_means()
        return extrapolate(self.mean, previous, weight, centres, counted, False, n_threads)

    def spread(self, prior: Prior, present: np.ndarray) -> np.ndarray:
        return prior.marginal_covariance()

    def summed_covariances(self, present: np.ndarray) -> np.ndarray:
        roots = self.roots()[:, :, 0]
        return np.einsum("tn,tnkd,tnld->tkl", present, roots, roots)

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        matrix = self.layout.renumbering(order)
        self.mean = self.mean @ matrix.T
        self.propagate(matrix, np.zeros_like(matrix), n_threads)

    def propagate(self, matrix: np.ndarray, noise: np.ndarray, n_threads: int) -> None:
        gaussians.propagate(self.factor, matrix, noise, n_threads)

    def intervals(self, level: float, n_threads: int) -> Intervals:
        d, z = self.layout.size, float(ndtri((1 + level) / 2))
        points = designs(d, max(128, 8 * d))
        return gaussians.intervals(
            self.mean, self.factor, points, self.layout.n_roles, z, n_threads
        )

    def draw(self, t: int, rng: np.random.Generator) -> Means:
        roots = lower_triangles(self.factor[t], self.layout.size)
        noise = rng.standard_normal((*self.mean[t].shape, 1))
        return Means.at((self.mean[t] + (roots @ noise)[..., 0])[None], self.layout, 1)

    def saved(self) -> Arrays:
        return {"family": np.array(self.name), "mean": self.mean, "factor": self.factor}

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Self:
        saved.choice("family", [cls.name])
        mean = saved.array("mean", (*shape, layout.size))
        factor = saved.array("factor", (*shape, cls.covariance_size(layout)))
        diagonal = factor[..., pack(np.eye(layout.size, dtype=bool))]
        saved.require((diagonal > 0).all(), "factor", "is not a Cholesky factor")
        return cls(layout, mean, factor)

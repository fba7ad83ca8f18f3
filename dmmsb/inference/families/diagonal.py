"""Gaussians with a diagonal covariance, under which an edge costs K and not K³."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from ..._native import diagonal
from ..._native.edges import EdgeSums
from ..._native.gaussians import ExpectationSums, Intervals
from ..._native.momentum import MomentChanges, extrapolate
from ..._saved import LARGEST, Arrays, Saved
from ...network.graph import Graph
from ..layout import Layout
from ..matrices import diagonal_matrices, diagonals
from ..means import Means
from ..prior import Moments, Prior
from .base import MAX_STEP, EdgeTerm, Ends, Evidence, Gaussians
from .designs import OCTET, QUANTILES, octets

_INTERVAL_POINTS = 256
_MANY_ROLES, _MANY_ROLES_IF_LARGE, _MANY_STATES = 13, 8, 20_000


def diagonal_pays(n_roles: int, graph: Graph) -> bool:
    """Whether it saves enough time to be worth its slightly larger error. See docs/models.md."""
    is_large = graph.present.size >= _MANY_STATES
    return n_roles >= (_MANY_ROLES_IF_LARGE if is_large else _MANY_ROLES)


@dataclass
class DiagonalGaussians(Gaussians):
    """Every role has a logit of its own, and the prior's Σ is diagonal too.

    Each coordinate stays on the eight quantiles that the fit saw, even in intervals, forecasts and
    draws. Beyond them lie the upper tails of all the roles that a node lacks, which the edges rule
    out, and which together would take much of its membership.
    """

    layout: Layout
    mean: np.ndarray  # (T, N, d)
    sd: np.ndarray  # (T, N, d)

    name = "diagonal"
    damping = 0.75  # each logit steps as if the others stood still, so together they overshoot

    @classmethod
    def at(cls, mean: np.ndarray, layout: Layout) -> Self:
        return cls(layout, mean, np.zeros(mean.shape))

    @classmethod
    def covariance_size(cls, layout: Layout) -> int:
        return layout.size

    def rearranged(self, change: Callable[[np.ndarray], np.ndarray]) -> Self:
        return type(self)(self.layout, change(self.mean), change(self.sd))

    @classmethod
    def joined(cls, parts: Sequence[Self], axis: int) -> Self:
        mean = np.concatenate([one.mean for one in parts], axis)
        return cls(parts[0].layout, mean, np.concatenate([one.sd for one in parts], axis))

    def precisions(self, matrix: np.ndarray) -> np.ndarray:
        return np.tile(diagonals(matrix), (*self.mean.shape[:2], 1))

    def roots(self) -> np.ndarray:
        return self.sd[..., None, None]

    def expect(
        self,
        means: Means,
        present: np.ndarray,
        n_threads: int,
        *,
        nodes: np.ndarray | None = None,
        least_points: int = OCTET,
    ) -> ExpectationSums:
        return diagonal.expectations(
            mean=self.mean,
            sd=self.sd,
            designs=octets(self.layout.size, least_points),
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
        return diagonal.edge_terms(
            terms=terms,
            ends=ends,
            mean=self.mean,
            sd=self.sd,
            designs=octets(self.layout.size, OCTET),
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
        (T, _, d), (blocks, coupling_blocks) = self.mean.shape, prior.precision_blocks
        coupling = np.zeros((T + 1, d))
        if coupling_blocks is not None:
            coupling[1:T] = diagonals(coupling_blocks[1:])
        sums = diagonal.node_step(
            mean=self.mean,
            sd=self.sd,
            gradient=evidence.gradient,
            precision=evidence.precision,
            prior_mean=prior.node_means(),
            diagonal=diagonals(blocks).copy(),
            coupling=coupling,
            counted=counted,
            damping=damping,
            max_step=max_step,
            nodes=nodes,
            n_threads=n_threads,
        )
        second, lagged = diagonal_matrices(sums.second), diagonal_matrices(sums.lagged)
        return Moments(sums.n, sums.first, second, lagged, float(sums.log_determinant))

    def extrapolate(
        self, previous: np.ndarray, weight: float, prior: Prior, counted: np.ndarray, n_threads: int
    ) -> MomentChanges:
        first, second, lagged = extrapolate(
            self.mean, previous, weight, prior.node_means(), counted, True, n_threads
        )
        return MomentChanges(first, diagonal_matrices(second), diagonal_matrices(lagged))

    def propagate(self, matrix: np.ndarray, noise: np.ndarray, n_threads: int) -> None:
        self.sd = np.sqrt(self.sd**2 @ (matrix**2).T + diagonals(noise))

    def reorder(self, order: np.ndarray, n_threads: int) -> None:
        coordinates = np.concatenate([order, np.arange(len(order), self.layout.size)])
        self.mean = self.mean.take(coordinates, axis=2)
        self.sd = self.sd.take(coordinates, axis=2)

    def spread(self, prior: Prior, present: np.ndarray) -> np.ndarray:
        """The prior has each coordinate's variance, and the states' means their covariances."""
        return self.scatter(prior, present)

    def summed_covariances(self, present: np.ndarray) -> np.ndarray:
        return diagonal_matrices(np.einsum("tn,tnd,tnd->td", present, self.sd, self.sd))

    def intervals(self, level: float, n_threads: int) -> Intervals:
        z = float(ndtri((1 + level) / 2))
        points = octets(self.layout.size, _INTERVAL_POINTS)
        return diagonal.intervals(self.mean, self.sd, points, self.layout.n_roles, z, n_threads)

    def draw(self, t: int, rng: np.random.Generator) -> Means:
        states = self.mean[t] + self.sd[t] * rng.choice(QUANTILES, self.sd[t].shape)
        return Means.at(states[None], self.layout, 1)

    def saved(self) -> Arrays:
        return {"family": np.array(self.name), "mean": self.mean, "sd": self.sd}

    @classmethod
    def restored(cls, saved: Saved, shape: tuple[int, ...], layout: Layout) -> Self:
        saved.choice("family", [cls.name])
        mean = saved.array("mean", (*shape, layout.size))
        return cls(layout, mean, saved.array("sd", mean.shape, low=1 / LARGEST))

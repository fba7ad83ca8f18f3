"""The two Gaussian families, with full and with diagonal covariances.

Both integrate by quadrature, on points for a standard normal. There are several sets of points.
Nodes take them in turn, so that their errors do not line up.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil
from typing import Self

import numpy as np
from scipy.special import ndtri

from .._native import diagonal, gaussians
from .._native.edges import EdgeSums, edge_terms
from .._native.gaussians import DESIGNS, ExpectationSums, Intervals
from .._native.momentum import MomentChanges, extrapolate
from .._saved import LARGEST, Arrays, Saved
from ..model.edge_terms import OCTET, EdgeTerm, Ends
from ..model.matrices import diagonal_matrices, diagonals, lower_triangles, pack
from ..model.prior import Prior
from ..model.states import Layout, Means
from .families import MAX_STEP, Evidence, Gaussians
from .steps.prior import Moments

QUANTILES = ndtri((np.arange(OCTET) + 0.5) / OCTET)
QUANTILES /= QUANTILES.std()
_INTERVAL_POINTS = 256
MANY_ROLES = 8  # from which diagonal Gaussians save enough time to be worth a slightly larger error


@lru_cache(maxsize=16)
def designs(d: int, least_points: int = OCTET) -> np.ndarray:
    """With a standard normal's mean and covariance, which takes d + 1 points: (sets, d, points).
    Where there are 2d they come in opposite pairs, which gives its third moments too."""
    n, rng = ceil(max(d + 1, least_points) / OCTET) * OCTET, np.random.default_rng(d)
    if n < 2 * d:
        draws = rng.standard_normal((DESIGNS, n, d))
        return _whitened(draws - draws.mean(axis=1, keepdims=True))
    draws = rng.standard_normal((DESIGNS, n // 2, d))
    if n > 4 * d:  # enough points to spread each coordinate evenly over its quantiles
        draws = ndtri((draws.argsort(axis=1) + 0.5) / (n // 2))
    points = _whitened(draws)
    return np.concatenate([points, -points], axis=2)


def _whitened(draws: np.ndarray) -> np.ndarray:
    """From (sets, points, d), the nearest (sets, d, points) whose mean square is the identity."""
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    return np.ascontiguousarray((left @ right).mT) * np.sqrt(draws.shape[1])


@lru_cache(maxsize=16)
def octets(d: int, least_points: int = OCTET) -> np.ndarray:
    """With each coordinate on the QUANTILES, in single precision: (sets, octets, d, 8).

    One octet serves any d, as each coordinate visits them in a random order. More points are
    rounded from `designs`, so their coordinates are nearly uncorrelated too.
    """
    if least_points > OCTET:
        halves = np.split(designs(d, max(least_points, 2 * d)), 2, axis=2)[0]
    else:
        halves = np.random.default_rng(d).standard_normal((DESIGNS, d, OCTET // 2))
    positive, ranks = QUANTILES[OCTET // 2 :], np.abs(halves).argsort(axis=2).argsort(axis=2)
    halves = np.copysign(positive[ranks * len(positive) // halves.shape[2]], halves)
    points = np.concatenate([halves, -halves], axis=2).reshape(DESIGNS, d, -1, OCTET)
    return np.ascontiguousarray(points.swapaxes(1, 2), dtype=np.float32)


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


@dataclass
class DiagonalGaussians(Gaussians):
    """An edge costs K under these, and not K³. Every role has a logit of its own, and the prior's Σ
    is diagonal too.

    Each coordinate stays on the eight quantiles that the fit saw, even in intervals, forecasts and
    draws. Beyond them lie the upper tails of all the roles that a node lacks, which the edges rule
    out, and which together would take much of its membership.
    """

    layout: Layout
    mean: np.ndarray  # (T, N, d)
    sd: np.ndarray  # (T, N, d)

    name = "diagonal"
    damping = 0.375  # each logit steps as if the others stood still, so together they overshoot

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


def gaussians_for(layout: Layout) -> type[Gaussians]:
    return DiagonalGaussians if layout.independent else FullGaussians

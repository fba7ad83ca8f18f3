"""How a mode's states spread about their prior mean, and draws of that given the states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from ...model.matrices import diagonals, symmetric
from ...model.prior import Prior, scaled, step_scales
from ...model.states import Layout
from ..steps.prior import (
    POOLED_NODES,
    PRIOR_NODES,
    TYPICAL_ACTIVITY_VARIANCE,
    TYPICAL_ROLE_VARIANCE,
)
from .priors import draw_variance

_FIRST_PERSISTENCES = 0.02, 0.998  # within which a ρ that is learned begins


class Shape(Enum):
    """Of a covariance."""

    FULL = 1
    DIAGONAL = 2
    EVEN = 3  # one variance for all


class Scatter(NamedTuple):
    """Sums over the nodes of products of the innovations r and the deviations e before them."""

    products: np.ndarray  # (3, T, D, D): r r', r e' + e r', and e e'
    n_nodes: int


def _after(products: np.ndarray, change: np.ndarray) -> np.ndarray:
    """r r', when each step keeps so much more."""
    return products[0] - change * (products[1] - change * products[2])


@dataclass
class Spread:
    """The prior of a mode's deviations, in its logits or in its log activities.

    With persistence there are two covariances: of the first deviations, and of later innovations.
    Each snapshot has a *shock* too: a factor on its covariance, which is near one unless many nodes
    say otherwise.

    Each scale of a covariance has a *typical* variance, which its inverse Wishart prior favours.
    That is `usual` times a χ² of one degree, so that the scale is half-t (Huang and Wand 2013).
    A fixed one would rule out small changes, and the chain would make all nodes purer instead.
    """

    rows: slice  # of a state
    basis: np.ndarray  # (rows, d): orthonormal; the prior is flat in whatever that leaves out
    shape: Shape
    usual: float  # variance
    steps: np.ndarray
    persistence: float
    covariances: np.ndarray  # (1 or 2, d, d), for a step of one

    def __post_init__(self) -> None:
        self.shocks, self._has_even_steps = np.ones(len(self.steps)), (self.steps == 1).all()
        # Of the covariances, each snapshot's.
        self.which = np.minimum(np.arange(len(self.steps)), len(self.covariances) - 1)
        self._has_one_scale = self.shape is Shape.EVEN or len(self.basis) > self.basis.shape[1]
        self._typicals = np.exp(2 * self.log_scales()).clip(max=self.usual)

    def factors(self, persistence: float) -> np.ndarray:
        """On each snapshot's covariance."""
        if self._has_even_steps:
            return self.shocks
        return self.shocks * step_scales(np.array([persistence]), self.steps)[:, 0]

    def by_snapshot(self, matrices: np.ndarray) -> np.ndarray:
        """From one for each covariance, in its basis, one for each snapshot on its rows."""
        return (self.basis @ matrices @ self.basis.T)[self.which]

    def usual_covariance(self) -> np.ndarray:
        """Of the deviations, averaged over the snapshots."""
        steps = self.by_snapshot(self.covariances) * self.factors(self.persistence)[:, None, None]
        for t, kept in enumerate(self.persistence ** self.steps[1:], start=1):
            steps[t] += kept**2 * steps[t - 1]
        return steps.mean(axis=0)

    def log_scales(self) -> np.ndarray:
        """The part of each covariance that a trajectory moves: (1 or 2, 1 or d)."""
        if self._has_one_scale:
            return np.linalg.slogdet(self.covariances)[1][:, None] / (2 * self.basis.shape[1])
        return np.log(diagonals(self.covariances)) / 2

    def rescaled(self, logs: np.ndarray) -> np.ndarray:
        return self.covariances * np.exp(logs[:, :, None] + logs[:, None])

    def rescale(self, logs: np.ndarray) -> None:
        """The typical variances go along."""
        self.covariances, self._typicals = self.rescaled(logs), self._typicals * np.exp(2 * logs)

    def prior_of_scales(self) -> np.ndarray:
        """b, where the log density of a log scale x under `rescale` is x - b exp(2 x) / 2."""
        return self._typicals / self.usual * np.exp(-2 * self.log_scales())

    def draw(self, scatter: Scatter, learns_persistence: bool, rng: np.random.Generator) -> None:
        """ρ, the covariances and the shocks in turn, given the deviations."""
        N, d, kept = scatter.n_nodes, self.basis.shape[1], self.persistence**self.steps
        products = self.basis.T @ scatter.products[..., self.rows, self.rows] @ self.basis
        if learns_persistence:
            misfits = (np.linalg.inv(self.covariances)[self.which] * products).sum(axis=(2, 3))

            def height(rho: float) -> float:
                factors, misfit = self.factors(rho), _after(misfits, rho**self.steps - kept)
                return -float((misfit / factors + N * d * np.log(factors)).sum()) / 2

            self.persistence = _sliced(height, self.persistence, rng)
        squares = _after(products, (self.persistence**self.steps - kept)[:, None, None])
        squares /= self.factors(self.persistence)[:, None, None]
        for group, typical in enumerate(self._typicals):
            own = squares[self.which == group]
            drawn = self._draw_covariance(own.sum(axis=0), N * len(own), typical, rng)
            self.covariances[group] = drawn
        inverses = np.linalg.inv(self.covariances)
        self._draw_typicals(diagonals(inverses), rng)
        misfit = (inverses[self.which] * squares).sum(axis=(1, 2))
        drawn = self.shocks * misfit + POOLED_NODES * d
        drawn /= rng.chisquare((N + POOLED_NODES) * d, len(drawn))
        self.shocks = np.where(np.bincount(self.which)[self.which] > 1, drawn, 1.0)

    def _draw_typicals(self, precisions: np.ndarray, rng: np.random.Generator) -> None:
        d = precisions.shape[1]
        degrees = PRIOR_NODES + (d - 1) * (self.shape is Shape.FULL)
        if self.shape is Shape.EVEN:
            precisions = precisions[:, :1]
        elif self._has_one_scale:
            degrees, precisions = degrees * d, precisions.sum(axis=1, keepdims=True)
        rates = 1 / self.usual + PRIOR_NODES * precisions
        self._typicals = rng.chisquare(1 + degrees, rates.shape) / rates

    def _draw_covariance(
        self, squares: np.ndarray, n: int, typical: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        d = len(squares)
        if self.shape is Shape.EVEN:
            return draw_variance(squares.trace(), n * d, typical, rng) * np.eye(d)
        if self.shape is Shape.DIAGONAL or d == 1:
            return np.diag(draw_variance(squares.diagonal(), n, typical, rng))
        # Inverse Wishart, by Bartlett's decomposition. Each variance has the prior above.
        noise = np.tril(rng.standard_normal((d, d)), -1)
        np.fill_diagonal(noise, np.sqrt(rng.chisquare(n + PRIOR_NODES + d - 1 - np.arange(d))))
        root = np.linalg.cholesky(squares + PRIOR_NODES * typical * np.eye(d))
        half = np.linalg.solve(noise, root.T)
        return symmetric(half.T @ half)


def _sliced(height: Callable[[float], float], start: float, rng: np.random.Generator) -> float:
    """Neal's slice sampler, on (0, 1)."""
    low, high, level = 0.0, 1.0, height(start) - rng.standard_exponential()
    while high - low > 1e-12:
        if height(tried := rng.uniform(low, high)) > level:
            return tried
        low, high = (tried, high) if tried < start else (low, tried)
    return start


def spreads_of(
    prior: Prior, layout: Layout, learns_persistence: bool, is_even: bool
) -> list[Spread]:
    """Of the logits if there are several, and of any activities. The prior is for states that have
    a logit for every role, and `layout` is the fit's own."""
    K, A = layout.n_roles, layout.n_activities
    by_step = scaled(prior.covariance, 1 / step_scales(prior.persistences, prior.steps))
    shape = Shape.DIAGONAL if layout.independent else Shape.FULL

    def spread(rows: slice, basis: np.ndarray, shape: Shape, usual: float) -> Spread:
        own, rho = basis.T @ by_step[:, rows, rows] @ basis, prior.persistences[rows.start]
        rho = np.clip(rho, *_FIRST_PERSISTENCES) if learns_persistence else rho
        groups = [own[:1], own[1:]] if rho and len(own) > 1 else [own]
        covariances = np.array([one.mean(axis=0) for one in groups])
        if shape is Shape.EVEN:
            covariances = diagonals(covariances).mean(axis=1)[:, None, None] * np.eye(len(own[0]))
        return Spread(rows, basis, shape, usual, prior.steps, float(rho), covariances)

    found = []
    if K > 1:
        basis = np.eye(K) if layout.independent else helmert(K).T
        found.append(
            spread(slice(0, K), basis, Shape.EVEN if is_even else shape, TYPICAL_ROLE_VARIANCE)
        )
    if A:
        found.append(spread(slice(K, K + A), np.eye(A), shape, TYPICAL_ACTIVITY_VARIANCE))
    return found

"""How a mode's states spread about their prior mean, and draws of that given the states."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.linalg import helmert

from ...model.matrices import symmetric
from ...model.prior import Prior
from ...model.states import Layout
from ..steps.prior import (
    POOLED_NODES,
    PRIOR_NODES,
    TYPICAL_ACTIVITY_VARIANCE,
    TYPICAL_ROLE_VARIANCE,
)
from .priors import LEAST_CHANGE, draw_variance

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

    A step that keeps ρ of them has 1 - ρ² of their covariance, so that their spread stays as it is.
    Otherwise all nodes could grow purer or more mixed together, and each would seem sure to have
    shifted. Each snapshot has a *shock* too: a factor that only many nodes can move from one.

    The covariance's inverse Wishart prior favours a *typical* variance for each of its scales. That
    is `usual` times a χ² of one degree, so the scale is half-t (Huang and Wand 2013). A fixed one
    would rule out nodes that differ little.
    """

    rows: slice  # of a state
    basis: np.ndarray  # (rows, d): orthonormal; the prior is flat in whatever that leaves out
    shape: Shape
    usual: float  # variance
    steps: np.ndarray
    persistence: float
    covariance: np.ndarray  # (d, d)
    held_shares: np.ndarray | None = None  # (T,): of that, for each step, if ρ is not learned

    def __post_init__(self) -> None:
        self.shocks = np.ones(len(self.steps))
        self._has_one_scale = self.shape is Shape.EVEN or len(self.basis) > self.basis.shape[1]
        self._typicals = np.exp(2 * self.log_scales()).clip(max=self.usual)

    def factors(self, persistence: float) -> np.ndarray:
        """On the covariance, for each snapshot's innovations."""
        if self.held_shares is not None:
            return self.shocks * self.held_shares
        return self.shocks * np.append(1, 1 - persistence ** (2 * self.steps[1:]) + LEAST_CHANGE)

    def on_rows(self, matrix: np.ndarray) -> np.ndarray:
        """From its basis."""
        return self.basis @ matrix @ self.basis.T

    def usual_covariance(self) -> np.ndarray:
        """Of the deviations, averaged over the snapshots."""
        factors = self.factors(self.persistence)
        for t, kept in enumerate(self.persistence ** self.steps[1:], start=1):
            factors[t] += kept**2 * factors[t - 1]
        return factors.mean() * self.on_rows(self.covariance)

    def log_scales(self) -> np.ndarray:
        """The part of the covariance that a trajectory moves: (1 or d,)."""
        if self._has_one_scale:
            return np.array([np.linalg.slogdet(self.covariance)[1] / (2 * self.basis.shape[1])])
        return np.log(self.covariance.diagonal()) / 2

    def rescaled(self, logs: np.ndarray) -> np.ndarray:
        return self.covariance * np.exp(logs[:, None] + logs)

    def rescale(self, logs: np.ndarray) -> None:
        """The typical variances go along."""
        self.covariance, self._typicals = self.rescaled(logs), self._typicals * np.exp(2 * logs)

    def prior_of_scales(self) -> np.ndarray:
        """b, where the log density of a log scale x under `rescale` is x - b exp(2 x) / 2."""
        return self._typicals / self.usual * np.exp(-2 * self.log_scales())

    def draw(self, scatter: Scatter, rng: np.random.Generator) -> None:
        """ρ, the covariance and the shocks in turn, given the deviations."""
        N, d, kept = scatter.n_nodes, self.basis.shape[1], self.persistence**self.steps
        products = self.basis.T @ scatter.products[..., self.rows, self.rows] @ self.basis
        if self.held_shares is None:
            misfits = (np.linalg.inv(self.covariance) * products).sum(axis=(2, 3))

            def height(rho: float) -> float:
                factors, misfit = self.factors(rho), _after(misfits, rho**self.steps - kept)
                return -float((misfit / factors + N * d * np.log(factors)).sum()) / 2

            self.persistence = _sliced(height, self.persistence, rng)
        squares = _after(products, (self.persistence**self.steps - kept)[:, None, None])
        squares /= self.factors(self.persistence)[:, None, None]
        self.covariance = self._draw_covariance(squares.sum(axis=0), N * len(squares), rng)
        inverse = np.linalg.inv(self.covariance)
        self._draw_typicals(inverse.diagonal(), rng)
        if len(squares) > 1:
            misfit = self.shocks * (inverse * squares).sum(axis=(1, 2)) + POOLED_NODES * d
            self.shocks = misfit / rng.chisquare((N + POOLED_NODES) * d, len(misfit))

    def _draw_typicals(self, precisions: np.ndarray, rng: np.random.Generator) -> None:
        d = len(precisions)
        degrees = PRIOR_NODES + (d - 1) * (self.shape is Shape.FULL)
        if self.shape is Shape.EVEN:
            precisions = precisions[:1]
        elif self._has_one_scale:
            degrees, precisions = degrees * d, precisions.sum(keepdims=True)
        rates = 1 / self.usual + PRIOR_NODES * precisions
        self._typicals = rng.chisquare(1 + degrees, len(rates)) / rates

    def _draw_covariance(self, squares: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        d, typical = len(squares), self._typicals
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
    shape = Shape.DIAGONAL if layout.independent else Shape.FULL
    marginal = prior.marginal_covariance().mean(axis=0)

    def spread(rows: slice, basis: np.ndarray, shape: Shape, usual: float) -> Spread:
        covariance = basis.T @ marginal[rows, rows] @ basis
        if shape is Shape.EVEN:
            covariance = covariance.diagonal().mean() * np.eye(len(covariance))
        rho, shares = float(prior.persistences[rows.start]), None
        if learns_persistence:
            rho = float(np.clip(rho, *_FIRST_PERSISTENCES))
        elif rho:  # then the size of each step is held too
            of_steps = basis.T @ prior.covariance[:, rows, rows] @ basis
            shares = of_steps.trace(axis1=1, axis2=2) / covariance.trace()
        else:
            shares = np.ones(len(prior.steps))
        return Spread(rows, basis, shape, usual, prior.steps, rho, covariance, shares)

    found = []
    if K > 1:
        basis = np.eye(K) if layout.independent else helmert(K).T
        found.append(
            spread(slice(0, K), basis, Shape.EVEN if is_even else shape, TYPICAL_ROLE_VARIANCE)
        )
    if A:
        found.append(spread(slice(K, K + A), np.eye(A), shape, TYPICAL_ACTIVITY_VARIANCE))
    return found

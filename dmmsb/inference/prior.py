"""The prior over states, and its M-steps (the paper's sections 3.2 and 4.4).

    μ_1 ~ N(ν, Φ),    μ_t ~ N(A μ_(t-1), Φ),    x_t = γ_t - μ_t ~ N(ρ x_(t-1), Σ_t),  x_0 = 0.

With ρ = 0 this is the paper's model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .kalman import Smoothed, StateSpace, rts_smoother, symmetric

MIN_PERSISTENCE, MAX_PERSISTENCE = 1e-9, 0.999  # at exactly zero, EM could never leave
_PRIOR_NODES = 2  # what the prior on Σ is worth
_POOLED_NODES = 200  # what the Σ of all snapshots is worth to each one
_LEAST_VARIANCE = 1e-9  # without a prior, EM can shrink Σ and Φ to nothing

# The M-step for A, from the last A and the smoothed μ.
TransitionStep = Callable[[np.ndarray, Smoothed], np.ndarray]


def outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., :, None] * b[..., None, :]


class Moments(NamedTuple):
    """Sums over nodes of moments of x under q."""

    n: np.ndarray  # (T,): nodes in each sum
    first: np.ndarray  # (T, d)
    second: np.ndarray  # (T, d, d)
    lagged: np.ndarray  # (T, d, d): x_(t-1) x_t'
    log_determinant: float  # of all the nodes' covariances

    @classmethod
    def unpack(cls, sums: np.ndarray, n: np.ndarray, d: int) -> Moments:
        """From what the node step returns."""
        squares = sums[:, d:-1].reshape(len(n), 2, d, d)
        return cls(n, sums[:, :d], squares[:, 0], squares[:, 1], float(sums[:, -1].sum()))

    def recentred(self, shift: np.ndarray, smoothed: Smoothed) -> Moments:
        """The moments about a μ that has moved by `shift`, and is itself uncertain."""
        n = self.n[:, None, None]
        first = self.first - self.n[:, None] * shift
        second = self.second - outer(self.first, shift) - outer(shift, first)
        lagged = self.lagged.copy()
        lagged[1:] -= outer(self.first[:-1], shift[1:]) + outer(shift[:-1], first[1:])
        lagged[1:] += n[1:] * smoothed.lag_covariance
        return self._replace(first=first, second=second + n * smoothed.covariance, lagged=lagged)

    def scatter(self, persistence: float) -> np.ndarray:
        """Sums of squares of the innovations x_t - ρ x_(t-1)."""
        scatter = self.second.copy()
        if persistence:
            scatter[1:] += persistence * (persistence * self.second[:-1] - 2 * self.lagged[1:])
        return symmetric(scatter)


@dataclass(frozen=True)
class Prior:
    mean: np.ndarray  # (T, d): the smoothed μ
    mean_covariance: np.ndarray  # (T, d, d): its uncertainty
    covariance: np.ndarray  # (T, d, d): Σ
    initial_mean: np.ndarray  # ν
    drift: np.ndarray  # Φ
    transition: np.ndarray  # A
    persistence: float  # ρ

    @classmethod
    def constant(cls, T: int, mean: np.ndarray, covariance: np.ndarray, drift: np.ndarray) -> Prior:
        d = len(mean)
        stacked = np.tile(covariance, (T, 1, 1))
        return cls(np.tile(mean, (T, 1)), 0 * stacked, stacked, mean, drift, np.eye(d), 0.0)

    def precision_blocks(self) -> tuple[np.ndarray, np.ndarray | None]:
        """A node's block tridiagonal precision: the diagonal, and minus the blocks before it."""
        inverse = symmetric(np.linalg.inv(self.covariance))
        if not self.persistence:
            return inverse, None
        diagonal = inverse.copy()
        diagonal[:-1] += self.persistence**2 * inverse[1:]
        return diagonal, self.persistence * inverse

    def marginal_covariance(self) -> np.ndarray:
        """Of the states about μ at each time, where Σ is that of their changes."""
        spread = self.covariance.copy()
        for t in range(1, len(spread)):
            spread[t] += self.persistence**2 * spread[t - 1]
        return spread

    def divergence(self, moments: Moments) -> float:
        """KL(q || prior), summed over nodes."""
        fit = np.linalg.solve(self.covariance, moments.scatter(self.persistence))
        volume = moments.n @ (np.linalg.slogdet(self.covariance)[1] - self.mean.shape[1])
        return float(np.einsum("tkk->", fit) + volume - moments.log_determinant) / 2

    def shifted(self, shift: np.ndarray) -> Prior:
        return replace(self, mean=self.mean + shift, initial_mean=self.initial_mean + shift)

    def mapped(self, matrix: np.ndarray) -> Prior:
        """The same prior, for the states `matrix @ γ`."""
        return Prior(
            self.mean @ matrix.T,
            matrix @ self.mean_covariance @ matrix.T,
            matrix @ self.covariance @ matrix.T,
            matrix @ self.initial_mean,
            matrix @ self.drift @ matrix.T,
            matrix @ self.transition @ np.linalg.inv(matrix),
            self.persistence,
        )


def smooth_means(prior: Prior, averages: np.ndarray, n: np.ndarray) -> Smoothed:
    """The posterior of μ, given the average state Y_t of n_t nodes at each time."""
    d = averages.shape[1]
    seen, one = (n > 0)[:, None, None], np.eye(d)
    error = prior.covariance / np.maximum(n, 1)[:, None, None]
    if not prior.persistence:
        model = StateSpace(
            prior.initial_mean, prior.drift, prior.transition, prior.drift, seen * one, error
        )
        return rts_smoother(model, averages)
    # Y_t - ρ Y_(t-1) observes μ_t - ρ μ_(t-1), so the state holds both.
    transition, noise, initial = np.zeros((2 * d, 2 * d)), np.zeros((2 * d, 2 * d)), np.eye(2 * d)
    transition[:d, :d], transition[d:, :d] = prior.transition, one
    noise[:d, :d] = initial[:d, :d] = prior.drift
    emission = seen * np.hstack([one, -prior.persistence * one])
    emission[0, :, d:] = 0
    observations = averages.copy()
    observations[1:] -= prior.persistence * averages[:-1]
    start = np.concatenate([prior.initial_mean, np.zeros(d)])
    both = rts_smoother(
        StateSpace(start, initial, transition, noise, emission, error), observations
    )
    return Smoothed(
        both.mean[:, :d].copy(), both.covariance[:, :d, :d], both.lag_covariance[:, :d, :d]
    )


def update_dynamics(prior: Prior, smoothed: Smoothed) -> Prior:
    """Take the smoothed μ, and the EM steps for ν and Φ."""
    mean, covariance, lag = smoothed
    A, one = prior.transition, np.eye(mean.shape[1])
    jumps = mean[1:] - mean[:-1] @ A.T
    steps = outer(jumps, jumps) + covariance[1:] - 2 * A @ lag + A @ covariance[:-1] @ A.T
    drift = symmetric(covariance[0] + steps.sum(axis=0)) / len(mean) + _LEAST_VARIANCE * one
    # The paper's step is ν = μ_1|T. That is linear in ν, so go straight to its fixed point,
    # which plain steps reach ever more slowly as Φ shrinks.
    pull = np.linalg.solve(prior.drift, covariance[0]).T
    move = np.linalg.solve((1 + 1e-9) * one - pull, mean[0] - prior.initial_mean)
    return replace(
        prior,
        mean=mean,
        mean_covariance=covariance,
        initial_mean=prior.initial_mean + move,
        drift=drift,
    )


def update_means(
    prior: Prior, moments: Moments, transition: TransitionStep
) -> tuple[Prior, Moments]:
    """Update μ and its dynamics. Returns the moments about the new μ as well."""
    averages = prior.mean + moments.first / np.maximum(moments.n, 1)[:, None]
    if len(averages) == 1:  # the static model, in which μ is a parameter
        smoothed = Smoothed(averages, 0 * prior.covariance, prior.covariance[:0])
        updated = replace(prior, mean=averages, initial_mean=averages[0])
    else:
        smoothed = smooth_means(prior, averages, moments.n)
        updated = update_dynamics(
            replace(prior, transition=transition(prior.transition, smoothed)), smoothed
        )
    return updated, moments.recentred(updated.mean - prior.mean, smoothed)


class Regularised(NamedTuple):
    """The default M-step: ρ in closed form, and Σ held off zero by a prior."""

    typical: np.ndarray  # (d, d): the prior's Σ
    learn_persistence: bool
    free: np.ndarray  # (d, d) bool: the entries of Σ that are not held at zero
    transition: TransitionStep

    def update(self, prior: Prior, moments: Moments) -> tuple[Prior, Moments]:
        prior, moments = update_means(prior, moments, self.transition)
        rho = prior.persistence
        if self.learn_persistence:
            inverse = np.linalg.inv(prior.covariance[1:])
            ratio = np.vdot(inverse, moments.lagged[1:]) / np.vdot(inverse, moments.second[:-1])
            rho = float(np.clip(ratio, MIN_PERSISTENCE, MAX_PERSISTENCE))
        scatter, n = moments.scatter(rho) * self.free, moments.n[:, None, None]
        # With persistence the first Σ is of states, and the others are of their changes.
        covariance = np.empty_like(scatter)
        for span in (slice(1), slice(1, None)) if rho else (slice(None),):
            pooled = (scatter[span].sum(axis=0) + _PRIOR_NODES * self.typical) / (
                n[span].sum() + _PRIOR_NODES
            )
            covariance[span] = (scatter[span] + _POOLED_NODES * pooled) / (n[span] + _POOLED_NODES)
        return replace(prior, covariance=covariance, persistence=rho), moments


def paper_update(prior: Prior, moments: Moments, transition: TransitionStep) -> Prior:
    """The M-step with no prior on Σ. A snapshot without nodes keeps the Σ it had."""
    prior, moments = update_means(prior, moments, transition)
    n = moments.n[:, None, None]
    fitted = moments.scatter(0) / np.maximum(n, 1) + _LEAST_VARIANCE * np.eye(prior.mean.shape[1])
    return replace(prior, covariance=np.where(n > 0, fitted, prior.covariance))

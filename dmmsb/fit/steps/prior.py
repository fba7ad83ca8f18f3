"""How each solver's prior begins, and its M-step (the paper's sections 4.3 and 4.4)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ..._native.kalman import Smoothed, smooth
from ...model.matrices import diagonals, outer, symmetric
from ...model.prior import (
    MAX_PERSISTENCE,
    MIN_PERSISTENCE,
    Prior,
    Transition,
    innovation_share,
    scaled,
    step_scales,
)
from ...model.states import Layout

_RIDGE = 0.01  # pulls A towards the identity where μ never went
LEAST_VARIANCE = 1e-9  # without a prior, EM can shrink Σ and Φ to nothing
PRIOR_NODES = 2  # what the prior on Σ is worth
POOLED_NODES = 200  # what the Σ of all snapshots is worth to each one
TYPICAL_ROLE_VARIANCE, TYPICAL_ACTIVITY_VARIANCE = 4.0, 1.0  # which that prior favours
_FIRST_PERSISTENCE = 0.5
_LEAST_DRIFT = 0.01  # of each logit, at a warm start


class Moments(NamedTuple):
    """All that the M-step needs of q: sums over nodes of the moments of x, a state less its prior
    mean."""

    n: np.ndarray  # (T,): nodes in each sum
    first: np.ndarray  # (T, d)
    second: np.ndarray  # (T, d, d)
    lagged: np.ndarray  # (T, d, d): x_(t-1) x_t'
    log_determinant: float  # of all the nodes' covariances

    def about(self, shift: np.ndarray) -> Moments:
        """The moments about a μ that has moved by `shift`, (T, d)."""
        first = self.first - self.n[:, None] * shift
        second = self.second - outer(self.first, shift) - outer(shift, first)
        lagged = self.lagged.copy()
        lagged[1:] -= outer(self.first[:-1], shift[1:]) + outer(shift[:-1], first[1:])
        return self._replace(first=first, second=second, lagged=lagged)

    def widened(self, smoothed: Smoothed) -> Moments:
        """The moments about a μ that is itself uncertain."""
        n = self.n[:, None, None]
        lagged = self.lagged.copy()
        lagged[1:] += n[1:] * smoothed.lag_covariance
        return self._replace(second=self.second + n * smoothed.covariance, lagged=lagged)

    def scatter(self, kept: np.ndarray) -> np.ndarray:
        """Sums of squares of the innovations x_t - ρ x_(t-1), for each step's ρ, (T, d)."""
        scatter, rho = self.second.copy(), kept[1:]
        if rho.any():
            scatter[1:] += rho[..., None] * (self.second[:-1] * rho[:, None] - 2 * self.lagged[1:])
        return symmetric(scatter)

    def divergence(self, prior: Prior) -> float:
        """KL(q || prior), summed over nodes."""
        misfit = np.vdot(prior.precision, self.scatter(prior.kept))
        volume = self.n @ (np.linalg.slogdet(prior.covariance)[1] - prior.mean.shape[1])
        return float(misfit + volume - self.log_determinant) / 2


def updated_transition(
    transition: Transition, matrix: np.ndarray, smoothed: Smoothed
) -> np.ndarray:
    """The M-step: a regression of each μ on the one before."""
    if not transition.learned:
        return matrix
    logits, (mean, covariance, lag) = transition.layout.logits, smoothed
    ridge = transition.layout.covariance(role_variance=_RIDGE)
    before = mean[:-1].T @ mean[:-1] + covariance[:-1].sum(axis=0) + ridge
    across = mean[:-1].T @ mean[1:] + lag.sum(axis=0) + ridge
    fitted = np.linalg.solve(before[logits, logits], across[logits, logits]).T
    return transition.in_layout(transition.layout.acting_on_logits(fitted), transition.layout)


def smooth_means(prior: Prior, averages: np.ndarray, n: np.ndarray) -> Smoothed:
    """The posterior of μ, given the average state Y_t of n_t nodes at each time."""
    observations = averages.copy()  # Y_t - ρ Y_(t-1) observes μ_t - ρ μ_(t-1)
    observations[1:] -= prior.kept[1:] * averages[:-1]
    return smooth(
        initial_mean=np.ascontiguousarray(prior.initial_mean),
        transition=np.ascontiguousarray(prior.transition),
        drift=np.ascontiguousarray(prior.steps[:, None, None] * prior.drift),
        persistence=prior.kept,
        observations=observations,
        errors=np.ascontiguousarray(prior.covariance / np.maximum(n, 1)[:, None, None]),
        observed=n > 0,
    )


def update_dynamics(prior: Prior, smoothed: Smoothed) -> Prior:
    """Take the smoothed μ, and the EM steps for ν and Φ."""
    mean, covariance, lag = smoothed
    A, identity = prior.transition, np.eye(mean.shape[1])
    jumps = mean[1:] - mean[:-1] @ A.T
    steps = outer(jumps, jumps) + covariance[1:] - 2 * A @ lag + A @ covariance[:-1] @ A.T
    steps /= prior.steps[1:, None, None]
    drift = symmetric(covariance[0] + steps.sum(axis=0)) / len(mean) + LEAST_VARIANCE * identity
    # The paper's step is ν = μ_1|T. That is linear in ν, so go straight to its fixed point,
    # which plain steps reach ever more slowly as Φ shrinks.
    derivative = np.linalg.solve(prior.drift, covariance[0]).T  # of μ_1|T in ν
    move = np.linalg.solve((1 + 1e-9) * identity - derivative, mean[0] - prior.initial_mean)
    return replace(
        prior,
        mean=mean,
        mean_covariance=covariance,
        initial_mean=prior.initial_mean + move,
        drift=drift,
    )


def update_means(prior: Prior, moments: Moments, transition: Transition) -> tuple[Prior, Moments]:
    """Update μ and its dynamics. Returns the moments about the new μ as well."""
    averages = prior.mean + moments.first / np.maximum(moments.n, 1)[:, None]
    if len(averages) == 1:  # the static model, in which μ is a parameter
        smoothed = Smoothed(averages, np.zeros_like(prior.covariance), prior.covariance[:0])
        updated = replace(prior, mean=averages, initial_mean=averages[0])
    else:
        smoothed = smooth_means(prior, averages, moments.n)
        matrix = updated_transition(transition, prior.transition, smoothed)
        updated = update_dynamics(replace(prior, transition=matrix), smoothed)
    return updated, moments.about(updated.mean - prior.mean).widened(smoothed)


def _best_persistence(prior: Prior, moments: Moments, part: slice) -> float:
    """For these coordinates, with Σ for a step of one held."""
    inverse, steps = prior.precision[1:, part, part], prior.steps[1:]
    now, lagged, before = (
        np.einsum("tkl,tkl->t", inverse, one[:, part, part])
        for one in (moments.second[1:], moments.lagged[1:], moments.second[:-1])
    )
    if prior.has_even_steps:
        return float(np.clip(lagged.sum() / before.sum(), MIN_PERSISTENCE, MAX_PERSISTENCE))
    n, held = (
        moments.n[1:] * inverse.shape[1],
        step_scales(prior.persistences[part][:1], steps)[:, 0],
    )

    def misfit(rho: float) -> float:
        kept, growth = rho**steps, step_scales(np.array([rho]), steps)[:, 0] / held
        return float(
            ((now - 2 * kept * lagged + kept**2 * before) / growth + n * np.log(growth)).sum()
        )

    return float(minimize_scalar(misfit, bounds=(MIN_PERSISTENCE, MAX_PERSISTENCE)).x)


@dataclass(frozen=True)
class RegularisedRule:
    """The default: ρ in closed form, and Σ held off zero by a prior."""

    layout: Layout
    persistence: float | None  # None: learned
    transition: Transition
    steps: np.ndarray
    # Whether the roles outnumber the partners' roles. The edges then say little of where a role's
    # corner lies, and the bound would favour one that is small and even. So all get one variance.
    has_surplus_roles: bool = False

    @cached_property
    def typical(self) -> np.ndarray:
        """The Σ that its prior favours, (d, d)."""
        return self.layout.covariance(TYPICAL_ROLE_VARIANCE, TYPICAL_ACTIVITY_VARIANCE)

    @cached_property
    def coefficient_precision(self) -> np.ndarray:
        """Of the prior on each covariate's row of W, which is as wide as the typical Σ. It keeps W
        finite where a covariate tells the roles exactly."""
        return np.linalg.inv(self.typical[self.layout.logits, self.layout.logits])

    @cached_property
    def _free_entries(self) -> np.ndarray:
        """Of Σ. A role's rates trade off against its members' activity, unless the prior holds
        activity independent of the roles."""
        if self.layout.independent:
            return np.eye(self.layout.size, dtype=bool)
        return np.equal.outer(self.layout.is_logit, self.layout.is_logit)

    def first(self, states: np.ndarray, guess: float | None = None) -> Prior:
        """The prior to begin with, around these states (T, N, d), and perhaps a guess at ρ."""
        rho = (guess or _FIRST_PERSISTENCE) if self.persistence is None else self.persistence
        if self.persistence is None and len(self.steps) > 1:  # the guess is for a usual step
            rho = min(rho ** (1 / np.median(self.steps[1:])), MAX_PERSISTENCE)
        prior = Prior.constant(
            len(states), states.mean(axis=(0, 1)), self.typical, self.typical / 4
        )
        prior.covariance[1:] *= innovation_share(rho)
        prior = replace(prior, persistence=rho, transition=self.transition.initial())
        return prior.with_steps(self.steps)

    def continued(self, earlier: Prior) -> Prior:
        """The prior to begin with, after an earlier fit."""
        rho = self.persistence
        if rho is None:
            rho = max(earlier.persistence, MIN_PERSISTENCE)
        # A Σ of changes suits only the ρ that it was fitted with.
        prior = earlier if abs(rho - earlier.persistence) < 1e-6 else earlier.with_persistence(rho)
        prior = replace(prior, covariance=prior.covariance * self._free_entries, persistence=rho)
        return _continued(prior.with_steps(self.steps), self.layout, self.transition)

    def update(
        self, prior: Prior, moments: Moments, hold_persistence: bool = False
    ) -> tuple[Prior, Moments]:
        """The new prior, and the moments about its mean."""
        prior, moments = update_means(prior, moments, self.transition)
        if self.persistence is None and not hold_persistence and moments.n.any():
            prior = self._with_best_persistence(prior, moments)
        scales = step_scales(prior.persistences, prior.steps)
        scatter = scaled(moments.scatter(prior.kept), 1 / scales) * self._free_entries
        # With persistence the first Σ is of states, and the others are of their changes.
        covariance, n = np.empty_like(scatter), moments.n[:, None, None]
        for span in (slice(1), slice(1, None)) if prior.persistence else (slice(None),):
            pooled = (scatter[span].sum(axis=0) + PRIOR_NODES * self.typical) / (
                n[span].sum() + PRIOR_NODES
            )
            covariance[span] = (scatter[span] + POOLED_NODES * pooled) / (n[span] + POOLED_NODES)
        if self.has_surplus_roles:
            self._even_out(covariance)
        return replace(prior, covariance=scaled(covariance, scales)), moments

    def _with_best_persistence(self, prior: Prior, moments: Moments) -> Prior:
        """Σ holds the activities apart from the roles, so each part has its own best ρ."""
        parts = self.layout.logits, self.layout.activities
        found = [
            _best_persistence(prior, moments, part) for part in parts if part.stop > part.start
        ]
        of_activities = (found[-1],) * self.layout.n_activities
        return replace(prior, persistence=found[0], activity_persistence=of_activities)

    def _even_out(self, covariance: np.ndarray) -> None:
        layout, logits = self.layout, self.layout.logits
        variances = layout.centred(covariance).trace(axis1=1, axis2=2) / (layout.n_roles - 1)
        even = layout.covariance(role_variance=1.0)[logits, logits]
        covariance[:, logits, logits] = variances[:, None, None] * even


@dataclass(frozen=True)
class PaperRule:
    """The paper's: no persistence, and no prior on Σ."""

    layout: Layout
    transition: Transition

    def first(self, n_snapshots: int, mean: np.ndarray) -> Prior:
        wide = 10 * np.eye(self.layout.size)
        prior = Prior.constant(n_snapshots, mean, wide, wide)
        return replace(prior, transition=self.transition.initial())

    def continued(self, earlier: Prior) -> Prior:
        """The prior to begin with, after an earlier fit."""
        even = earlier.with_persistence(0.0).with_steps(np.ones(len(earlier.steps)))
        return _continued(even, self.layout, self.transition)

    def update(self, prior: Prior, moments: Moments) -> Prior:
        """A snapshot without nodes keeps the Σ that it had."""
        prior, moments = update_means(prior, moments, self.transition)
        n = moments.n[:, None, None]
        fitted = moments.scatter(prior.kept) / np.maximum(n, 1) + LEAST_VARIANCE * np.eye(
            self.layout.size
        )
        return replace(prior, covariance=np.where(n > 0, fitted, prior.covariance))


def _continued(earlier: Prior, layout: Layout, transition: Transition) -> Prior:
    """EM cannot leave a Φ that has shrunk to nothing, however far μ moves in the new data."""
    drift = earlier.drift + layout.covariance(_LEAST_DRIFT, _LEAST_DRIFT)
    return replace(earlier, drift=drift, transition=transition.continued(earlier.transition))


def extrapolated_prior(prior: Prior, earlier: Prior, weight: float) -> Prior:
    """With μ, Σ, ρ and W carried on by `weight` times their move from the earlier prior."""
    # Σ moves by its Cholesky factor, which keeps it positive definite.
    root = np.linalg.cholesky(prior.covariance)
    move = weight * (root - np.linalg.cholesky(earlier.covariance))
    np.maximum(diagonals(move), -diagonals(root) / 2, out=diagonals(move))
    root += move

    def carried_on(rho: float, before: float) -> float:
        if rho == before:  # a ρ that is held may lie outside the limits
            return rho
        return min(max(rho + weight * (rho - before), MIN_PERSISTENCE), MAX_PERSISTENCE)

    rho = carried_on(prior.persistence, earlier.persistence)
    of_activities = tuple(
        carried_on(own, earlier.persistences[-1]) for own in prior.activity_persistence
    )
    mean = prior.mean + weight * (prior.mean - earlier.mean)
    effects = prior.effects
    if effects is not None and earlier.effects is not None:
        move = effects.coefficients - earlier.effects.coefficients
        effects = effects.with_coefficients(effects.coefficients + weight * move)
    return replace(
        prior,
        mean=mean,
        covariance=root @ root.mT,
        persistence=rho,
        activity_persistence=of_activities,
        effects=effects,
    )

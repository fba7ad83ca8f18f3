"""The role coefficients' scale, and their uncertainty, which counts that of the states too.

The edges tell memberships well, and the scale of their logits only weakly: purer nodes under a
flatter B look much the same. A fit's skew discount is set for the memberships' intervals, and
diagonal Gaussians shrink the logits. W goes with the logits, so it is taken from a short further
fit with full covariances and one fixed discount. That fit still pulls every scale towards a
middling one, which `logit_scale` undoes. The constants come from planted networks of many kinds.

With Q the prior's precision along a node's chain, and Λ what its edges say, the node informs W
with the precision Q - Q (Q + Λ)⁻¹ Q. That is the variance of the gradient in W. The gradient's own
slope is a little less, as nodes that move take their partners along, and the two make a sandwich.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.density import Density, Population
from ..model.matrices import diagonals, symmetric
from ..model.prior import Prior, RoleEffects, Transition
from ..runtime.threads import Resources
from .estimate import GaussianEstimate
from .solver import run_alone
from .steps.regression import RoleRegression
from .variational.collapsed import Collapsed
from .variational.partial_views import evidence_at

_DISCOUNT = 0.5
# Logits of the first variance come back as they were. Others come back nearer to it, so that the
# true scale is the fitted one times this power of the ratio of the variances, within the limits.
_NEUTRAL_VARIANCE, _PULL, _VARIANCE_LIMITS = 4.0, 0.25, (1.5, 12.0)
_MOST_ITERATIONS = 60
_MOST_ROLES_IN_FULL, _MOST_NUMBERS = 20, 1e8  # for full covariances to be affordable
_LEAST_ERROR, _ERROR_IF_DIAGONAL, _ERROR_A_LOGIT = 0.085, 0.3, 0.7  # of the log of the scale
_NUDGE, _SETTLING_ITERATIONS = 0.01, 12


def calibrated(
    estimate: GaussianEstimate, learns_persistence: bool, n_threads: int
) -> tuple[Collapsed, GaussianEstimate]:
    """The further fit, with the solver that made it."""
    density, resources = estimate.density(learns_persistence), Resources(n_threads)
    populations, was_diagonal = (
        list(map(_in_full, density.populations)),
        estimate.layout.independent,
    )
    n_numbers = sum(one.graph.present.size * one.layout.size**2 for one in populations)
    n_roles = max(layout.n_roles for layout in density.layouts)
    if was_diagonal and (n_roles > _MOST_ROLES_IN_FULL or n_numbers > _MOST_NUMBERS):
        return Collapsed(density, resources), estimate
    density = Density(populations, estimate.likelihood)
    solver = Collapsed(density, resources, skew_discount=_DISCOUNT, discount_fades=False)
    if was_diagonal:  # its B has entries near zero, which a fit is slow to leave
        state = solver.begin_anew(estimate.memberships, estimate)
    else:
        state = solver.begin_from(estimate)
    return solver, run_alone(solver, state, _MOST_ITERATIONS, solver.tol).estimate


def _in_full(old: Population) -> Population:
    layout, effects = replace(old.layout, independent=False), old.role_effects
    if effects is not None:
        effects = RoleEffects.none_yet(effects.design, len(effects.times), layout.size)
    return replace(old, layout=layout, transition=Transition(layout), role_effects=effects)


class LogitScale(NamedTuple):
    stretch: float  # the true scale over the fitted one
    log_variance: float  # the variance of its logarithm


def logit_scale(estimate: GaussianEstimate, mode: int) -> LogitScale:
    """Of one mode of an estimate that `calibrated` gave. A part of its error falls with the number
    of logits that edges speak of, and a part stays."""
    layout, prior = estimate.modes[mode].layout, estimate.modes[mode].prior
    graph = estimate.likelihood.graph.by_mode[mode]
    n_logits = np.count_nonzero(graph.degrees.any(axis=0)) * (layout.n_roles - 1)
    falling = _ERROR_A_LOGIT**2 / n_logits
    if layout.independent:
        return LogitScale(1.0, _ERROR_IF_DIAGONAL**2 + falling)
    variance = layout.role_variance(prior.marginal_covariance().mean(axis=0))
    stretch = float(np.clip(variance, *_VARIANCE_LIMITS) / _NEUTRAL_VARIANCE) ** _PULL
    return LogitScale(stretch, _LEAST_ERROR**2 + falling)


class _Information:
    """On the covariates and a last column of ones, which stands for μ."""

    def __init__(self, solver: Collapsed, estimate: GaussianEstimate, position: int) -> None:
        self.solver, self.estimate, self.position = solver, estimate, position
        self.mode, self.mode_solver = estimate.modes[position], solver.mode_solvers[position]
        prior, layout = self.mode.prior, self.mode.layout
        assert prior.effects is not None
        discounts = [solver.skew_discount_of(k, one.prior) for k, one in enumerate(estimate.modes)]
        self.evidence = evidence_at(estimate, solver.resources.n_threads, discounts)[position]
        self.evidence.gradient[...] = 0
        z = prior.effects.covariates()
        z = np.concatenate([z, np.ones((*z.shape[:2], 1))], axis=2)
        self.effects = replace(prior.effects, design=prior.effects.design._replace(values=z))
        self.precision = self.mode_solver.rule.coefficient_precision
        self.regression = RoleRegression(z, self.mode_solver.counted(prior), layout, self.precision)
        self.shape = z.shape[2], layout.n_logits

    def _pulled_by(self, W: np.ndarray) -> Prior:
        """The prior whose means come from this W alone."""
        prior, on_states = self.mode.prior, np.pad(W, ((0, 0), (0, self.mode.layout.n_activities)))
        return replace(
            prior, mean=np.zeros_like(prior.mean), effects=self.effects.with_coefficients(on_states)
        )

    def times(self, W: np.ndarray) -> np.ndarray:
        """The information applied to W. One Newton step of the nodes solves with Q + Λ."""
        q, prior = self.mode.q, self._pulled_by(W)
        states = type(q).at(np.zeros(q.mean.shape), q.layout)
        counted, n_threads = self.mode_solver.counted(prior), self.solver.resources.n_threads
        states.step(self.evidence, prior, counted, n_threads, max_step=1e9)
        return -self.regression.score(prior, states.mean)

    def over_slope(self) -> float:
        """The information over the gradient's slope, along a random direction. That is measured by
        nudging W, and letting the nodes settle."""
        direction = np.random.default_rng(0).choice([-1.0, 1.0], self.shape)
        direction[-1] = 0
        unmoved, moved = (self._settled(nudge * direction) for nudge in (0, _NUDGE))
        slope = -self.regression.score(self._pulled_by(direction), (moved - unmoved) / _NUDGE)
        information = np.vdot(direction, self.times(direction))
        return float(information / max(np.vdot(direction, slope), information / 3, 1e-300))

    def _settled(self, step: np.ndarray) -> np.ndarray:
        """The states, once W has moved by this step."""
        mode, modes, effects = self.mode, list(self.estimate.modes), self.mode.prior.effects
        assert effects is not None
        W = effects.coefficients.copy()
        W[:, mode.layout.logits] += step[:-1]
        prior = replace(mode.prior, effects=effects.with_coefficients(W))
        modes[self.position] = replace(mode, prior=prior)
        state = self.solver.begin_from(replace(self.estimate, modes=modes))
        self.solver.infer(state, _SETTLING_ITERATIONS)
        return state.estimate.modes[self.position].q.mean


def role_variances(solver: Collapsed, estimate: GaussianEstimate, mode: int) -> np.ndarray:
    """Of each covariate's coefficient on each centred logit, (P, K), at a known scale of logits."""
    information = _Information(solver, estimate, mode)
    to_centred = information.mode.layout.to_centred
    (P, n), of_prior = information.shape, information.precision
    if estimate.layout.independent:  # each logit has a regression of its own
        columns = [information.times(np.outer(row, np.ones(n))) for row in np.eye(P)]
        matrices = symmetric(np.transpose(columns, (2, 0, 1)))
        matrices += diagonals(of_prior)[:, None, None] * np.eye(P)
        variances = diagonals(np.linalg.inv(matrices)).T @ (to_centred**2).T
    else:
        matrix = np.array([information.times(row.reshape(P, n)).ravel() for row in np.eye(P * n)])
        covariance = np.linalg.inv(symmetric(matrix) + np.kron(np.eye(P), of_prior))
        blocks = np.einsum("pkpl->pkl", covariance.reshape(P, n, P, n))
        variances = diagonals(to_centred @ blocks @ to_centred.T)
    return variances[:-1] * information.over_slope() ** 2

"""The uncertainty of the role coefficients, which counts that the states are uncertain too.

With Q the prior's precision along a node's chain, and Λ what its edges say, the node informs W
with the precision Q - Q (Q + Λ)⁻¹ Q. That is the variance of the gradient in W. The gradient's own
slope is a little less, as nodes that move take their partners along, and the two make a sandwich.
"""

from dataclasses import replace

import numpy as np

from .estimate import GaussianEstimate
from .matrices import diagonals, symmetric
from .partial_views import evidence_at
from .prior import Prior, Regression
from .solvers import Collapsed

_NUDGE, _SETTLING_ITERATIONS = 0.01, 12


class _Information:
    """On the covariates and a last column of ones, which stands for μ."""

    def __init__(self, solver: Collapsed, estimate: GaussianEstimate, position: int) -> None:
        self.solver, self.estimate, self.position = solver, estimate, position
        self.mode, self.population = estimate.modes[position], solver.populations[position]
        prior, layout = self.mode.prior, self.mode.layout
        assert prior.effects is not None
        discounts = [solver.skew_discount_of(k, one.prior) for k, one in enumerate(estimate.modes)]
        self.evidence = evidence_at(estimate, solver.resources.n_threads, discounts)[position]
        self.evidence.gradient[...] = 0
        z = prior.effects.covariates()
        z = np.concatenate([z, np.ones((*z.shape[:2], 1))], axis=2)
        self.effects = replace(prior.effects, design=prior.effects.design._replace(values=z))
        self.precision = self.population.rule.coefficient_precision
        self.regression = Regression(z, self.population.counted(prior), layout, self.precision)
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
        counted, n_threads = self.population.counted(prior), self.solver.resources.n_threads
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

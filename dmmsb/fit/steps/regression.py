"""The M-step for W: generalised least squares of the states on the role covariates.

With z̃_t = z_t - ρ z_(t-1), and x̃ likewise for a state less its prior mean, the gradient in W is
the sum of z̃ x̃′ Σ⁻¹. So a covariate that never changes counts for little after the first snapshot.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.matrices import diagonal_matrices, diagonals, outer
from ...model.prior import Prior
from ...model.states import Layout
from .prior import Moments


class _Crossed(NamedTuple):
    """Sums over nodes of z times something else. Entry t pairs the times that the name gives."""

    same_time: np.ndarray  # (T, P, ...): z_t with its t
    earlier: np.ndarray  # (T - 1, P, ...): z_(t-1) with its t
    later: np.ndarray  # (T - 1, P, ...): z_t with its t - 1

    def of_innovations(self, prior: Prior) -> np.ndarray:
        """Under the roles' ρ."""
        sums, rho = self.same_time.copy(), prior.persistence ** prior.steps[1:, None, None]
        sums[1:] += rho * (rho * self.same_time[:-1] - self.earlier - self.later)
        return sums


class RoleRegression:
    """On the states that `counted`, (T, N), marks. `precision` is that of the prior on each row
    of W, over the logits."""

    def __init__(
        self, covariates: np.ndarray, counted: np.ndarray, layout: Layout, precision: np.ndarray
    ) -> None:
        is_fixed = len(covariates) == 1 and (counted == counted[0]).all()
        self._z = covariates * (counted[:1] if is_fixed else counted)[..., None]
        self._layout, self._precision, T = layout, precision, len(counted)
        self._gram = self._crossed(np.broadcast_to(self._z, (T, *self._z.shape[1:])))
        self._totals = np.broadcast_to(self._z.sum(axis=1), (T, self._z.shape[2]))

    def _crossed(self, other: np.ndarray) -> _Crossed:
        z = self._z.mT
        same_time = z @ other
        if len(z) == 1:
            return _Crossed(same_time, same_time[1:], same_time[:-1])
        return _Crossed(same_time, z[:-1] @ other[1:], z[1:] @ other[:-1])

    def _deviations(self, prior: Prior, states: np.ndarray) -> _Crossed:
        """z with the states less their prior means."""
        assert prior.effects is not None
        W, mu, totals = prior.effects.coefficients, prior.mean, self._totals
        of_mu = outer(totals, mu), outer(totals[:-1], mu[1:]), outer(totals[1:], mu[:-1])
        parts = zip(self._crossed(states), of_mu, self._gram, strict=True)
        return _Crossed(*(whole - shared - gram @ W for whole, shared, gram in parts))

    def score(self, prior: Prior, states: np.ndarray) -> np.ndarray:
        """The gradient of the prior's log density in W, (P, logits), without W's own prior."""
        return self._score(prior, self._deviations(prior, states))

    def _score(self, prior: Prior, deviations: _Crossed) -> np.ndarray:
        by_time = deviations.of_innovations(prior) @ prior.precision
        return by_time.sum(axis=0)[:, self._layout.logits]

    def divergence(self, prior: Prior) -> float:
        """Of W from its prior."""
        assert prior.effects is not None
        W = prior.effects.coefficients[:, self._layout.logits]
        return float(np.vdot(W @ self._precision, W)) / 2

    def fitted(self, prior: Prior, states: np.ndarray) -> Prior:
        return self._fitted(prior, self._deviations(prior, states))

    def _fitted(self, prior: Prior, deviations: _Crossed) -> Prior:
        assert prior.effects is not None
        logits, W = self._layout.logits, prior.effects.coefficients.copy()
        score = self._score(prior, deviations) - W[:, logits] @ self._precision
        gram = self._gram.of_innovations(prior)
        inverse = prior.precision[:, logits, logits]
        P, n = score.shape
        if self._layout.independent:  # each logit has a regression of its own
            curvature = np.einsum("tk,tpq->kpq", diagonals(inverse), gram)
            curvature += diagonal_matrices(np.outer(self._precision.diagonal(), np.ones(P)))
            W[:, logits] += np.linalg.solve(curvature, score.T[..., None])[..., 0].T
        else:
            curvature = np.tensordot(gram, inverse, (0, 0)).swapaxes(1, 2).reshape(P * n, P * n)
            curvature += np.kron(np.eye(P), self._precision)
            W[:, logits] += np.linalg.solve(curvature, score.ravel()).reshape(P, n)
        return replace(prior, effects=prior.effects.with_coefficients(W))

    def update(self, prior: Prior, states: np.ndarray, moments: Moments) -> tuple[Prior, Moments]:
        """The prior with the best W, and the moments about its means."""
        deviations = self._deviations(prior, states)
        updated = self._fitted(prior, deviations)
        return updated, self._about(prior, updated, deviations, moments)

    def about(self, prior: Prior, other: Prior, states: np.ndarray, moments: Moments) -> Moments:
        """From the moments about one prior's means, those that the other's W would give."""
        return self._about(prior, other, self._deviations(prior, states), moments)

    def _about(self, prior: Prior, other: Prior, deviations: _Crossed, moments: Moments) -> Moments:
        assert prior.effects is not None and other.effects is not None
        step = other.effects.coefficients - prior.effects.coefficients
        cross, lagged = step.T @ deviations.same_time, moments.lagged.copy()
        lagged[1:] += step.T @ (self._gram.earlier @ step - deviations.earlier)
        lagged[1:] -= deviations.later.mT @ step
        return moments._replace(
            first=moments.first - self._totals @ step,
            second=moments.second + step.T @ self._gram.same_time @ step - cross - cross.mT,
            lagged=lagged,
        )

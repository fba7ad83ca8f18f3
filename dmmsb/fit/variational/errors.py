"""The coefficients' errors by the Gaussians alone. They take B, the prior and each node's partners
as known, so they are too small; the sampler's allow for those.

With Q the prior's precision along a node's chain, and Λ what its edges say, the node informs W
with the precision Q - Q (Q + Λ)⁻¹ Q.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.matrices import diagonals, symmetric
from ...model.prior import Prior
from ...runtime.threads import Resources
from ..estimate import GaussianEstimate
from ..families import Evidence
from ..steps.regression import RoleRegression
from .collapsed import add_evidence
from .modes import ModeSolver
from .partial_views import evidence_at


def pair_variances(estimate: GaussianEstimate, n_threads: int) -> list[np.ndarray]:
    """By relation, of each β."""
    by_mode = zip(estimate.modes, estimate.likelihood.graph.by_mode, strict=True)
    totals = [mode.means.totals(graph.present) for mode, graph in by_mode]
    evidence = [Evidence.empty(mode.q) for mode in estimate.modes]
    by_term = add_evidence(estimate, totals, evidence, Resources(n_threads))
    return [np.linalg.inv(one.effects.information).diagonal() for one in by_term if one.effects]


class _Information:
    """On the covariates and a last column of ones, which stands for μ."""

    def __init__(self, estimate: GaussianEstimate, position: int, n_threads: int) -> None:
        self.mode, self.n_threads = estimate.modes[position], n_threads
        self.mode_solver = ModeSolver.of(estimate.density(), position)
        prior, layout = self.mode.prior, self.mode.layout
        assert prior.effects is not None
        self.evidence = evidence_at(estimate, n_threads)[position]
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
        states.step(
            self.evidence, prior, self.mode_solver.counted(prior), self.n_threads, max_step=1e9
        )
        return -self.regression.score(prior, states.mean)


def role_variances(estimate: GaussianEstimate, mode: int, n_threads: int) -> np.ndarray:
    """Of each covariate's coefficient on each centred logit, (P, K)."""
    information = _Information(estimate, mode, n_threads)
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
    return variances[:-1]

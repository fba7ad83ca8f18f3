"""Variational EM for the blockmodel of Airoldi, Blei, Fienberg and Xing, on the same sweep."""

from dataclasses import dataclass

import numpy as np

from ..estimate import Estimate
from ..families import Dirichlets
from ..layout import Layout
from ..likelihood import CompatibilityStep
from ..means import Means
from ..mode import Mode
from ..prior import DirichletPrior
from .base import Solver, Start, State, relative_change
from .mean_field import expected_roles

DirichletState = State[Estimate[Dirichlets, DirichletPrior]]


@dataclass
class DirichletEM(Solver):
    max_iter = 5000
    tol = 1e-6
    prior_type = DirichletPrior

    @property
    def family(self) -> type[Dirichlets]:
        return Dirichlets

    @property
    def trial_iterations(self) -> int:
        return 100

    def numbers_a_node(self, layout: Layout) -> int:
        return 2 * layout.n_roles

    def begin(self, start: Start) -> DirichletState:
        alpha = np.full(self.layout.n_roles, 0.5) if start.alpha is None else start.alpha
        prior = DirichletPrior(alpha)
        n_pairs = self.graph.n_sides * (self.graph.n_present[0] - 1)
        q = Dirichlets(self.layout, prior.alpha + n_pairs * start.memberships[0])
        means = Means.around(start.memberships[0], self.layout)
        return State(estimate=Estimate([Mode(q, means, prior)], start.likelihood.bounded()))

    def step(self, state: DirichletState, tol: float) -> None:
        estimate, history, phase = state.estimate, state.trace.history, self.resources.phase
        q, present = estimate.q, self.graph.present
        with phase("memberships"):
            # δ takes exp(E log π) in the place of π, and does not depend on its scale.
            logs = q.expected_logs()
            weights = np.exp(np.maximum(logs, -200))
            scale = weights.sum(axis=2, keepdims=True)
            weights /= scale
        role_counts, sums = expected_roles(estimate.likelihood, weights, self.resources)
        with phase("node updates"):
            log_likelihood = sum(term.log_likelihood for term in sums)
            log_likelihood += (role_counts * np.log(scale)).sum()
            divergence = estimate.prior.divergence(q.concentration, logs)[present].sum()
            history.append(float(log_likelihood - divergence))
            estimate.modes[0].prior = estimate.prior.updated(logs[present].mean(axis=0))
            q.concentration = estimate.prior.alpha + role_counts
            estimate.means.memberships = q.memberships()
        with phase("parameters"):
            estimate.likelihood.update(sums, CompatibilityStep())
        if len(history) > 1:
            state.judge(relative_change(*history[-2:]), tol)

"""The paper's algorithm: variational EM with a Laplace update (sections 4.1 to 4.4)."""

from dataclasses import dataclass

import numpy as np

from ..._native.logits import laplace_terms
from ..._saved import Arrays, Saved
from ..estimate import Estimate, GaussianEstimate
from ..families import Evidence, FullGaussians
from ..layout import Layout
from ..likelihood import CompatibilityStep
from ..means import Means
from ..mode import GaussianMode, Mode
from ..prior import Moments, PaperRule, Prior
from .base import Solver, Start, State, WarmStart, relative_change
from .mean_field import expected_roles

_INNER_ITERATIONS = 10
_BOUNDS = 1e-9, 1 - 1e-9  # on B; nearer to 0 or 1, the sweep's correction would lose its digits


@dataclass(kw_only=True)
class LaplaceState(State[GaussianEstimate]):
    outer_began: int = 0  # the iteration after which the prior was last updated

    def saved(self) -> Arrays:
        return super().saved() | {"outer_began": np.array(self.outer_began)}


@dataclass
class Laplace(Solver):
    prior_rule: PaperRule

    max_iter = 5000
    tol = 1e-6
    prior_type = Prior

    @property
    def family(self) -> type[FullGaussians]:
        return FullGaussians

    @property
    def trial_iterations(self) -> None:
        """As in the paper, every start runs to its end."""
        return None

    def numbers_a_node(self, layout: Layout) -> int:
        """q, the memberships, and half of the precision, which only a running state holds."""
        d = layout.size
        return 3 * d * (d + 3) // 4 + layout.n_roles

    def begin(self, start: Start) -> LaplaceState:
        states = self.layout.logits_of(start.memberships[0])
        mean = states.mean(axis=(0, 1)) if start.prior_mean is None else start.prior_mean
        mode: GaussianMode = Mode(
            q=FullGaussians.at(states, self.layout),
            means=Means.around(start.memberships[0], self.layout),
            prior=self.prior_rule.first(len(states), mean),
        )
        return LaplaceState(estimate=Estimate([mode], start.likelihood.bounded(_BOUNDS)))

    def begin_warm(self, start: WarmStart) -> LaplaceState:
        state = self.begin(Start([start.modes[0].memberships], start.likelihood))
        state.estimate.modes[0].prior = self.prior_rule.continued(start.modes[0].prior)
        return state

    def step(self, state: LaplaceState, tol: float) -> None:
        estimate, phase, n_threads = state.estimate, self.resources.phase, self.resources.n_threads
        memberships = estimate.means.memberships
        role_counts, sums = expected_roles(estimate.likelihood, memberships, self.resources)
        with phase("node updates"):
            evidence = Evidence(*laplace_terms(memberships, role_counts, n_threads))
            moments = estimate.q.step(evidence, estimate.prior, self.graph.present, n_threads)
            estimate.means.memberships = self.layout.memberships_of(estimate.q.mean, n_threads)
        with phase("parameters"):
            estimate.likelihood.update(sums, CompatibilityStep(bounds=_BOUNDS))
            state.trace.history.append(sum(term.log_likelihood for term in sums))
            if self._inner_loop_has_ended(state, tol):
                self._end_outer_iteration(state, moments, tol)

    @staticmethod
    def _inner_loop_has_ended(state: LaplaceState, tol: float) -> bool:
        history, n_inner = state.trace.history, state.n_iterations - 1 - state.outer_began
        if n_inner < 2:
            return False
        return n_inner >= _INNER_ITERATIONS or relative_change(history[-1], history[-2]) < tol

    def _end_outer_iteration(self, state: LaplaceState, moments: Moments, tol: float) -> None:
        since = state.trace.history[state.outer_began :]
        state.judge(relative_change(max(since), min(since)), tol)
        state.outer_began = state.n_iterations - 1
        state.estimate.modes[0].prior = self.prior_rule.update(state.estimate.prior, moments)

    def restore(self, saved: Saved) -> LaplaceState:
        common = super().restore(saved)
        outer_began = int(saved.number("outer_began", 0, common.n_iterations - 1))
        return LaplaceState(**vars(common), outer_began=outer_began)

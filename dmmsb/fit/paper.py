"""The paper's solver and its Dirichlet baseline, which keep a mean field over each pair's roles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, zeta

from .._native.logits import laplace_terms
from .._saved import Arrays, Saved
from ..model.likelihood import Likelihood
from ..model.prior import DirichletPrior, log_beta
from ..model.states import Layout, Means
from ..model.sweep import statistics, sweep
from ..runtime.threads import Resources
from .estimate import Estimate, GaussianEstimate, GaussianMode, Mode
from .families import Dirichlets, Evidence
from .gaussians import FullGaussians
from .solver import Solver, Stage, Start, State, WarmStart, relative_change
from .steps.likelihood import CompatibilityStep, TermSums, update_likelihood
from .steps.prior import Moments, PaperRule

_STAGES = Stage.TRIALS, Stage.WINNER, Stage.REALIGN, Stage.REFILL
_ALPHAS = 1e-2, 1e4
_INNER_ITERATIONS = 10
_BOUNDS = 1e-9, 1 - 1e-9  # on B; nearer to 0 or 1, the sweep's correction would lose its digits
DirichletState = State[Estimate[Dirichlets, DirichletPrior]]


def expected_roles(
    likelihood: Likelihood, memberships: np.ndarray, resources: Resources
) -> tuple[np.ndarray, list[TermSums]]:
    """How often each node takes each role, (T, N, K), and the sums for each term's B.

    Every term must have the paper's Bernoulli law.
    """
    role_counts, sums = [], []
    for term in likelihood.terms:
        graph, B = term.graph, term.compatibility
        with resources.phase("pair sweep"):
            swept = sweep(graph, memberships, B, resources.n_threads)
        with resources.phase("edge terms"):
            found = statistics(graph, memberships, B, swept, resources.n_threads)
        role_counts.append(found.role_counts)
        sums.append(TermSums(found.edge_mass, found.pair_mass, float(found.log_likelihood.sum())))
    return sum(role_counts[1:], start=role_counts[0]), sums


@dataclass(kw_only=True)
class LaplaceState(State[GaussianEstimate]):
    outer_began: int = 0  # the iteration after which the prior was last updated

    def saved(self) -> Arrays:
        return super().saved() | {"outer_began": np.array(self.outer_began)}


@dataclass
class Laplace(Solver):
    """The paper's algorithm: variational EM with a Laplace update (sections 4.1 to 4.4)."""

    max_iter = 5000
    tol = 1e-6
    stages = _STAGES
    trial_iterations = None  # as in the paper

    @property
    def prior_rule(self) -> PaperRule:
        return PaperRule(self.layout, self.density.populations[0].transition)

    @property
    def family(self) -> type[FullGaussians]:
        return FullGaussians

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
            update_likelihood(estimate.likelihood, sums, CompatibilityStep(bounds=_BOUNDS))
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


@dataclass
class DirichletEM(Solver):
    """Variational EM for the blockmodel of Airoldi, Blei, Fienberg and Xing, on the same sweep."""

    max_iter = 5000
    tol = 1e-6
    stages = _STAGES
    trial_iterations = 100

    @property
    def family(self) -> type[Dirichlets]:
        return Dirichlets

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
            divergence = _dirichlet_divergence(estimate.prior, q.concentration, logs)[present].sum()
            history.append(float(log_likelihood - divergence))
            estimate.modes[0].prior = updated_alpha(estimate.prior, logs[present].mean(axis=0))
            q.concentration = estimate.prior.alpha + role_counts
            estimate.means.memberships = q.memberships()
        with phase("parameters"):
            update_likelihood(estimate.likelihood, sums, CompatibilityStep())
        if len(history) > 1:
            state.judge(relative_change(*history[-2:]), tol)


def updated_alpha(prior: DirichletPrior, mean_logs: np.ndarray) -> DirichletPrior:
    """The M-step, from the mean over nodes of E log π.

    It is one Newton step, whose Hessian is diagonal plus a constant. No α moves by more than
    half of itself.
    """
    alpha = prior.alpha
    if len(alpha) == 1:
        return prior
    gradient = digamma(alpha.sum()) - digamma(alpha) + mean_logs
    diagonal, constant = zeta(2, alpha), zeta(2, alpha.sum())
    shared = (gradient / diagonal).sum() / (1 / constant - (1 / diagonal).sum())
    step = (gradient + shared) / diagonal
    step /= max(1, 2 * np.abs(step / alpha).max())
    return DirichletPrior((alpha + step).clip(*_ALPHAS))


def _dirichlet_divergence(
    prior: DirichletPrior, concentration: np.ndarray, expected_logs: np.ndarray
) -> np.ndarray:
    """KL(q || prior) for each node whose q is a Dirichlet."""
    cross = ((concentration - prior.alpha) * expected_logs).sum(axis=-1)
    return log_beta(prior.alpha) - log_beta(concentration) + cross

"""What q would be, had it seen only a part of the edges."""

from dataclasses import replace

import numpy as np

from ..network.links import Triples
from ..runtime.resources import Resources
from .estimate import GaussianEstimate
from .families import Evidence, Gaussians
from .likelihood import Likelihood
from .means import Means
from .prior import RegularisedRule, Transition
from .solvers import Collapsed, CollapsedState

_FORGETTING_ITERATIONS, _REFITTING_ITERATIONS = 6, 20


def solver_of(estimate: GaussianEstimate, learns_persistence: bool, n_threads: int) -> Collapsed:
    """One that can carry on from this estimate. μ follows a random walk."""
    layout, prior = estimate.layout, estimate.prior
    rule = RegularisedRule(
        layout, None if learns_persistence else prior.persistence, Transition(layout)
    )
    return Collapsed(
        layout, estimate.likelihood, Resources(n_threads), rule, role_effects=prior.effects
    )


def _evidence(estimate: GaussianEstimate, n_threads: int) -> Evidence:
    q, means, present = estimate.q, estimate.means, estimate.likelihood.graph.present
    evidence = Evidence(np.zeros(q.mean.shape), np.zeros(q.precision_shape))
    estimate.likelihood.add_evidence(
        evidence, q, means, means.totals(present), Resources(n_threads)
    )
    return evidence


def filtered(estimate: GaussianEstimate, times: list[int], n_threads: int) -> list[Gaussians]:
    """q at each of these snapshots, as far as it matters to later ones, given the edges so far."""
    q, present = estimate.q, estimate.likelihood.graph.present
    if not estimate.prior.persistence:  # nothing of a node's state carries over
        return [q.snapshots(slice(t, t + 1)) for t in times]
    evidence, found = _evidence(estimate, n_threads), []
    for t in times:
        past = slice(t + 1)
        so_far = q.snapshots(past)
        so_far.step(
            Evidence(evidence.gradient[past], evidence.precision[past]),
            estimate.prior.snapshots(past),
            present[past],
            n_threads,
            max_step=1e9,
        )
        found.append(so_far.snapshots(slice(t, t + 1)))
    return found


def unsmoothed(estimate: GaussianEstimate, n_threads: int) -> np.ndarray:
    """The mean of each state, (T, N, d), given the edges of its own snapshot alone."""
    prior, present = estimate.prior, estimate.likelihood.graph.present
    if not prior.persistence:
        return estimate.q.mean
    q = estimate.q.snapshots(slice(None))
    independent = replace(prior, covariance=prior.marginal_covariance(), persistence=0.0)
    q.step(_evidence(estimate, n_threads), independent, present, n_threads, max_step=1e9)
    return q.mean


def _begin_hiding(
    estimate: GaussianEstimate, pairs: Triples, n_threads: int
) -> tuple[Collapsed, CollapsedState]:
    likelihood = Likelihood([term.hiding(pairs) for term in estimate.likelihood.terms])
    hiding = replace(estimate, likelihood=likelihood)
    solver = solver_of(hiding, False, n_threads)
    return solver, solver.begin_from(hiding)


def without_edges(estimate: GaussianEstimate, edges: Triples, n_threads: int) -> Means:
    """The means, had these pairs not been observed. B and the prior stay as they are."""
    solver, state = _begin_hiding(estimate, edges, n_threads)
    solver.infer(state, _FORGETTING_ITERATIONS)
    return state.estimate.means


def refitted_without(
    estimate: GaussianEstimate, pairs: Triples, n_threads: int
) -> GaussianEstimate:
    """About the whole fit, had these pairs not been observed."""
    solver, state = _begin_hiding(estimate, pairs, n_threads)
    while not state.has_ended(_REFITTING_ITERATIONS):
        solver.step(state, solver.tol)
    return state.estimate

"""What q would be, had it seen only a part of the edges."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...network.links import Triples
from ...runtime.threads import Resources
from ..estimate import GaussianEstimate, GaussianMode
from ..families import Evidence, Gaussians
from .collapsed import Collapsed, CollapsedState, add_evidence

_FORGETTING_ITERATIONS = 6
_LEAD_IN = 16  # snapshots whose edges a filter sees, before the first that it is asked for


def evidence_at(estimate: GaussianEstimate, n_threads: int) -> list[Evidence]:
    """By mode."""
    by_mode = zip(estimate.modes, estimate.likelihood.graph.by_mode, strict=True)
    totals = [mode.means.totals(graph.present) for mode, graph in by_mode]
    evidence = [Evidence.empty(mode.q) for mode in estimate.modes]
    add_evidence(estimate, totals, evidence, Resources(n_threads))
    return evidence


def filtered(estimate: GaussianEstimate, times: list[int], n_threads: int) -> list[list[Gaussians]]:
    """Each mode's q at each of these snapshots, as far as it matters to later ones, given the edges
    so far."""
    T = len(estimate.q.mean)
    estimate = estimate.latest(T - min(times, default=T - 1) + _LEAD_IN)
    times = [t - T + len(estimate.q.mean) for t in times]
    found = [[mode.q.snapshots(slice(t, t + 1)) for mode in estimate.modes] for t in times]
    for k, mode, evidence, present in _persistent_modes(estimate, n_threads):
        for t, by_mode in zip(times, found, strict=True):
            past = slice(t + 1)
            so_far, prior = mode.q.snapshots(past), mode.prior.snapshots(past)
            of_past = Evidence(evidence.gradient[past], evidence.precision[past])
            so_far.step(of_past, prior, present[past], n_threads, max_step=1e9)
            by_mode[k] = so_far.snapshots(slice(t, t + 1))
    return found


def unsmoothed(estimate: GaussianEstimate, n_threads: int) -> list[np.ndarray]:
    """By mode, the memberships of each state given the edges of its own snapshot alone."""
    found = estimate.memberships
    for k, mode, evidence, present in _persistent_modes(estimate, n_threads):
        q, prior = mode.q.snapshots(slice(None)), mode.prior
        independent = prior.with_persistence(0.0)
        q.step(evidence, independent, present, n_threads, max_step=1e9)
        found[k] = mode.layout.memberships_of(q.mean, n_threads)
    return found


def _persistent_modes(
    estimate: GaussianEstimate, n_threads: int
) -> list[tuple[int, GaussianMode, Evidence, np.ndarray]]:
    """Those in which something of a node's state carries over, with who is present."""
    modes = [(k, mode) for k, mode in enumerate(estimate.modes) if mode.prior.persistence]
    evidence = evidence_at(estimate, n_threads) if modes else []
    graphs = estimate.likelihood.graph.by_mode
    return [(k, mode, evidence[k], graphs[k].present) for k, mode in modes]


def _begin_hiding(
    estimate: GaussianEstimate, layer: int, pairs: Triples, n_threads: int
) -> tuple[Collapsed, CollapsedState]:
    term = estimate.likelihood.terms[layer].hiding(pairs)
    hiding = replace(estimate, likelihood=estimate.likelihood.with_term(layer, term))
    solver = Collapsed(hiding.density(), Resources(n_threads))
    return solver, solver.begin_from(hiding)


def without_edges(
    estimate: GaussianEstimate, layer: int, edges: Triples, n_threads: int
) -> GaussianEstimate:
    """Had these pairs not been observed in one relation. B and the prior stay."""
    solver, state = _begin_hiding(estimate, layer, edges, n_threads)
    solver.infer(state, _FORGETTING_ITERATIONS)
    return state.estimate

"""Whether a fit's roles say anything that one role would not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.density import Density, Population
from ...model.prior import Transition
from ...runtime.threads import Resources, quiet_blas
from ..estimate import GaussianEstimate
from ..solver import run_alone
from ..variational.collapsed import Collapsed

_SAMPLE_SIZE, _LITTLE_GAIN = 10_000, 0.1  # edges; and nats an edge


def explains_only_degrees(estimate: GaussianEstimate) -> bool:
    """Whether the roles find the edges hardly likelier than the same ends, dealt anew. Chance gains
    a half for each number that is fitted, and a node has at least one."""
    gain = 0.0
    for term in estimate.likelihood.terms:
        edges = term.graph.outgoing
        if not len(edges):
            continue
        t, i, j = edges.triples_at(np.arange(0, len(edges), max(len(edges) // _SAMPLE_SIZE, 1)))
        u = estimate.memberships[0][t, i] @ term.compatibility.mean(axis=0)
        v = estimate.memberships[-1][t, j - term.graph.modes[-1].start]
        others = np.random.default_rng(0).permutation(len(t))
        linked, dealt = (np.log(np.einsum("ek,ek->e", u, own)).mean() for own in (v, v[others]))
        gain += term.graph.share * len(edges) * (linked - dealt - _LITTLE_GAIN)
    return gain < estimate.likelihood.graph.present.shape[1] / 2


def one_role_objective(estimate: GaussianEstimate) -> float:
    """The bound of the same model with one role, whose bonds are held as they are."""
    density, populations = estimate.density(learns_persistence=True), []
    for one in density.populations:
        layout = replace(one.layout, n_roles=1)
        rho = one.persistence if layout.size else 0.0
        populations.append(Population(one.graph, layout, Transition(layout), rho))
    terms = (replace(a, compatibility=a.compatibility[:, :1, :1]) for a in density.likelihood.terms)
    likelihood = replace(density.likelihood.with_terms(terms), known=())
    solver = Collapsed(Density(populations, likelihood), Resources(1), learns_ties=False)
    with quiet_blas:
        start = solver.start_at([np.ones((*one.shape[:2], 1)) for one in estimate.memberships])
        return run_alone(solver, solver.begin(start), solver.max_iter, solver.tol).objective

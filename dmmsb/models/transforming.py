"""transform: the memberships of another network's nodes, under a fit's B and prior."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..covariates.roles import carried_effects
from ..inference.estimate import GaussianEstimate
from ..inference.search.naming import orders_like
from ..inference.search.runs import run_alone
from ..inference.solvers import Collapsed, WarmMode, WarmStart
from ..inference.solvers.following import Inferring
from ..network import Network
from ..runtime.threads import quiet_blas
from .expected import role_terms
from .fitted import Fit
from .fitting import prepared_setup, resources_for, run_fit, stopping, warm_opening

if TYPE_CHECKING:
    from .base import Blockmodel

_MOST_SAMPLED = 20_000  # edges
_LEAST_LIKENESS = 0.3  # of what the fit's roles said of its own edges
_SHARE_MOVING = 0.1  # `tol` is for the mean move, and the new nodes may be few


def transformed(model: Blockmodel, fit: Fit, network: Network) -> Fit:
    """`model` has the options of the fit, none of them open.

    A node that the fit knows by its label begins where it was. If that says little of these edges,
    the roles are found afresh and then matched to the fit's.
    """
    resources = resources_for(model, network)
    setup = prepared_setup(model, network, resources, fit.solved.q.name)
    usual = setup.solver
    assert isinstance(usual, Collapsed)
    solver, n_threads = (
        Inferring.of(usual.populations, usual.likelihood, resources),
        resources.n_threads,
    )
    with quiet_blas:
        start = _held(warm_opening(setup, network, fit).start(solver), solver, fit, network)
        state = solver.begin_warm(start)
        has_roles = max(fit.n_roles) > 1 and network.n_edges.any()
        if has_roles and _likeness(state.estimate) < _LEAST_LIKENESS * _likeness(fit.solved):
            afresh = model._with(
                {"covariance": fit.solved.q.name, "random_state": 0, "n_init": "auto"}
            )
            found = run_fit(afresh, network, None, None, None, is_checked=True).solved
            found.reorder(orders_like(fit.solved, found, n_threads), n_threads)
            modes = [
                WarmMode.of(own)._replace(prior=held.prior)
                for own, held in zip(found.modes, start.modes, strict=True)
            ]
            state = solver.begin_warm(start._replace(modes=modes))
        max_iter, tol = stopping(model, solver)
        run_alone(solver, state, max_iter, tol * _SHARE_MOVING)
    return Fit(network, state.estimate, state.trace, fit.options, {}, setup.remarks, setup.packing)


def _held(start: WarmStart, solver: Collapsed, fit: Fit, network: Network) -> WarmStart:
    """With the fit's coefficients, in the units that this network's covariates have."""
    modes = []
    for k, (one, mode) in enumerate(zip(solver.populations, start.modes, strict=True)):
        prior, earlier = one.rule.continued(mode.prior), fit.estimate.modes[k].prior.effects
        if earlier is not None and one.role_effects is not None:
            nodes, terms = (fit.network._modes[k], network._modes[k]), role_terms(fit, fit.sides[k])
            coefficients, shift = carried_effects(earlier, *nodes, terms)
            prior = replace(
                prior.shifted(shift), effects=one.role_effects.with_coefficients(coefficients)
            )
        modes.append(mode._replace(prior=prior))
    for term in start.likelihood.terms:
        if term.effects is not None:  # B is the rate of an average pair
            term.effects = term.effects.over(term.effects.mean_factor(solver.resources.n_threads))
    return start._replace(modes=modes)


def _likeness(estimate: GaussianEstimate) -> float:
    """How much likelier the roles make an edge than the same edge with another's target: the mean
    of the logarithm, over some edges. Activities cancel."""
    rng, means, found = np.random.default_rng(0), estimate.pair_means(), []
    for term in estimate.likelihood.terms:
        edges = term.graph.outgoing
        t, i, j = edges.triples_at(np.sort(rng.permutation(len(edges))[:_MOST_SAMPLED]))
        others = j[np.lexsort((rng.random(len(t)), t))]
        t, i, j, others = (one[i != others] for one in (t, i, j, others))
        roles_alone = replace(term, effects=None)
        found.append(
            np.log(roles_alone.values(means, t, i, j) / roles_alone.values(means, t, i, others))
        )
    return float(np.hstack(found).sum() / max(sum(map(len, found)), 1))

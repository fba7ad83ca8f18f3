"""transform: the memberships of another network's nodes, under a fit's B and prior."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..covariates import Remarks
from ..covariates.node_values import unseen_levels
from ..covariates.roles import carried_effects
from ..covariates.terms import split_term
from ..errors import DataWarning, warn
from ..fit.estimate import GaussianEstimate
from ..fit.footprint import peak_bytes
from ..fit.search.orders import orders_like
from ..fit.solver import State, WarmMode, WarmStart, run_alone
from ..fit.variational.collapsed import Collapsed
from ..fit.variational.following import Inferring
from ..network import Network
from ..runtime.memory import check_memory
from ..runtime.threads import quiet_blas
from .coefficients import role_terms
from .fitted import Fit
from .fitting import Run, fit_network, prepared_setup, resources_for, warm_opening
from .options import Options
from .spanning import pooling_for

_LEAST_COSINE = 0.5  # between where the known nodes began and where they ended
_SHARE_MOVING = 0.1  # `tol` is for the mean move, and the new nodes may be few


def transformed(options: Options, fit: Fit, network: Network) -> Fit:
    """The options are those of the fit, none of them open.

    A node that the fit knows by its label begins where it was. If there are none, or they do not
    stay there, the roles are also found afresh and matched to the fit's; the bound then decides.
    """
    options = replace(options, known=())  # the same ids may be other nodes here
    if len(network.times) == 1:
        options = options.but(dynamic_compatibility=False, transition="identity")
    if not isinstance(options["n_spans"], str):  # that number was for the fit's own snapshots
        options = options.but(n_spans="auto")
    pooling = pooling_for(options, network, like=fit.pooling)
    resources = resources_for(options, pooling)
    setup = prepared_setup(options, pooling, resources, fit.solved.q.name)
    solver = Inferring(setup.density, resources)
    check_memory(peak_bytes(solver))
    _warn_of_attributes(fit, network, setup.remarks)
    max_iter, tol = options.stopping()
    with quiet_blas:
        start = _held(warm_opening(setup, pooling, fit).start(solver), solver, fit, network)

        def run_from(states: list[WarmMode]) -> State:
            modes = [
                WarmMode(own.memberships.copy(), own.states.copy(), held.prior)
                for own, held in zip(states, start.modes, strict=True)
            ]
            state = solver.begin_warm(start._replace(modes=modes))
            return run_alone(solver, state, max_iter, tol * _SHARE_MOVING)

        best = run_from(start.modes)
        has_roles = max(fit.n_roles) > 1 and network.n_edges.any()
        if has_roles and not _have_stayed(start, best.estimate):
            rival = run_from(_found_afresh(options, fit, network, resources.n_threads))
            best = max(best, rival, key=lambda state: state.objective)
    return Fit(pooling, best.estimate, best.trace, fit.options, {}, setup.remarks, setup.packing)


def _warn_of_attributes(fit: Fit, network: Network, remarks: Remarks) -> None:
    messages = list(remarks.warnings)
    of_ends = fit.options.terms("pair_covariates")
    for side, mode in zip(fit.sides, network.node_sets, strict=True):
        names = role_terms(fit, side) + [
            split_term(one, ("sender", "receiver"))[1] for one in of_ends
        ]
        messages += [
            f"no fitted node had {level[:60]!r} as its {name}, so it counts as the commonest level"
            for name in names
            for level in unseen_levels(side.node_set, mode, name)[:1]
        ]
    for message in dict.fromkeys(messages):
        warn(message, DataWarning)


def _found_afresh(options: Options, fit: Fit, network: Network, n_threads: int) -> list[WarmMode]:
    seed = options["random_state"]
    seed = 0 if seed is None else seed  # for the same answer each time
    afresh = options.but(covariance=fit.solved.q.name, random_state=seed)
    found = fit_network(afresh, network, Run()).solved
    found.reorder(orders_like(fit.solved, found, n_threads), n_threads)
    return list(map(WarmMode.of, found.modes))


def _held(start: WarmStart, solver: Collapsed, fit: Fit, network: Network) -> WarmStart:
    """With the fit's coefficients, in the units that this network's covariates have."""
    modes = []
    for k, (one, mode) in enumerate(zip(solver.mode_solvers, start.modes, strict=True)):
        prior, earlier = one.rule.continued(mode.prior), fit.estimate.modes[k].prior.effects
        if earlier is not None and one.population.role_effects is not None:
            nodes, terms = (
                (fit.network.node_sets[k], network.node_sets[k]),
                role_terms(fit, fit.sides[k]),
            )
            coefficients, shift = carried_effects(earlier, *nodes, terms)
            mode = mode._replace(states=mode.states + shift)
            prior = replace(
                prior.shifted(shift),
                effects=one.population.role_effects.with_coefficients(coefficients),
            )
        modes.append(mode._replace(prior=prior))
    for term, fitted in zip(start.likelihood.terms, fit.terms, strict=True):
        if term.effects is not None and fitted.effects is not None:
            term.effects = term.effects.applying(fitted.effects)
    return start._replace(modes=modes)


def _have_stayed(start: WarmStart, ended: GaussianEstimate) -> bool:
    """Whether the nodes that began away from the prior's mean lean the same way at the end."""
    before, after = [], []
    by_mode = zip(start.modes, ended.modes, ended.likelihood.graph.by_mode, strict=True)
    for began, mode, graph in by_mode:
        first, last = (
            mode.layout.centred_logits(states - began.prior.mean[:, None])
            for states in (began.states, mode.q.mean)
        )
        is_known = (graph.degrees > 0) & (np.abs(first).max(axis=2) > 1e-6)
        before.append(first[is_known].ravel())
        after.append(last[is_known].ravel())
    a, b = np.hstack(before), np.hstack(after)
    return bool(a @ b > _LEAST_COSINE * np.sqrt((a @ a) * (b @ b)))

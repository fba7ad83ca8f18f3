"""A fit that chooses its number of roles, or whether to correct for degree."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from .._checks import flag, generator
from .._saved import within
from ..covariates import names_of
from ..inference.footprint import peak_bytes
from ..inference.search.choosing import Candidate, Chooser, Freedom, Leader, Tried, first_guess
from ..inference.search.counting import degree_spread
from ..inference.search.runs import Progress
from ..inference.solvers import Collapsed
from ..network import Network
from ..network.data import graphs_by_relation
from ..network.limits import MAX_ROLES
from ..runtime.memory import check_memory
from ..runtime.resources import Resources
from ..runtime.threads import quiet_blas
from ..storage.checkpoint import read_from
from .choice import Choice, is_auto, left_open
from .fitted import Fit
from .fitting import prepared_setup, resources_for, run_fit
from .setup import roles_by_mode

if TYPE_CHECKING:
    from .base import Blockmodel

_LEAST_NODES_A_ROLE = 3


def run_automatic_fit(
    model: Blockmodel,
    network: Network,
    callback: Callable[[Progress], object] | None,
    checkpoint: str | PathLike[str] | None,
    is_checked: bool,
) -> Fit:
    """The result is that of a plain fit with the chosen options.

    A checkpoint holds the fit of the first guess; or later, the choice and its fit.
    """
    began, resources = perf_counter(), resources_for(model, network)
    choice, fit = _choice_in(checkpoint), None
    if choice is None:
        free, graph = _freedom(model, network), network.graph()
        with resources.phase("starts"), quiet_blas:
            graphs = graphs_by_relation(network)
            guess = first_guess(graphs, graph, free, resources.n_threads)
        fit = run_fit(_as(model, guess), network, callback, None, checkpoint, is_checked)
        resources.add(fit.seconds)
        with quiet_blas:
            choice = Choice(
                _choose(model, fit, guess, free, resources, callback), degree_spread(graph)
            )
        if choice.chosen != guess:
            fit = None
            if checkpoint is not None:
                Path(checkpoint).expanduser().unlink(missing_ok=True)
    if fit is None:
        kept = within("choice", choice.saved())
        fit = run_fit(_as(model, choice.chosen), network, callback, None, checkpoint, True, kept)
        resources.add(fit.seconds)
    seconds = resources.seconds | {"total": perf_counter() - began}
    return replace(fit, options=model.get_params(), seconds=seconds, choice=choice)


def _choice_in(checkpoint: str | PathLike[str] | None) -> Choice | None:
    return read_from(checkpoint, lambda _, saved: Choice.if_saved(saved))


def _as(model: Blockmodel, candidate: Candidate) -> Blockmodel:
    return model._with({name: getattr(candidate, name) for name in left_open(model.get_params())})


def _freedom(model: Blockmodel, network: Network) -> Freedom:
    options = model.get_params()
    option = options["degree_corrected"]
    corrected = None if is_auto(option) else flag("degree_corrected", option)
    terms = names_of("pair_covariates", options.get("pair_covariates"))
    if corrected is None and any(term.startswith(("sender(", "receiver(")) for term in terms):
        corrected = False  # activities would leave those nothing to explain
    if not is_auto(model.n_roles):
        given = max(roles_by_mode(model.n_roles, network))
        return Freedom(given, given, corrected)
    n_nodes = min(len(mode.nodes) for mode in network.node_sets)
    least = model._simplest().n_roles
    return Freedom(least, int(np.clip(n_nodes // _LEAST_NODES_A_ROLE, least, MAX_ROLES)), corrected)


def _choose(
    model: Blockmodel,
    fit: Fit,
    guess: Candidate,
    free: Freedom,
    resources: Resources,
    callback: Callable[[Progress], object] | None,
) -> list[Tried]:
    def solver_for(candidate: Candidate, family: str | None) -> Collapsed:
        solver = prepared_setup(_as(model, candidate), fit.network, resources, family).solver
        assert isinstance(solver, Collapsed)
        check_memory(peak_bytes(solver))
        return solver

    solver = solver_for(guess, fit.solved.q.name)
    leader = Leader(Tried(guess, 0.0, 0.0), solver, fit.solved, max(fit.trace.history))
    return Chooser(solver_for, free, leader, generator(model.random_state), callback).choose()

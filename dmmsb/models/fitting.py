"""From a model's options and a labelled network, through the search, to a Fit."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from .._checks import generator, number, whole_number
from .._saved import Arrays
from ..errors import InputError
from ..inference.estimate import Estimate
from ..inference.footprint import peak_bytes
from ..inference.search.course import Course
from ..inference.search.runs import Progress
from ..inference.search.stages import Search
from ..inference.search.starts import open_cold, usual_starts
from ..inference.search.warm import WarmOpening
from ..inference.solvers import Solver
from ..network import Network
from ..runtime.memory import check_memory
from ..runtime.resources import Resources
from ..runtime.threads import quiet_blas, thread_count, useful_threads
from ..runtime.workers import Workers
from ..storage.checkpoint import Checkpoint, family_of, fingerprint, read_from
from .choice import is_auto
from .fitted import Fit
from .setup import Setup

if TYPE_CHECKING:
    from .base import Blockmodel


def resources_for(model: Blockmodel, network: Network) -> Resources:
    n_states = sum(mode.present.size for mode in network.node_sets)
    return Resources(useful_threads(thread_count(model.n_threads), n_states))


def prepared_setup(
    model: Blockmodel,
    network: Network,
    resources: Resources,
    family: str | None,
    is_checked: bool = True,
) -> Setup:
    """With a solver that is ready for its starts."""
    with resources.phase("set-up"), quiet_blas:
        setup = model._setup(network, resources, family)
        if not is_checked:
            setup.check_covariates()
        solver = setup.solver
        solver.likelihood = solver.likelihood.prepared(
            solver.layout.n_activities > 0, resources.n_threads
        )
    return setup


def run_fit(
    model: Blockmodel,
    network: Network,
    callback: Callable[[Progress], object] | None,
    warm_start: Blockmodel | None,
    checkpoint: str | PathLike[str] | None,
    is_checked: bool,
    kept: Arrays | None = None,
) -> Fit:
    """No option may be left open. `kept` goes into the checkpoint."""
    began, resources = perf_counter(), resources_for(model, network)
    setup = prepared_setup(model, network, resources, read_from(checkpoint, family_of), is_checked)
    solver = setup.solver
    if warm_start is None:
        search, n_starts = _cold_search(model, solver)
    else:
        search, n_starts = _warm_search(model, setup, network, warm_start._fitted)
    search.callback, search.workers = callback, Workers(model.n_jobs, model.n_threads)
    n_workers = min(search.workers.count, n_starts)
    check_memory(peak_bytes(solver, n_workers, n_returned=n_workers if checkpoint else n_starts))

    course = Course.fresh(generator(model.random_state).integers(2**63, size=n_starts).tolist())
    if checkpoint is not None:
        options = {"model": type(model).__name__} | model.get_params()
        earlier = None if warm_start is None else warm_start.memberships_
        search.checkpoint = saver = Checkpoint(
            checkpoint, fingerprint(network, options, earlier), kept
        )
        search.checkpoint_seconds = saver.interval
        course = saver.resume(course, solver, seeded=model.random_state is not None)

    with quiet_blas:
        best = search.complete(course)
        estimate = solver.finish(best)
        roles_are_numbered = warm_start is not None or search.renumber is not None
        if not roles_are_numbered:
            with resources.phase("set-up"):
                estimate.reorder(_by_size(estimate), resources.n_threads)
    seconds = resources.seconds | {"total": perf_counter() - began}
    return Fit(
        network, estimate, best.trace, model.get_params(), seconds, setup.remarks, setup.packing
    )


def _by_size(estimate: Estimate) -> list[np.ndarray]:
    """Each mode's roles, from the largest to the smallest."""
    totals = map(estimate.role_totals, range(len(estimate.modes)))
    return [np.argsort(-own, kind="stable") for own in totals]


def _cold_search(model: Blockmodel, solver: Solver) -> tuple[Search, int]:
    """The search, and its number of starts."""
    search = Search(
        solver, open_cold, *stopping(model, solver), renumber=model._renumbering(solver.layout)
    )
    search.stops_at_agreement = _chooses_starts(model)
    return search, _n_starts(model, automatic=usual_starts(solver))


def _warm_search(
    model: Blockmodel, setup: Setup, network: Network, earlier: Fit
) -> tuple[Search, int]:
    solver, n_starts = setup.solver, _n_starts(model, automatic=1)
    if n_starts > 1:
        raise InputError(f'a warm start is one start, but n_init is {n_starts}; use "auto"')
    edges_before = earlier.degree_corrected, earlier.law.counts
    edges_now = solver.layout.n_activities > 0, model._law().counts
    for what, before, now in (
        ("kinds of node", earlier.network.bipartite, network.bipartite),
        (
            "relations",
            earlier.layer_names,
            [None] if network.layers is None else list(network.layers),
        ),
        ("number of roles", earlier.n_roles, [layout.n_roles for layout in solver.layouts]),
        ("degree_corrected and counts", edges_before, edges_now),
        ("direction of edges", earlier.network.directed, network.directed),
    ):
        if before != now:
            raise InputError(f"a warm start needs the same {what} as the earlier fit")
    opening = warm_opening(setup, network, earlier)
    if all((own < 0).all() for own in opening.nodes):
        raise InputError("a warm start needs nodes in common with the earlier fit; there are none")
    return Search(solver, opening, *stopping(model, solver), moves_roles=False), n_starts


def warm_opening(setup: Setup, network: Network, earlier: Fit) -> WarmOpening:
    """Nodes and times are matched by label."""
    pairs = zip(earlier.network.node_sets, network.node_sets, strict=True)
    nodes = [old.labels.matching(new.labels) for old, new in pairs]
    if setup.packing is not None:
        nodes = [own[setup.packing.slots.holders_of(mode)] for mode, own in enumerate(nodes)]
    return WarmOpening(earlier.estimate, nodes, earlier.network.time_axis.positions(network.times))


def _chooses_starts(model: Blockmodel) -> bool:
    return is_auto(model.n_init)


def _n_starts(model: Blockmodel, automatic: int) -> int:
    if _chooses_starts(model):
        return automatic
    return whole_number("n_init", model.n_init, most=10_000)


def stopping(model: Blockmodel, solver: Solver) -> tuple[int, float]:
    """max_iter and tol."""
    return (
        solver.max_iter if model.max_iter is None else whole_number("max_iter", model.max_iter),
        solver.tol if model.tol is None else number("tol", model.tol, 0, np.inf),
    )

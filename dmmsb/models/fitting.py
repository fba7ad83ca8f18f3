"""From options and a labelled network, through the search, to a Fit."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from .._checks import flag, generator, whole_number
from .._saved import Arrays, within
from ..errors import InputError
from ..fit.estimate import Estimate
from ..fit.footprint import peak_bytes
from ..fit.guesses import with_first_effects
from ..fit.search.choosing import Candidate, Chooser, Freedom, Leader, Tried, cut_down, first_guess
from ..fit.search.counting import degree_spread
from ..fit.search.course import Course, Search
from ..fit.search.orders import renumbered_for
from ..fit.search.stages import complete, stages_for
from ..fit.search.starts import open_cold, usual_starts
from ..fit.search.warm import WarmOpening
from ..fit.solver import Progress, Solver, Stage, State
from ..fit.variational.collapsed import Collapsed
from ..network import Network
from ..network.graph import Graph
from ..network.pooling import Pooling
from ..runtime.memory import check_memory
from ..runtime.threads import Resources, quiet_blas, thread_count, useful_threads
from ..runtime.workers import Workers
from ..storage.checkpoint import Checkpoint, digest, family_of, fingerprint, options_in, read_from
from .choice import Choice
from .fitted import Fit
from .labelling import saved_labels
from .options import OF_A_RUN, Options, is_auto, roles_by_mode
from .setup import Setup, check_covariates, set_up
from .spanning import pooling_for

_LEAST_NODES_A_ROLE = 3


class Run(NamedTuple):
    """What a caller asks of one fit, beside the options."""

    callback: Callable[[Progress], object] | None = None
    warm_start: Fit | None = None
    checkpoint: str | PathLike[str] | None = None
    checks_covariates: bool = False  # it need not where they have been, as within one selection


def fit_network(options: Options, network: Network, run: Run) -> Fit:
    """A warm start settles the open options as its own fit did."""
    # A checkpoint's states are by the spans that it was begun with.
    begun = read_from(run.checkpoint, options_in) or {}
    keeps_all = is_auto(options["n_spans"]) and begun.get("n_spans") == "all"
    pooling = pooling_for(options.but(n_spans="all") if keeps_all else options, network)
    if not options.left_open:
        return _run_search(options, pooling, run)
    if run.warm_start is None:
        return _run_automatic(options, pooling, run, begun)
    settled = options.settled(run.warm_start.settled_values)
    return replace(_run_search(settled, pooling, run), options=options)


def fitted_again(fit: Fit, seed: int, running: Options) -> Fit:
    """The same model on the same spans, from other starts. `running` gives threads and workers."""
    changed: dict[str, Any] = {"random_state": seed}
    changed |= {"covariance": fit.solved.q.name} if fit.is_tight else {}
    changed |= {name: running[name] for name in ("n_threads", "n_jobs")}
    return _run_search(fit.options.settled(fit.settled_values).but(**changed), fit.pooling, Run())


def resources_for(options: Options, pooling: Pooling) -> Resources:
    n_states = len(pooling.spans) * pooling.network.shape[1]
    return Resources(useful_threads(thread_count(options["n_threads"]), n_states))


def prepared_setup(
    options: Options,
    pooling: Pooling,
    resources: Resources,
    family: str | None,
    checks_covariates: bool = False,
) -> Setup:
    """With a density that is ready for its starts."""
    with resources.phase("set-up"), quiet_blas:
        setup = set_up(options, pooling, family)
        if checks_covariates:
            check_covariates(setup, options, pooling.by_span)
        return setup._replace(density=with_first_effects(setup.density, resources.n_threads))


def _run_search(options: Options, pooling: Pooling, run: Run, kept: Arrays | None = None) -> Fit:
    """No option may be open. `kept` goes into the checkpoint."""
    began, resources, earlier = perf_counter(), resources_for(options, pooling), run.warm_start
    network, family = pooling.network, read_from(run.checkpoint, family_of)
    setup = prepared_setup(options, pooling, resources, family, run.checks_covariates)
    solver = options.solver_type(setup.density, resources)
    if earlier is None:
        search, n_starts = _cold_search(options, solver), _n_starts(options, usual_starts(solver))
    else:
        _check_warm_start(options, network, earlier)
        search, n_starts = _warm_search(options, solver, warm_opening(setup, pooling, earlier)), 1
    search.callback, search.workers = run.callback, Workers(options["n_jobs"], options["n_threads"])
    n_workers = min(search.workers.count, n_starts)
    check_memory(peak_bytes(solver, n_workers, n_workers if run.checkpoint else n_starts))

    seeds = generator(options["random_state"]).integers(2**63, size=n_starts).tolist()
    course = Course.fresh(seeds, search.stages[0])
    if run.checkpoint is not None:
        warm = None if earlier is None else _memberships_to_digest(earlier)
        described = {"model": options.model} | {name: options[name] for name in options.given}
        labels = saved_labels(options.known, network).values()
        described["known_roles"] = digest(*labels) if labels else None
        identity = partial(fingerprint, network, described, warm)
        search.checkpoint = saver = Checkpoint(run.checkpoint, identity, kept)
        search.checkpoint_seconds = saver.interval
        course = saver.resume(course, search, seeded=options["random_state"] is not None)

    with quiet_blas:
        best = complete(search, course)
        estimate = solver.finish(best)
        roles_are_numbered = earlier is not None or search.renumber is not None
        if not roles_are_numbered:
            with resources.phase("set-up"):
                estimate.reorder(_by_size(estimate, options.n_labels), resources.n_threads)
    seconds = resources.seconds | {"total": perf_counter() - began}
    return Fit(pooling, estimate, best.trace, options, seconds, setup.remarks, setup.packing)


def _memberships_to_digest(fit: Fit) -> np.ndarray:
    by_span = fit.sides[0].memberships
    return by_span[0] if fit.options.is_static else by_span


def _n_starts(options: Options, automatic: int) -> int:
    n_init = options["n_init"]
    return automatic if is_auto(n_init) else whole_number("n_init", n_init, most=10_000)


def _cold_search(options: Options, solver: Solver) -> Search:
    """Two starts that agree stand for all only if the user has not said how many to try."""
    stages = stages_for(solver, skipped=() if is_auto(options["n_init"]) else [Stage.PAIR])
    search = Search(solver, open_cold, stages, *options.stopping())
    transition = solver.density.populations[0].transition
    if transition.given is not None and transition.names_roles:
        search.renumber = partial(renumbered_for, transition.given)
    return search


def _warm_search(options: Options, solver: Solver, opening: WarmOpening) -> Search:
    """Its roles keep their meaning."""
    if all((own < 0).all() for own in opening.nodes):
        raise InputError("a warm start needs nodes in common with the earlier fit; there are none")
    stages = stages_for(solver, skipped=[Stage.PAIR, Stage.MOVES, Stage.ALIGN])
    return Search(solver, opening, stages, *options.stopping())


def _check_warm_start(options: Options, network: Network, earlier: Fit) -> None:
    if (n_starts := _n_starts(options, automatic=1)) > 1:
        raise InputError(f'a warm start is one start, but n_init is {n_starts}; use "auto"')
    edges_before = earlier.degree_corrected, earlier.law.counts
    edges_now = options["degree_corrected"], options.law.counts
    for what, before, now in (
        ("kinds of node", earlier.network.bipartite, network.bipartite),
        (
            "relations",
            earlier.layer_names,
            [None] if network.layers is None else list(network.layers),
        ),
        ("number of roles", earlier.n_roles, roles_by_mode(options["n_roles"], network)),
        ("degree_corrected and counts", edges_before, edges_now),
        ("direction of edges", earlier.network.directed, network.directed),
    ):
        if before != now:
            raise InputError(f"a warm start needs the same {what} as the earlier fit")
    names_before, names_now = ([own.names for own in a.known] for a in (earlier.options, options))
    if names_now and names_now != names_before:
        raise InputError(
            "a warm start keeps the earlier fit's roles, so known_roles needs the same labels as "
            "that had; leave one out"
        )


def _by_size(estimate: Estimate, n_labels: list[int]) -> list[np.ndarray]:
    """Each mode's roles: those of any labels, and then the rest from the largest down."""
    totals = map(estimate.role_totals, range(len(estimate.modes)))
    return [
        np.append(np.arange(n), n + np.argsort(-own[n:], kind="stable"))
        for own, n in zip(totals, n_labels, strict=False)
    ]


def warm_opening(setup: Setup, pooling: Pooling, earlier: Fit) -> WarmOpening:
    """Nodes and times are matched by label. A span goes by the snapshot at its middle."""
    pairs = zip(earlier.network.node_sets, pooling.network.node_sets, strict=True)
    nodes = [old.labels.matching(new.labels) for old, new in pairs]
    if setup.packing is not None:
        nodes = [own[setup.packing.slots.holders_of(mode)] for mode, own in enumerate(nodes)]
    times = earlier.network.time_axis.positions(pooling.network.times[pooling.middles])
    return WarmOpening(
        earlier.estimate, nodes, np.where(times < 0, -1, earlier.spans.of_snapshots[times])
    )


def _run_automatic(options: Options, pooling: Pooling, run: Run, begun: dict[str, Any]) -> Fit:
    """The result is that of a plain fit with the chosen options.

    A checkpoint holds the fit of the first guess; or later, the choice and its fit. `begun` are
    its options.
    """
    began, resources = perf_counter(), resources_for(options, pooling)
    choice, fit = read_from(run.checkpoint, lambda _, saved: Choice.if_saved(saved)), None
    if choice is None:
        choice, fit = _guess_and_choose(options, pooling, run, begun, resources)
        is_none = choice.chosen.n_roles == 1 and "n_roles" in options.left_open
        if is_none and any(term.memory.urn.acts for term in fit.terms):
            # Bonds can take up the groups of a small network. So it has no roles only if it also
            # has none where pairs remember nothing but their last state.
            plainer = replace(options, only_copies=True)
            choice, _ = _guess_and_choose(plainer, pooling, Run(run.callback), {}, resources)
    least_roles = _freedom(options, pooling.network).least_roles
    while True:
        if fit is None or not _is_fit_of(fit, choice.chosen, options):
            if fit is not None and run.checkpoint is not None:
                Path(run.checkpoint).expanduser().unlink(missing_ok=True)
            chosen, kept = _settled(options, choice.chosen), within("choice", choice.saved())
            fit = _run_search(chosen, pooling, run._replace(checks_covariates=False), kept)
            resources.add(fit.seconds)
        n_used = max(side.n_roles - len(side.empty_roles()) for side in fit.sides)
        n_roles = max(n_used, least_roles)
        if n_roles == choice.chosen.n_roles:
            break
        choice = choice.with_fewer(n_roles)
    generator(options["random_state"]).random()  # so that a Generator's next fit differs
    seconds = resources.seconds | {"total": perf_counter() - began}
    return replace(fit, options=options, seconds=seconds, choice=choice)


def _is_fit_of(fit: Fit, chosen: Candidate, options: Options) -> bool:
    has_same_labels = len(fit.options.known) == len(options.known)
    return has_same_labels and chosen == (max(fit.n_roles), fit.degree_corrected)


def _settled(options: Options, candidate: Candidate) -> Options:
    """A Generator gives each fit the same draws, as a seed does."""
    return options.settled(candidate._asdict()).but(random_state=deepcopy(options["random_state"]))


def _guess_and_choose(
    options: Options, pooling: Pooling, run: Run, begun: dict[str, Any], resources: Resources
) -> tuple[Choice, Fit]:
    """With the fit of the first guess. Roles come and go, so any labels wait for the choice."""
    free, options = _freedom(options, pooling.network), replace(options, known=())
    with resources.phase("starts"), quiet_blas:
        spread = degree_spread(pooling.by_span.graph())
        guess = first_guess(partial(_timed_graphs, pooling), spread, free, resources.n_threads)
    if free.degree_corrected is None and isinstance(begun.get("degree_corrected"), bool):
        guess = guess._replace(degree_corrected=begun["degree_corrected"])
    solver_for = partial(_solver_for, options, pooling, resources)
    if begun.get("n_roles") in range(free.least_roles, free.most_roles + 1):
        guess = guess._replace(n_roles=int(begun["n_roles"]))
    elif free.least_roles < free.most_roles:
        with quiet_blas:
            guess = cut_down(guess, solver_for, run.callback)
    fit = _run_search(_settled(options, guess), pooling, run)
    resources.add(fit.seconds)
    with quiet_blas:
        solver = solver_for(guess, fit.solved.q.name)
        leader = Leader(Tried(guess, 0.0, 0.0), solver, fit.solved, max(fit.trace.history))
        rng = generator(deepcopy(options["random_state"]))
        search_anew = partial(_search_alone, options, rng, run)
        chooser = Chooser(solver_for, search_anew, free, leader, rng, run.callback)
        return Choice(chooser.choose(), spread), fit


def _search_alone(options: Options, rng: np.random.Generator, run: Run, solver: Solver) -> State:
    """With no workers and no checkpoint."""
    search = replace(_cold_search(options, solver), callback=run.callback)
    seeds = rng.integers(2**63, size=_n_starts(options, usual_starts(solver))).tolist()
    return complete(search, Course.fresh(seeds, search.stages[0]))


def _timed_graphs(pooling: Pooling) -> list[Graph]:
    layers = range(len(pooling.network.relations))
    return [pooling.graph(layer, weighted=False, by_degree=True) for layer in layers]


def _freedom(options: Options, network: Network) -> Freedom:
    option, terms = options["degree_corrected"], options.terms("pair_covariates")
    corrected = None if is_auto(option) else flag("degree_corrected", option)
    if corrected is None and any(term.startswith(("sender(", "receiver(")) for term in terms):
        corrected = False  # activities would leave those nothing to explain
    if not is_auto(options["n_roles"]):
        given = max(roles_by_mode(options["n_roles"], network))
        return Freedom(given, given, corrected)
    n_nodes, least = min(map(len, network.node_sets)), options.least_roles
    most = min(max(n_nodes // _LEAST_NODES_A_ROLE, least), options.max_roles)
    return Freedom(least, most, corrected)


def _solver_for(
    options: Options, pooling: Pooling, resources: Resources, one: Candidate, family: str | None
) -> Collapsed:
    setup = prepared_setup(options.settled(one._asdict()), pooling, resources, family)
    solver = Collapsed(setup.density, resources)
    check_memory(peak_bytes(solver))
    return solver


def options_for_new_data(now: Options, fit: Fit) -> Options:
    """Those of the fit, none of them open. Only those that govern a run may have changed since."""
    settled = fit.options.settled(fit.settled_values)
    for name in fit.options.given.keys() - OF_A_RUN:
        if not any(np.array_equal(now[name], one[name]) for one in (fit.options, settled)):
            raise InputError(
                f"{name} was {fit.options[name]!r} at the fit, and new data cannot change "
                "that; set it back, or fit again with warm_start"
            )
    return settled.but(**{name: now[name] for name in OF_A_RUN})

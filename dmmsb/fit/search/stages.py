"""The one search that every solver shares, stage by stage."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import cast

import numpy as np

from ..solver import Solver, Stage, State
from ..variational.collapsed import Collapsed, CollapsedState
from .course import Course, Search
from .judging import SETTLED, cost_of_entries, is_tie, main_role_agreement, tie_margin
from .moves import Proposal
from .repairs import Repair, corrected_persistence, has_catch_all, realigned, refilled
from .trials import try_pair, try_starts

_MOST_MOVE_ROUNDS = 8
_MOVE_ITERATIONS = 25  # at most, for a start to settle after its moves
_MOST_REALIGNMENTS = 3
# To be worth repeating, a realignment must add this to the objective, and this share of it.
_LEAST_GAIN, _LEAST_SHARE = 3.0, 1e-4


def stages_for(solver: Solver, skipped: Collection[Stage] = ()) -> list[Stage]:
    """The solver's own, but for those with nothing to do on its density."""
    graph, populations = solver.graph, solver.density.populations
    is_moot = {
        Stage.MOVES: all(one.layout.n_roles < 3 for one in populations),
        Stage.ALIGN: len(graph.present) == 1,
        Stage.DISCOUNT: graph.is_two_mode or populations[0].persistence is not None,
    }
    return [stage for stage in solver.stages if stage not in skipped and not is_moot.get(stage)]


def complete(search: Search, course: Course) -> State:
    """Carry on from the course's stage to the end, and return the best state.

    A stage finds a run of its own in the course only when it is resumed from a checkpoint.
    """
    work: dict[Stage, Callable[[Search, Course], None]] = {
        Stage.PAIR: try_pair,
        Stage.TRIALS: try_starts,
        Stage.SETTLE: _settle,
        Stage.RIVAL: _try_rival,
        Stage.MOVES: _move_roles,
        Stage.ALIGN: _align,
        Stage.WINNER: _finish_winner,
        Stage.REALIGN: _realign,
        Stage.REFILL: _refill,
        Stage.DISCOUNT: _discount_chance,
    }
    for stage in search.stages[search.stages.index(course.stage) :]:
        course.stage = stage
        work[stage](search, course)
    assert course.best is not None
    course.best.trace.agreement = course.agreement
    return course.best


def _settle(search: Search, course: Course) -> None:
    may_restart = Stage.MOVES in search.stages or Stage.ALIGN in search.stages
    may_be_contested = may_restart or course.rival is not None
    if not course.running and may_be_contested:
        assert course.best is not None
        course.running[course.best_start], course.best = course.best, None
    if course.running:
        _run_to_end(search, course, search.max_iter, SETTLED)


def _try_rival(search: Search, course: Course) -> None:
    """Its trial is run again, as keeping it would have taken memory."""
    if course.rival is not None:
        search.open(course, course.rival)
        _settle_challenger(search, course, search.max_iter)
        _judge_challenger(search, course)


def _move_roles(search: Search[Collapsed], course: Course) -> None:
    """Among many roles that keep to themselves, one may be spent on the edges that the others leave
    over. No move pays for the loss of it. So the moves are made again where B has one value off its
    diagonal, and such a role is of no use. If that does as well, the next stages let B go.

    No checkpoint is offered then, so a fit that is resumed repeats it.
    """
    _try_moves(search, course)
    solver, best = search.solver, cast(CollapsedState, course.best)
    if not has_catch_all(best) or best.n_iterations >= search.max_iter:
        return
    plainer = replace(search, solver=replace(solver, is_assortative=True), checkpoint=None)
    other = Course(course.seeds, [], course.stage)
    plainer.open(other, 0)
    _run_to_end(plainer, other, search.max_iter, SETTLED)
    _try_moves(plainer, other)
    K, found = solver.layout.n_roles, cast(CollapsedState, other.best)
    saved = cost_of_entries(solver, int(solver.graph.share * K * (K - 1)) - 1, K)
    if found.objective + saved > best.objective:
        course.best, course.agreement, found.trace.converged = found, 1.0, False


def _try_moves(search: Search[Collapsed], course: Course) -> None:
    """All moves that promise a gain are tried at once; and if that fails, the better half."""
    while course.running or _begin_moves(search, course):
        _settle_challenger(search, course, min(_MOVE_ITERATIONS, search.max_iter))
        _let_best_reply(search, course)
        has_won = _judge_challenger(search, course)
        course.move_rounds += 1
        course.most_moves = 2 * course.most_moves if has_won else course.most_moves // 2


def _settle_challenger(search: Search, course: Course, most_iterations: int) -> None:
    """That is the one run that is under way, which has other roles than the best."""
    (start,) = course.running
    search.run(course, start, most_iterations, SETTLED, tie_margin(search.solver.graph))


def _let_best_reply(search: Search, course: Course) -> None:
    """A move begins where the best stopped, so it can lead just by having had more iterations.
    About half of those only made up for its restart. The best gets the other half, for as long
    as it could catch up at its latest pace.

    No checkpoint is offered, so a fit that is resumed repeats the whole reply.
    """
    (challenger,) = course.running.values()
    best = course.best
    assert best is not None
    for n_left in range(challenger.n_iterations // 2, 0, -1):
        lead = challenger.objective - best.objective
        if best.has_ended(search.max_iter) or not 0 < lead < n_left * best.latest_gain:
            break
        search.solver.step(best, search.tol)
        search.report(course, course.best_start, best)


def _judge_challenger(search: Search, course: Course) -> bool:
    """Returns whether it has become the best. It is noted if neither is clearly right."""
    ((start, challenger),), best = course.running.items(), course.best
    assert best is not None
    if not is_tie(search.solver.graph, challenger, best):
        if challenger.objective > best.objective:
            course.agreement = 1.0
    elif challenger.change < SETTLED:  # or it may be on its way to the best's roles
        agreement = main_role_agreement(search.solver.graph, challenger, best)
        course.agreement = min(course.agreement, agreement)
    course.end(start)
    return course.best is challenger


def _begin_moves(search: Search[Collapsed], course: Course) -> bool:
    """Returns whether there are any."""
    solver, best = search.solver, cast(CollapsedState, course.best)
    has_moves_left = course.most_moves and course.move_rounds < _MOST_MOVE_ROUNDS
    if best.n_iterations >= search.max_iter or not has_moves_left:
        return False
    with solver.resources.phase("starts"):
        rng = np.random.default_rng([course.seeds[0], course.move_rounds])
        # The bound of diagonal Gaussians favours fewer roles in use, so its ties mean little.
        seeks_tie = course.agreement == 1 and not solver.layout.independent
        proposal = Proposal.of(solver, best.estimate, rng, seeks_tie)
        moves = proposal.moves[: course.most_moves]
        course.most_moves = len(moves)
        if moves:
            start, roles = proposal.start(moves), proposal.roles_in(moves)
            course.running[course.best_start] = solver.begin_moved(start, best, roles)
    return bool(moves)


def _align(search: Search, course: Course) -> None:
    """The numbering is clear long before the end, so no time goes on finishing a wrong one."""
    assert course.best is not None
    if not course.running and course.best.change < SETTLED:
        course.is_aligned = not _begin_repair(search, realigned, course, course.seeds[0] + 1)
    if course.running:
        _run_to_end(search, course, search.max_iter, SETTLED)
        course.n_realignments += 1


def _finish_winner(search: Search, course: Course) -> None:
    if not course.running:
        assert course.best is not None
        winner, course.best = course.best, None
        with search.solver.resources.phase("starts"):
            restart = None if search.renumber is None else search.renumber(winner.estimate)
            if restart is not None:
                winner = search.solver.begin(restart)
        course.running[course.best_start] = winner
    _run_to_end(search, course, search.max_iter)


def _realign(search: Search, course: Course) -> None:
    """A better alignment sharpens the memberships, which can show a better one still."""
    if course.is_aligned:
        return
    while course.running or course.n_realignments < _MOST_REALIGNMENTS:
        gain = _repair(search, realigned, course, course.seeds[0] + 1)
        course.n_realignments += 1
        assert course.best is not None
        if gain < max(_LEAST_GAIN, _LEAST_SHARE * abs(course.best.objective)):
            break


def _refill(search: Search, course: Course) -> None:
    _repair(search, refilled, course, course.seeds[0] + 2)


def _repair(search: Search, repair: Repair, course: Course, seed: int) -> float:
    """Returns what the objective gained."""
    assert course.best is not None
    before = course.best.objective
    if not course.running and course.best.trace.converged:
        _begin_repair(search, repair, course, seed)
    if course.running:
        _run_to_end(search, course, search.max_iter)
    return course.best.objective - before


def _begin_repair(search: Search, repair: Repair, course: Course, seed: int) -> bool:
    """Returns whether the best has that fault."""
    assert course.best is not None
    with search.solver.resources.phase("starts"):
        state = repair(search.solver, course.best.estimate, seed)
    if state is not None:
        course.running[course.best_start] = state
    return state is not None


def _discount_chance(search: Search[Collapsed], course: Course) -> None:
    """The objective falls, as it was raised by chance, so the result replaces the best."""
    solver, best = search.solver, course.best
    if best is not None and best.trace.converged:
        persistence = corrected_persistence(solver, best.estimate)
        if persistence is not None:
            course.running[course.best_start] = solver.begin_holding(best.estimate, persistence)
            course.best = None
    if course.running:
        _run_to_end(search, course, search.max_iter)


def _run_to_end(
    search: Search, course: Course, most_iterations: int, least_change: float = 0.0
) -> None:
    """For the run that carries on from the best start."""
    search.run(course, course.best_start, most_iterations, least_change)
    course.end(course.best_start)

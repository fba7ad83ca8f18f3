"""The one search that every solver shares, stage by stage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...runtime.workers import Workers
from ..estimate import Estimate
from ..solvers import Collapsed, CollapsedState, Start, State
from .agreement import FAR_APART, is_tie, main_role_agreement, tie_margin
from .chance import corrected_persistence
from .course import Course, Stage
from .moves import Proposal
from .repairs import Repair, realigned, refilled
from .runs import Runner
from .trials import try_in_parallel, try_in_turn, try_pair

_SETTLED = 0.01  # a change below which the objective is near enough to its end to judge a move
_MOST_MOVE_ROUNDS = 8
_MOVE_ITERATIONS = 25  # at most, for a start to settle after its moves
_MOST_REALIGNMENTS = 3
# To be worth repeating, a realignment must add this to the objective, and this share of it.
_LEAST_GAIN, _LEAST_SHARE = 3.0, 1e-4


@dataclass
class Search(Runner):
    renumber: Callable[[Estimate], Start | None] | None = None  # may restart the best trial
    moves_roles: bool = True  # whether roles may be merged and split
    stops_at_agreement: bool = False  # whether two starts that agree may stand for all
    workers: Workers | None = None
    checkpoint_seconds: float | None = None  # how often workers should return for a checkpoint

    def complete(self, course: Course) -> State:
        """Carry on from the course's stage to the end, and return the best state."""
        stages: dict[Stage, Callable[[Course], None]] = {
            Stage.PAIR: self._try_pair,
            Stage.TRIALS: self._try_starts,
            Stage.SETTLE: self._settle,
            Stage.RIVAL: self._try_rival,
            Stage.MOVES: self._try_moves,
            Stage.ALIGN: self._align,
            Stage.WINNER: self._finish_winner,
            Stage.REALIGN: self._realign,
            Stage.REFILL: self._refill,
            Stage.DISCOUNT: self._discount_chance,
        }
        order = list(stages)
        for stage in order[order.index(course.stage) :]:
            course.stage = stage
            stages[stage](course)
        assert course.best is not None
        course.best.trace.agreement = course.agreement
        return course.best

    # A stage finds a run of its own in the course only when it is resumed from a checkpoint.

    def _try_pair(self, course: Course) -> None:
        if self.stops_at_agreement and isinstance(self.solver, Collapsed):
            try_pair(self, course)

    def _try_starts(self, course: Course) -> None:
        if self.workers is not None and self.workers.count > 1 and len(course.unfinished) > 1:
            try_in_parallel(self, course, self.workers, self.checkpoint_seconds)
        try_in_turn(self, course)

    @property
    def _can_move(self) -> bool:
        has_three_roles = any(layout.n_roles >= 3 for layout in self.solver.layouts)
        return self.moves_roles and has_three_roles and isinstance(self.solver, Collapsed)

    @property
    def _aligns_early(self) -> bool:
        has_snapshots = len(self.solver.graph.present) > 1
        return self.moves_roles and has_snapshots and isinstance(self.solver, Collapsed)

    def _settle(self, course: Course) -> None:
        may_be_contested = self._can_move or self._aligns_early or course.rival is not None
        if not course.running and may_be_contested:
            assert course.best is not None
            course.running[course.best_start], course.best = course.best, None
        if course.running:
            self._run_to_end(course, self.max_iter, _SETTLED)

    def _try_rival(self, course: Course) -> None:
        """Its trial is run again, as keeping it would have taken memory."""
        if course.rival is not None:
            self.open(course, course.rival)
            self._settle_challenger(course, self.max_iter)
            self._judge_challenger(course)

    def _try_moves(self, course: Course) -> None:
        """All moves that promise a gain are tried at once; if that fails, the better half; and
        when none is left, the proposal's last resort."""
        while course.running or self._begin_moves(course):
            self._settle_challenger(course, min(_MOVE_ITERATIONS, self.max_iter))
            self._let_best_reply(course)
            has_won = self._judge_challenger(course)
            course.move_rounds += 1
            was_last_resort = course.most_moves == 0
            if was_last_resort and not has_won:
                break
            course.most_moves = 2 * max(course.most_moves, 1) if has_won else course.most_moves // 2

    def _settle_challenger(self, course: Course, most_iterations: int) -> None:
        """That is the one run that is under way, which has other roles than the best."""
        (start,) = course.running
        self.run(course, start, most_iterations, _SETTLED, tie_margin(self.solver.graph))

    def _let_best_reply(self, course: Course) -> None:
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
            if best.has_ended(self.max_iter) or not 0 < lead < n_left * best.latest_gain:
                break
            self.solver.step(best, self.tol)
            self.report(course, course.best_start, best)

    def _judge_challenger(self, course: Course) -> bool:
        """Returns whether it has become the best. It is noted if neither is clearly right."""
        ((start, challenger),), best = course.running.items(), course.best
        assert best is not None
        if not is_tie(self.solver.graph, challenger, best):
            if challenger.objective > best.objective:
                course.agreement = 1.0
        elif challenger.change < _SETTLED:  # or it may be on its way to the best's roles
            agreement = main_role_agreement(self.solver.graph, challenger, best)
            course.agreement = min(course.agreement, agreement)
        course.end(start)
        return course.best is challenger

    def _begin_moves(self, course: Course) -> bool:
        """Returns whether there are any."""
        solver, best = self.solver, course.best
        if not self._can_move or course.move_rounds >= _MOST_MOVE_ROUNDS:
            return False
        assert isinstance(solver, Collapsed) and isinstance(best, CollapsedState)
        has_moves_left = course.most_moves > 0 or best.estimate.layout.independent
        if best.n_iterations >= self.max_iter or not has_moves_left:
            return False
        with solver.resources.phase("starts"):
            rng = np.random.default_rng([course.seeds[0], course.move_rounds])
            # A tie is news only if the three roles of one move can set two fits far apart.
            n_roles = sum(layout.n_roles for layout in solver.layouts)
            seeks_tie = course.agreement == 1 and 3 / n_roles > 1 - FAR_APART
            proposal = Proposal.of(solver, best.estimate, rng, seeks_tie)
            promising = proposal.moves[: course.most_moves]
            course.most_moves = len(promising)
            moves = promising or proposal.last_resort
            if moves:
                start, roles = proposal.start(moves), proposal.roles_in(moves)
                course.running[course.best_start] = solver.begin_moved(start, best, roles)
        return bool(moves)

    def _align(self, course: Course) -> None:
        """The numbering is clear long before the end, so no time goes on finishing a wrong one."""
        assert course.best is not None
        if not course.running and self._aligns_early and course.best.change < _SETTLED:
            course.is_aligned = not self._begin_repair(realigned, course, course.seeds[0] + 1)
        if course.running:
            self._run_to_end(course, self.max_iter, _SETTLED)
            course.n_realignments += 1

    def _finish_winner(self, course: Course) -> None:
        if not course.running:
            assert course.best is not None
            winner, course.best = course.best, None
            with self.solver.resources.phase("starts"):
                restart = None if self.renumber is None else self.renumber(winner.estimate)
                if restart is not None:
                    winner = self.solver.begin(restart)
            course.running[course.best_start] = winner
        self._run_to_end(course, self.max_iter)

    def _realign(self, course: Course) -> None:
        """A better alignment sharpens the memberships, which can show a better one still."""
        if course.is_aligned:
            return
        while course.running or course.n_realignments < _MOST_REALIGNMENTS:
            gain = self._repair(realigned, course, course.seeds[0] + 1)
            course.n_realignments += 1
            assert course.best is not None
            if gain < max(_LEAST_GAIN, _LEAST_SHARE * abs(course.best.objective)):
                break

    def _refill(self, course: Course) -> None:
        self._repair(refilled, course, course.seeds[0] + 2)

    def _repair(self, repair: Repair, course: Course, seed: int) -> float:
        """Returns what the objective gained."""
        assert course.best is not None
        before = course.best.objective
        if not course.running and course.best.trace.converged:
            self._begin_repair(repair, course, seed)
        if course.running:
            self._run_to_end(course, self.max_iter)
        return course.best.objective - before

    def _begin_repair(self, repair: Repair, course: Course, seed: int) -> bool:
        """Returns whether the best has that fault."""
        assert course.best is not None
        with self.solver.resources.phase("starts"):
            state = repair(self.solver, course.best.estimate, seed)
        if state is not None:
            course.running[course.best_start] = state
        return state is not None

    def _discount_chance(self, course: Course) -> None:
        """The objective falls, as it was raised by chance, so the result replaces the best."""
        solver, best = self.solver, course.best
        if not isinstance(solver, Collapsed) or solver.graph.is_two_mode:
            return
        if solver.populations[0].rule.persistence is not None:
            return
        if isinstance(best, CollapsedState) and best.trace.converged:
            persistence = corrected_persistence(solver, best.estimate)
            if persistence is not None:
                course.running[course.best_start] = solver.begin_holding(best.estimate, persistence)
                course.best = None
        if course.running:
            self._run_to_end(course, self.max_iter)

    def _run_to_end(self, course: Course, most_iterations: int, least_change: float = 0.0) -> None:
        """For the run that carries on from the best start."""
        self.run(course, course.best_start, most_iterations, least_change)
        course.end(course.best_start)

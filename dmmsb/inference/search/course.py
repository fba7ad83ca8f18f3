"""Where a search has got to."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import StrEnum

from ...network.limits import MAX_ROLES
from ..solvers import State


class Stage(StrEnum):
    PAIR = "pair"  # one iteration from each of two starts, to see if they agree
    TRIALS = "trials"  # a few iterations from each start
    SETTLE = "settle"  # the best trial, run until its roles are clear
    RIVAL = "rival"  # likewise a trial that was as good, and had other roles
    MOVES = "moves"  # new starts, in which some roles are merged and others split
    ALIGN = "align"  # a new start, if the best's snapshots number their roles differently
    WINNER = "winner"  # the best so far, run to its end
    REALIGN = "realign"  # as ALIGN, for a winner whose numbering is still in doubt
    REFILL = "refill"  # a new start, if the winner has an empty role
    DISCOUNT = "discount"  # a last run, if some of the winner's persistence is chance


@dataclass
class Course:
    """All that is needed to carry on with a fit. Starts go by their position, from 0."""

    seeds: list[int]  # one for each start
    unfinished: list[int]  # the starts whose trials have not ended
    stage: Stage = Stage.PAIR
    running: dict[int, State] = field(default_factory=dict)  # by the start that it came from
    best: State | None = None  # of those that have ended
    best_start: int = 0
    rival: int | None = None  # a start whose trial tied with the best, far apart from it
    agreement: float = 1.0  # the least share of main roles that a tie had in common with the best
    n_realignments: int = 0  # that have ended
    is_aligned: bool = False  # whether the first look found one numbering at all snapshots
    move_rounds: int = 0  # that have ended
    most_moves: int = MAX_ROLES  # for a round; it falls when one fails; 0 leaves a last resort

    @classmethod
    def fresh(cls, seeds: list[int]) -> Course:
        return cls(seeds, list(range(len(seeds))))

    def is_possible(self) -> bool:
        """Whether a search could have been here, as a checkpoint claims."""
        starts = set(range(len(self.seeds)))
        if not {self.best_start, *self.unfinished} <= starts or min(self.seeds) < 0:
            return False
        if self.rival not in {None, *starts} or not 0 <= self.agreement <= 1:
            return False
        if self.stage in (Stage.PAIR, Stage.TRIALS):
            can_have_a_winner = bool(self.unfinished) or self.best is not None
            return can_have_a_winner and set(self.running) <= set(self.unfinished)
        is_contest = self.stage not in (Stage.SETTLE, Stage.WINNER, Stage.DISCOUNT)
        start = self.rival if self.stage is Stage.RIVAL else self.best_start
        return list(self.running) == [start] and is_contest == (self.best is not None)

    def end(self, start: int, has_lost: bool = False) -> None:
        """Keep this run if it is the best so far.

        A tie goes to the earlier start, so the order in which trials end does not matter.
        """
        state = self.running.pop(start)
        if start in self.unfinished:
            self.unfinished.remove(start)
        if has_lost:
            return
        if self.best is None or (state.objective, -start) > (self.best.objective, -self.best_start):
            self.best, self.best_start = state, start

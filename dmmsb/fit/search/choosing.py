"""Chooses the number of roles, and whether to correct for degree, by changing one fit.

The variational lower bound pays for each node's memberships, but not for B, μ or Σ. So a role must
add more to the bound than those cost. A rival begins at the best fit so far, with some roles split
or merged, and is dropped as soon as it cannot catch up. That suits a guess that is nearly right,
so a large one is first cut down by rough fits that all begin alike.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from ...network.graph import Graph
from ..estimate import GaussianEstimate
from ..gaussians import MANY_ROLES
from ..solver import Progress, Solver, State, run_alone
from ..variational.collapsed import PLAIN_ITERATIONS, Collapsed
from .clustering import k_means
from .counting import count_roles, degree_spread
from .judging import SETTLED, cost_of_entries, is_hopeless, tie_margin
from .noise import explains_only_degrees
from .resizing import Resizing
from .starts import LEAST_ALIKE, open_cold
from .warm import WarmOpening

# Of the spread of degrees. Outside the first two, the other edge model is seldom tried.
_EVEN_DEGREES, _SURELY_HUBS, _LIKELY_HUBS = 0.15, 0.7, 0.3
_NEARLY_ENDED, _MOST_ITERATIONS = 0.002, 60  # of a rival
# The least that a role must add, over the root of the number of edges. Such a gain could come from
# the starts alone; or under diagonal Gaussians, from a spare role that makes up for their form.
_LEAST_GAIN = {"full": 0.25, "diagonal": 1.0}
# A real network always has finer groups. A role must add this share of what the average one does.
_LEAST_SHARE = 0.05


class Candidate(NamedTuple):
    n_roles: int  # of each mode
    degree_corrected: bool


class Tried(NamedTuple):
    """Both numbers are relative to those of the first guess."""

    candidate: Candidate
    bound: float  # as far as it was run
    cost: float

    @property
    def score(self) -> float:
        return self.bound - self.cost


class Freedom(NamedTuple):
    """What may be chosen."""

    least_roles: int
    most_roles: int
    degree_corrected: bool | None  # None: either


def first_guess(
    graphs: Callable[[], list[Graph]], spread: float, free: Freedom, n_threads: int
) -> Candidate:
    """From the relations' graphs, and the spread of the degrees."""
    n_roles, corrected = free.least_roles, free.degree_corrected
    if free.most_roles > n_roles:
        n_roles = max(count_roles(graphs(), free.most_roles, n_threads), n_roles)
    if corrected is None:
        corrected = spread > _LIKELY_HUBS
    return Candidate(n_roles, corrected)


def cut_down(
    guess: Candidate,
    solver_for: Callable[[Candidate, str | None], Collapsed],
    callback: Callable[[Progress], object] | None,
) -> Candidate:
    """By a quarter at a time, while the roles that go do not pay. In a sparse network the spectrum
    counts every small clique, and fits that are merged from a large one stay poor."""
    if 3 * guess.n_roles // 4 < MANY_ROLES:
        return guess
    n_roles, starts, scores = guess.n_roles, list(LEAST_ALIKE), dict[int, float]()
    while n_roles >= MANY_ROLES:
        solver = solver_for(guess._replace(n_roles=n_roles), "diagonal")
        # Bonds would be most of the work, but the dispersion of counts is learned along with them.
        solver = replace(solver, learns_ties=solver.likelihood.terms[0].law.has_parameter)
        run = partial(run_alone, solver, tol=SETTLED, callback=callback)
        states = {start: run(open_cold(solver, start, 0), PLAIN_ITERATIONS) for start in starts}
        starts = [max(starts, key=lambda start: states[start].objective)]
        cost = sum(_cost_of_role(solver, K) for K in range(2, n_roles + 1))
        scores[n_roles] = _highest(run(states.pop(starts[0]), _MOST_ITERATIONS)) - cost
        if scores[n_roles] < max(scores.values()):
            break
        n_roles = 3 * n_roles // 4
    return guess._replace(n_roles=_top(scores))


def _top(scores: dict[int, float]) -> int:
    """The best number; or if it lies between two others, the top of a parabola through them."""
    numbers, heights = list(scores), list(scores.values())
    best = int(np.argmax(heights))
    if best in (0, len(heights) - 1):
        return numbers[best]
    bend, slope, _ = np.polyfit(numbers[best - 1 : best + 2], heights[best - 1 : best + 2], 2)
    return round(-slope / (2 * bend))


def _cost_of_role(solver: Collapsed, K: int) -> float:
    """Of the K-th. As in BIC, a parameter costs half the logarithm of the data behind it."""
    graph, n_in_prior = solver.graph, 2 if solver.layout.independent else K
    of_b = cost_of_entries(solver, 2 * K - 1 if graph.directed else K, K)
    of_prior = n_in_prior * sum(np.log(mode.present.shape[1]) for mode in graph.by_mode) / 2
    least = _LEAST_GAIN[solver.family.name] * np.sqrt(solver.likelihood.n_ties)
    return float(max(of_b + of_prior, least))


class Leader(NamedTuple):
    tried: Tried
    solver: Collapsed
    estimate: GaussianEstimate
    objective: float  # the highest that it reached, since the skew discount then lowers it


@dataclass
class Chooser:
    # A solver for a candidate, with the family of this name, or with its usual one.
    solver_for: Callable[[Candidate, str | None], Collapsed]
    search_anew: Callable[[Collapsed], State]  # as a plain fit would
    free: Freedom
    leader: Leader
    rng: np.random.Generator
    callback: Callable[[Progress], object] | None = None
    tried: dict[Candidate, Tried] = field(default_factory=dict)

    def choose(self) -> list[Tried]:
        """All that were tried, the chosen one first."""
        self.tried[self._candidate] = self.leader.tried
        self._resize()
        if self._switch_edge_model():
            self._resize()
        chosen = self.tried.pop(self._candidate)
        return [chosen, *sorted(self.tried.values())]

    @property
    def _candidate(self) -> Candidate:
        return self.leader.tried.candidate

    def _resize(self) -> None:
        single = self._candidate._replace(n_roles=1)
        if self.free.least_roles == 1 and single not in self.tried:
            alike = [np.ones((*one.shape[:2], 1)) for one in self.leader.estimate.memberships]
            self._challenge(single, partial(self._begin_anew, alike))
        for direction in (1, -1):
            most_steps = ceil(self._candidate.n_roles / 4)
            while most_steps:
                most_steps = self._step(direction, most_steps)

    def _step(self, direction: int, most_steps: int) -> int:
        """Try all splits, or merges, that promise to pay, and at least one. Returns how many to
        try at most next time."""
        K, free = self._candidate.n_roles, self.free
        room = free.most_roles - K if direction > 0 else K - free.least_roles
        if not room or self._candidate._replace(n_roles=K + direction) in self.tried:
            return 0
        self._use_usual_family()
        resizing = Resizing.of(self.leader.solver, self.leader.estimate, self.rng)
        worth = resizing.n_splits_worth if direction > 0 else resizing.n_merges_worth
        cost = self._cost_of_role(max(K, K + direction))  # of the role that comes or goes
        n = min(max(worth(cost), 1), most_steps, room)
        while self._candidate._replace(n_roles=K + direction * n) in self.tried:
            n -= 1
        rival = self._candidate._replace(n_roles=K + direction * n)
        has_won = self._challenge(rival, resizing.begin)
        return min(2 * n, ceil(rival.n_roles / 4)) if has_won else min(n - 1, 1)

    def _use_usual_family(self) -> None:
        """Once the roles are many. Bounds of two families cannot be compared, so the leader is
        fitted again."""
        has_grown = self.leader.tried.cost > 0
        if has_grown and not self.leader.solver.layout.independent:
            solver = self.solver_for(self._candidate, None)
            if solver.layout.independent:
                state = self._run(
                    solver, WarmOpening.at(self.leader.estimate)(solver, 0, 0), -np.inf
                )
                self.leader = Leader(self.leader.tried, solver, state.estimate, _highest(state))

    def _switch_edge_model(self) -> bool:
        """Returns whether the other is better. Roles may do the work of the activities, as a core
        and its periphery do. If that takes one more role, it must be clearly better."""
        (K, corrected), graph = self._candidate, self.leader.solver.graph
        if self.free.degree_corrected is not None:
            return False
        spread = degree_spread(graph)
        if spread > _EVEN_DEGREES and _has_covariates(self.leader.solver):
            # They may be why degrees differ. The other model's roles can then be quite different.
            return self._challenge(Candidate(K, not corrected), self.search_anew)
        is_close = _EVEN_DEGREES < spread < _SURELY_HUBS
        has_only_degrees = corrected and explains_only_degrees(self.leader.estimate)
        if is_close and not (has_only_degrees and K > 1):
            with_same_roles = partial(self._begin_anew, self.leader.estimate.memberships)
            if self._challenge(Candidate(K, not corrected), with_same_roles):
                return True
        n_roles = min(K + 1, self.free.most_roles)
        if n_roles == 1 or not (has_only_degrees or (corrected and is_close and n_roles > K)):
            return False
        least_cost = tie_margin(graph) if n_roles > K > 1 else 0.0
        return self._challenge(Candidate(n_roles, False), self._begin_by_activity, least_cost)

    def _challenge(
        self, rival: Candidate, begin: Callable[[Collapsed], State], least_cost: float = -np.inf
    ) -> bool:
        """Returns whether it has become the leader."""
        leader, solver = self.leader, self.solver_for(rival, self.leader.solver.family.name)
        cost = max(self._cost(rival) - self._cost(self._candidate), least_cost)
        state = self._run(solver, begin(solver), leader.objective + cost)
        gain = _highest(state) - leader.objective
        self.tried[rival] = Tried(rival, leader.tried.bound + gain, leader.tried.cost + cost)
        if gain > cost:
            self.leader = Leader(self.tried[rival], solver, state.estimate, _highest(state))
        return gain > cost

    def _begin_anew(self, memberships: list[np.ndarray], solver: Collapsed) -> State:
        return solver.begin_anew(memberships, self.leader.estimate)

    def _begin_by_activity(self, solver: Collapsed) -> State:
        """With roles that tell busy states from quiet ones, as well as the leader's apart."""
        K, memberships = solver.layout.n_roles, []
        for mode, graph in zip(self.leader.estimate.modes, solver.graph.by_mode, strict=True):
            points = np.sqrt(np.concatenate(mode.means.features, axis=2))
            points, used = points.reshape(1, graph.present.size, -1), graph.present.reshape(1, -1)
            labels, _ = k_means(points, used, K, self.rng, solver.resources.n_threads)
            memberships.append(np.eye(K)[labels.reshape(graph.present.shape)])
        return solver.begin(solver.start_beside(memberships, self.leader.estimate))

    def _run(self, solver: Solver, state: State, target: float) -> State:
        gives_up = partial(is_hopeless, solver, target=target)
        return run_alone(solver, state, _MOST_ITERATIONS, _NEARLY_ENDED, self.callback, gives_up)

    def _cost(self, candidate: Candidate) -> float:
        of_roles = sum(map(self._cost_of_role, range(2, candidate.n_roles + 1)))
        of_activities = _LEAST_GAIN["full"] * tie_margin(self.leader.solver.graph)
        return of_roles + (of_activities if candidate.degree_corrected else 0.0)

    def _cost_of_role(self, K: int) -> float:
        return max(_cost_of_role(self.leader.solver, K), _LEAST_SHARE * self._average_gain())

    def _average_gain(self) -> float:
        """What each of the leader's roles adds to the bound of a single one."""
        K, single = self._candidate.n_roles, self.tried.get(self._candidate._replace(n_roles=1))
        if single is None or K == 1:
            return 0.0
        return (self.leader.tried.bound - single.bound) / (K - 1)


def _has_covariates(solver: Solver) -> bool:
    of_roles = [one.role_effects for one in solver.density.populations]
    return any(one is not None for one in (*of_roles, solver.likelihood.terms[0].effects))


def _highest(state: State) -> float:
    return max(state.trace.history)

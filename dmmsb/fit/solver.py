"""What the search asks of a solver, and what a solver knows between two iterations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from .._saved import Arrays, Saved
from ..errors import counted
from ..model.density import Density
from ..model.likelihood import Likelihood
from ..model.prior import Prior
from ..model.states import Layout
from ..network.graph import Graph
from ..runtime.threads import Resources
from .estimate import Estimate, GaussianMode
from .families import Family
from .guesses import fitted_to, off_the_corners, relabelled

EstimateT = TypeVar("EstimateT", bound=Estimate)


class Stage(StrEnum):
    """What the search may do with a solver, in this order."""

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


class Progress(NamedTuple):
    """What a fit's callback receives after each iteration."""

    start: int  # counted from 0
    n_starts: int  # at most; by default the search stops at two that agree
    iteration: int  # of this start, counted from 1
    objective: float
    change: float  # the fit has converged when this is below `tol`
    model: str = ""  # that is being tried, as in "5 roles, degree-corrected"


class Start(NamedTuple):
    memberships: list[np.ndarray]  # by mode, (T, N, K), none of them zero
    likelihood: Likelihood
    prior_mean: np.ndarray | None = None  # (d,), for the paper's solver; by default the mean state
    alpha: np.ndarray | None = None  # (K,), for the Dirichlet solver
    persistence: float | None = None  # a first guess at ρ, for the solver that learns it


class WarmMode(NamedTuple):
    memberships: np.ndarray  # (T, N, K)
    states: np.ndarray  # (T, N, d)
    prior: Prior

    @classmethod
    def of(cls, mode: GaussianMode) -> WarmMode:
        """With copies, which a solver may change."""
        return cls(mode.means.memberships.copy(), mode.q.mean.copy(), mode.prior)


class WarmStart(NamedTuple):
    """What an earlier fit with a Gaussian prior says of this network."""

    modes: list[WarmMode]
    likelihood: Likelihood


@dataclass
class Trace:
    """How an estimate was reached."""

    history: list[float] = field(default_factory=list)  # the objective at each iteration
    converged: bool = False
    # The least share of main roles that it has in common with a run that did about as well.
    agreement: float = 1.0

    def saved(self) -> Arrays:
        return {name: np.array(value) for name, value in vars(self).items()}

    @classmethod
    def restored(cls, saved: Saved) -> Trace:
        history = saved.array("history", (None,))
        saved.require(len(history) > 0, "history", "is empty")
        return cls(history.tolist(), saved.flag("converged"), saved.number("agreement", 0, 1))


@dataclass(kw_only=True)
class State(Generic[EstimateT]):
    """A solver with scratch of its own adds that in a subclass."""

    estimate: EstimateT
    trace: Trace = field(default_factory=Trace)
    change: float = np.inf  # what the solver compares with `tol`

    @property
    def objective(self) -> float:
        return self.trace.history[-1]

    @property
    def n_iterations(self) -> int:
        return len(self.trace.history)

    @property
    def latest_gain(self) -> float:
        """What the last iteration added to the objective; zero for the first."""
        history = self.trace.history
        return history[-1] - history[-2] if len(history) > 1 else 0.0

    def has_ended(self, most_iterations: int) -> bool:
        return self.trace.converged or self.n_iterations >= most_iterations

    def judge(self, change: float, tol: float) -> None:
        self.change, self.trace.converged = change, bool(change < tol)

    def saved(self) -> Arrays:
        """All that `Solver.restore` needs to carry on to the same bits."""
        return self.estimate.saved() | self.trace.saved() | {"change": np.array(self.change)}


@dataclass
class Solver(ABC):
    """It improves an estimate of one density, an iteration at a time."""

    density: Density  # each start has a copy of its likelihood, with parameters of its own
    resources: Resources

    max_iter: ClassVar[int]
    tol: ClassVar[float]
    stages: ClassVar[tuple[Stage, ...]]
    trial_iterations: ClassVar[int | None]  # at most, for each start; None runs each to its end
    # Whether q is about as wide as the posterior, and the objective near the log-likelihood of the
    # model. Only then do its first few iterations foretell where it will end.
    is_tight: ClassVar[bool] = False

    @property
    def likelihood(self) -> Likelihood:
        return self.density.likelihood

    @property
    def graph(self) -> Graph:
        return self.likelihood.graph

    @property
    def layouts(self) -> list[Layout]:
        """By mode."""
        return self.density.layouts

    @property
    def layout(self) -> Layout:
        """Of the first mode."""
        return self.layouts[0]

    @property
    def in_words(self) -> str:
        roles = " and ".join(counted(layout.n_roles, "role") for layout in self.layouts)
        return f"{roles}, degree-corrected" if self.layout.n_activities else roles

    @property
    @abstractmethod
    def family(self) -> type[Family]: ...

    @abstractmethod
    def numbers_a_node(self, layout: Layout) -> int:
        """That a state holds for each node at each snapshot."""

    @abstractmethod
    def begin(self, start: Start) -> State: ...

    def begin_warm(self, start: WarmStart) -> State:
        return self.begin(Start([mode.memberships for mode in start.modes], start.likelihood))

    def start_at(self, memberships: Sequence[np.ndarray]) -> Start:
        """At the densities between each mode's roles, with memberships pulled off the corners."""
        likelihood = fitted_to(self.likelihood, memberships, self.resources.n_threads)
        return Start(list(map(off_the_corners, memberships)), likelihood)

    def start_beside(self, memberships: Sequence[np.ndarray], earlier: Estimate) -> Start:
        """With an earlier fit's law of counts. That is worth far more to the bound than roles are,
        so a rival that had yet to learn it would be given up."""
        start = self.start_at(memberships)
        by_term = zip(start.likelihood.terms, earlier.likelihood.terms, strict=True)
        terms = (replace(new, law=old.law) if old.law.counts else new for new, old in by_term)
        return start._replace(likelihood=start.likelihood.with_terms(terms))

    def begin_anew(self, memberships: Sequence[np.ndarray], earlier: Estimate) -> State:
        """With nothing else of an earlier fit than that law and its ρ, as first guesses."""
        persistence = max(mode.prior.persistence for mode in earlier.modes)
        return self.begin(self.start_beside(memberships, earlier)._replace(persistence=persistence))

    def begin_renumbered(self, estimate: Estimate, orders: Sequence[np.ndarray]) -> State:
        """Each snapshot's roles are put in an order of their own: by mode, (T, K)."""
        return self.begin(self.start_at(relabelled(estimate.memberships, orders)))

    @abstractmethod
    def step(self, state: Any, tol: float) -> None:
        """One iteration: extend the history, and judge the change."""

    def finish(self, state: Any) -> Estimate:
        return state.estimate

    def restore(self, saved: Saved) -> State:
        """From what `State.saved` gave."""
        return State(
            estimate=Estimate.restored(saved, self.density, self.family),
            trace=Trace.restored(saved),
            change=saved.number("change", 0, np.inf),
        )


def relative_change(new: float, old: float) -> float:
    return abs(new - old) / max(abs(new), 1.0)


def run_alone(
    solver: Solver,
    state: State,
    max_iter: int,
    tol: float,
    callback: Callable[[Progress], object] | None = None,
    gives_up: Callable[[Trace], bool] = lambda _: False,
) -> State:
    """Outside any search."""
    while not (state.has_ended(max_iter) or gives_up(state.trace)):
        solver.step(state, tol)
        if callback is not None:
            callback(
                Progress(0, 1, state.n_iterations, state.objective, state.change, solver.in_words)
            )
    return state

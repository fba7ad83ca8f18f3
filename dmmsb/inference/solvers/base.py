"""What the search asks of a solver, and what a solver knows between two iterations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from ..._saved import Arrays, Saved
from ...network.graph import Graph
from ...runtime.resources import Resources
from ..estimate import Estimate
from ..families import Family
from ..layout import Layout
from ..likelihood import Likelihood
from ..means import Means
from ..mode import GaussianMode, Mode, part_of_mode
from ..prior import DirichletPrior, Prior

EstimateT = TypeVar("EstimateT", bound=Estimate)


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
    layout: Layout  # of the first mode
    likelihood: Likelihood  # the data; each start has a copy with parameters of its own
    resources: Resources

    max_iter: ClassVar[int]
    tol: ClassVar[float]
    prior_type: ClassVar[type[Prior | DirichletPrior]]

    @property
    def graph(self) -> Graph:
        return self.likelihood.graph

    @property
    def layouts(self) -> list[Layout]:
        """By mode."""
        return [self.layout]

    @property
    @abstractmethod
    def family(self) -> type[Family]: ...

    @property
    @abstractmethod
    def trial_iterations(self) -> int | None:
        """For each start, before the best is chosen; None to run each to its end."""

    @abstractmethod
    def numbers_a_node(self, layout: Layout) -> int:
        """That a state holds for each node at each snapshot."""

    @abstractmethod
    def begin(self, start: Start) -> State: ...

    def begin_warm(self, start: WarmStart) -> State:
        return self.begin(Start([mode.memberships for mode in start.modes], start.likelihood))

    @abstractmethod
    def step(self, state: Any, tol: float) -> None:
        """One iteration: extend the history, and judge the change."""

    def has_lost(self, trial: Trace, rival: Trace) -> bool:
        """Whether a trial fell so far behind, at any iteration, that it need not go on."""
        return False

    def is_hopeless(self, run: Trace, target: float) -> bool:
        """Whether a run gains too slowly to reach this objective."""
        return False

    def finish(self, state: Any) -> Estimate:
        return state.estimate

    def restore_estimate(self, saved: Saved) -> Estimate:
        modes: list[Mode] = []
        for k, (layout, graph) in enumerate(zip(self.layouts, self.graph.by_mode, strict=True)):
            own, shape = part_of_mode(saved, k), graph.present.shape
            q = self.family.restored(own.part("q"), shape, layout)
            means = Means.restored(own, shape, layout)
            modes.append(Mode(q, means, self.prior_type.restored(own.part("prior"), shape, layout)))
        return Estimate(modes, self.likelihood.restored(saved.part("terms")))

    def restore(self, saved: Saved) -> State:
        """From what `State.saved` gave."""
        return State(
            estimate=self.restore_estimate(saved),
            trace=Trace.restored(saved),
            change=saved.number("change", 0, np.inf),
        )


def relative_change(new: float, old: float) -> float:
    return abs(new - old) / max(abs(new), 1.0)

"""What a term asks of the law that makes an edge from a pair's value, u_i' B v_j."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from ...._saved import Arrays, Saved
from ....network.graph import Graph
from ...families import NonEdges
from ...layout import Layout
from ...means import PairMeans, Totals
from ..ties.pasts import FormerTies


class Law(ABC):
    """A law never changes. Wherever B is an argument, it is (T, K, K)."""

    name: ClassVar[str]  # in saved files
    counts: ClassVar[bool]  # whether it reads an edge's weight as a count
    is_rate: ClassVar[bool] = False  # whether a pair's value has no upper limit
    is_expanded: ClassVar[bool] = False  # whether a non-edge's log(1 - p) is cut to a polynomial
    damping: ClassVar[float]  # of the nodes' Newton step
    bounds: ClassVar[tuple[float, float]]  # on B during a fit
    limits: ClassVar[tuple[float, float]]  # on B in any model
    former_ties: ClassVar[FormerTies]
    has_parameter: ClassVar[bool] = False  # of its own, which `refitted` learns
    # For readers
    description: ClassVar[str]  # of the edges
    unit: ClassVar[str]  # of B, in one word
    caption: ClassVar[str]  # of B in a plot
    meaning: ClassVar[str]  # of an entry of B, in full

    @property
    def kernel(self) -> str:
        """The name of its header in src/edges/laws."""
        return self.name

    @property
    def parameter(self) -> float:
        """As its kernel takes it."""
        return 0.0

    @property
    def event_share(self) -> float:
        """The factor on a pair's value that gives what its kernel takes."""
        return 1.0

    def of_each_event(self) -> float:
        """What the log-likelihood has for each event, beside the kernel's terms."""
        return 0.0

    @abstractmethod
    def after_a_tie(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For a pair that was linked, and keeps that with these probabilities: what is carried
        into the kernel's value for each of its count, and the factor on its own value."""

    def missed_events(
        self, kept: np.ndarray, was_linked: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """For some edges, how many more events each would stand for if `after_a_tie` were exact."""
        return np.zeros(len(values))

    def refitted(self, counts: np.ndarray, values: np.ndarray, weights: np.ndarray) -> Self:
        """With the parameter that suits some edges that have these values."""
        return self

    @abstractmethod
    def non_edges(
        self,
        graph: Graph,
        means: PairMeans,
        totals: Sequence[Totals],
        B: np.ndarray,
        n_threads: int,
        nodes: np.ndarray | None = None,
    ) -> NonEdges:
        """All pairs as non-edges, for the kernel to correct. `totals` are by mode. It need be
        right only for `nodes`."""

    @abstractmethod
    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The denominator of the update of B, whose numerator is `events`."""

    @abstractmethod
    def link(self, B: np.ndarray) -> np.ndarray:
        """η, the scale on which B may drift."""

    @abstractmethod
    def inverse_link(self, eta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def dispersion(self, B: np.ndarray) -> np.ndarray | float:
        """The variance of the number of events, over its mean."""

    def exact(
        self, graph: Graph, B: np.ndarray, states: np.ndarray, layout: Layout, n_threads: int
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The log-likelihood of each snapshot and its gradient (T, N, d), where ties have no
        memory, if the law has a better way to them than the edge kernel."""
        return None

    def unabridged(self) -> "Law":
        """The same model, without any short cut that a fit may take."""
        return self

    def constant(self, graph: Graph) -> np.ndarray:
        """The part of each snapshot's log-likelihood that no parameter changes."""
        return np.zeros(len(graph.present))

    def one_role_objective(self, graph: Graph) -> float | None:
        """The objective of a fit with one role, where that has a closed form."""
        return None

    @abstractmethod
    def probability(self, value: np.ndarray) -> np.ndarray:
        """That a pair with this value has an edge."""

    def log_probability(self, observed: np.ndarray, value: np.ndarray) -> np.ndarray:
        """Of what was observed for each pair. It is floored, so no one pair decides a score."""
        p = self.probability(value).clip(1e-12, 1 - 1e-6)
        return np.log(np.where(observed != 0, p, 1 - p))

    def log_weights(self, observed: np.ndarray, value: np.ndarray) -> np.ndarray:
        """The same, but perhaps less a part that no parameter changes."""
        return self.log_probability(observed, value)

    @abstractmethod
    def draw(
        self, u: np.ndarray, B: np.ndarray, v: np.ndarray, directed: bool, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sources and targets of one snapshot, from features (N, K) and its B (K, K)."""

    def saved(self) -> Arrays:
        return {}

    def restored(self, saved: Saved) -> Self:
        return self

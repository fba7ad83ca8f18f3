"""What the collapsed solver asks of an edge model.

A pair's value is u_i' B v_j, where u and v are the memberships, times the node's activity as
sender and as receiver if the model has activities.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..graph import Graph
from ..points import Expected


class Background(NamedTuple):
    """Every ordered pair of present nodes, taken as a non-edge. See EdgeTerms in kernels.h."""

    sums: Sequence[np.ndarray]
    second: np.ndarray
    over_n: np.ndarray
    log_likelihood: np.ndarray  # (T,)


class EdgeModel(Protocol):
    @property
    def law(self) -> str:
        """The name of its kernel."""

    @property
    def counts(self) -> bool: ...

    @property
    def has_activity(self) -> bool: ...

    @property
    def damping(self) -> float: ...

    def background(
        self, graph: Graph, memberships: np.ndarray, expected: Expected, B: np.ndarray, threads: int
    ) -> Background: ...

    def trials(self, B: np.ndarray, events: np.ndarray, exposure: np.ndarray) -> np.ndarray:
        """The denominator of the update of B, whose numerator is `events`."""

    def bounded(self, B: np.ndarray) -> np.ndarray:
        """B within the bounds that the kernel needs."""

    def probability(self, value: np.ndarray) -> np.ndarray:
        """That a pair with this value has an edge."""

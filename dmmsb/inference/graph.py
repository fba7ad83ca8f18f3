"""A network as the kernels see it: positions only, listed from both ends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..network.links import Links


@dataclass(frozen=True, eq=False)
class Graph:
    """Side 0 is outgoing and side 1 incoming. An undirected graph has one side."""

    edges: tuple[Links, ...]
    hidden: tuple[Links, ...]
    present: np.ndarray  # (T, N) bool

    @classmethod
    def build(cls, edges: Links, hidden: Links, present: np.ndarray, directed: bool) -> Graph:
        present = np.ascontiguousarray(present)
        if not directed:
            return cls((edges,), (hidden,), present)
        incoming = hidden.transposed() if len(hidden) else hidden
        return cls((edges, edges.transposed()), (hidden, incoming), present)

    def repeated(self, n: int) -> Graph:
        """All snapshots, `n` times over."""
        edges, hidden = (
            tuple(side.repeated(n) for side in sides) for sides in (self.edges, self.hidden)
        )
        return Graph(edges, hidden, np.tile(self.present, (n, 1)))

    @property
    def directed(self) -> bool:
        return len(self.edges) == 2

    @property
    def share(self) -> float:
        """Turns a sum over ordered pairs into one in which each pair counts once."""
        return 1.0 if self.directed else 0.5

    @cached_property
    def n_present(self) -> np.ndarray:
        return np.count_nonzero(self.present, axis=1)

    @cached_property
    def ever_present(self) -> np.ndarray:
        """(T, N), alike at every snapshot."""
        return np.tile(self.present.any(axis=0), (len(self.present), 1))

    @cached_property
    def degrees(self) -> np.ndarray:
        """Edges on all sides, (T, N)."""
        return np.sum([side.degrees() for side in self.edges], axis=0)

    @cached_property
    def density(self) -> float:
        """The mean value of an observed pair."""
        n = self.n_present
        edges = self.edges[0]
        total = len(edges) if edges.weight is None else edges.weight.sum()
        return float(total / max(int((n * (n - 1)).sum()) - len(self.hidden[0]), 1))

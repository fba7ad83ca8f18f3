"""A network as the kernels see it: positions only, listed from both ends."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..network import Network
from ..network.links import Links, Triples


@dataclass(frozen=True, eq=False)
class Graph:
    """Side 0 is outgoing and side 1 incoming. An undirected graph has one side."""

    outgoing: Links
    unobserved: Links  # by source
    present: np.ndarray  # (T, N) bool
    directed: bool
    relevance: np.ndarray | None = None  # of each edge to the search, where pair covariates differ

    @classmethod
    def of(cls, network: Network, counts: bool = False) -> Graph:
        """With `counts`, an edge keeps its weight."""
        edges = network._edges if counts else network._edges.unweighted()
        return cls(edges, network._hidden, np.ascontiguousarray(network.present), network.directed)

    @classmethod
    def without_edges(cls, present: np.ndarray, directed: bool) -> Graph:
        return cls(Links.empty(present.shape), Links.empty(present.shape), present, directed)

    def with_relevance(self, relevance: np.ndarray) -> Graph:
        graph = replace(self, relevance=relevance)
        vars(graph)["edges"] = self.edges  # listing them by target again would take time and memory
        return graph

    @cached_property
    def all_observed(self) -> Graph:
        """With the unobserved pairs as non-edges."""
        return replace(self, unobserved=Links.empty(self.present.shape))

    def snapshot(self, t: int) -> Graph:
        edges, unobserved = self.outgoing.snapshot(t), self.unobserved.snapshot(t)
        return Graph(edges, unobserved, self.present[t : t + 1], self.directed)

    def repeated(self, n: int) -> Graph:
        """All snapshots, `n` times over."""
        edges, unobserved = self.outgoing.repeated(n), self.unobserved.repeated(n)
        return Graph(edges, unobserved, np.tile(self.present, (n, 1)), self.directed)

    def hiding(self, triples: Triples) -> Graph:
        """With these pairs unobserved as well."""
        unobserved = self.unobserved.including(triples, both_ways=not self.directed)
        return Graph(self.outgoing.without(unobserved), unobserved, self.present, self.directed)

    @property
    def softened(self) -> Graph:
        """For the search, with the logarithms of the counts. Where every pair links, only those
        tell roles apart; and the counts themselves would let a few heavy pairs decide.
        Each edge is weighted by its relevance too."""
        is_plain = self.outgoing.weight is None and self.relevance is None
        return self if is_plain else self._reweighted

    @cached_property
    def _reweighted(self) -> Graph:
        weights = np.log1p(self.outgoing.weights())
        if self.relevance is not None:
            weights *= self.relevance
        weights /= weights.mean()  # so that they are worth as much as so many binary edges
        return replace(self, outgoing=replace(self.outgoing, weight=weights), relevance=None)

    def is_observed(self, t: int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        both = self.present[t, i] & self.present[t, j]
        return both & ~self.unobserved.has(t, i, j) if len(self.unobserved) else both

    @cached_property
    def edges(self) -> tuple[Links, ...]:
        """By side."""
        return self.by_side(self.outgoing)

    @cached_property
    def hidden(self) -> tuple[Links, ...]:
        """The unobserved pairs, by side."""
        return self.by_side(self.unobserved)

    def by_side(self, links: Links) -> tuple[Links, ...]:
        if not self.directed:
            return (links,)
        return links, links.transposed() if len(links) else links

    @property
    def n_sides(self) -> int:
        return 2 if self.directed else 1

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
    def share_with_edges(self) -> float:
        """Of the nodes that are present, over all snapshots."""
        return np.count_nonzero(self.degrees) / max(int(self.n_present.sum()), 1)

    @cached_property
    def n_observed(self) -> np.ndarray:
        """Ordered pairs that were observed, (T,)."""
        return self.n_present * (self.n_present - 1) - self.unobserved.degrees().sum(axis=1)

    @cached_property
    def n_events(self) -> np.ndarray:
        """The total weight of the ordered pairs, (T,)."""
        return self.outgoing.strengths().sum(axis=1)

    @cached_property
    def share_linked(self) -> float:
        """Of the observed pairs."""
        return len(self.outgoing) / max(int(self.n_observed.sum()), 1)

    @cached_property
    def density(self) -> float:
        """The mean value of an observed pair."""
        edges = self.outgoing
        total = len(edges) if edges.weight is None else edges.weight.sum()
        return float(total / max(int(self.n_observed.sum()), 1))

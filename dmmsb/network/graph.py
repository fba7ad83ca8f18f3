"""A network as the kernels see it: positions only, listed from both ends."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .clock import Clock
from .links import Links, Triples


@dataclass(frozen=True, eq=False)
class Graph:
    """Side 0 is outgoing and side 1 incoming. An undirected graph has one side.

    A two-mode graph is directed, from its first nodes to the rest, and has no other pairs.
    """

    outgoing: Links
    unobserved: Links  # by source
    present: np.ndarray  # (T, N) bool
    directed: bool
    n_sources: int | None = None  # if it has two modes
    relevance: np.ndarray | None = None  # of each edge to the search, where pairs' factors differ
    own_clock: Clock | None = None

    @cached_property
    def clock(self) -> Clock:
        return self.own_clock or Clock.even(len(self.present))

    def without_edges(self, present: np.ndarray) -> Graph:
        """One of the same kind, in which all pairs of these nodes are observed."""
        return self._with(Links.empty(present.shape), Links.empty(present.shape), present)

    def _with(
        self, edges: Links, unobserved: Links, present: np.ndarray, clock: Clock | None = None
    ) -> Graph:
        return Graph(edges, unobserved, present, self.directed, self.n_sources, own_clock=clock)

    def with_relevance(self, relevance: np.ndarray) -> Graph:
        graph = replace(self, relevance=relevance)
        vars(graph)["edges"] = self.edges  # listing them by target again would take time and memory
        return graph

    @cached_property
    def all_observed(self) -> Graph:
        """With the unobserved pairs as non-edges."""
        return replace(self, unobserved=Links.empty(self.present.shape))

    def snapshot(self, t: int) -> Graph:
        return self.between(t, t + 1)

    def between(self, first: int, end: int) -> Graph:
        """The snapshots from `first` to just before `end`."""
        if (first, end) == (0, len(self.present)):
            return self
        edges, unobserved = (one.between(first, end) for one in (self.outgoing, self.unobserved))
        return self._with(
            edges, unobserved, self.present[first:end], self.clock.taken(np.arange(first, end))
        )

    def repeated(self, n: int) -> Graph:
        """All snapshots, `n` times over."""
        edges, unobserved = self.outgoing.repeated(n), self.unobserved.repeated(n)
        times = np.tile(np.arange(len(self.present)), n)
        return self._with(edges, unobserved, self.present[times], self.clock.taken(times))

    def hiding(self, triples: Triples) -> Graph:
        """With these pairs unobserved as well."""
        t, i, j = triples
        are_there = self.present[t, i] & self.present[t, j]
        triples = t[are_there], i[are_there], j[are_there]
        unobserved = self.unobserved.including(triples, both_ways=not self.directed)
        return self._with(self.outgoing.without(unobserved), unobserved, self.present, self.clock)

    @property
    def is_two_mode(self) -> bool:
        return self.n_sources is not None

    @property
    def has_reverse_ties(self) -> bool:
        return self.directed and not self.is_two_mode

    @property
    def n_selves(self) -> int:
        """Among the nodes that can receive from a node, the number that are that node."""
        return 0 if self.is_two_mode else 1

    @property
    def modes(self) -> tuple[slice, ...]:
        """The nodes of each. The first can send, and the last can receive."""
        N, first_target = self.present.shape[1], self.n_sources
        if first_target is None:
            return (slice(0, N),)
        return slice(0, first_target), slice(first_target, N)

    def in_one_numbering(self, positions: list[np.ndarray]) -> np.ndarray:
        """From positions within each mode to positions among all nodes. A -1 stays as it is."""
        by_mode = zip(positions, self.modes, strict=True)
        return np.concatenate(
            [np.where(own < 0, -1, own + mode.start) for own, mode in by_mode], axis=None
        )

    @property
    def by_mode(self) -> tuple[Graph, ...]:
        """Each mode's nodes, with their partners in the other as `Links.of_one_mode` gives them."""
        return self._two_modes if self.is_two_mode else (self,)

    @cached_property
    def _two_modes(self) -> tuple[Graph, ...]:
        found = []
        for side, own in enumerate(self.modes):
            first_partner = self.modes[1 - side].start
            edges = self.edges[side].of_one_mode(own, first_partner)
            hidden = self.hidden[side].of_one_mode(own, first_partner)
            present, clock = self.present[:, own].copy(), replace(self.clock, timing=())
            found.append(Graph(edges, hidden, present, directed=False, own_clock=clock))
        return tuple(found)

    @cached_property
    def ends_present(self) -> tuple[np.ndarray, np.ndarray]:
        """Who is present and can send, and who is present and can receive, each (T, N)."""
        if self.n_sources is None:
            return self.present, self.present
        is_source = np.arange(self.present.shape[1]) < self.n_sources
        return self.present & is_source, self.present & ~is_source

    def is_pair(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Whether i could link to j at all."""
        return i != j if self.n_sources is None else (i < self.n_sources) & (j >= self.n_sources)

    def ends_among(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the nodes that can send, and those that can receive."""
        return nodes[nodes < self.modes[0].stop], nodes[nodes >= self.modes[-1].start]

    def n_pairs_among(self, nodes: np.ndarray) -> int:
        """Ordered ones."""
        senders, receivers = self.ends_among(nodes)
        return len(senders) * (len(receivers) - self.n_selves)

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
        weights /= weights.sum() / max(len(weights), 1)  # worth as much as so many binary edges
        return replace(self, outgoing=replace(self.outgoing, weight=weights), relevance=None)

    def is_observed(self, t: int | np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        both = self.ends_present[0][t, i] & self.ends_present[1][t, j]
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
    def strengths(self) -> list[np.ndarray]:
        """The total weight of each node's edges, by side, (T, N)."""
        return [side.strengths() for side in self.edges]

    @cached_property
    def by_timing_alone(self) -> list[np.ndarray]:
        """By side, (T, N, windows + 1). Degrees d and d' lead one to expect d d' / D edges between
        two nodes, times their overlap. That is the dot product of their rows but for the last
        column, whose product is d d' / D itself."""
        found = []
        for timing, degrees in zip(self.clock.timing, self.strengths, strict=False):
            rows = np.ones((*degrees.shape, timing.shape[2] + 1), dtype=np.float32)
            rows[..., :-1] = timing
            rows *= (degrees / np.sqrt(degrees.sum(axis=1, keepdims=True).clip(1e-300)))[..., None]
            found.append(rows)
        return found

    @cached_property
    def share_with_edges(self) -> float:
        """Of the nodes that are present, over all snapshots."""
        return np.count_nonzero(self.degrees) / max(int(self.n_present.sum()), 1)

    @cached_property
    def n_pairs(self) -> np.ndarray:
        """Ordered ones, of present nodes, (T,)."""
        senders, receivers = (np.count_nonzero(end, axis=1) for end in self.ends_present)
        return senders * (receivers - self.n_selves)

    @cached_property
    def n_observed(self) -> np.ndarray:
        """Ordered pairs that were observed, (T,)."""
        return self.n_pairs - self.unobserved.sizes()

    @property
    def n_ties(self) -> float:
        """The edges of all snapshots. An undirected one counts once."""
        return self.share * len(self.outgoing)

    @cached_property
    def n_events(self) -> np.ndarray:
        """The total weight of the ordered pairs, (T,)."""
        return self.outgoing.totals()

    @cached_property
    def share_linked(self) -> float:
        """Of the observed pairs."""
        return len(self.outgoing) / max(int(self.n_observed.sum()), 1)

    @cached_property
    def density(self) -> float:
        """An observed pair's mean value, at a level of one. Half an edge stands in for none."""
        edges = self.outgoing
        total = len(edges) if edges.weight is None else edges.weight.sum()
        return float((total or 0.5) / (self.n_observed @ self.clock.levels or 1))

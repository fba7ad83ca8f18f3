"""What is known around one snapshot, of any pair, apart from that pair's own state in it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._native.histories import Histories, common_neighbours, weighted_histories
from ..network.graph import Graph
from ..network.links import Links
from .history import WINDOW
from .logs import Log

_TIE_DECAY, _FAINTEST_TIE = 0.7, 0.01
_ACTIVITY_DECAY = 0.5
_MOST_OTHER_RELATIONS = 8
_N_WAYS = 4  # of drawing a non-edge


@dataclass
class Surroundings:
    graph: Graph
    time: int  # a forecast's is one past the last snapshot that it may see
    is_forecast: bool  # or else it sees later snapshots too, and the other pairs of its own
    n_threads: int
    other_relations: Sequence[Graph] = ()
    weighted: Links | None = None  # the graph's edges, if they have weights or repeats

    @classmethod
    def of(cls, log: Log, layer: int, time: int, is_forecast: bool, n_threads: int) -> Surroundings:
        """The other relations serve as clues to this one; or the busiest of them do."""
        others = [graph for position, graph in enumerate(log.graphs) if position != layer]
        others = sorted(others, key=lambda graph: -len(graph.outgoing))[:_MOST_OTHER_RELATIONS]
        edges = log.edges(layer)
        weighted = None if edges.weight is None else edges
        return cls(log.graphs[layer], time, is_forecast, n_threads, others, weighted)

    @cached_property
    def _span(self) -> range:
        if self.is_forecast:
            return range(max(self.time - WINDOW, 0), self.time)
        end = min(self.time + WINDOW // 2 + 1, len(self.graph.present))
        return range(max(self.time - WINDOW // 2, 0), end)

    @cached_property
    def _other_times(self) -> np.ndarray:
        return np.array([t for t in self._span if t != self.time], dtype=np.int64)

    def _fades(self, decays: np.ndarray) -> np.ndarray:
        """The weight of each other snapshot, which is one for the nearest: (times, decays)."""
        return decays ** self.graph.clock.distances(self.time, self._other_times)[:, None]

    def _by_time(self, decay: float) -> np.ndarray:
        """The same for one decay, with a zero for its own snapshot."""
        found = np.zeros(len(self._span))
        found[self._other_times - self._span.start] = self._fades(np.array(decay))[:, 0]
        return found

    def histories(
        self, i: np.ndarray, j: np.ndarray, decays: np.ndarray, relation: Graph | None = None
    ) -> Histories:
        """In its own relation, or in another."""
        whole, times = relation or self.graph, self._other_times - self._span.start
        if whole not in self._nearby:
            self._nearby[whole] = whole.between(self._span.start, self._span.stop)
        graph, fades = self._nearby[whole], self._fades(decays)
        if relation or len(graph.unobserved) or not graph.present.all():
            return weighted_histories(graph, i, j, times, fades, self.n_threads)
        # Most pairs have never linked, and all of those have the same history.
        found = Histories(np.zeros((len(i), len(decays))), np.outer(i != j, fades.sum(axis=0)))
        tied = self.ties.has(0, i, j)
        looked_up = weighted_histories(graph, i[tied], j[tied], times, fades, self.n_threads)
        found.links[tied] = looked_up.links
        return found

    @cached_property
    def _nearby(self) -> dict[Graph, Graph]:
        """The snapshots that count, as the kernel needs a place for each node at each."""
        return {}

    @cached_property
    def recent_degrees(self) -> list[np.ndarray]:
        """By side, (N,): the mean over the nearer of the other snapshots that a node attended."""
        by_time = self._by_time(_ACTIVITY_DECAY)
        attended = (by_time @ self.graph.present[self._span.start : self._span.stop]).clip(1e-300)
        t, *ends = self.graph.outgoing.between(self._span.start, self._span.stop).triples()
        return [
            np.bincount(end, by_time[t], len(attended)) / attended
            for end in ends[: self.graph.n_sides]
        ]

    @cached_property
    def ties(self) -> Links:
        """All pairs that linked, either way, in one snapshot. Nearer edges make a stronger tie."""
        first, end = self._span.start, self._span.stop
        t, i, j = self.graph.outgoing.between(first, end).triples()
        ages = self.graph.clock.distances(self.time, np.array(self._span))
        strengths = np.maximum(_TIE_DECAY**ages, _FAINTEST_TIE)[t]
        shape = 1, self.graph.present.shape[1]
        ties = Links.build(shape, (0 * t, i, j), strengths, both_ways=self.graph.directed)
        return replace(ties, weight=ties.weights())

    @cached_property
    def strengths(self) -> np.ndarray:
        """The sum of each node's ties, (N,)."""
        return self.ties.strengths()[0]

    @cached_property
    def volumes(self) -> Links:
        """Each pair's weights at the other snapshots, as multiples of the usual one, in one
        snapshot. Nearer edges count for more."""
        assert self.weighted is not None
        edges = self.weighted.between(self._span.start, self._span.stop)
        (t, i, j), weights = edges.triples(), np.abs(edges.weights())
        usual = np.median(weights) if len(weights) else 1
        fades = self._by_time(_TIE_DECAY)[t]
        return Links.build((1, edges.n_nodes), (0 * t, i, j), fades * weights / usual)

    def shared(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Common neighbours, among which a busy one counts for less."""
        return common_neighbours(self.ties, 1 / (self.strengths + 1), i, j, self.n_threads)

    @cached_property
    def _wedges(self) -> np.ndarray:
        """What each node adds to the sum of `shared` over all ordered pairs."""
        return self.strengths**2 / (self.strengths + 1)

    @property
    def total_shared(self) -> float:
        return float(self._wedges.sum())

    def draw_by_shared(self, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Ordered pairs, with chances in proportion to `shared`. Both ends may be one node."""
        ties, n = self.ties, n if len(self.ties) else 0
        centres = np.repeat(
            np.arange(ties.n_nodes), rng.multinomial(n, self._wedges / (self.total_shared or 1))
        )
        cumulative = np.append(0, ties.weights().cumsum())
        first, end = ties.start[centres], ties.start[centres + 1]
        drawn = np.searchsorted(cumulative, rng.uniform(cumulative[first], cumulative[end], (2, n)))
        i, j = ties.node[(drawn - 1).clip(first, end - 1)].astype(np.int64)
        return i, j


class Examples(NamedTuple):
    """Observed pairs of one snapshot that stand for all, for a regression to learn from."""

    sources: np.ndarray
    targets: np.ndarray
    is_edge: np.ndarray
    weights: np.ndarray  # how many pairs each stands for

    def where(self, chosen: np.ndarray) -> Examples:
        return Examples(*(column[chosen] for column in self))


def draw_examples(around: Surroundings, n: int, rng: np.random.Generator) -> Examples:
    """About n non-edges, and at most half as many edges."""
    graph, t = around.graph, around.time
    _, i, j = graph.outgoing.snapshot(t).triples()
    once = np.flatnonzero(graph.directed | (i < j))
    chosen = rng.choice(once, min(len(once), n // 2), replace=False)
    edge_weights = np.full(len(chosen), len(once) / max(len(chosen), 1))

    a, b, weights = draw_pairs(around, graph.present[t], n, rng)
    usable = graph.is_observed(t, a, b) & ~graph.outgoing.has(t, a, b)
    return Examples(
        sources=np.concatenate([i[chosen], a[usable]], dtype=np.int64),
        targets=np.concatenate([j[chosen], b[usable]], dtype=np.int64),
        is_edge=np.arange(len(chosen) + usable.sum()) < len(chosen),
        weights=np.concatenate([edge_weights, graph.share * weights[usable]]),
    )


def draw_pairs(
    around: Surroundings, present: np.ndarray, n: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ordered pairs of distinct present nodes, and how many each stands for.

    Few pairs of a sparse network have any clue, so most are drawn where the clues are: between
    busy nodes, on ties at other times, and across common neighbours.
    """
    graph, ties, each_way = around.graph, around.ties, n // _N_WAYS
    ends = graph.ends_among(np.flatnonzero(present))
    n_ordered = len(ends[0]) * len(ends[1])
    if n_ordered <= n:
        i, j = ends[0].repeat(len(ends[1])), np.tile(ends[1], len(ends[0]))
        return i[i != j], j[i != j], np.ones(np.count_nonzero(i != j))
    busy = np.zeros((2, len(present)))
    for shares, nodes in zip(busy, ends, strict=True):
        shares[nodes] = around.strengths[nodes] + 0.1
        shares /= shares.sum()
    on_ties = rng.integers(len(ties) or 1, size=each_way if len(ties) else 0)
    i, j = np.hstack(
        [
            [rng.choice(nodes, each_way) for nodes in ends],
            [rng.choice(len(present), each_way, p=shares) for shares in busy],
            ties.triples_at(on_ties)[1:],
            around.draw_by_shared(each_way, rng),
        ]
    )
    is_pair = graph.is_pair(i, j) & present[i] & present[j]
    i, j = i[is_pair], j[is_pair]
    chances = 1 / n_ordered + busy[0, i] * busy[1, j] + ties.has(0, i, j) / (len(ties) or 1)
    chances += around.shared(i, j) / (around.total_shared or 1)
    return i, j, 1 / (each_way * chances)

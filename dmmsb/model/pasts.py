"""What the pairs of a graph have to remember. None of it depends on a parameter."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..network.clock import Clock
from ..network.graph import Graph
from ..network.links import Links, Triples
from .attendance import Attendance
from .urn import PairPast, Tally, Urn

_PAIRS_AN_EDGE = 50  # at most, in a sweep
_EDGES_IN_A_SAMPLE, _MOST_CELLS, _LEAST_PAIRS = 3000, 40_000, 300


class Forgetting(NamedTuple):
    """A graph and an urn, as the kernels follow its pairs."""

    graph: Graph
    period: int
    decays: np.ndarray  # (T,): over the step to each snapshot
    fades: np.ndarray
    fade: float
    reverse_share: float
    uses_reverse: bool


class Sequences(NamedTuple):
    """Of some pairs at all snapshots, (T, pairs). `is_observed` may have one column for all."""

    edges: np.ndarray
    reverse: np.ndarray  # the pair's own state, where it has no observed reverse
    is_observed: np.ndarray
    has_reverse: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, graph: Graph, i: np.ndarray, j: np.ndarray) -> Sequences:
        t, i, j = np.broadcast_arrays(np.arange(len(graph.present))[:, None], i, j)
        edges, is_observed = graph.outgoing.values((t, i, j)), graph.is_observed(t, i, j)
        has_reverse, reverse = np.zeros(t.shape, dtype=bool), edges
        if graph.has_reverse_ties:
            has_reverse = graph.is_observed(t, j, i)
            reverse = np.where(has_reverse, graph.outgoing.values((t, j, i)), edges)
        is_alike = (is_observed == is_observed[:, :1]).all()
        is_observed = is_observed[:, :1] if is_alike else is_observed
        return cls(edges, reverse, is_observed, has_reverse, graph.clock.steps)

    def pasts(self, urn: Urn, cells: np.ndarray | slice) -> PairPast:
        """At these positions in the flattened arrays."""
        tally, found = Tally(urn), np.empty((3, *self.edges.shape))
        for t, step in enumerate(self.steps):
            found[0, t], found[1, t], found[2, t] = tally.after(step)
            tally.observe(self.edges[t], self.reverse[t], self.is_observed[t])
        return PairPast(*(one.ravel()[cells] for one in found))


class Sample(NamedTuple):
    """Observed cells of some pairs. The arrays after `cells` have an entry for each."""

    sequences: Sequences
    cells: np.ndarray | slice
    triples: Triples
    edges: np.ndarray
    reverse: np.ndarray
    has_reverse: np.ndarray
    heaviest_before: np.ndarray  # of the pair's earlier counts, either way
    # How many pairs that ever link each stands for. None if no others were drawn; there are then
    # only the cells with an edge either way, then or before.
    weights: np.ndarray | None = None


@dataclass(eq=False)
class Pasts:
    graph: Graph
    period: int  # each run of so many snapshots is a network of its own
    prelude: Graph | None = None  # earlier snapshots, which are only remembered

    @cached_property
    def whole(self) -> Graph:
        """With the prelude."""
        if self.prelude is None:
            return self.graph
        parts = self.prelude, self.graph
        edges = Links.stacked([one.outgoing for one in parts])
        hidden = Links.stacked([one.unobserved for one in parts])
        present = np.vstack([one.present for one in parts])
        clock = replace(Clock.even(len(present)), steps=np.hstack([a.clock.steps for a in parts]))
        return Graph(edges, hidden, present, self.graph.directed, self.graph.n_sources, None, clock)

    @property
    def n_earlier(self) -> int:
        return 0 if self.prelude is None else len(self.prelude.present)

    def after(self, earlier: Pasts, places: np.ndarray, n_snapshots: int) -> Pasts:
        """For a graph that begins with the last snapshot of an earlier one, whose nodes have these
        places in it. So many snapshots before that one are remembered too."""
        (T, _), N = earlier.whole.present.shape, self.graph.present.shape[1]
        if not min(n_snapshots, T - 1):
            return self
        old = earlier.whole.between(max(T - 1 - n_snapshots, 0), T - 1)
        present = np.zeros((len(old.present), N), dtype=bool)
        present[:, places] = old.present
        edges, hidden = (one.renumbered(places, N) for one in (old.outgoing, old.unobserved))
        prelude = Graph(edges, hidden, present, old.directed, self.graph.n_sources, None, old.clock)
        found = Pasts(self.graph, self.period + len(present), prelude)
        found.whole.clock.steps[len(present)] = earlier.whole.clock.steps[-1]
        return found

    @cached_property
    def can_be_swept(self) -> bool:
        """Whether a visit to every pair takes about as long as the rest of an iteration."""
        graph = self.graph
        n_cells = len(graph.present) * graph.n_pairs_among(np.arange(graph.present.shape[1]))
        n_listed = len(graph.outgoing) + len(graph.unobserved) + 2 * graph.present.size
        return n_cells <= _PAIRS_AN_EDGE * n_listed

    @cached_property
    def attendance(self) -> Attendance:
        return Attendance(self.whole, self.period, self.n_earlier)

    @cached_property
    def partners(self) -> Links:
        """Of one snapshot: each pair that ever links, both ways."""
        t, i, j = self.whole.outgoing.triples()
        shape, is_one_way = (1, self.whole.outgoing.n_nodes), self.graph.directed
        return Links.build(shape, (0 * t, i, j), both_ways=is_one_way).unweighted()

    def forgetting(self, urn: Urn) -> Forgetting:
        steps, fade = self.whole.clock.steps, urn.fade
        uses_reverse = self.graph.has_reverse_ties and bool(urn.reverse_share or urn.reciprocity)
        forgets = urn.bond_decay**steps, fade**steps, fade
        return Forgetting(self.whole, self.period, *forgets, urn.reverse_share, uses_reverse)

    @cached_property
    def sample(self) -> Sample:
        """In a sparse network, a sample of the pairs that never link would say too little."""
        graph, rng = self.graph, np.random.default_rng(0)
        (T, N), n_ways = graph.present.shape, 1 + graph.has_reverse_ties
        _, i, j = graph.outgoing.triples()
        is_kept = (i + j) % (1 if self.can_be_swept else len(i) // (T * _MOST_CELLS) + 1) == 0
        linked = np.unique(np.minimum(i, j)[is_kept] * np.int64(N) + np.maximum(i, j)[is_kept])
        size = int(_EDGES_IN_A_SAMPLE * len(linked) / max(graph.share * is_kept.sum(), 1))
        size = max(min(size, _MOST_CELLS // (T * n_ways)), _LEAST_PAIRS)
        keys = np.sort(rng.permutation(linked)[:size])
        weights = np.ones(len(keys))
        if self.can_be_swept:
            others, n_others = _never_linked(graph, linked, size // 2, rng)
            stands_for = n_others / max(len(others), 1) * len(keys) / max(len(linked), 1)
            keys, weights = np.append(keys, others), np.append(weights, [stands_for] * len(others))
        i, j = np.divmod(keys, N)
        i, j = (np.append(i, j), np.append(j, i)) if graph.has_reverse_ties else (i, j)

        own = Sequences.of(graph, i, j)
        either = np.maximum(own.edges, own.reverse) * own.is_observed
        before = np.vstack([0 * either[:1], np.maximum.accumulate(either[:-1])])
        cells = np.flatnonzero(own.is_observed & (self.can_be_swept | (either + before > 0)))
        t, pair = np.divmod(cells, max(len(i), 1))
        of_cells = [one.take(cells) for one in (own.edges, own.reverse, own.has_reverse, before)]
        by_cell = weights.take(pair, mode="wrap") if self.can_be_swept else None
        chosen = slice(None) if len(cells) == own.edges.size else cells
        return Sample(own, chosen, (t, i[pair], j[pair]), *of_cells)._replace(weights=by_cell)


def _never_linked(
    graph: Graph, linked: np.ndarray, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """The keys of at most so many pairs that are not among these, and how many there are. A key
    has the smaller node first."""
    N = graph.present.shape[1]
    senders, receivers = graph.ends_among(np.arange(N))
    # Pairs are numbered row by row, as a list of them all would outweigh the edges.
    firsts = np.maximum(senders + 1, receivers[0])
    starts, (i, j) = np.append(0, (N - firsts).cumsum()), np.divmod(linked, N)
    n_free, n_free_before = starts[-1] - len(i), starts[i] + j - firsts[i] - np.arange(len(i))
    chosen = np.sort(rng.choice(n_free, min(size, n_free), replace=False))
    chosen += np.searchsorted(n_free_before, chosen, "right")
    i = np.searchsorted(starts, chosen, "right") - 1
    return i * N + firsts[i] + chosen - starts[i], int(n_free)


def pasts_at(graph: Graph, urn: Urn, triples: Triples) -> PairPast:
    """Of a flat list of pairs."""
    (t, i, j), N = triples, graph.present.shape[1]
    keys, pair = np.unique(i * np.int64(N) + j, return_inverse=True)
    return Sequences.of(graph, *np.divmod(keys, N)).pasts(urn, t * np.int64(len(keys)) + pair)

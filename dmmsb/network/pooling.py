"""A network by its spans: the edges that each holds, and the graphs that a fit takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._saved import Arrays, Saved, within
from .clock import Clock
from .data import graph_of, taken, with_node_sets, with_relations
from .graph import Graph
from .labelled import Network
from .links import Links
from .presence import distinct_rows, n_present
from .relations import Relation
from .spans import Spans, equal_parts, observed_snapshots
from .units import in_units

# A window must leave a node a real choice of partners, and each costs a number for every state.
_EDGES_A_WINDOW, _MOST_WINDOWS_IN_ALL = 100, 32


def pooled(network: Network, bounds: np.ndarray, labelled_by: np.ndarray) -> Network:
    """With a snapshot for each run. A pair's weights add up, a node is present if it ever is, and
    a pair is unobserved if it always is. Attributes come from the snapshots that give labels."""
    found, runs = taken(network, labelled_by), np.arange(len(labelled_by)).repeat(np.diff(bounds))
    times = network.time_axis.bounds
    extents = np.column_stack([times[labelled_by, 0], times[bounds[1:] - 1, 1]])
    axis = replace(found.time_axis, bounds=extents, covered=np.ones(len(extents)))
    node_sets = [
        replace(own, time_axis=axis, present=ever(whole.present, bounds))
        for own, whole in zip(found.node_sets, network.node_sets, strict=True)
    ]
    relations = [
        Relation(
            one.edges.pooled(runs, len(axis)),
            _always_hidden(network, one, bounds, runs),
            ever(one.observed[:, None], bounds)[:, 0],
        )
        for one in network.relations
    ]
    return with_relations(with_node_sets(found, node_sets), relations)


def ever(mask: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """From (T, N), for each run of snapshots."""
    if len(distinct_rows(mask)) == 1:
        return np.broadcast_to(mask[0], (len(bounds) - 1, mask.shape[1]))
    return np.logical_or.reduceat(mask, bounds[:-1])


def _always_hidden(
    network: Network, relation: Relation, bounds: np.ndarray, runs: np.ndarray
) -> Links:
    counts = (network.n_edges > 0) & relation.observed  # the other snapshots show nothing anyway
    hidden = relation.hidden.where(counts[relation.hidden.triples()[0]])
    hidden = hidden.pooled(runs, len(bounds) - 1)
    (run, i, j), present = hidden.triples(), network.all_present
    n_chances = np.add.reduceat(counts, bounds[:-1], dtype=int)[run]
    if len(distinct_rows(present)) > 1:
        firsts = np.append(0, hidden.sizes().cumsum())
        for t in np.flatnonzero(counts):
            own = slice(firsts[runs[t]], firsts[runs[t] + 1])
            n_chances[own] -= ~(present[t, i[own]] & present[t, j[own]])
    return hidden.where(hidden.weights() >= n_chances).unweighted()


@dataclass(frozen=True, eq=False)
class Pooling:
    network: Network
    spans: Spans
    given_units: tuple[float, ...] = ()  # by relation, if weights are counted

    @property
    def units(self) -> tuple[float, ...]:
        """By relation, the weight that counts as one."""
        return self.given_units or (1.0,) * len(self.network.relations)

    def saved(self) -> Arrays:
        return within("spans", self.spans.saved()) | {"units": np.array(self.units)}

    @classmethod
    def restored(cls, saved: Saved, network: Network) -> Pooling:
        units = saved.array("units", (len(network.relations),), 1e-300)
        spans = Spans.restored(saved.part("spans"), len(network.times))
        return cls(network, spans, tuple(units.tolist()))

    @cached_property
    def counted(self) -> Network:
        """`by_span`, with its weights as whole numbers."""
        return in_units(self.by_span, self.units)

    @cached_property
    def is_shared(self) -> bool:
        """Whether some span holds the edges of several snapshots."""
        return self.spans.are_shared(self.network)

    @cached_property
    def by_span(self) -> Network:
        if self.spans.are_snapshots:
            return self.network
        labelled_by = self.spans.first_with_edges(self.network)
        if self.is_shared:
            return pooled(self.network, self.spans.bounds, labelled_by)
        return taken(self.network, labelled_by, keeps_later_times=True)

    @property
    def middles(self) -> np.ndarray:
        """The snapshot that holds each span's middle edge, or else its first."""
        before, bounds = np.append(0, self.network.n_edges.cumsum()), self.spans.bounds
        found = np.searchsorted(before, (before[bounds[:-1]] + before[bounds[1:]]) / 2) - 1
        return np.maximum(found, bounds[:-1])

    @cached_property
    def windows(self) -> np.ndarray:
        """The bounds of shorter runs, within which a node is taken to be evenly busy."""
        n_edges, firsts = self.network.n_edges, []
        most = max(_MOST_WINDOWS_IN_ALL // len(self.spans), 2)
        for first, end in pairwise(self.spans.bounds):
            n_windows = min(n_edges[first:end].sum() // _EDGES_A_WINDOW, most)
            firsts.append(first + equal_parts(n_edges[first:end], n_windows)[:-1])
        return np.append(np.concatenate(firsts), len(n_edges))

    @cached_property
    def window_of(self) -> np.ndarray:
        """Each snapshot's, (T,)."""
        return np.repeat(np.arange(len(self.windows) - 1), np.diff(self.windows))

    def graph(self, layer: int | None, weighted: bool, by_degree: bool) -> Graph:
        """Of one relation by span, or of all together, with its clock. `by_degree` says that a
        node's edges show when it was busy, and not only its presence."""
        own, whole = (
            one.all_ties if layer is None else one.relations[layer]
            for one in (self.counted if weighted else self.by_span, self.network)
        )
        graph = graph_of(self.by_span, own, weighted)
        if not self.is_shared:
            graph.present[~observed_snapshots(self.by_span)] = False
            levels = _of_short_periods(graph, self.by_span)
            return replace(graph, own_clock=Clock(self.spans.steps, levels))
        # A level of one is that of an average snapshot, so B is for a snapshot whatever the spans.
        n_events = graph.n_events.sum() if weighted else len(whole.edges)
        usual = max(n_events, 1) / max(self.n_pairs @ (whole.edges.sizes() > 0), 1)
        levels = np.where(
            graph.n_events > 0, graph.n_events / graph.n_observed.clip(1) / usual, 1.0
        )
        timing = (
            self._timing_by_degree(whole.edges, own.edges)
            if by_degree
            else self._timing_by_presence()
        )
        return replace(graph, own_clock=Clock(self.spans.steps, levels, timing))

    @cached_property
    def n_pairs(self) -> np.ndarray:
        """Ordered ones, of present nodes, at each snapshot."""
        n = [n_present(one.present) for one in self.network.node_sets]
        return n[0] * (n[-1] if self.network.bipartite else n[0] - 1)

    @cached_property
    def _places(self) -> np.ndarray:
        """Of each snapshot's window among those of its span, (T,)."""
        return self.window_of - self.window_of[self.spans.bounds[self.spans.of_snapshots]]

    def _timing_by_degree(self, edges: Links, by_span: Links) -> list[np.ndarray]:
        """A pair counts once in a span, shared out among the snapshots at which it linked."""
        (S, N), R = by_span.shape, int(self._places.max()) + 1
        if R == 1:
            return []
        t, i, j = edges.triples()
        span, place = self.spans.of_snapshots[t], self._places[t]
        pair = by_span.find((span, i, j))
        weights = 1 / np.bincount(pair)[pair]
        of_all = _shares(np.bincount(span * R + place, weights, S * R).reshape(S, 1, R), 1 / R)
        found = []
        for end in (i, j) if self.network.directed else (i,):
            sums = np.bincount((span * N + end) * R + place, weights, S * N * R).reshape(S, N, R)
            found.append(_shares(sums, of_all))
            found[-1] /= np.sqrt(of_all.clip(1e-300))
        return found

    def _timing_by_presence(self) -> list[np.ndarray]:
        present, n_edges = self.network.all_present, self.network.n_edges
        if len(distinct_rows(present)) == 1:
            return []
        S, R = len(self.spans), int(self._places.max()) + 1
        attended, totals = np.zeros((S, present.shape[1], R)), np.zeros((S, 1, R))
        for t in np.flatnonzero(n_edges):
            attended[self.spans.of_snapshots[t], :, self._places[t]] += present[t]
            totals[self.spans.of_snapshots[t], :, self._places[t]] += 1
        found = attended / totals.clip(1)
        found *= np.sqrt(_shares(totals, 1 / R))
        return [found] * (2 if self.network.directed else 1)


def _shares(sums: np.ndarray, if_none: np.ndarray | float) -> np.ndarray:
    """Along the last axis, in place."""
    totals = sums.sum(axis=-1, keepdims=True)
    sums /= totals.clip(1e-300)
    np.copyto(sums, if_none, where=totals == 0)
    return sums


def _of_short_periods(graph: Graph, network: Network) -> np.ndarray:
    """Levels. Edges repeat, so a period that the data cover in part has more than that part of
    them. Its level is its density over that of the nearest whole one."""
    axis, levels = network.time_axis, np.ones(len(graph.present))
    densities = graph.n_events / graph.n_observed.clip(1)
    whole = np.flatnonzero(axis.are_whole & (densities > 0))
    for t in np.flatnonzero(~axis.are_whole & (densities > 0)) if len(whole) else ():
        levels[t] = min(densities[t] / densities[whole[np.abs(whole - t).argmin()]], 1)
    return levels

"""Nodes that exist in one snapshot only, as bills do, take turns in a few slots.

A fit then holds a state for each slot and snapshot, and not for each node and snapshot. Nothing
carries over from a slot's holder to the next: that mode has no persistence, and ties no memory.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..network.attributes import time_rows
from ..network.graph import Graph
from ..network.links import Links, rows_by_time

_NEARLY_ALL = 0.8  # of a mode's states; the rest lose what their other snapshots would tell


def passing_modes(graph: Graph) -> list[bool]:
    """For each mode, whether its nodes pass through a two-mode network in this way."""
    if not graph.is_two_mode or len(graph.present) == 1:
        return [False] * len(graph.modes)
    n_snapshots = [graph.present[:, mode].sum(axis=0) for mode in graph.modes]
    return [bool((n == 1).sum() >= _NEARLY_ALL * n.sum()) for n in n_snapshots]


class Slots:
    """A node of a mode that does not pass has a slot of its own. A mode that does has one more
    slot than it needs, which no one ever holds."""

    def __init__(self, whole: Graph, passing: list[bool]) -> None:
        self._whole, self.passing = whole, passing
        holders, places, first = [], [], 0
        for mode, passes in zip(whole.modes, passing, strict=True):
            own, place = _assigned(whole.present[:, mode], passes)
            holders.append(own + mode.start)
            places.append(place + np.int32(first))
            first += own.shape[1]
        self.holders = np.hstack(holders)  # (T, slots); it means nothing where a slot is empty
        self._places = np.hstack(places)  # (T, N): the slot of a node that is present
        self._n_sources = holders[0].shape[1]

    @cached_property
    def graph(self) -> Graph:
        return self.of(self._whole)

    def of(self, graph: Graph) -> Graph:
        """The same graph, between slots."""
        times = np.arange(len(graph.present))
        holds = self._places[times[:, None], self.holders] == np.arange(self.holders.shape[1])
        edges, hidden = (self.moved(links, times) for links in (graph.outgoing, graph.unobserved))
        present = holds & self.gathered(graph.present)
        return Graph(edges, hidden, present, True, self._n_sources, own_clock=graph.clock)

    def moved(self, links: Links, times: np.ndarray) -> Links:
        """The pairs of present nodes, where each snapshot takes them from this one of `links`."""
        present, parts = self._whole.present, []
        for own, rows in rows_by_time(times):
            listed = links.snapshot(own)
            _, i, j = listed.triples()
            which, pair = np.nonzero(present[rows][:, i] & present[rows][:, j])
            t = rows[which]
            ends = self._places[t, i[pair]], self._places[t, j[pair]]
            parts.append((t, *ends, listed.weights()[pair]))
        t, i, j, weights = map(np.concatenate, zip(*parts, strict=True))
        return Links.build((len(times), self.holders.shape[1]), (t, i, j), weights)

    def gathered(self, values: np.ndarray, mode: int | None = None) -> np.ndarray:
        """From values (times, nodes, ...) of all nodes, or of one mode's, those of the holders.
        The last time stands for later ones."""
        holders = self.holders if mode is None else self.holders_of(mode)
        return values[time_rows(values, np.arange(len(holders)))[:, None], holders]

    def holders_of(self, mode: int) -> np.ndarray:
        """(T, its slots), by their position in that mode."""
        return self.holders[:, self.graph.modes[mode]] - self._whole.modes[mode].start

    def scattered(self, values: np.ndarray, mode: int) -> np.ndarray:
        """From values (T, slots, ...) of one mode, those of its nodes. An absent node has those
        from when it was last present, or else first."""
        if not self.passing[mode]:
            return values
        nodes, times = self._whole.modes[mode], np.arange(len(values), dtype=np.int32)[:, None]
        present = self._whole.present[:, nodes]
        last = np.maximum.accumulate(np.where(present, times, np.int32(-1)))
        when = np.where(last < 0, present.argmax(axis=0), last)
        places = np.take_along_axis(self._places[:, nodes], when, axis=0)
        return values[when, places - self.graph.modes[mode].start]


def _assigned(present: np.ndarray, passes: bool) -> tuple[np.ndarray, np.ndarray]:
    """For one mode: each slot's holder, and each node's slot."""
    if not passes:
        own = np.broadcast_to(np.arange(present.shape[1], dtype=np.int32), present.shape)
        return own, own
    n_slots = int(present.sum(axis=1).max()) + 1
    places = np.where(present, present.cumsum(axis=1, dtype=np.int32) - 1, np.int32(n_slots - 1))
    holders = np.zeros((len(present), n_slots), dtype=np.int32)
    t, i = np.nonzero(present)
    holders[t, places[t, i]] = i
    return holders, places

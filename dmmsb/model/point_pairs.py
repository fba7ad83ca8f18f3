"""A term's pairs, laid out for the kernels that take the density at one point."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt

import numpy as np

from .._native.point import zeros_on_line
from ..network.graph import Graph
from .edge_terms import OCTET
from .term import Term

PANEL = 16  # nodes are padded to a multiple of this
_TILES_A_ROUND, _LEAST_IN_A_TILE = 16, 4000


def padded_size(n_nodes: int) -> int:
    return -(-n_nodes // PANEL) * PANEL


def _sizes(graph: Graph) -> tuple[int, int]:
    """Of the senders and the receivers."""
    return graph.modes[0].stop, graph.modes[-1].stop - graph.modes[-1].start


@dataclass(frozen=True)
class ListedPairs:
    """Each edge once, and perhaps the pairs that closed forms count in error.

    Nodes are cut into groups, and a *tile* has the pairs between two groups at one snapshot. No two
    tiles of a round share a sender or a receiver, so threads may take them in any order.
    """

    shape: tuple[int, int, int]  # T, and the senders and the receivers with their padding
    rows: np.ndarray  # (2, listed): of each sender and receiver, over all snapshots
    counts: np.ndarray  # of an edge; minus the share of a pair that was counted; 0 for padding
    edges: np.ndarray  # each one's position among the outgoing edges; any, for what is no edge
    rounds: np.ndarray  # (rounds, tiles, 3): a snapshot, and the first and the end of its pairs

    @classmethod
    def of(cls, graph: Graph, with_selves: bool, with_unobserved: bool) -> ListedPairs:
        parts = [(*graph.outgoing.triples(), graph.outgoing.weights())]
        if with_unobserved:
            parts.append((*graph.unobserved.triples(), np.full(len(graph.unobserved), -1)))
        if with_selves and not graph.is_two_mode:
            t, i = np.nonzero(graph.present)
            parts.append((t, i, i, np.full(len(t), -graph.share)))
        t, i, j, counts = map(np.concatenate, zip(*parts, strict=True))
        # Either end of an undirected pair may stand as its sender, which fills the tiles evenly.
        kept = np.flatnonzero(graph.directed | (i == j) | ((i < j) == ((i + j) % 2 == 0)))
        t, i, j = (one[kept].astype(np.int64) for one in (t, i, j - graph.modes[-1].start))

        T, (N, M) = len(graph.present), _sizes(graph)
        n_groups = max(min(-(-_TILES_A_ROUND // T), isqrt(len(t) // T // _LEAST_IN_A_TILE)), 1)
        sending, receiving = _groups(i, N, n_groups), _groups(j, M, n_groups)
        tiles = ((receiving - sending) % n_groups * T + t) * n_groups + sending
        order, sizes = (
            np.argsort(tiles, kind="stable"),
            np.bincount(tiles, minlength=T * n_groups**2),
        )
        # The last pair of a tile is repeated as its padding.
        lengths = -(-sizes // OCTET) * OCTET
        ends = lengths.cumsum()
        places = np.arange(ends[-1]) - (ends - lengths).repeat(lengths)
        is_real = places < sizes.repeat(lengths)
        order = order[np.cumsum(is_real) - 1]
        shape = T, padded_size(N), padded_size(M)
        snapshots = np.arange(len(sizes)) // n_groups % T
        return cls(
            shape,
            rows=np.array([(t * shape[1] + i)[order], (t * shape[2] + j)[order]], dtype=np.int32),
            counts=(counts[kept[order]] * is_real).astype(np.float32),
            edges=np.minimum(kept[order], len(graph.outgoing) - 1),
            rounds=np.column_stack([snapshots, ends - lengths, ends]).reshape(n_groups, -1, 3),
        )

    def of_edges(self, values: np.ndarray) -> np.ndarray:
        """From values (..., outgoing edges)."""
        if not values.shape[-1]:
            return np.zeros((*values.shape[:-1], len(self.edges)), values.dtype)
        return values.take(self.edges, axis=-1)


def _groups(ends: np.ndarray, n_nodes: int, n_groups: int) -> np.ndarray:
    """Of each of these ends. They are runs of nodes with about as many pairs each."""
    degrees = np.bincount(ends, minlength=n_nodes)
    return ((degrees.cumsum() - degrees) * n_groups // max(len(ends), 1))[ends]


@dataclass(frozen=True)
class DensePairs:
    """Arrays are (T, senders, receivers with their padding)."""

    states: np.ndarray  # a pair's count; -1 if it is not observed, or is listed the other way
    reverse: np.ndarray | None  # likewise, of the reverse pair
    overlaps: np.ndarray | None
    covariates: np.ndarray  # (P, times, senders, receivers with their padding)
    times: np.ndarray  # (T,): of each snapshot in those
    is_symmetric: bool

    @classmethod
    def of(cls, term: Term) -> DensePairs:
        graph, (N, M), timing = term.graph, _sizes(term.graph), term.graph.clock.timing
        senders, receivers = graph.modes[0], graph.modes[-1]

        def padded(values: np.ndarray, filling: float = 0) -> np.ndarray:
            found = zeros_on_line((*values.shape[:-1], padded_size(M)))
            found[..., :M], found[..., M:] = values[..., :M], filling
            return found

        both = graph.present[:, senders, None] & graph.present[:, None, receivers]
        if not graph.is_two_mode:
            both &= ~np.eye(N, dtype=bool) if graph.directed else ~np.tri(N, dtype=bool)
        states = np.zeros(both.shape, dtype=np.float32)
        for links, values in (graph.outgoing, graph.outgoing.weights()), (graph.unobserved, -1):
            t, i, j = links.triples()
            states[t, i, j - receivers.start] = values
        states[~both] = -1
        x, times = np.zeros((0, 1, N, M)), np.zeros(len(states), dtype=np.int64)
        if term.effects is not None:
            x, times = term.effects.design.of_all_pairs
        return cls(
            padded(states, -1),
            reverse=padded(states.mT, -1) if graph.has_reverse_ties else None,
            overlaps=padded(timing[0][:, senders] @ timing[-1][:, receivers].mT)
            if timing
            else None,
            covariates=padded(x),
            times=times.astype(np.int64),
            is_symmetric=not graph.directed,
        )

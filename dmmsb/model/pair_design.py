"""The pair covariates of one graph, and the non-edges' sums under them.

A pair's factor is s_i r_j c_ij l_ij. The senders' and receivers' parts, s and r, scale the nodes'
features. The part c, from `same`, combined and dense columns, is summed over all pairs. Lists
then correct that for the sparse columns' part l, and for unobserved pairs. The
clock's overlaps count in all of those sums, so a design without columns serves for them alone.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._native.effects import listed_dots
from .._native.neighbours import neighbour_sums
from ..network.graph import Graph
from ..network.links import Links
from .memory import Exposures
from .pair_columns import (
    Combined,
    Dense,
    OfNodes,
    PairColumn,
    Receiver,
    Same,
    Sender,
    Sparse,
    factors_of,
)
from .pair_sums import AllPairs, ByCategory, BySweep, ByWindow, Uneven
from .pasts import Pasts

_SWEPT_PAIRS_A_STATE = 150  # that cost as much as one state does in a subset of `same` columns


class Exposure(NamedTuple):
    """Sums over the observed ordered pairs, each weighted by its factor and by its past."""

    swept: list[np.ndarray]  # by side, (T, N, K): of the partners' features
    total: np.ndarray  # (T,): of the values
    by_column: np.ndarray  # (P,): of x times the values


class _Listed(NamedTuple):
    pairs: Links  # from the end whose sums they correct
    x: np.ndarray  # (P, pairs)
    times: np.ndarray
    patterns: np.ndarray  # of the attendance that their ends share
    overlaps: np.ndarray | float


@dataclass(eq=False)
class PairDesign:
    columns: Sequence[PairColumn]
    pasts: Pasts  # of the graph
    times: np.ndarray  # (T,): each snapshot's time in the columns
    _lists: dict[tuple[str, int], _Listed] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, columns: Sequence[PairColumn], graph: Graph) -> PairDesign:
        """Where ties have no memory."""
        T = len(graph.present)
        return cls(columns, Pasts(graph, T), np.arange(T))

    @property
    def graph(self) -> Graph:
        return self.pasts.graph

    def are(self, *kinds: type[PairColumn]) -> np.ndarray:
        return np.array([isinstance(column, kinds) for column in self.columns], dtype=bool)

    def at(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """x, (P, pairs)."""
        times = self.times[t] if any(column.n_times > 1 for column in self.columns) else 0
        return np.reshape(
            [column.at(times, i, j) for column in self.columns], (len(self.columns), len(i))
        )

    def _of(self, pairs: Links, side: int) -> np.ndarray:
        t, own, partner = pairs.triples()
        return self.at(t, partner, own) if side else self.at(t, own, partner)

    @cached_property
    def of_edges(self) -> list[np.ndarray]:
        """x by side, (P, edges)."""
        return [self._of(edges, side) for side, edges in enumerate(self.graph.edges)]

    @cached_property
    def of_all_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """x, (P, times, senders, receivers padded to eight); and each snapshot's time in that."""
        changes = any(column.n_times > 1 for column in self.columns)
        _, firsts, times = np.unique(self.times * changes, return_index=True, return_inverse=True)
        senders, receivers = self.graph.ends_among(np.arange(self.graph.present.shape[1]))
        i, j, n = senders.repeat(len(receivers)), np.tile(receivers, len(senders)), len(receivers)
        x = np.zeros((len(self.columns), len(firsts), len(senders), -(-n // 8) * 8))
        for time, t in enumerate(firsts):
            x[:, time, :, :n] = self.at(np.full(len(i), t), i, j).reshape(len(x), -1, n)
        return x, times

    def _overlaps(self, pairs: Links, side: int) -> np.ndarray:
        t, own, partner = pairs.triples()
        return self.graph.clock.overlaps(t, *((partner, own) if side else (own, partner)))

    @cached_property
    def with_overlaps(self) -> list[np.ndarray]:
        """As `of_edges`, with a last column for the logarithm of the overlap."""
        by_side = enumerate(zip(self.of_edges, self.graph.edges, strict=True))
        return [np.vstack([x, np.log(self._overlaps(edges, side))]) for side, (x, edges) in by_side]

    @cached_property
    def edge_range(self) -> np.ndarray:
        """The least and the greatest x of the edges, (2, P)."""
        x = self.of_edges[0]
        return np.array([x.min(axis=1, initial=0), x.max(axis=1, initial=0)])

    @cached_property
    def overlap_with_activities(self) -> float:
        """The most that a column's variance over the edges exceeds what is left of it, once each
        sender and receiver has its own level. β and the activities trade off that much more slowly.
        """
        t, *ends = self.graph.outgoing.triples()
        N = self.graph.present.shape[1]
        x = self.of_edges[0]
        left = x - x.mean(axis=1, keepdims=True)
        for end in ends:
            states = t * np.int64(N) + end
            counts = np.bincount(states) + 1  # a node with few edges keeps near the usual level
            for column in left:
                column -= (np.bincount(states, column) / counts)[states]
        return float(np.max(x.var(axis=1) / (left.var(axis=1) + 1e-12), initial=1))

    @cached_property
    def sparse_pairs(self) -> Links:
        """Those for which some sparse column is not zero."""
        found = Links.empty(self.graph.present.shape)
        for column in self.columns:
            if isinstance(column, Sparse):
                listed = column.pairs.taken(column.clipped(self.times)).unweighted()
                found = found.including(listed.triples(), False) if len(found) else listed
        return found

    @cached_property
    def _sparse_by_side(self) -> tuple[Links, ...]:
        return self.graph.by_side(self.sparse_pairs)

    @cached_property
    def is_swept(self) -> bool:
        """Whether all pairs are visited, in time that grows with the square of the nodes."""
        n_same, N = int(self.are(Same).sum()), self.graph.present.shape[1]
        return bool(self.are(Dense, Combined).any()) or (
            n_same > 1 and _SWEPT_PAIRS_A_STATE * 2**n_same > N
        )

    @cached_property
    def _all_pairs(self) -> AllPairs:
        clock = self.graph.clock
        return ByWindow(clock, self._within_a_window()) if clock.timing else self._within_a_window()

    def _within_a_window(self) -> AllPairs:
        if self.is_swept:
            return BySweep(
                [c for c in self.columns if isinstance(c, Dense | Combined | Same)],
                self.times,
                self.graph.modes,
            )
        same = [column for column in self.columns if isinstance(column, Same)]
        return ByCategory(same, self.times)

    def _node_values(self, kind: type[OfNodes]) -> Iterator[tuple[int, np.ndarray]]:
        for p, column in enumerate(self.columns):
            if isinstance(column, kind):
                yield p, column.values[column.clipped(self.times)]

    def node_factors(self, coefficients: np.ndarray) -> list[np.ndarray]:
        """s and r, each (T, N, 1). Zero for a node that is absent, or cannot be that end."""
        found = []
        kinds: list[type[OfNodes]] = [Sender, Receiver]
        for kind, present in zip(kinds, self.graph.ends_present, strict=True):
            logs = [coefficients[p] * values for p, values in self._node_values(kind)]
            factors = factors_of(np.sum(logs, axis=0)) if logs else 1.0
            found.append((present * factors)[..., None])
        return found

    def exposure(
        self,
        coefficients: np.ndarray,
        level: float,
        ends: tuple[np.ndarray, np.ndarray],
        B: np.ndarray,
        recency: Exposures | None,
        n_threads: int,
    ) -> Exposure:
        """`level` multiplies every factor. `ends` are u and v. With lasting ties, a pair's weight
        is its exposure over its snapshot's mean, by which B has been multiplied."""
        factors, n_sides = self.node_factors(coefficients), self.graph.n_sides
        are_ones = not self.are(Sender, Receiver).any() and self.graph.ends_present[0].all()
        u, v = ends if are_ones else (ends[0] * factors[0], ends[1] * factors[1])
        sent = u @ (level * B)
        out, by_column = self._side(coefficients, 0, v, sent, recency, n_threads)
        swept, by_sender = [out], np.einsum("tnk,tnk->tn", sent, out)
        for p, values in self._node_values(Sender):
            by_column[p] = np.vdot(values, by_sender)
        if n_sides == 2:
            swept.append(self._side(coefficients, 1, u, None, recency, n_threads)[0])
        if self.are(Receiver).any():
            by_receiver = np.einsum("tnk,tnk->tn", swept[1] @ (level * B), v)
            for p, values in self._node_values(Receiver):
                by_column[p] = np.vdot(values, by_receiver)
        for sums, factor in zip(swept, factors, strict=False):
            sums *= level if are_ones else level * factor
        return Exposure(swept, by_sender.sum(axis=1), by_column)

    def _side(
        self,
        coefficients: np.ndarray,
        side: int,
        partners: np.ndarray,
        own: np.ndarray | None,
        recency: Exposures | None,
        n_threads: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The sums of c l times `partners`; and with `own`, the moments of their columns."""
        in_c, in_l, uneven = self.are(Dense, Combined, Same), self.are(Sparse), None
        if recency is not None:  # the weights are exposures, so their mean is divided out
            partners = partners / recency.fresh[:, None, None]
            uneven = Uneven(self.pasts.attendance.patterns, recency.by_pattern)
        moments = np.zeros(len(coefficients))
        swept, moments[in_c] = self._all_pairs.sums(
            coefficients[in_c], side, partners, own, uneven, n_threads
        )
        for listed, weights, replaces_c in self._corrections(side, recency):
            weights = weights * listed.overlaps
            in_full = factors_of(coefficients * (in_c | in_l) @ listed.x) * weights
            changes = in_full
            if replaces_c:
                changes = in_full - factors_of(coefficients * in_c @ listed.x) * weights
            pairs = replace(listed.pairs, weight=changes)
            ones = np.ones(partners.shape[:2])
            swept += neighbour_sums([pairs], partners, ones, n_threads)
            if own is not None and self.columns:
                values = listed_dots(pairs, own, partners, n_threads)
                moments += in_c * (listed.x @ (changes * values))
                moments += in_l * (listed.x @ (in_full * values)) if in_l.any() else 0
        return np.maximum(swept, 0, out=swept), moments

    def _corrections(
        self, side: int, recency: Exposures | None
    ) -> Iterator[tuple[_Listed, np.ndarray | float, bool]]:
        """Lists, each with its pairs' weights, and whether they take the place of c alone."""

        def usual_weights(listed: _Listed) -> np.ndarray | float:
            return 1.0 if recency is None else recency.by_pattern[listed.times, listed.patterns]

        if len(self.sparse_pairs):
            listed = self._list("sparse", side, self._sparse_by_side[side])
            yield listed, usual_weights(listed), True
        if len(self.graph.unobserved):
            listed = self._list("unobserved", side, self.graph.hidden[side])
            yield listed, -usual_weights(listed), False

    def _list(self, name: str, side: int, pairs: Links) -> _Listed:
        if (name, side) not in self._lists:
            triples = pairs.triples()
            shared = self.pasts.attendance.shared(*triples)
            overlaps = self._overlaps(pairs, side) if self.graph.clock.timing else 1.0
            x = self._of(pairs, side)
            self._lists[name, side] = _Listed(pairs, x, triples[0], shared, overlaps)
        return self._lists[name, side]

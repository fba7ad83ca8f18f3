"""What each pair of a graph remembers. None of it depends on a parameter, so it is found once.

A pair's *gap* is the number of snapshots since it was last observed, or 0 if it never was, or if
that is beyond the kernels' REACH. Its *past* is twice its gap, plus one if it was linked then.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._native.ties import REACH, UNOBSERVED, Observations, nearest_observations
from ..network.graph import Graph
from ..network.links import Links, Triples
from .laws import FormerTies

N_GAPS, _N_PATTERNS = REACH + 1, 2**REACH
# Bit g - 1 of a pattern stands for g snapshots ago, so its gap is given by its lowest bit.
_GAP = np.array([(bits & -bits).bit_length() for bits in range(_N_PATTERNS)], dtype=np.uint8)
_GAP_BETWEEN = _GAP[np.bitwise_and.outer(*[np.arange(_N_PATTERNS)] * 2)]
_SAMPLE_SIZE = 1500  # it leaves an error well below 0.01 in κ


class Attendance:
    """How long ago two nodes were last present together, for all pairs at once.

    That depends only on which of the last few snapshots each of them attended. There are few such
    patterns, so a sum over all pairs becomes one over pairs of patterns.
    """

    def __init__(self, graph: Graph, period: int) -> None:
        """Each run of `period` snapshots is a network of its own."""
        self._graph, present = graph, graph.present
        self.present = present
        runs = present.reshape(-1, period, present.shape[1])
        patterns = np.zeros(runs.shape, dtype=np.uint8)
        for gap in range(1, N_GAPS):
            patterns[:, gap:] |= runs[:, :-gap] * np.uint8(1 << gap - 1)
        self.patterns = patterns.reshape(present.shape)
        of_all = np.bitwise_and.reduce(self.patterns, 1, where=present, initial=_N_PATTERNS - 1)
        of_any = np.bitwise_or.reduce(self.patterns, 1, where=present, initial=0)
        self._shortest_gaps = _GAP[of_any]
        is_even = (_GAP[of_all] == self._shortest_gaps) | (present.sum(axis=1) < 2)
        self.is_even = bool(is_even.all())  # whether the pairs of each snapshot share one gap

    def gaps(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return _GAP[self.patterns[t, i] & self.patterns[t, j]]

    @staticmethod
    def by_pattern(by_gap: np.ndarray) -> np.ndarray:
        """The same values, (T, gaps), for the bits that two nodes' patterns share."""
        return by_gap[:, _GAP]

    @cached_property
    def gap_shares(self) -> np.ndarray:
        """The share of each snapshot's pairs that has each gap, (T, gaps)."""
        shares = np.eye(N_GAPS)[self._shortest_gaps]
        if not self.is_even:
            ends = np.stack(self._graph.ends_present, axis=2).astype(np.float64)
            senders, receivers = np.moveaxis(self._sums_by_pattern(ends), 2, 0)
            n_selves = self._graph.n_selves
            n_partners = (
                senders @ (gap == _GAP_BETWEEN) - n_selves * (gap == _GAP) for gap in range(N_GAPS)
            )
            n_pairs = np.transpose([(n * receivers).sum(axis=1) for n in n_partners])
            has_pairs = n_pairs.any(axis=1)
            shares[has_pairs] = n_pairs[has_pairs] / n_pairs[has_pairs].sum(axis=1, keepdims=True)
        return shares

    def excess(self, features: np.ndarray, by_gap: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """For each node, the sum of the others' `features` (T, N, K), each weighted by how far
        the pair's `by_gap`, (T, gaps), is above the snapshot's `usual`, as a share of that."""
        sums, scale = self._sums_by_pattern(features), 1 / usual[:, None, None]
        for_pattern = scale * (by_gap[:, _GAP_BETWEEN] @ sums) - sums.sum(axis=1, keepdims=True)
        found = for_pattern.reshape(-1, features.shape[2]).take(self._groups, axis=0)
        found -= (scale * self.by_pattern(by_gap).take(self._groups)[..., None] - 1) * features
        return found

    @cached_property
    def _groups(self) -> np.ndarray:
        """A number for each snapshot and pattern, (T, N)."""
        return np.arange(len(self.present))[:, None] * _N_PATTERNS + self.patterns

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Which present states are in each group."""
        states, T = np.flatnonzero(self.present), len(self.present)
        entries = np.ones(len(states)), (self._groups.ravel()[states], states)
        return sparse.csr_array(entries, shape=(T * _N_PATTERNS, self.present.size))

    def _sums_by_pattern(self, features: np.ndarray) -> np.ndarray:
        T, _, K = features.shape
        return (self._members @ features.reshape(-1, K)).reshape(T, _N_PATTERNS, K)


class Exceptions(NamedTuple):
    """Pairs that are not what their nodes' attendance says. See add_exceptions in ties.pyx."""

    pairs: Links
    past: np.ndarray
    assumed_gap: np.ndarray
    has_ended: np.ndarray | None


class Before(NamedTuple):
    """Of some pairs."""

    past: np.ndarray
    counts: np.ndarray  # when each was last observed
    elapsed: np.ndarray  # since then; infinite if it has no past


class Sample(NamedTuple):
    """Of observed pairs."""

    triples: Triples
    counts: np.ndarray
    before: Before
    weights: np.ndarray  # in a likelihood given the past; see `_weights`


class KeptTies(NamedTuple):
    """Of the ordered pairs that were linked when they were last observed."""

    n: int
    n_kept: int  # that are linked again


@dataclass(eq=False)
class Pasts:
    graph: Graph
    period: int  # each run of so many snapshots is a network of its own
    _exceptions: dict[FormerTies, list[Exceptions]] = field(default_factory=dict)

    @cached_property
    def attendance(self) -> Attendance:
        return Attendance(self.graph, self.period)

    @cached_property
    def elapsed(self) -> np.ndarray:
        """The time that each gap stands for, (T, gaps); infinite for a gap of zero."""
        moments = self.graph.clock.steps.cumsum()
        found = (
            moments[:, None]
            - moments[(np.arange(len(moments))[:, None] - np.arange(N_GAPS)).clip(0)]
        )
        return np.where(found > 0, found, np.inf)

    def _before(
        self, t: np.ndarray, past: np.ndarray, counts: np.ndarray | None, chosen: np.ndarray
    ) -> Before:
        """Of the chosen ones among some pairs. They are at the snapshots t."""
        past = past[chosen].astype(np.intp)
        return Before(
            past, past % 2 if counts is None else counts[chosen], self.elapsed[t, past // 2]
        )

    def _last(self, pairs: Links, side: int = 0) -> Observations:
        """The last observation of each of these pairs."""
        return self._nearest(pairs, side, step=-1)

    def _nearest(self, pairs: Links, side: int, step: int) -> Observations:
        edges, hidden = self.graph.edges[side], self.graph.hidden[side]
        return nearest_observations(pairs, edges, hidden, self.graph.present, step, self.period, 1)

    @cached_property
    def _after_edges(self) -> Observations:
        """The next observation of each edge's pair."""
        return self._nearest(self.graph.outgoing, side=0, step=1)

    @cached_property
    def of_edges(self) -> list[tuple[np.ndarray, np.ndarray | None]]:
        """By side: each edge's past, and its count before if edges have counts."""
        found = [self._last(edges, side) for side, edges in enumerate(self.graph.edges)]
        return [(_pasts(one), one.weight) for one in found]

    @cached_property
    def tally(self) -> KeptTies:
        after = self._after_edges
        return KeptTies(int(np.count_nonzero(after.gap)), int(np.count_nonzero(after.linked)))

    @cached_property
    def counts_before(self) -> np.ndarray:
        """The sum of the last counts of each snapshot's observed pairs, by their gap: (T, gaps)."""
        edges, T = self.graph.outgoing, len(self.graph.present)
        gaps = self._after_edges.gap
        cells = np.repeat(np.arange(T) * N_GAPS, edges.sizes())
        cells += gaps * np.uint8(N_GAPS + 1)  # that many snapshots on, and at that gap
        counts = np.bincount(cells, edges.weight, T * N_GAPS).reshape(T, N_GAPS)
        counts[:, 0] = 0  # those were never observed again
        return counts

    @cached_property
    def ties(self) -> Sample:
        """Of the edges."""
        edges = self.graph.outgoing
        chosen, n_pairs = _spread_over(np.arange(len(edges)), 2 * _SAMPLE_SIZE)
        triples = edges.triples_at(chosen)
        before = self._before(triples[0], *self.of_edges[0], chosen)
        return Sample(triples, edges.weights_at(chosen), before, _weights(n_pairs, before))

    @cached_property
    def former_ties(self) -> Sample:
        """Of the pairs that were linked when they were last observed. Those that still are and
        those that are not have a sample each, so that their shares are exact."""
        edges, after = self.graph.outgoing, self._after_edges
        kinds = after.linked, (after.gap > 0) & ~after.linked
        parts = [_spread_over(np.flatnonzero(kind), _SAMPLE_SIZE) for kind in kinds]
        chosen, n_pairs = map(np.concatenate, zip(*parts, strict=True))
        t, i, j = edges.triples_at(chosen)
        gaps = after.gap[chosen].astype(np.intp)
        counts = after.linked[chosen] * 1.0 if after.weight is None else after.weight[chosen]
        before = Before(2 * gaps + 1, edges.weights_at(chosen), self.elapsed[t + gaps, gaps])
        return Sample((t + gaps, i, j), counts, before, _weights(n_pairs, before))

    def of_triples(self, triples: Triples) -> Before:
        pairs = Links.build(self.graph.outgoing.shape, triples)
        last = self._last(pairs)
        return self._before(triples[0], _pasts(last), last.weight, pairs.find(triples))

    def exceptions(self, former_ties: FormerTies) -> list[Exceptions]:
        """By side."""
        if former_ties not in self._exceptions:
            sides = range(self.graph.n_sides)
            self._exceptions[former_ties] = [self._find(former_ties, side) for side in sides]
        return self._exceptions[former_ties]

    def _find(self, former_ties: FormerTies, side: int) -> Exceptions:
        edges, hidden = self.graph.edges[side], self.graph.hidden[side]
        parts = [self._next_observed(hidden, side)]  # their gaps are longer than attendance says
        if not self.attendance.is_even:
            parts.append(hidden.triples())
        if former_ties is not FormerTies.NONE:
            parts.append(self._next_observed(edges, side, former_ties is FormerTies.ENDED))
        t, i, j = (np.concatenate(column) for column in zip(*parts, strict=True))
        pairs = Links.build(edges.shape, (t, i, j)).unweighted()
        triples, before = pairs.triples(), self._last(pairs, side)
        past, has_ended = _pasts(before), None
        is_observed = hidden.find(triples) < 0
        past[~is_observed] = UNOBSERVED
        if former_ties is FormerTies.ENDED:
            has_ended = before.linked & is_observed
            if len(hidden):  # or else every one is known to be no edge
                has_ended &= edges.find(triples) < 0
        return Exceptions(pairs, past, self.attendance.gaps(*triples), has_ended)

    def _next_observed(self, pairs: Links, side: int, if_unlinked: bool = False) -> Triples:
        """The same pairs, each at the next snapshot at which it is observed."""
        is_known = pairs is self.graph.outgoing
        after = self._after_edges if is_known else self._nearest(pairs, side, step=1)
        t, i, j = pairs.triples()
        wanted = (after.gap > 0) & ~after.linked if if_unlinked else after.gap > 0
        return t[wanted] + after.gap[wanted], i[wanted], j[wanted]


def _pasts(before: Observations) -> np.ndarray:
    return np.uint8(2) * before.gap + before.linked


def _spread_over(among: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """At most so many of these, evenly spaced, and how many each stands for."""
    size = min(len(among), size)
    chosen = among[np.linspace(0, len(among), size, endpoint=False).astype(int)]
    return chosen, np.full(size, len(among) / max(size, 1))


def _weights(n_pairs: np.ndarray, before: Before) -> np.ndarray:
    """The pairs that each stands for; less after a very large count, or a few would decide."""
    counts = before.counts[before.counts > 0]
    large = 2 * np.quantile(counts, 0.8) if len(counts) else 1.0
    return n_pairs * large / np.maximum(before.counts, large)

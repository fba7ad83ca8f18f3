"""How much of a past two nodes have had together, for all pairs at once.

That depends only on which of the last few snapshots each of them attended. There are few such
patterns, so a sum over all pairs becomes one over pairs of patterns. Bit g - 1 of a pattern stands
for g snapshots ago, and its last bit for most of the snapshots before those.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..network.graph import Graph
from .urn import PairPast, Urn

N_BITS = 6
_PATTERNS = np.arange(2**N_BITS)
_SHARED = np.bitwise_and.outer(_PATTERNS, _PATTERNS)


class Attendance:
    """Of a graph's snapshots from `first` on. Each run of `period` is a network of its own."""

    def __init__(self, graph: Graph, period: int, first: int = 0) -> None:
        self._graph, self._period, self._first = graph, period, first
        present = graph.present[:period]
        self._is_held = present.any(axis=1)
        patterns = np.zeros(present.shape, dtype=np.uint8)
        for gap in range(1, N_BITS):
            patterns[gap:] |= present[:-gap] * np.uint8(1 << gap - 1)
        n_attended, n_held = present.cumsum(axis=0, dtype=np.int32), self._is_held.cumsum()
        is_regular = 2 * n_attended > n_held[:, None]
        patterns[N_BITS:] |= is_regular[:-N_BITS] * np.uint8(1 << N_BITS - 1)
        self.patterns, self.present = self._for_all_runs(patterns), graph.present[first:]
        of_all = np.bitwise_and.reduce(self.patterns, 1, where=self.present, initial=_PATTERNS[-1])
        self._of_any = np.bitwise_or.reduce(self.patterns, 1, where=self.present, initial=0)
        # Whether the pairs of each snapshot share one pattern.
        self.is_even = bool(((of_all == self._of_any) | (self.present.sum(axis=1) < 2)).all())

    def _for_all_runs(self, of_one: np.ndarray) -> np.ndarray:
        return np.tile(of_one, (len(self._graph.present) // self._period, 1))[self._first :]

    def shared(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.patterns[t, i] & self.patterns[t, j]

    def fresh_by_pattern(self, urn: Urn) -> np.ndarray:
        """The chance of a draw from the roles, for the bits that two nodes share: (T, patterns)."""
        steps, d = self._graph.clock.steps[: self._period], urn.bond_decay
        moments, T = steps.cumsum(), len(steps)
        of_all_before = self._is_held.astype(float)
        for t in range(1, T):
            of_all_before[t] += d ** steps[t] * of_all_before[t - 1]
        chances, last = np.zeros((2, T, len(_PATTERNS)))
        for gap in range(N_BITS, 0, -1):
            then = (np.arange(T) - gap).clip(0)[:, None]
            worth, has_bit = of_all_before[then] if gap == N_BITS else 1, _PATTERNS >> gap - 1 & 1
            chances = np.where(has_bit, d ** (moments[then] - last) * chances + worth, chances)
            last = np.where(has_bit, moments[then], last)
        past = PairPast(chances, chances, np.maximum(moments[:, None] - last - 1, 0))
        return self._for_all_runs(1 - chances * urn.pull(np.zeros(1), past))

    def mean(self, by_pattern: np.ndarray) -> np.ndarray:
        """Over each snapshot's pairs, (T,)."""
        usual = by_pattern[np.arange(len(by_pattern)), self._of_any]
        if self.is_even:
            return usual
        ends = np.stack(self._graph.ends_present, axis=2)[self._first :].astype(np.float64)
        senders, receivers = np.moveaxis(self._sums_by_pattern(ends), 2, 0)
        totals = np.einsum("tp,tpq,tq->t", senders, by_pattern[:, _SHARED], receivers)
        n_pairs = senders.sum(axis=1) * receivers.sum(axis=1)
        return np.divide(totals, n_pairs, out=usual, where=n_pairs > 0)

    def excess(self, features: np.ndarray, by_pattern: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """For each node, the sum of the others' `features` (T, N, K), each weighted by how far
        the pair's `by_pattern` is above the snapshot's `usual`, as a share of that."""
        above = by_pattern / usual[:, None] - 1
        for_pattern = above[:, _SHARED] @ self._sums_by_pattern(features)
        found = for_pattern.reshape(-1, features.shape[2]).take(self._groups, axis=0)
        found -= above.take(self._groups)[..., None] * features
        return found

    @cached_property
    def _groups(self) -> np.ndarray:
        """A number for each snapshot and pattern, (T, N)."""
        return np.arange(len(self.present))[:, None] * len(_PATTERNS) + self.patterns

    @cached_property
    def _members(self) -> sparse.csr_array:
        """Which present states are in each group."""
        states, T = np.flatnonzero(self.present), len(self.present)
        entries = np.ones(len(states)), (self._groups.ravel()[states], states)
        return sparse.csr_array(entries, shape=(T * len(_PATTERNS), self.present.size))

    def _sums_by_pattern(self, features: np.ndarray) -> np.ndarray:
        T, _, K = features.shape
        return (self._members @ features.reshape(-1, K)).reshape(T, len(_PATTERNS), K)

"""How long ago two nodes were last present together, for all pairs at once.

That depends only on which of the last few snapshots each of them attended. There are few such
patterns, so a sum over all pairs becomes one over pairs of patterns.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...._native.ties import REACH
from ....network.graph import Graph

N_GAPS, _N_PATTERNS = REACH + 1, 2**REACH
# Bit g - 1 of a pattern stands for g snapshots ago, so its gap is given by its lowest bit.
_GAP = np.array([(bits & -bits).bit_length() for bits in range(_N_PATTERNS)], dtype=np.uint8)
_GAP_BETWEEN = _GAP[np.bitwise_and.outer(*[np.arange(_N_PATTERNS)] * 2)]


class Attendance:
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
        """The same values, for the bits that two nodes' patterns share."""
        return by_gap[_GAP]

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
        the pair's entry of `by_gap` is above the snapshot's `usual`, as a share of that."""
        sums, scale = self._sums_by_pattern(features), 1 / usual[:, None, None]
        for_pattern = scale * (by_gap[_GAP_BETWEEN] @ sums) - sums.sum(axis=1, keepdims=True)
        found = for_pattern.reshape(-1, features.shape[2]).take(self._groups, axis=0)
        found -= (scale * by_gap[_GAP][self.patterns][..., None] - 1) * features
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

"""What time does to a graph: how far apart its snapshots are, and how long each pair is exposed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

_PAIRS_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False)
class Clock:
    """A pair's value is multiplied by its snapshot's level, and by its *overlap*.

    Where a snapshot stands for a span of a log, it is cut into windows. With p the share of the
    span's edges that a window holds, and s the share of a node's own, the overlap of two nodes is
    the sum over the windows of s s' / p. That is one for nodes that are busy when all others are,
    and zero for two that never are at the same time.
    """

    steps: np.ndarray  # (T,): from the snapshot before; one for the first
    levels: np.ndarray  # (T,)
    timing: Sequence[np.ndarray] = ()  # by side, (T, N, windows): s / √p. Empty if all overlap.

    @classmethod
    def even(cls, n_snapshots: int) -> Clock:
        return cls(np.ones(n_snapshots), np.ones(n_snapshots))

    @cached_property
    def has_levels(self) -> bool:
        return bool((self.levels != 1).any())

    def taken(self, chosen: np.ndarray) -> Clock:
        return Clock(self.steps[chosen], self.levels[chosen], [own[chosen] for own in self.timing])

    def distances(self, t: int, others: np.ndarray) -> np.ndarray:
        """From snapshot t, which may be one step after the last, beyond that to the nearest."""
        moments = np.append(self.steps, 1).cumsum()
        found = np.abs(moments[others] - moments[t])
        return found - found.min(initial=np.inf)

    def overlaps(self, t: np.ndarray, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Of pairs by position, in flat arrays."""
        found = np.ones(len(t))
        for first in range(0, len(t) if self.timing else 0, _PAIRS_AT_ONCE):
            some = slice(first, first + _PAIRS_AT_ONCE)
            ends = self.timing[0][t[some], i[some]], self.timing[-1][t[some], j[some]]
            found[some] = np.einsum("er,er->e", *ends)
        return found

    def sums(self, side: int, partners: np.ndarray) -> np.ndarray:
        """For each node at this end, the sum of `partners`, (T, N, K), times their overlap with
        it. It counts as one of its own partners."""
        return self.timing[side] @ (self.timing[-1 - side].mT @ partners)

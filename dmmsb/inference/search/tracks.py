"""Each node's roles over time, as evidence of which role at one snapshot is which at another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

FIRST_CORRELATION = 0.5  # a guess, until the snapshots are aligned
_FLOOR = 0.02  # added to a share, as the logarithm of a smaller one is mostly noise
_CORRELATIONS = 1e-6, 0.95


@dataclass
class Tracks:
    """A node is seen at the snapshots where it has an edge."""

    seen: np.ndarray  # (T, N)
    logits: np.ndarray  # (T, N, K): centred, of unit variance, and zero where it is not seen
    before: np.ndarray  # (T, N): the last earlier snapshot at which it was seen, or -1
    since: np.ndarray  # (T + 1, N): the first snapshot from this one on at which it is, or T

    @classmethod
    def of(cls, memberships: np.ndarray, seen: np.ndarray) -> Tracks:
        T, N, K = memberships.shape
        logits = memberships + _FLOOR
        np.log(logits, out=logits)
        logits -= logits @ np.full((K, 1), 1 / K)
        logits *= seen[..., None]
        variance = np.vdot(logits, logits) / max(np.count_nonzero(seen) * (K - 1), 1)
        logits /= np.sqrt(max(variance, 1e-12))
        times = np.arange(T, dtype=np.int32)[:, None]
        before, since = np.full((T, N), -1, np.int32), np.full((T + 1, N), T, np.int32)
        before[1:] = np.maximum.accumulate(np.where(seen, times, -1))[:-1]
        since[:-1] = np.minimum.accumulate(np.where(seen, times, T)[::-1])[::-1]
        return cls(seen, logits, before, since)

    def weights(self, correlation: float) -> np.ndarray:
        """What the product of a node's logits at two times adds to the log-likelihood, by the gap.

        The logits are taken to be jointly normal, with this correlation if the times are adjacent.
        """
        # Noise takes its share of the correlation once, and change takes a share at each step.
        r = correlation ** ((np.arange(len(self.seen)) + 1) / 2)
        return r / (1 - r**2)

    def correlation(self) -> float:
        """Of a node's logits at adjacent snapshots. The first guess counts as one more pair."""
        n_pairs = np.count_nonzero(self.seen[:-1] & self.seen[1:])
        products = np.vdot(self.logits[:-1], self.logits[1:]) / max(self.logits.shape[2] - 1, 1)
        return float(np.clip((products + FIRST_CORRELATION) / (n_pairs + 1), *_CORRELATIONS))

"""Logs in which nothing changes, made from real ones. Counts are (T, N, N)."""

import numpy as np


def _on_both_sides(counts, directed):
    return counts if directed else np.triu(counts, 1) + np.triu(counts, 1).mT


def dealt(counts, directed, rng):
    """Each event gets a snapshot at random."""
    T = len(counts)
    by_pair = rng.multinomial(counts.sum(axis=0).astype(np.int64), np.full(T, 1 / T))
    return _on_both_sides(np.moveaxis(by_pair, 2, 0), directed)


def shuffled(counts, directed, rng):
    """Each pair's snapshots are put in an order of its own, which its reverse shares."""
    lots = _on_both_sides(rng.random(counts.shape), directed=False)
    return np.take_along_axis(counts, lots.argsort(axis=0), axis=0)


def with_swaps(counts, groups, n_nodes, rng):
    """Halfway, so many nodes swap places with nodes of other groups. Returns them too. They are
    among the busier half, since a node without edges has no place to give."""
    degrees = (counts > 0).sum(axis=(0, 1)) + (counts > 0).sum(axis=(0, 2))
    left = list(rng.permutation(np.flatnonzero((degrees >= np.median(degrees)) & (groups != ""))))
    places = np.arange(len(groups))
    for _ in range(n_nodes // 2):
        one = left.pop()
        other = next(node for node in left if groups[node] != groups[one])
        left.remove(other)
        places[[one, other]] = other, one
    half = len(counts) // 2
    later = counts[half:, places][..., places]
    return np.concatenate([counts[:half], later]), np.flatnonzero(places != np.arange(len(places)))

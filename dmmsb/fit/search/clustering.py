"""k-means, fitted on a sample so that its cost does not grow with the network."""

from __future__ import annotations

from math import ceil

import numpy as np

from ..._native import clusters

_MOST_RUNS = 6
_CENTRES_IN_ALL_RUNS = 60  # with many clusters no run is flawless, and moves mend the flaws


def k_means(
    points: np.ndarray, used: np.ndarray, n_clusters: int, rng: np.random.Generator, n_threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Cluster each set of points (G, N, m) by those marked `used`, (G, N).

    Returns the label of every point, (G, N), and the centres, (G, K, m).
    """
    points = np.ascontiguousarray(points, dtype=np.float32)
    n_used = used.sum(axis=1, keepdims=True)
    size = int(np.clip(n_used.max(), 1, max(1000, 100 * n_clusters)))
    shuffled = np.argsort(np.where(used, rng.random(used.shape), 1), axis=1)  # the used ones first
    chosen = np.take_along_axis(shuffled, np.arange(size) % np.maximum(n_used, 1), axis=1)
    sample = points[np.arange(len(points))[:, None], chosen]
    n_runs = min(ceil(_CENTRES_IN_ALL_RUNS / n_clusters), _MOST_RUNS)
    draws = rng.random((len(points), n_runs, n_clusters, clusters.CANDIDATES))
    centres, costs = clusters.k_means(sample, draws, n_threads)
    best = centres[np.arange(len(points)), costs.argmin(axis=1)]
    return clusters.nearest(points, best, n_threads), best

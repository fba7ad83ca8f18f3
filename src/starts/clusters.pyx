"""k-means for several sets of points at once."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from dmmsb._native.runtime cimport Block, node_at, require_shape, run_blocks

from typing import NamedTuple

import numpy as np

cdef enum:
    MOST_ROUNDS = 30


class Runs(NamedTuple):
    centres: np.ndarray  # (G, R, K, m)
    costs: np.ndarray  # (G, R): sums of squared distances


cdef struct Points:
    const double *values
    int64_t n
    int width, n_clusters


cdef inline double distance(const double *a, const double *b, int n) noexcept nogil:
    cdef double total = 0
    cdef int k
    for k in range(n):
        total += (a[k] - b[k]) * (a[k] - b[k])
    return total


cdef inline int closest(
    const Points *points, int64_t i, const double *centres, double *cost
) noexcept nogil:
    """The centre closest to point i. Adds the squared distance to `cost`."""
    cdef int k, best = 0, m = points.width
    cdef double gap, lowest = INFINITY
    for k in range(points.n_clusters):
        gap = distance(points.values + i * m, centres + k * m, m)
        best = k if gap < lowest else best
        lowest = min(gap, lowest)
    cost[0] += lowest
    return best


cdef void seed(
    const Points *points,
    const double *draws,
    int n_draws,
    double *gaps,
    double *centres,
) noexcept nogil:
    """Greedy k-means++: each centre is the best of a few drawn by squared distance."""
    cdef int64_t i, pick, best = <int64_t>(draws[0] * points.n)
    cdef int k, draw, n_candidates, m = points.width
    cdef const double *x = points.values
    cdef double total = 0, left, cost, lowest
    for k in range(points.n_clusters):
        lowest = INFINITY
        n_candidates = n_draws if k > 0 else 0  # the first centre is any point
        for draw in range(n_candidates):
            left, pick = draws[k * n_draws + draw] * total, 0
            while pick < points.n - 1 and left >= gaps[pick]:
                left -= gaps[pick]
                pick += 1
            cost = 0
            for i in range(points.n):
                cost += min(gaps[i], distance(x + i * m, x + pick * m, m))
            if cost < lowest:
                lowest, best = cost, pick
        memcpy(centres + k * m, x + best * m, m * sizeof(double))
        total = 0
        for i in range(points.n):
            cost = distance(x + i * m, x + best * m, m)
            gaps[i] = min(gaps[i], cost) if k else cost
            total += gaps[i]


cdef double lloyd(
    Points points, int64_t group, const double *draws, int n_draws, double *centres
) noexcept nogil:
    """Returns the sum of squared distances, or -1 without memory."""
    cdef int K = points.n_clusters, m = points.width, k, c, _round
    cdef int64_t i
    cdef double cost = INFINITY, before
    cdef double *sums = <double *>calloc(K * (m + 1) + points.n, sizeof(double))
    if sums == NULL:
        return -1
    cdef double *sizes = sums + K * m
    cdef double *gaps = sizes + K
    points.values += group * points.n * m
    seed(&points, draws, n_draws, gaps, centres)
    for _round in range(MOST_ROUNDS):
        before, cost = cost, 0
        memset(sums, 0, K * (m + 1) * sizeof(double))
        for i in range(points.n):
            k = closest(&points, i, centres, &cost)
            sizes[k] += 1
            for c in range(m):
                sums[k * m + c] += points.values[i * m + c]
        for k in range(K):
            if sizes[k] > 0:
                for c in range(m):
                    centres[k * m + c] = sums[k * m + c] / sizes[k]
        if cost >= before * 0.999:
            break
    free(sums)
    return cost


def k_means(
    const double[:, :, ::1] values,  # IN (G, n, m): G sets of points
    const double[:, :, :, ::1] draws,  # IN (G, R, K, any): uniform, to seed the runs
    int n_threads,
):
    """R runs of k-means on each set. Returns Runs."""
    cdef Points points
    cdef int64_t G = draws.shape[0], R = draws.shape[1], K = draws.shape[2], run
    cdef int n_draws = draws.shape[3]
    points.n, points.width, points.n_clusters = values.shape[1], values.shape[2], K
    require_shape("values", values.shape, (G, max(points.n, 1), points.width))
    points.values = &values[0, 0, 0]
    runs = Runs(np.empty((G, R, K, points.width)), np.empty((G, R)))
    cdef double[:, :, :, ::1] centres = runs.centres
    cdef double[:, ::1] costs = runs.costs
    for run in prange(G * R, nogil=True, schedule="dynamic", num_threads=n_threads):
        costs[run // R, run % R] = lloyd(
            points,
            run // R,
            &draws[run // R, run % R, 0, 0],
            n_draws,
            &centres[run // R, run % R, 0, 0],
        )
    if (runs.costs < 0).any():
        raise MemoryError("no memory is left for k-means")
    return runs


cdef struct NearestTask:
    Points points
    const double *centres
    int32_t *labels


cdef int nearest_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const NearestTask *task = <const NearestTask *>arguments
    cdef int64_t position, row
    cdef double cost = 0
    cdef const double *centres = task.centres + (
        block.snapshot * task.points.n_clusters * task.points.width
    )
    for position in range(block.begin, block.end):
        row = block.snapshot * task.points.n + node_at(block, position)
        task.labels[row] = closest(&task.points, row, centres, &cost)
    return 0


def nearest(
    const double[:, :, ::1] values,  # IN (G, n, m)
    const double[:, :, ::1] centres,  # IN (G, K, m)
    int n_threads,
):
    """The closest of each set's centres to each of its points, (G, n)."""
    cdef NearestTask task
    G, n, m, K = values.shape[0], values.shape[1], values.shape[2], centres.shape[1]
    require_shape("centres", centres.shape, (G, K, m))
    result = np.empty((G, n), dtype=np.int32)
    cdef int32_t[:, ::1] labels = result
    task.points.n, task.points.width, task.points.n_clusters = n, m, K
    task.points.values = &values[0, 0, 0]
    task.centres, task.labels = &centres[0, 0, 0], &labels[0, 0]
    run_blocks(nearest_block, &task, G, n, None, (), n_threads)
    return result

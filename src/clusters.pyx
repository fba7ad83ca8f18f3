"""k-means for several sets of points at once. Arrays in, arrays out."""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from dmmsb._native.runtime cimport (
    Block,
    BlockKernel,
    address,
    reading,
    run_blocks,
    writing,
)

import numpy as np

cdef enum:
    MOST_ROUNDS = 30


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
    const Points *points, int64_t i, const double *centres, double *least
) noexcept nogil:
    cdef int k, best = 0, m = points.width
    cdef double gap, lowest = INFINITY
    for k in range(points.n_clusters):
        gap = distance(points.values + i * m, centres + k * m, m)
        best = k if gap < lowest else best
        lowest = min(gap, lowest)
    least[0] += lowest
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
    cdef int k, draw, m = points.width
    cdef const double *x = points.values
    cdef double total = 0, left, cost, lowest
    for k in range(points.n_clusters):
        lowest = INFINITY
        for draw in range(n_draws if k else 0):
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
    points.values += group * points.n * m
    seed(&points, draws, n_draws, sums + K * (m + 1), centres)
    for _round in range(MOST_ROUNDS):
        before, cost = cost, 0
        memset(sums, 0, K * (m + 1) * sizeof(double))
        for i in range(points.n):
            k = closest(&points, i, centres, &cost)
            sums[K * m + k] += 1
            for c in range(m):
                sums[k * m + c] += points.values[i * m + c]
        for k in range(K):
            for c in range(m if sums[K * m + k] else 0):
                centres[k * m + c] = sums[k * m + c] / sums[K * m + k]
        if cost >= before * 0.999:
            break
    free(sums)
    return cost


def k_means(values, draws, int n_threads):
    """Centres (G, R, K, m) and costs (G, R) of R runs on each of G sets (G, n, m).

    `draws`, (G, R, K, any), are the uniform numbers that seed the runs.
    """
    cdef Points points
    cdef int64_t G, R, K, run
    cdef int n_draws
    G, R, K, n_draws = draws.shape
    points.n, points.width, points.n_clusters = values.shape[1], values.shape[2], K
    points.values = reading(values, (G, max(points.n, 1), points.width))
    centres, costs = np.empty((G, R, K, points.width)), np.empty((G, R))
    cdef const double *uniform = reading(draws, draws.shape)
    cdef double *centre = writing(centres, centres.shape)
    cdef double *cost = writing(costs, costs.shape)
    for run in prange(G * R, nogil=True, schedule="dynamic", num_threads=n_threads):
        cost[run] = lloyd(
            points,
            run // R,
            uniform + run * K * n_draws,
            n_draws,
            centre + run * K * points.width,
        )
    if (costs < 0).any():
        raise MemoryError("no memory is left for k-means")
    return centres, costs


cdef struct Assignment:
    Points points
    const double *centres
    int32_t *labels


cdef int assign(const Assignment *task, Block block, double *cost) noexcept nogil:
    cdef int64_t i, first = block.snapshot * task.points.n
    cdef const double *centres = task.centres + (
        block.snapshot * task.points.n_clusters * task.points.width
    )
    for i in range(first + block.begin, first + block.end):
        task.labels[i] = closest(&task.points, i, centres, cost)
    return 0


def nearest(values, centres, int n_threads):
    """The closest of each set's centres (G, K, m) to each of its points (G, n, m)."""
    cdef Assignment task
    G, n, m = values.shape
    labels = np.empty((G, n), dtype=np.int32)
    task.points.n, task.points.width, task.points.n_clusters = n, m, centres.shape[1]
    task.points.values = reading(values, (G, n, m))
    task.centres = reading(centres, (G, task.points.n_clusters, m))
    task.labels = <int32_t *>address(labels, (G, n), "int32", True)
    run_blocks(<BlockKernel>assign, &task, G, n, 1, n_threads)
    return labels

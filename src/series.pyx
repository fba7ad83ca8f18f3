"""The series sweep. Arrays in, arrays out. `terms` is a series.Terms."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from dmmsb._native.runtime cimport (
    STRIP,
    Block,
    BlockKernel,
    Series,
    active,
    address,
    reading,
    run_blocks,
    writing,
)

import numpy as np

TILE = STRIP


cdef Series unpack_series(terms, memberships, marked) except *:
    cdef Series task
    T, N, K = memberships.shape
    n = len(terms.tile_size)
    task.n_nodes, task.n_roles, task.n_tiles = N, K, n
    task.memberships = reading(memberships, (T, N, K))
    task.marked = <uint8_t *>address(marked, (T, N), "bool", False)
    task.parent = <int32_t *>address(terms.parent, (n, STRIP), "int32", False)
    task.variable = <int32_t *>address(terms.variable, (n, STRIP), "int32", False)
    task.tile_size = <int32_t *>address(terms.tile_size, (n,), "int32", False)
    task.ends_degree = <uint8_t *>address(terms.ends_degree, (n,), "bool", False)
    return task


def moments(terms, memberships, marked, int n_threads):
    """Each monomial of pi times pi, summed over marked nodes: (T, tiles, K, TILE)."""
    cdef Series task = unpack_series(terms, memberships, marked)
    T, N, K = memberships.shape
    width = task.n_tiles * K * STRIP
    sums = run_blocks(
        <BlockKernel>active().series_moments, &task, T, N, width, n_threads
    )
    return sums.reshape(T, task.n_tiles, K, STRIP)


def add_sums(terms, memberships, marked, matrix, weighted, out, int n_threads):
    """Evaluate weighted moments at `matrix @ pi` for marked nodes, and add to `out`.

    Returns the sum of log(1 - p) over those pairs, (T,).
    """
    cdef Series task = unpack_series(terms, memberships, marked)
    T, N, K = memberships.shape
    task.matrix = reading(matrix, (T, K, K))
    task.moments = reading(weighted, (T, task.n_tiles, K, STRIP))
    task.out = writing(out, (T, N, K))
    logs = run_blocks(<BlockKernel>active().series_sums, &task, T, N, 1, n_threads)
    return logs[:, 0]


cdef struct Reach:
    int64_t n_nodes
    int n_roles, n_limits
    const double *memberships
    const double *matrix
    const double *limits
    const uint8_t *present
    uint8_t *level


cdef int level_block(const Reach *task, Block block, double *counts) noexcept nogil:
    cdef int K = task.n_roles, k, c, level
    cdef int64_t row, first = block.snapshot * task.n_nodes
    cdef const double *matrix = task.matrix + block.snapshot * K * K
    cdef double top, value
    for row in range(first + block.begin, first + block.end):
        top = level = 0
        for k in range(K if task.present[row] else 0):
            value = 0
            for c in range(K):
                value += matrix[k * K + c] * task.memberships[row * K + c]
            top = max(top, value)
        for k in range(task.n_limits):
            level += top > task.limits[k]
        task.level[row] = level
        counts[level] += 1
    return 0


def levels(memberships, present, matrix, limits, int n_threads):
    """How many of the rising limits each node's largest `matrix @ pi` exceeds, (T, N).

    Also returns the number of nodes above each limit, (T, limits).
    """
    cdef Reach task
    T, N, K = memberships.shape
    level = np.empty((T, N), dtype=np.uint8)
    task.n_nodes, task.n_roles, task.n_limits = N, K, len(limits)
    task.memberships = reading(memberships, (T, N, K))
    task.matrix = reading(matrix, (T, K, K))
    task.limits = reading(limits, (min(len(limits), 255),))
    task.present = <uint8_t *>address(present, (T, N), "bool", False)
    task.level = <uint8_t *>address(level, (T, N), "uint8", True)
    at = run_blocks(<BlockKernel>level_block, &task, T, N, len(limits) + 1, n_threads)
    return level, N - at.cumsum(axis=1)[:, : len(limits)]

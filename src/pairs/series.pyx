"""The sweep in linear time. `monomials` is a model.series.Monomials."""

from libc.stdint cimport int32_t, int64_t, uint8_t

from dmmsb._native.runtime cimport (
    STRIP,
    Block,
    active,
    node_at,
    require_shape,
    run_blocks,
)

from typing import NamedTuple

import numpy as np


cdef extern from "pairs/tasks.h" nogil:
    ctypedef struct SeriesTask:
        int64_t n_nodes
        int n_roles, n_tiles
        const double *memberships
        const uint8_t *marked
        const int32_t *parent
        const int32_t *variable
        const int32_t *tile_size
        const uint8_t *ends_degree
        const double *matrix
        const double *moments
        double *out


TILE = STRIP


class Levels(NamedTuple):
    by_node: np.ndarray  # (T, N): how many of the limits the node exceeds
    n_above: np.ndarray  # (T, limits): how many nodes exceed each limit


cdef SeriesTask series_task(
    monomials, const double[:, :, ::1] memberships, const uint8_t[:, ::1] marked
) except *:
    cdef const int32_t[:, ::1] parent = monomials.parent, variable = monomials.variable
    cdef const int32_t[::1] tile_size = monomials.tile_size
    cdef const uint8_t[::1] ends_degree = monomials.ends_degree
    cdef SeriesTask task
    task.n_nodes, task.n_roles = memberships.shape[1], memberships.shape[2]
    task.n_tiles = tile_size.shape[0]
    require_shape("marked", marked.shape, (memberships.shape[0], task.n_nodes))
    require_shape("parent", parent.shape, (task.n_tiles, STRIP))
    require_shape("variable", variable.shape, (task.n_tiles, STRIP))
    require_shape("ends_degree", ends_degree.shape, (task.n_tiles,))
    task.memberships, task.marked = &memberships[0, 0, 0], &marked[0, 0]
    task.parent, task.variable = &parent[0, 0], &variable[0, 0]
    task.tile_size, task.ends_degree = &tile_size[0], &ends_degree[0]
    return task


def moments(
    monomials,  # IN
    const double[:, :, ::1] memberships,  # IN (T, N, K)
    const uint8_t[:, ::1] marked,  # IN (T, N)
    int n_threads,
):
    """Each monomial of pi times pi, summed over marked nodes: (T, tiles, K, TILE)."""
    cdef SeriesTask task = series_task(monomials, memberships, marked)
    T, N, K = memberships.shape[0], task.n_nodes, task.n_roles
    shapes = ((task.n_tiles, K, STRIP),)
    (sums,) = run_blocks(active().series_moments, &task, T, N, None, shapes, n_threads)
    return sums


def add_sums(
    monomials,  # IN
    const double[:, :, ::1] memberships,  # IN (T, N, K)
    const uint8_t[:, ::1] marked,  # IN (T, N)
    const double[:, :, ::1] matrix,  # IN (T, K, K)
    const double[:, :, :, ::1] weighted_moments,  # IN (T, tiles, K, TILE)
    double[:, :, ::1] out,  # IN and OUT (T, N, K)
    int n_threads,
):
    """Evaluate the moments at `matrix @ pi` for each marked node, and add to `out`.

    Returns the sum of log(1 - p) over those pairs, (T,).
    """
    cdef SeriesTask task = series_task(monomials, memberships, marked)
    T, N, K = memberships.shape[0], task.n_nodes, task.n_roles
    require_shape("matrix", matrix.shape, (T, K, K))
    require_shape("moments", weighted_moments.shape, (T, task.n_tiles, K, STRIP))
    require_shape("out", out.shape, (T, N, K))
    task.matrix, task.moments = &matrix[0, 0, 0], &weighted_moments[0, 0, 0, 0]
    task.out = &out[0, 0, 0]
    (logs,) = run_blocks(active().series_sums, &task, T, N, None, ((),), n_threads)
    return logs


cdef struct LevelsTask:
    int64_t n_nodes
    int n_roles, n_limits
    const double *memberships
    const double *matrix
    const double *limits
    const uint8_t *present
    uint8_t *level


cdef inline double largest_entry(
    const double *matrix, const double *vector, int K
) noexcept nogil:
    """Of matrix @ vector, which is not negative."""
    cdef double largest = 0, entry
    cdef int r, c
    for r in range(K):
        entry = 0
        for c in range(K):
            entry += matrix[r * K + c] * vector[c]
        largest = max(largest, entry)
    return largest


cdef int levels_block(
    const void *arguments, Block block, double *n_at_level
) noexcept nogil:
    cdef const LevelsTask *task = <const LevelsTask *>arguments
    cdef int K = task.n_roles, k, level
    cdef int64_t position, row
    cdef const double *matrix = task.matrix + block.snapshot * K * K
    cdef double largest
    for position in range(block.begin, block.end):
        row = block.snapshot * task.n_nodes + node_at(block, position)
        level = 0
        if task.present[row]:
            largest = largest_entry(matrix, task.memberships + row * K, K)
            for k in range(task.n_limits):
                level += largest > task.limits[k]
        task.level[row] = level
        n_at_level[level] += 1
    return 0


def levels(
    const double[:, :, ::1] memberships,  # IN (T, N, K)
    const uint8_t[:, ::1] present,  # IN (T, N)
    const double[:, :, ::1] matrix,  # IN (T, K, K)
    const double[::1] limits,  # IN: increasing, and at most 255
    int n_threads,
):
    """Set each node's largest entry of `matrix @ pi` against the limits: Levels."""
    cdef LevelsTask task
    T, N, K = memberships.shape[0], memberships.shape[1], memberships.shape[2]
    n_limits = min(limits.shape[0], 255)
    require_shape("present", present.shape, (T, N))
    require_shape("matrix", matrix.shape, (T, K, K))
    require_shape("limits", limits.shape, (n_limits,))
    by_node = np.empty((T, N), dtype=np.uint8)
    cdef uint8_t[:, ::1] view = by_node
    task.n_nodes, task.n_roles, task.n_limits = N, K, n_limits
    task.memberships, task.present = &memberships[0, 0, 0], &present[0, 0]
    task.matrix, task.limits, task.level = &matrix[0, 0, 0], &limits[0], &view[0, 0]
    shapes = ((n_limits + 1,),)
    (n_at_level,) = run_blocks(levels_block, &task, T, N, None, shapes, n_threads)
    return Levels(by_node, N - n_at_level.cumsum(axis=1)[:, :n_limits])

"""The direct sweep of all pairs, and its correction for the edges."""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint8_t

from dmmsb._native.runtime cimport (
    Graph,
    active,
    require_shape,
    run_blocks,
    unpack_graph,
)

from typing import NamedTuple

import numpy as np


cdef extern from "pairs/tasks.h" nogil:
    ctypedef struct Rectangle:
        int n_roles
        const double *memberships
        const double *no_link
        const int32_t *rows
        const int32_t *columns
        int64_t n_rows, n_columns
        double weight
        double *row_sums
        double *column_sums

    ctypedef struct PairStatisticsTask:
        Graph graph
        int n_roles
        const double *memberships
        const double *compatibility
        const double *swept[2]
        double *role_counts


cdef enum:
    GROUP_SIZE = 800  # nodes a side of one rectangle
    LEAST_TO_SPLIT = 256  # nodes a side


class CorrectedSweep(NamedTuple):
    """The sums are over ordered pairs."""

    role_counts: np.ndarray  # (T, N, K): the paper's expected m_i
    edge_sums: np.ndarray  # (T, K, K): of pi_i pi_j' / p over the edges
    non_edge_sums: np.ndarray  # (T, K, K): of pi_i pi_j' / (1 - p) over the non-edges
    log_likelihood: np.ndarray  # (T,): to add to that of the sweep


cdef struct Grid:
    Rectangle whole  # the pointers of the first snapshot
    const int64_t *row_start
    const int64_t *column_start
    int64_t n_nodes, n_groups


cdef int sweep_cell(
    const Grid *grid, int64_t cell, int64_t shift, double *log_likelihood
) noexcept nogil:
    """One group of rows against the group of columns that is `shift` further on."""
    cdef Rectangle task = grid.whole
    cdef int64_t groups = grid.n_groups, t = cell // groups
    cdef int64_t row_group = cell % groups, column_group = (cell + shift) % groups
    cdef int64_t n_rows = grid.row_start[t + 1] - grid.row_start[t]
    cdef int64_t n_columns = grid.column_start[t + 1] - grid.column_start[t]
    cdef int64_t first_row = n_rows * row_group // groups
    cdef int64_t first_column = n_columns * column_group // groups
    cdef int64_t offset = t * grid.n_nodes * task.n_roles
    task.rows += grid.row_start[t] + first_row
    task.n_rows = n_rows * (row_group + 1) // groups - first_row
    task.columns += grid.column_start[t] + first_column
    task.n_columns = n_columns * (column_group + 1) // groups - first_column
    if task.n_rows == 0 or task.n_columns == 0:
        return 0
    task.memberships += offset
    task.row_sums += offset
    task.column_sums += offset
    task.no_link += t * task.n_roles * task.n_roles
    return active().direct_sweep(&task, log_likelihood)


cdef tuple marked_nodes(const uint8_t[:, ::1] marked):
    """Where each snapshot's list of marked nodes starts, (T + 1,), and those lists."""
    cdef int64_t[::1] start = np.zeros(marked.shape[0] + 1, dtype=np.int64)
    cdef int32_t[::1] nodes = np.empty(marked.shape[0] * marked.shape[1], np.int32)
    cdef int64_t t, i, n = 0
    for t in range(marked.shape[0]):
        for i in range(marked.shape[1]):
            if marked[t, i]:
                nodes[n] = i
                n += 1
        start[t + 1] = n
    return start, nodes


def direct_sweep(
    const double[:, :, ::1] memberships,  # IN (T, N, K)
    const double[:, :, ::1] no_link,  # IN (T, K, K): 1 - B
    const uint8_t[:, ::1] rows,  # IN (T, N): which nodes are senders
    const uint8_t[:, ::1] columns,  # IN (T, N): which are receivers
    bint symmetric,
    double[:, :, ::1] row_sums,  # IN and OUT (T, N, K)
    double[:, :, ::1] column_sums,  # IN and OUT (T, N, K)
    int n_threads,
):
    """For each pair, add the partner's pi / (1 - p) to the sums of both of its ends.

    Returns the sum of log(1 - p) for each snapshot. With `symmetric`, each pair is
    visited once and the caller adds the two arrays of sums.

    The pairs are cut into a square grid that is swept a wrapped diagonal at a time.
    Cells of a diagonal share no row and no column, so threads need no copies of the
    sums, and every sum is added to in one fixed order.
    """
    cdef Grid grid
    cdef int64_t T = memberships.shape[0], N = memberships.shape[1]
    cdef int64_t K = memberships.shape[2], shift, cell
    cdef int failures = 0
    cdef const int64_t[::1] row_start, column_start
    cdef const int32_t[::1] row_nodes, column_nodes
    require_shape("no_link", no_link.shape, (T, K, K))
    require_shape("rows", rows.shape, (T, N))
    require_shape("columns", columns.shape, (T, N))
    require_shape("row_sums", row_sums.shape, (T, N, K))
    require_shape("column_sums", column_sums.shape, (T, N, K))
    row_start, row_nodes = marked_nodes(rows)
    column_start, column_nodes = marked_nodes(columns)
    grid.whole.n_roles, grid.n_nodes = K, N
    grid.whole.memberships = &memberships[0, 0, 0]
    grid.whole.no_link = &no_link[0, 0, 0]
    grid.whole.rows, grid.whole.columns = &row_nodes[0], &column_nodes[0]
    grid.whole.row_sums = &row_sums[0, 0, 0]
    grid.whole.column_sums = &column_sums[0, 0, 0]
    grid.row_start, grid.column_start = &row_start[0], &column_start[0]
    cdef double mean_side = (<double>row_start[T] * column_start[T]) ** 0.5 / T
    grid.n_groups = 1
    if mean_side >= LEAST_TO_SPLIT:
        grid.n_groups = 2 * max(1, round(mean_side / (2 * GROUP_SIZE)))

    by_cell = np.zeros((T, grid.n_groups))
    cdef double[:, ::1] view = by_cell
    cdef double *log_likelihoods = &view[0, 0]
    cdef int64_t n_cells = T * grid.n_groups
    n_threads = min(n_threads, n_cells)
    for shift in range(grid.n_groups // 2 + 1 if symmetric else grid.n_groups):
        holds_both_orders = symmetric and 2 * shift % grid.n_groups == 0
        grid.whole.weight = 0.5 if holds_both_orders else 1
        for cell in prange(
            n_cells, nogil=True, schedule="dynamic", num_threads=n_threads
        ):
            failures += sweep_cell(&grid, cell, shift, log_likelihoods + cell)
        if failures:
            raise MemoryError("no memory is left for the pair sweep's scratch")
        PyErr_CheckSignals()
    return by_cell.sum(axis=1) * (2 if symmetric else 1)


def correct_sweep(
    graph,  # IN: a network.graph.Graph
    const double[:, :, ::1] memberships,  # IN (T, N, K)
    const double[:, :, ::1] compatibility,  # IN (T, K, K)
    const double[:, :, ::1] swept_out,  # IN (T, N, K): each node's sums as a sender
    const double[:, :, ::1] swept_in,  # IN, as a receiver; not read if undirected
    int n_threads,
):
    """Correct a sweep for the edges, unobserved pairs and diagonal: CorrectedSweep."""
    cdef PairStatisticsTask task
    task.graph = unpack_graph(graph)
    T, N, K = task.graph.n_snapshots, task.graph.n_nodes, memberships.shape[2]
    require_shape("memberships", memberships.shape, (T, N, K))
    require_shape("compatibility", compatibility.shape, (T, K, K))
    require_shape("swept_out", swept_out.shape, (T, N, K))
    require_shape("swept_in", swept_in.shape, (T, N, K))
    role_counts = np.empty((T, N, K))
    cdef double[:, :, ::1] view = role_counts
    task.n_roles, task.role_counts = K, &view[0, 0, 0]
    task.memberships = &memberships[0, 0, 0]
    task.compatibility = &compatibility[0, 0, 0]
    task.swept[0], task.swept[1] = &swept_out[0, 0, 0], &swept_in[0, 0, 0]
    shapes = (K, K), (K, K), ()
    sums = run_blocks(active().pair_statistics, &task, T, N, None, shapes, n_threads)
    return CorrectedSweep(role_counts, *sums)

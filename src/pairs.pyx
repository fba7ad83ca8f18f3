"""The pair sweep. Arrays in, arrays out."""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t

from dmmsb._native.runtime cimport (
    BlockKernel,
    PairStatistics,
    Rectangle,
    active,
    address,
    reading,
    run_blocks,
    unpack,
    writing,
)

import numpy as np

cdef enum:
    GROUP_SIZE = 800  # nodes a side of one rectangle


cdef struct Grid:
    Rectangle whole  # the pointers of the first snapshot
    const int64_t *row_start
    const int64_t *column_start
    int64_t n_nodes, n_groups


cdef int sweep_cell(
    const Grid *grid, int64_t cell, int64_t shift, double *log_likelihood
) noexcept nogil:
    cdef Rectangle task = grid.whole
    cdef int64_t groups = grid.n_groups, t = cell // groups
    cdef int64_t g = cell % groups, h = (g + shift) % groups
    cdef int64_t n = grid.row_start[t + 1] - grid.row_start[t]
    cdef int64_t m = grid.column_start[t + 1] - grid.column_start[t]
    cdef int64_t offset = t * grid.n_nodes * task.n_roles
    task.rows += grid.row_start[t] + n * g // groups
    task.n_rows = n * (g + 1) // groups - n * g // groups
    task.columns += grid.column_start[t] + m * h // groups
    task.n_columns = m * (h + 1) // groups - m * h // groups
    if task.n_rows == 0 or task.n_columns == 0:
        return 0
    task.memberships += offset
    task.row_sums += offset
    task.column_sums += offset
    task.no_link += t * task.n_roles * task.n_roles
    return active().direct_sweep(&task, log_likelihood)


def listed(mask):
    """Each snapshot's marked nodes, as the start of its run and the runs."""
    start = np.zeros(len(mask) + 1, dtype=np.int64)
    np.cumsum(np.count_nonzero(mask, axis=1), out=start[1:])
    return start, (np.flatnonzero(mask) % mask.shape[1]).astype(np.int32)


def direct_sweep(
    memberships,
    compatibility,
    rows,
    columns,
    bint symmetric,
    row_sums,
    column_sums,
    int n_threads,
):
    """Add the pairs of marked rows and columns, (T, N), to the sums, (T, N, K).

    Returns the sum of log(1 - p) for each snapshot. With `symmetric`, each pair is
    visited once and the caller adds the two arrays of sums.

    The pairs are cut into a square grid that is swept a wrapped diagonal at a time.
    Cells of a diagonal share no row and no column, so threads need no copies of the
    sums, and every sum is added to in one fixed order.
    """
    cdef Grid grid
    cdef int64_t T, N, K, shift, cell
    cdef int failures = 0
    T, N, K = shape = memberships.shape
    if rows.shape != (T, N) or columns.shape != (T, N):
        raise ValueError(f"the masks of rows and columns must have shape {(T, N)}")
    row_start, row_nodes = listed(rows)
    column_start, column_nodes = (
        (row_start, row_nodes) if columns is rows else listed(columns)
    )
    no_link = 1 - compatibility
    grid.whole.n_roles = K
    grid.whole.memberships = reading(memberships, shape)
    grid.whole.no_link = reading(no_link, (T, K, K))
    grid.whole.rows = <int32_t *>address(row_nodes, row_nodes.shape, "int32", False)
    grid.whole.columns = <int32_t *>address(
        column_nodes, column_nodes.shape, "int32", False
    )
    grid.whole.row_sums = writing(row_sums, shape)
    grid.whole.column_sums = writing(column_sums, shape)
    grid.row_start = <int64_t *>address(row_start, (T + 1,), "int64", False)
    grid.column_start = <int64_t *>address(column_start, (T + 1,), "int64", False)
    grid.n_nodes = N
    cdef double side = (<double>len(row_nodes) * len(column_nodes)) ** 0.5 / T
    grid.n_groups = 1 if side < 256 else 2 * max(1, round(side / (2 * GROUP_SIZE)))

    partial = np.zeros((T, grid.n_groups))
    cdef double *logs = writing(partial, partial.shape)
    cdef int64_t n_cells = T * grid.n_groups
    n_threads = min(n_threads, n_cells)
    for shift in range(grid.n_groups // 2 + 1 if symmetric else grid.n_groups):
        # These two diagonals hold each pair in both orders.
        grid.whole.weight = 0.5 if symmetric and 2 * shift % grid.n_groups == 0 else 1
        for cell in prange(
            n_cells, nogil=True, schedule="dynamic", num_threads=n_threads
        ):
            failures += sweep_cell(&grid, cell, shift, logs + cell)
        if failures:
            raise MemoryError("no memory is left for the pair sweep's scratch")
        PyErr_CheckSignals()
    return partial.sum(axis=1) * (2 if symmetric else 1)


def correct_sweep(graph, memberships, compatibility, swept, int n_threads):
    """Correct a sweep of all pairs for the edges, hidden pairs and diagonal.

    Returns the role counts (T, N, K); the sums of pi_i R_i' over edges and over
    non-edges, (T, 2, K, K); and the change to the log-likelihood, (T,).
    """
    cdef PairStatistics task
    cdef int side
    task.graph = unpack(graph)
    T, N = graph.present.shape
    K = memberships.shape[2]
    shape = (T, N, K)
    role_counts = np.empty(shape)
    task.n_roles = K
    task.memberships = reading(memberships, shape)
    task.compatibility = reading(compatibility, (T, K, K))
    task.role_counts = writing(role_counts, shape)
    for side in range(task.graph.n_sides):
        task.swept[side] = reading(swept[side], shape)
    sums = run_blocks(
        <BlockKernel>active().pair_statistics, &task, T, N, 2 * K * K + 1, n_threads
    )
    return role_counts, sums[:, : 2 * K * K].reshape(T, 2, K, K), sums[:, 2 * K * K]

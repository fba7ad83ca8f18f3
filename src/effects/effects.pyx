"""Sums over pairs whose rates have a factor from covariates."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.runtime cimport (
    Block,
    Links,
    active,
    require_shape,
    run_blocks,
    unpack_links,
)

import numpy as np


cdef extern from "effects/tasks.h" nogil:
    enum:
        C_FROM_MATRIX "FROM_MATRIX"
        C_AS_SAME "AS_SAME"
        C_AS_GAP "AS_GAP"
        C_AS_MIN "AS_MIN"
        C_AS_MAX "AS_MAX"
        C_AS_PRODUCT "AS_PRODUCT"

    ctypedef struct SweptColumn:
        int kind
        float coefficient, offset
        int64_t n_times
        const float *values

    ctypedef struct FactorSweepTask:
        int64_t n_nodes, first_node, padded, first_partner, end_partners
        int n_roles, n_columns, n_pooled
        const SweptColumn *columns
        const int64_t *times
        const uint8_t *patterns
        const float *by_pattern
        const double *partners
        const double *own
        double *swept


FROM_MATRIX, AS_SAME, AS_GAP = C_FROM_MATRIX, C_AS_SAME, C_AS_GAP
AS_MIN, AS_MAX, AS_PRODUCT = C_AS_MIN, C_AS_MAX, C_AS_PRODUCT
cdef int64_t LEAST_BLOCK = 184  # nodes; a block then fills one tile


cdef SweptColumn unpack_column(
    column, double coefficient, FactorSweepTask *task
) except *:
    cdef const float[:, :, ::1] values = column.values
    shape = 1, task.n_nodes + 8
    if column.kind == C_FROM_MATRIX:
        shape = task.end_partners - task.first_partner, task.padded
    require_shape("values", values.shape, (max(values.shape[0], 1), *shape))
    return SweptColumn(
        column.kind, coefficient, column.offset, values.shape[0], &values[0, 0, 0]
    )


def factor_sweep(
    columns,  # IN: each a model.pair_columns.Swept
    nodes,  # IN: the slice of the nodes that get sums
    among,  # IN: the slice of their partners
    const double[::1] coefficients,  # IN, for each column
    const int64_t[::1] times,  # IN (T,); a column's last time stands for later ones
    int n_pooled,  # each run of so many snapshots has the factors of its first
    const uint8_t[:, ::1] patterns,  # IN (T, N), or None
    const float[:, ::1] by_pattern,  # IN (T, 256): a factor, by both patterns' bits
    const double[:, :, ::1] partners,  # IN (T, N, K)
    const double[:, :, ::1] own,  # IN (T, N, K), or None
    int n_threads,
):
    """With w = exp(coefficients . x), returns two things.

    For each node i the sum of w_ij partners_j over the other nodes, (T, N, K). And for
    each column the sum of x_ij w_ij (own_i . partners_j), which is zero without `own`.
    """
    cdef FactorSweepTask task
    T, N, K = partners.shape[0], partners.shape[1], partners.shape[2]
    P = len(columns)
    require_shape("coefficients", coefficients.shape, (max(P, 1),))
    require_shape("times", times.shape, (T,))
    if n_pooled < 1 or T % n_pooled or np.min(times) < 0:
        raise ValueError("n_pooled must divide the snapshots, and times start at zero")
    nodes, among = range(N)[nodes], range(N)[among]
    task.n_nodes, task.n_roles, task.first_node = N, K, nodes.start
    task.padded, n = (len(nodes) + 7) // 8 * 8, len(nodes)
    task.first_partner, task.end_partners = among.start, among.stop
    task.n_columns, task.n_pooled, task.times = P, n_pooled, &times[0]
    task.partners, task.own, task.patterns = &partners[0, 0, 0], NULL, NULL
    if own is not None:
        require_shape("own", own.shape, (T, N, K))
        task.own = &own[0, 0, 0]
    if patterns is not None:
        require_shape("patterns", patterns.shape, (T, N))
        require_shape("by_pattern", by_pattern.shape, (T, 256))
        task.patterns, task.by_pattern = &patterns[0, 0], &by_pattern[0, 0]
    result = np.zeros((T, N, K))
    cdef double[:, :, ::1] swept = result
    task.swept = &swept[0, 0, 0]

    cdef Py_ssize_t p
    cdef SweptColumn *unpacked = <SweptColumn *>PyMem_Calloc(P, sizeof(SweptColumn))
    if unpacked == NULL:
        raise MemoryError
    try:
        for p, column in enumerate(columns):
            unpacked[p] = unpack_column(column, coefficients[p], &task)
        task.columns, kernel = unpacked, active().factor_sweep
        (moments,) = run_blocks(
            kernel, &task, T // n_pooled, n, None, ((P,),), n_threads, LEAST_BLOCK
        )
    finally:
        PyMem_Free(unpacked)
    return result, moments.sum(axis=0)


cdef struct DotsTask:
    int64_t n_nodes, n_roles
    Links pairs
    const double *own
    const double *partners
    double *dots


cdef int dots_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const DotsTask *task = <const DotsTask *>arguments
    cdef int64_t K = task.n_roles, first_row = block.snapshot * task.n_nodes
    cdef int64_t row, e, k
    cdef const double *partner
    cdef double dot
    for row in range(first_row + block.begin, first_row + block.end):
        for e in range(task.pairs.start[row], task.pairs.start[row + 1]):
            partner, dot = task.partners + (first_row + task.pairs.node[e]) * K, 0
            for k in range(K):
                dot += task.own[row * K + k] * partner[k]
            task.dots[e] = dot
    return 0


def listed_dots(
    pairs,  # IN: a network.links.Links
    const double[:, :, ::1] own,  # IN (T, N, K)
    const double[:, :, ::1] partners,  # IN (T, N, K)
    int n_threads,
):
    """own_i . partners_j for each of the pairs."""
    cdef DotsTask task
    T, N, K = own.shape[0], own.shape[1], own.shape[2]
    require_shape("partners", partners.shape, (T, N, K))
    task.n_nodes, task.n_roles, task.pairs = N, K, unpack_links(pairs, T * N)
    result = np.empty(task.pairs.size)
    cdef double[::1] dots = result
    task.own, task.partners, task.dots = &own[0, 0, 0], &partners[0, 0, 0], &dots[0]
    run_blocks(dots_block, &task, T, N, None, (), n_threads)
    return result

"""Products of adjacency matrices with a few columns."""

from libc.stdint cimport int64_t

from dmmsb._native.runtime cimport (
    Block,
    Links,
    node_at,
    require_shape,
    run_blocks,
    unpack_links,
)

import numpy as np


cdef extern from *:
    """
    #ifdef __GNUC__
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address)
    #endif
    """
    void prefetch(const void *) noexcept nogil


cdef struct ProductTask:
    Links sides[2]
    int n_sides
    int64_t n_nodes, n_pooled, width, snapshot_stride
    const double *values
    const double *scale
    double *out


cdef inline void add_partners(
    const Links *links,
    int64_t row,
    const double *values,
    int64_t width,
    int n,
    double *sums,
) noexcept nogil:
    cdef int64_t e
    cdef int k
    cdef const double *partner
    cdef const double *upcoming
    for e in range(links.start[row], links.start[row + 1]):
        upcoming = values + links.node[min(e + 32, links.size - 1)] * width
        prefetch(upcoming)
        prefetch(upcoming + n - 1)
        partner = values + links.node[e] * width
        for k in range(n):
            sums[k] += partner[k]


cdef int product_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const ProductTask *task = <const ProductTask *>arguments
    cdef int64_t position, i, t, row, chunk, N = task.n_nodes, width = task.width
    cdef int side, k, n
    cdef const double *values
    cdef const Links *links
    cdef double sums[8]
    for position in range(block.begin, block.end):
        i = node_at(block, position)
        row = block.snapshot * N + i
        for chunk in range((width + 7) // 8):
            n = min(8, width - 8 * chunk)
            for k in range(8):
                sums[k] = 0
            for t in range(block.snapshot, block.snapshot + task.n_pooled):
                values = task.values + t * task.snapshot_stride + 8 * chunk
                for side in range(task.n_sides):
                    links = task.sides + side
                    if n == 8:  # a constant lets the sums stay in registers
                        add_partners(links, t * N + i, values, width, 8, sums)
                    else:
                        add_partners(links, t * N + i, values, width, n, sums)
            for k in range(n):
                task.out[row * width + 8 * chunk + k] = sums[k] * task.scale[row]
    return 0


def neighbour_sums(
    sides,  # IN: one or two network.links.Links
    const double[:, :, ::1] values,  # IN (T, N, m), or (1, N, m) for every snapshot
    const double[:, ::1] scale,  # IN (T, N), or (1, N) to add the snapshots up
    int n_threads,
):
    """Sum `values` over each node's partners, times `scale`: (len(scale), N, m)."""
    cdef ProductTask task
    cdef int side
    T, N = sides[0].shape
    width = values.shape[2]
    n_results = T if scale.shape[0] > 1 else 1
    values_by_snapshot = values.shape[0] > 1
    require_shape("values", values.shape, (T if values_by_snapshot else 1, N, width))
    require_shape("scale", scale.shape, (n_results, N))
    task.n_sides = min(len(sides), 2)
    for side in range(task.n_sides):
        task.sides[side] = unpack_links(sides[side], T * N)
    result = np.empty((n_results, N, width))
    cdef double[:, :, ::1] out = result
    task.n_nodes, task.n_pooled, task.width = N, T // n_results, width
    task.snapshot_stride = N * width if values_by_snapshot else 0
    task.values, task.scale, task.out = &values[0, 0, 0], &scale[0, 0], &out[0, 0, 0]
    run_blocks(product_block, &task, n_results, N, None, (), n_threads)
    return result

"""Products of adjacency matrices with a few columns. Arrays in, arrays out."""

from libc.stdint cimport int64_t

from dmmsb._native.runtime cimport (
    Block,
    BlockKernel,
    Links,
    reading,
    run_blocks,
    unpack_links,
    writing,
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


cdef struct Product:
    Links sides[2]
    int n_sides
    int64_t n_nodes, n_pooled, width, stride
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
    for e in range(links.start[row], links.start[row + 1]):
        partner = values + links.node[min(e + 32, links.size - 1)] * width
        prefetch(partner)
        prefetch(partner + n - 1)
        partner = values + links.node[e] * width
        for k in range(n):
            sums[k] += partner[k]


cdef int product_block(const Product *task, Block block, double *unused) noexcept nogil:
    cdef int64_t i, t, row, chunk, N = task.n_nodes, width = task.width
    cdef int side, k, n
    cdef const double *values
    cdef const Links *links
    cdef double sums[8]
    for i in range(block.begin, block.end):
        row = block.snapshot * N + i
        for chunk in range((width + 7) // 8):
            n = min(8, width - 8 * chunk)
            for k in range(8):
                sums[k] = 0
            for t in range(block.snapshot, block.snapshot + task.n_pooled):
                values = task.values + t * task.stride + 8 * chunk
                for side in range(task.n_sides):
                    links = task.sides + side
                    if n == 8:  # a constant lets the sums stay in registers
                        add_partners(links, t * N + i, values, width, 8, sums)
                    else:
                        add_partners(links, t * N + i, values, width, n, sums)
            for k in range(n):
                task.out[row * width + 8 * chunk + k] = sums[k] * task.scale[row]
    return 0


def neighbour_sums(sides, values, scale, int n_threads):
    """Sum `values` over each node's partners on one or two sides, times `scale`.

    `values` is (T, N, m), or (1, N, m) to serve every snapshot. `scale` is (T, N), or
    (1, N) to add the snapshots up.
    """
    cdef Product task
    cdef int side
    T, N = sides[0].shape
    width = values.shape[2]
    out = np.empty((T if len(scale) > 1 else 1, N, width))
    task.n_sides = len(sides[:2])
    for side in range(task.n_sides):
        task.sides[side] = unpack_links(sides[side], T * N)
    task.n_nodes, task.n_pooled, task.width = N, T // len(out), width
    task.stride = N * width if len(values) > 1 else 0
    task.values = reading(values, (T if len(values) > 1 else 1, N, width))
    task.scale = reading(scale, (len(out), N))
    task.out = writing(out, out.shape)
    run_blocks(<BlockKernel>product_block, &task, len(out), N, 0, n_threads)
    return out

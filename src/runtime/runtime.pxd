from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "runtime/blocks.h" nogil:
    enum:
        STRIP

    ctypedef struct Links:
        const int64_t *start
        const int32_t *node
        const double *count
        int64_t size

    int64_t find_partner(const Links *links, int64_t row, int64_t partner)
    bint is_observed(
        const uint8_t *present,
        const Links *hidden,
        int64_t first_row,
        int64_t i,
        int64_t j,
    )

    ctypedef struct Graph:
        int64_t n_snapshots, n_nodes
        int n_sides
        Links edges[2]
        Links hidden[2]
        const uint8_t *present

    ctypedef struct Block:
        int64_t snapshot, begin, end
        const int32_t *nodes

    int64_t node_at(Block block, int64_t position)

    ctypedef int (*BlockKernel)(const void *, Block, double *) noexcept nogil


cdef extern from "runtime/kernels.h" nogil:
    ctypedef struct Kernels:
        const char *name
        const char **law_names
        int (*direct_sweep)(const void *rectangle, double *) noexcept nogil
        BlockKernel pair_statistics, series_moments, series_sums
        BlockKernel edge_terms, remember_edges, bond_sweep, factor_sweep
        BlockKernel node_step, propagate, expectations, intervals
        BlockKernel partner_table, diagonal_edge_terms
        BlockKernel diagonal_step, diagonal_expectations, diagonal_intervals
        BlockKernel neighbour_sums, k_means, nearest_centres
        BlockKernel unfold_paths, fold_paths, map_receivers, carry_receivers
        BlockKernel listed_pairs, all_pairs

    int dmmsb_supported(const Kernels **tables)


cdef const Kernels *active() noexcept nogil
cdef int require_shape(str name, const Py_ssize_t *shape, tuple expected) except -1
cdef Links unpack_links(links, int64_t n_rows) except *
cdef Graph unpack_graph(graph) except *
cdef list run_blocks(
    BlockKernel kernel,
    const void *task,
    int64_t n_snapshots,
    int64_t n_nodes,
    const int32_t[::1] nodes,
    tuple sum_shapes,
    int n_threads,
    int64_t least_block=*,
)


cdef struct Work:
    int64_t n_snapshots, n_nodes, least_block, n_sums

cdef int add_over_blocks(
    BlockKernel kernel, const void *task, Work work, double *totals, int n_threads
) except -1 nogil

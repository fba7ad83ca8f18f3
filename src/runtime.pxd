from libc.stdint cimport int32_t, int64_t, uint8_t


cdef extern from "kernels.h" nogil:
    ctypedef struct Links:
        const int64_t *start
        const int32_t *node
        const double *count
        int64_t size

    ctypedef struct Graph:
        int64_t n_snapshots, n_nodes
        int n_sides
        Links edges[2]
        Links hidden[2]
        const uint8_t *present

    ctypedef struct Block:
        int64_t snapshot, begin, end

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

    ctypedef struct PairStatistics:
        Graph graph
        int n_roles
        const double *memberships
        const double *compatibility
        const double *swept[2]
        double *role_counts

    ctypedef struct NodeStep:
        int64_t n_snapshots, n_nodes
        int size
        const double *gradient
        const double *precision
        const double *prior_mean
        const double *diagonal
        const double *coupling
        const uint8_t *counted
        double damping, max_step
        double *mean
        double *factor

    ctypedef struct Propagate:
        int64_t n_nodes
        int size
        const double *matrix
        const double *noise
        double *factor

    enum:
        N_DESIGNS
        STRIP

    ctypedef struct Series:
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

    ctypedef struct Gaussians:
        int64_t n_nodes
        int n_roles, n_activities, n_points
        const double *mean
        const double *factor
        const double *designs

    ctypedef struct Expectations:
        Gaussians q
        const uint8_t *present
        double *memberships
        double *features[2]

    ctypedef struct Intervals:
        Gaussians q
        double z
        double *lower
        double *upper

    ctypedef struct EdgeTerms:
        Graph graph
        Gaussians q
        const double *features[2]
        const double *compatibility
        const double *swept[2]
        bint swept_by_node
        const double *second
        const double *over_n
        double damping
        double *gradient
        double *precision

    ctypedef struct Kernels:
        const char *name
        int (*direct_sweep)(const Rectangle *, double *) noexcept nogil
        int (*pair_statistics)(const PairStatistics *, Block, double *) noexcept nogil
        int (*node_step)(const NodeStep *, Block, double *) noexcept nogil
        int (*propagate)(const Propagate *, Block, double *) noexcept nogil
        int (*expectations)(const Expectations *, Block, double *) noexcept nogil
        int (*intervals)(const Intervals *, Block, double *) noexcept nogil
        int (*bernoulli_terms)(const EdgeTerms *, Block, double *) noexcept nogil
        int (*thinned_terms)(const EdgeTerms *, Block, double *) noexcept nogil
        int (*poisson_terms)(const EdgeTerms *, Block, double *) noexcept nogil
        int (*series_moments)(const Series *, Block, double *) noexcept nogil
        int (*series_sums)(const Series *, Block, double *) noexcept nogil

    int dmmsb_supported(const Kernels **tables)


ctypedef int (*BlockKernel)(const void *, Block, double *) noexcept nogil

cdef const Kernels *active() noexcept nogil
cdef void *address(array, tuple shape, str kind, bint writable) except? NULL
cdef const double *reading(array, tuple shape) except? NULL
cdef double *writing(array, tuple shape) except? NULL
cdef Links unpack_links(links, int64_t n_rows) except *
cdef Graph unpack(graph) except *
cdef run_blocks(
    BlockKernel kernel,
    const void *task,
    int64_t n_snapshots,
    int64_t n_nodes,
    int64_t n_sums,
    int n_threads,
)

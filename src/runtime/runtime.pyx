"""What all kernels share: the instruction set, checks of shape, and the block loop."""

from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic
from cython.parallel cimport prange
from libc.stdlib cimport calloc, free

import numpy as np


cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #define DMMSB_OPENMP 1
    #else
    #define DMMSB_OPENMP 0
    #define omp_get_max_threads() 1
    #endif
    #if !defined(_OPENMP) || _OPENMP < 201511  /* places came with OpenMP 4.5 */
    #define omp_get_num_places() 0
    #define omp_get_place_num_procs(place) 0
    #define omp_get_place_proc_ids(place, ids) ((void)(ids))
    #endif
    """
    const bint DMMSB_OPENMP
    int omp_get_max_threads()
    int omp_get_num_places()
    int omp_get_place_num_procs(int place)
    void omp_get_place_proc_ids(int place, int *ids)

HAS_OPENMP = DMMSB_OPENMP

cdef const Kernels *tables[3]
cdef int n_tables = dmmsb_supported(tables)
cdef const Kernels *chosen = tables[0]

cdef enum:
    MOST_BLOCKS = 64  # for each snapshot
    MOST_SUMS = 4000000  # numbers in the sums of all blocks
    LEAST_NODES = 128  # for each block; fewer would not pay for its scratch

# Ctrl-C is seen between passes over blocks, so a pass is sized to take about this long.
cdef double SECONDS_A_PASS = 0.2


def max_threads():
    """OpenMP's limit for the calling thread, which threadpoolctl may have lowered."""
    return omp_get_max_threads()


def bound_cores():
    """Those that OMP_PLACES or OMP_PROC_BIND binds threads to; none without them."""
    cdef int[::1] ids
    cdef int place
    cores = set()
    for place in range(omp_get_num_places()):
        ids = np.empty(omp_get_place_num_procs(place), np.intc)
        omp_get_place_proc_ids(place, &ids[0])
        cores.update(ids)
    return cores


def supported():
    """Names of the instruction sets that this processor runs, best first."""
    return [tables[i].name.decode() for i in range(n_tables)]


def current():
    """Name of the instruction set in use."""
    return chosen.name.decode()


def select(name):
    """Use the named instruction set from now on."""
    global chosen
    chosen = tables[<int>supported().index(name)]


cdef const Kernels *active() noexcept nogil:
    return chosen


cdef int require_shape(str name, const Py_ssize_t *shape, tuple expected) except -1:
    """A typed argument has its number of axes checked already, but not their sizes."""
    cdef int axis
    for axis in range(len(expected)):
        if shape[axis] != <Py_ssize_t>expected[axis]:
            found = tuple([shape[axis] for axis in range(len(expected))])
            raise ValueError(f"a kernel needs {name} of shape {expected}, not {found}")
    return 0


cdef Links unpack_links(links, int64_t n_rows) except *:
    """Pointers into a network.links.Links, which the caller keeps alive."""
    cdef const int64_t[::1] start = links.start
    cdef const int32_t[::1] node = links.node
    cdef const double[::1] count = links.weight
    cdef Links out
    require_shape("row starts", start.shape, (n_rows + 1,))
    out.start, out.node, out.size = &start[0], &node[0], node.shape[0]
    out.count = NULL
    if count is not None:
        require_shape("counts", count.shape, (out.size,))
        out.count = &count[0]
    return out


cdef Graph unpack_graph(graph) except *:
    """Pointers into a network.graph.Graph, which the caller keeps alive."""
    cdef const uint8_t[:, ::1] present = graph.present
    cdef int64_t n_rows = present.shape[0] * present.shape[1]
    cdef Graph out
    cdef int side
    out.n_snapshots, out.n_nodes = present.shape[0], present.shape[1]
    out.n_sides = 2 if graph.directed else 1
    out.present = &present[0, 0]
    for side in range(out.n_sides):
        out.edges[side] = unpack_links(graph.edges[side], n_rows)
        out.hidden[side] = unpack_links(graph.hidden[side], n_rows)
    return out


cdef struct Partition:
    const int32_t *nodes
    int64_t n_nodes, block_size, blocks_a_snapshot


cdef Partition partition(
    int64_t n_nodes, const int32_t[::1] nodes, int64_t most_blocks, int64_t least_block
) except *:
    cdef Partition out
    cdef int64_t position, previous = -1
    out.nodes, out.n_nodes = NULL, n_nodes
    if nodes is not None:
        # A node that was listed twice could be written by two threads at once.
        for position in range(nodes.shape[0]):
            if not previous < nodes[position] < n_nodes:
                raise ValueError(f"nodes must increase, from 0 to {n_nodes - 1}")
            previous = nodes[position]
        out.nodes, out.n_nodes = &nodes[0], nodes.shape[0]
    cut(&out, max(2, min(most_blocks, out.n_nodes // least_block)))
    return out


cdef void cut(Partition *parts, int64_t n_blocks) noexcept nogil:
    parts.block_size = (parts.n_nodes // n_blocks + 8) // 8 * 8  # in whole vectors
    parts.blocks_a_snapshot = (parts.n_nodes + parts.block_size - 1) // parts.block_size


cdef inline Block block_at(const Partition *parts, int64_t index) noexcept nogil:
    cdef Block block
    block.nodes = parts.nodes
    block.snapshot = index // parts.blocks_a_snapshot
    block.begin = index % parts.blocks_a_snapshot * parts.block_size
    block.end = min(block.begin + parts.block_size, parts.n_nodes)
    return block


cdef int run_passes(
    BlockKernel kernel,
    const void *task,
    const Partition *parts,
    int64_t n_blocks,
    double *sums,
    int64_t n_sums,
    int n_threads,
) except -1:
    """Each block has its own `n_sums` numbers in `sums`."""
    cdef int64_t first = 0, last, index, n_at_this_pace
    cdef double began = monotonic()
    cdef int failures = 0
    n_threads = max(1, min(n_threads, n_blocks))
    last = n_threads
    while first < n_blocks:
        for index in prange(
            first, last, nogil=True, schedule="dynamic", num_threads=n_threads
        ):
            failures += kernel(task, block_at(parts, index), sums + index * n_sums)
        if failures:
            raise MemoryError("no memory is left for a kernel's scratch")
        PyErr_CheckSignals()
        # Later blocks may have more work, so the passes grow by steps.
        n_at_this_pace = <int64_t>(last * SECONDS_A_PASS / (monotonic() - began + 1e-6))
        first = last
        last += min(n_at_this_pace, 16 * last) // n_threads * n_threads + n_threads
        last = min(last, n_blocks)
    return 0


cdef int64_t add_blocks(
    result, const Partition *parts, int64_t n_snapshots, double *sums, int64_t n_sums
) except -1:
    """Add up one sum of all blocks, in order, into `result`. Returns its size."""
    cdef Py_buffer view
    cdef int64_t t, _block, k
    PyObject_GetBuffer(result, &view, PyBUF_WRITABLE)
    cdef double *totals = <double *>view.buf
    cdef int64_t size = view.len // sizeof(double) // max(n_snapshots, 1)
    for t in range(n_snapshots):
        for _block in range(parts.blocks_a_snapshot):
            for k in range(size):
                totals[t * size + k] += sums[k]
            sums += n_sums
    PyBuffer_Release(&view)
    return size


cdef list run_blocks(
    BlockKernel kernel,
    const void *task,
    int64_t n_snapshots,
    int64_t n_nodes,
    const int32_t[::1] nodes,
    tuple sum_shapes,
    int n_threads,
    int64_t least_block=0,
):
    """Run a kernel at each snapshot on the listed `nodes`, or on all if that is None.

    Returns each of its sums for each snapshot, (T, *shape), for the `sum_shapes` in the
    order in which the kernel lays them out. The blocks depend on the data alone and are
    added in order, so the result does not depend on the number of threads. A kernel
    whose blocks are costly to set up asks for at least `least_block` nodes in each.
    """
    cdef list results = [np.zeros((n_snapshots, *shape)) for shape in sum_shapes]
    cdef int64_t n_totals = sum([result.size for result in results]), offset = 0
    cdef int64_t n_sums = n_totals // max(n_snapshots, 1)
    cdef int64_t most_blocks = min(MOST_BLOCKS, MOST_SUMS // (n_totals + 1))
    cdef Partition parts = partition(
        n_nodes, nodes, most_blocks, max(LEAST_NODES, least_block)
    )
    cdef int64_t n_blocks = n_snapshots * parts.blocks_a_snapshot
    cdef double *sums = <double *>calloc(n_blocks * n_sums + 1, sizeof(double))
    if sums == NULL:
        raise MemoryError("no memory is left for a kernel's sums")
    try:
        run_passes(kernel, task, &parts, n_blocks, sums, n_sums, n_threads)
        for result in results:
            offset += add_blocks(result, &parts, n_snapshots, sums + offset, n_sums)
    finally:
        free(sums)
    return results


cdef int add_over_blocks(
    BlockKernel kernel, const void *task, Work work, double *totals, int n_threads
) except -1 nogil:
    """As `run_blocks`, for a kernel that is called too often to hand over the GIL each
    time. It adds to `totals`, (n_snapshots, n_sums), and does not look for Ctrl-C."""
    cdef Partition parts = Partition(NULL, work.n_nodes, 0, 0)
    cdef int64_t most_blocks = MOST_SUMS // (work.n_snapshots * work.n_sums + 1)
    cut(&parts, max(1, min(MOST_BLOCKS, most_blocks, work.n_nodes // work.least_block)))
    cdef int64_t n_blocks = work.n_snapshots * parts.blocks_a_snapshot, index, k, first
    cdef double *sums = <double *>calloc(n_blocks * work.n_sums + 1, sizeof(double))
    cdef int failures = sums == NULL
    if failures:
        n_blocks = 0
    for index in prange(n_blocks, schedule="dynamic", num_threads=n_threads):
        failures += kernel(task, block_at(&parts, index), sums + index * work.n_sums)
    for index in range(n_blocks):
        first = index // parts.blocks_a_snapshot * work.n_sums
        for k in range(work.n_sums):
            totals[first + k] += sums[index * work.n_sums + k]
    free(sums)
    if failures:
        with gil:
            raise MemoryError("no memory is left for a kernel's scratch")
    return 0

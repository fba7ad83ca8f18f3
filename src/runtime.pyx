"""What all kernels share: the instruction set, checked addresses, the block loop."""

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange

import numpy as np


cdef extern from *:
    """
    #ifdef _OPENMP
    #define DMMSB_OPENMP 1
    #else
    #define DMMSB_OPENMP 0
    #endif
    """
    const bint DMMSB_OPENMP

HAS_OPENMP = DMMSB_OPENMP

cdef const Kernels *tables[3]
cdef int n_tables = dmmsb_supported(tables)
cdef const Kernels *chosen = tables[0]

cdef enum:
    MOST_BLOCKS = 64  # for each snapshot
    LEAST_NODES = 128  # for each block; fewer would not pay for its scratch
    NODES_A_PASS = 500000  # Ctrl-C is seen between passes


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


cdef void *address(array, tuple shape, str kind, bint writable) except? NULL:
    """The data of a C-ordered array, which the caller keeps alive."""
    cdef Py_buffer view
    if array.shape != shape or array.dtype != kind:
        raise ValueError(
            f"a kernel needs {kind} of shape {shape}, "
            f"but got {array.dtype} of shape {array.shape}"
        )
    PyObject_GetBuffer(
        array, &view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0)
    )
    cdef void *data = view.buf
    PyBuffer_Release(&view)
    return data


cdef const double *reading(array, tuple shape) except? NULL:
    return <const double *>address(array, shape, "float64", False)


cdef double *writing(array, tuple shape) except? NULL:
    return <double *>address(array, shape, "float64", True)


cdef Links unpack_links(links, int64_t n_rows) except *:
    cdef Links out
    out.size = len(links.node)
    out.start = <const int64_t *>address(links.start, (n_rows + 1,), "int64", False)
    out.node = <const int32_t *>address(links.node, (out.size,), "int32", False)
    out.count = NULL
    if links.weight is not None:
        out.count = reading(links.weight, (out.size,))
    return out


cdef Graph unpack(graph) except *:
    cdef Graph out
    cdef int side
    out.n_snapshots, out.n_nodes = graph.present.shape
    out.n_sides = len(graph.edges)
    out.present = <const uint8_t *>address(
        graph.present, graph.present.shape, "bool", False
    )
    for side in range(out.n_sides):
        out.edges[side] = unpack_links(graph.edges[side], graph.present.size)
        out.hidden[side] = unpack_links(graph.hidden[side], graph.present.size)
    return out


cdef run_blocks(
    BlockKernel kernel,
    const void *task,
    int64_t n_snapshots,
    int64_t n_nodes,
    int64_t n_sums,
    int n_threads,
):
    """Run a kernel on every block of nodes, and return its sums, (T, n_sums).

    The blocks depend on the data alone and are added in order, so the result does
    not depend on the number of threads.
    """
    cdef int64_t most = max(2, min(MOST_BLOCKS, 4000000 // (n_snapshots * n_sums + 1)))
    cdef int64_t wanted = min(most, max(2, n_nodes // LEAST_NODES))
    cdef int64_t size = (n_nodes // wanted + 8) // 8 * 8
    cdef int64_t n_blocks = (n_nodes + size - 1) // size
    cdef int64_t n_tasks = n_snapshots * n_blocks
    cdef int64_t a_pass = max(4 * n_threads, NODES_A_PASS // size)
    cdef int64_t first = 0, last, i
    cdef int failures = 0
    partial = np.zeros((n_snapshots, n_blocks, n_sums))
    cdef double *sums = writing(partial, partial.shape)
    n_threads = max(1, min(n_threads, n_tasks))
    while first < n_tasks:
        last = min(first + a_pass, n_tasks)
        for i in prange(
            first, last, nogil=True, schedule="dynamic", num_threads=n_threads
        ):
            failures += kernel(
                task, block_at(i, n_blocks, size, n_nodes), sums + i * n_sums
            )
        if failures:
            raise MemoryError("no memory is left for a kernel's scratch")
        PyErr_CheckSignals()
        first = last
    return partial.sum(axis=1)


cdef inline Block block_at(
    int64_t i, int64_t n_blocks, int64_t size, int64_t n_nodes
) noexcept nogil:
    cdef Block block
    block.snapshot = i // n_blocks
    block.begin = i % n_blocks * size
    block.end = min(block.begin + size, n_nodes)
    return block

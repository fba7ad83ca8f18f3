"""Products of adjacency matrices with a few columns."""

from cython cimport floating
from libc.stdint cimport int64_t

from dmmsb._native.runtime cimport (
    Links,
    active,
    require_shape,
    run_blocks,
    unpack_links,
)

import math

import numpy as np


cdef extern from "starts/tasks.h" nogil:
    ctypedef struct NeighbourSumsTask:
        Links sides[2]
        int n_sides, width
        bint is_single
        int64_t n_nodes, n_pooled, snapshot_stride
        const void *values
        const double *scale
        void *out


def empty_on_line(shape, dtype=np.float64):
    """Numbers that begin on a cache line. NumPy's need not, and then each row of eight
    lies in two lines, so a product on a large network waits for twice the memory."""
    size = math.prod(shape)
    room = np.empty(size + 15, dtype)
    first = -room.ctypes.data % 64 // room.itemsize
    return room[first:first + size].reshape(shape)


def neighbour_sums(
    sides,  # IN: one or two network.links.Links
    const floating[:, :, ::1] values,  # IN (T, N, m), or (1, N, m) for every snapshot
    const double[:, ::1] scale,  # IN (T, N), or (1, N) to add the snapshots up
    int n_threads,
):
    """Sum `values` over each node's partners, by their weights, times `scale`.

    Returns (len(scale), N, m), in the precision of `values`.
    """
    cdef NeighbourSumsTask task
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
    task.is_single = floating is float
    dtype = np.float32 if task.is_single else np.float64
    result = empty_on_line((n_results, N, width), dtype)
    cdef floating[:, :, ::1] out = result
    task.n_nodes, task.n_pooled, task.width = N, T // n_results, width
    task.snapshot_stride = N * width if values_by_snapshot else 0
    task.values, task.scale, task.out = &values[0, 0, 0], &scale[0, 0], &out[0, 0, 0]
    run_blocks(active().neighbour_sums, &task, n_results, N, None, (), n_threads)
    return result

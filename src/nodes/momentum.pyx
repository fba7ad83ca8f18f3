"""Carries each node's mean on, in the direction in which it has been moving."""

from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.runtime cimport Block, node_at, require_shape, run_blocks

from typing import NamedTuple

import numpy as np


class MomentChanges(NamedTuple):
    """What the extrapolation adds to the sums in gaussians.StepSums."""

    first: np.ndarray  # (T, d)
    second: np.ndarray  # (T, d, d), or its diagonals (T, d)
    lagged: np.ndarray  # likewise


cdef struct CosineTask:
    int64_t n_nodes
    int size
    const double *origin
    const double *first
    const double *second
    const uint8_t *present


cdef int cosine_block(const void *arguments, Block block, double *sums) noexcept nogil:
    cdef const CosineTask *task = <const CosineTask *>arguments
    cdef int64_t position, row, at
    cdef double a, b, products = 0, a_squares = 0, b_squares = 0
    for position in range(block.begin, block.end):
        row = block.snapshot * task.n_nodes + node_at(block, position)
        if task.present[row]:
            for at in range(row * task.size, (row + 1) * task.size):
                a = task.first[at] - task.origin[at]
                b = task.second[at] - task.origin[at]
                products += a * b
                a_squares += a * a
                b_squares += b * b
    sums[0], sums[1], sums[2] = products, a_squares, b_squares
    return 0


def cosine(
    const double[:, :, ::1] origin,  # IN (T, N, d)
    const double[:, :, ::1] first,  # IN (T, N, d)
    const double[:, :, ::1] second,  # IN (T, N, d)
    const uint8_t[:, ::1] present,  # IN (T, N)
    int n_threads,
):
    """Of the angle between first - origin and second - origin, over the present states.

    It is one if either has no length.
    """
    cdef CosineTask task
    T, N, d = origin.shape[0], origin.shape[1], origin.shape[2]
    require_shape("first", first.shape, (T, N, d))
    require_shape("second", second.shape, (T, N, d))
    require_shape("present", present.shape, (T, N))
    task.n_nodes, task.size, task.present = N, d, &present[0, 0]
    task.origin = &origin[0, 0, 0]
    task.first, task.second = &first[0, 0, 0], &second[0, 0, 0]
    sums = run_blocks(cosine_block, &task, T, N, None, ((), (), ()), n_threads)
    products, first_squares, second_squares = [float(part.sum()) for part in sums]
    lengths = (first_squares * second_squares) ** 0.5
    return products / lengths if lengths > 0 else 1.0


cdef struct ExtrapolationTask:
    int64_t n_snapshots, n_nodes, n_prior_means
    int size
    bint diagonal
    double weight
    const double *prior_mean
    const uint8_t *counted
    double *mean
    double *previous


cdef inline void add_change_of_products(
    double *sums,
    const double *left,
    const double *left_before,
    const double *left_centre,
    const double *right,
    const double *right_before,
    const double *right_centre,
    int d,
    bint diagonal,
) noexcept nogil:
    """Of (left - centre) (right - centre)', from before to now."""
    cdef int r, c
    cdef double now, before
    if diagonal:
        for r in range(d):
            now, before = left[r] - left_centre[r], left_before[r] - left_centre[r]
            sums[r] += (
                now * (right[r] - right_centre[r])
                - before * (right_before[r] - right_centre[r])
            )
        return
    for r in range(d):
        now, before = left[r] - left_centre[r], left_before[r] - left_centre[r]
        for c in range(d):
            sums[r * d + c] += (
                now * (right[c] - right_centre[c])
                - before * (right_before[c] - right_centre[c])
            )


cdef int extrapolation_block(
    const void *arguments, Block block, double *sums
) noexcept nogil:
    cdef const ExtrapolationTask *task = <const ExtrapolationTask *>arguments
    cdef int64_t T = task.n_snapshots, N = task.n_nodes, position, i, t
    cdef int d = task.size, r
    cdef int64_t snapshot_stride = N * d, prior_stride = task.n_prior_means * d
    cdef int64_t n_products = d if task.diagonal else d * d
    cdef double *first = sums
    cdef double *second = first + T * d
    cdef double *lagged = second + T * n_products
    cdef double *now
    cdef double *before
    cdef const double *centre
    cdef double move
    for t in range(T):
        for position in range(block.begin, block.end):
            i = node_at(block, position)
            now, before = task.mean + (t * N + i) * d, task.previous + (t * N + i) * d
            centre = task.prior_mean + t * prior_stride
            if task.n_prior_means > 1:
                centre += i * d
            for r in range(d):
                move, before[r] = now[r] - before[r], now[r]
                now[r] += task.weight * move
            if not task.counted[t * N + i]:
                continue
            for r in range(d):
                first[t * d + r] += now[r] - before[r]
            add_change_of_products(
                second + t * n_products,
                now,
                before,
                centre,
                now,
                before,
                centre,
                d,
                task.diagonal,
            )
            if t > 0:
                add_change_of_products(
                    lagged + t * n_products,
                    now - snapshot_stride,
                    before - snapshot_stride,
                    centre - prior_stride,
                    now,
                    before,
                    centre,
                    d,
                    task.diagonal,
                )
    return 0


def extrapolate(
    double[:, :, ::1] mean,  # IN and OUT (T, N, d)
    double[:, :, ::1] previous,  # IN and OUT (T, N, d)
    double weight,
    const double[:, :, ::1] prior_mean,  # IN (T, N, d), or (T, 1, d) if nodes share it
    const uint8_t[:, ::1] counted,  # IN (T, N)
    bint diagonal,  # whether only the diagonals of the products are wanted
    int n_threads,
):
    """Add `weight` times (mean - previous) to `mean`. Its old value becomes `previous`.

    Returns MomentChanges, over the counted states.
    """
    cdef ExtrapolationTask task
    T, N, d = mean.shape[0], mean.shape[1], mean.shape[2]
    task.n_prior_means = 1 if prior_mean.shape[1] == 1 else N
    require_shape("previous", previous.shape, (T, N, d))
    require_shape("prior_mean", prior_mean.shape, (T, task.n_prior_means, d))
    require_shape("counted", counted.shape, (T, N))
    task.n_snapshots, task.n_nodes, task.size, task.weight = T, N, d, weight
    task.diagonal = diagonal
    task.mean, task.previous = &mean[0, 0, 0], &previous[0, 0, 0]
    task.prior_mean, task.counted = &prior_mean[0, 0, 0], &counted[0, 0]
    # A block holds whole chains, so to the block loop there is one snapshot.
    products = [T, d] if diagonal else [T, d, d]
    shapes = (T, d), products, products
    sums = run_blocks(extrapolation_block, &task, 1, N, None, shapes, n_threads)
    return MomentChanges(*[part[0] for part in sums])

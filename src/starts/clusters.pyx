"""k-means for several sets of points at once, in single precision."""

from libc.stdint cimport int32_t, int64_t

from dmmsb._native.runtime cimport active, require_shape, run_blocks

from typing import NamedTuple

import numpy as np


cdef extern from "starts/tasks.h" nogil:
    enum:
        N_CANDIDATES

    ctypedef struct KMeansTask:
        int64_t n_points, runs_a_set
        int width, n_clusters
        const float *points
        const double *draws
        float *centres

    ctypedef struct NearestTask:
        int64_t n_points
        int width, n_clusters
        const float *points
        const float *centres
        int32_t *labels


CANDIDATES = N_CANDIDATES


class Runs(NamedTuple):
    centres: np.ndarray  # (G, R, K, m)
    costs: np.ndarray  # (G, R): sums of squared distances


def k_means(
    const float[:, :, ::1] points,  # IN (G, n, m): G sets of points
    const double[:, :, :, ::1] draws,  # IN (G, R, K, CANDIDATES): uniform, as seeds
    int n_threads,
):
    """R runs of k-means on each set. Returns Runs."""
    cdef KMeansTask task
    G, R, K, m = draws.shape[0], draws.shape[1], draws.shape[2], points.shape[2]
    require_shape("points", points.shape, (G, max(points.shape[1], 1), m))
    require_shape("draws", draws.shape, (G, R, max(K, 1), N_CANDIDATES))
    result = np.empty((G, R, K, m), dtype=np.float32)
    cdef float[:, :, :, ::1] centres = result
    task.n_points, task.runs_a_set = points.shape[1], R
    task.width, task.n_clusters = m, K
    task.points, task.draws = &points[0, 0, 0], &draws[0, 0, 0, 0]
    task.centres = &centres[0, 0, 0, 0]
    (costs,) = run_blocks(active().k_means, &task, G * R, 1, None, ((),), n_threads)
    return Runs(result, costs.reshape(G, R))


def nearest(
    const float[:, :, ::1] points,  # IN (G, n, m)
    const float[:, :, ::1] centres,  # IN (G, K, m)
    int n_threads,
):
    """The closest of each set's centres to each of its points, (G, n)."""
    cdef NearestTask task
    G, n, m, K = points.shape[0], points.shape[1], points.shape[2], centres.shape[1]
    require_shape("centres", centres.shape, (G, max(K, 1), m))
    result = np.empty((G, n), dtype=np.int32)
    cdef int32_t[:, ::1] labels = result
    task.n_points, task.width, task.n_clusters = n, m, K
    task.points, task.centres = &points[0, 0, 0], &centres[0, 0, 0]
    task.labels = &labels[0, 0]
    run_blocks(active().nearest_centres, &task, G, n, None, (), n_threads, 12 * K)
    return result

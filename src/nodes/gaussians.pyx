"""Kernels on each node's Gaussian, with a full covariance.

A state is K - 1 logits and then the log activities, d numbers in all. `factor` holds
the Cholesky factor of each covariance, packed by rows into d (d + 1) / 2 numbers.
`designs` are sets of P standard normal points, with P a multiple of 8. Where a kernel
takes `nodes`, it visits those alone, and its sums are over them; None means all.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from dmmsb._native.runtime cimport active, require_shape, run_blocks

from typing import NamedTuple

import numpy as np


cdef extern from "nodes/tasks.h" nogil:
    ctypedef struct NodeStepTask:
        int64_t n_snapshots, n_nodes
        int size
        const double *gradient
        const double *precision
        const double *prior_mean
        bint prior_mean_by_node
        const double *diagonal
        const double *coupling
        const uint8_t *counted
        double damping, max_step
        double *mean
        double *factor

    ctypedef struct PropagateTask:
        int64_t n_nodes
        int size
        const double *matrix
        const double *noise
        double *factor

    ctypedef struct ExpectationsTask:
        Quadrature q
        const uint8_t *present
        double *memberships
        double *features[2]

    ctypedef struct IntervalsTask:
        Quadrature q
        double z
        double *lower
        double *upper


DESIGNS = N_DESIGNS


class StepSums(NamedTuple):
    """Sums over the counted nodes, of x = state - prior mean under the new q."""

    n: np.ndarray  # (T,): how many they are
    first: np.ndarray  # (T, d): E x
    second: np.ndarray  # (T, d, d): E x x'
    lagged: np.ndarray  # (T, d, d): E x_(t-1) x_t'; zero without coupling
    log_determinant: np.ndarray  # (T,): its terms add up to that of all the chains


class ExpectationSums(NamedTuple):
    """Sums over the present nodes of each snapshot."""

    moved: np.ndarray  # (T,): the change of the memberships, in total variation
    features: np.ndarray  # (T, 2, K): as senders, and as receivers
    products: np.ndarray  # (T, K, K): of the mean memberships, pi pi'


class Intervals(NamedTuple):
    lower: np.ndarray  # (T, N, K)
    upper: np.ndarray


cdef Quadrature quadrature(
    const double[:, :, ::1] mean,
    const double[:, :, ::1] factor,
    const double[:, :, ::1] designs,
    int n_roles,
) except *:
    cdef Quadrature out
    T, N, d = mean.shape[0], mean.shape[1], mean.shape[2]
    out.n_nodes, out.n_roles, out.n_activities = N, n_roles, d - (n_roles - 1)
    if n_roles < 1 or not 0 <= out.n_activities <= 2:
        raise ValueError(f"a state of size {d} does not suit {n_roles} roles")
    out.n_points = max(8, designs.shape[2] // 8 * 8)
    require_shape("factor", factor.shape, (T, N, d * (d + 1) // 2))
    require_shape("designs", designs.shape, (N_DESIGNS, d, out.n_points))
    out.mean, out.factor = &mean[0, 0, 0], &factor[0, 0, 0]
    out.designs = &designs[0, 0, 0]
    return out


def node_step(
    double[:, :, ::1] mean,  # IN and OUT (T, N, d)
    double[:, :, ::1] factor,  # OUT (T, N, packed)
    const double[:, :, ::1] gradient,  # IN (T, N, d)
    const double[:, :, ::1] precision,  # IN (T, N, packed)
    const double[:, :, ::1] prior_mean,  # IN (T, N, d), or (T, 1, d) if nodes share it
    const double[:, :, ::1] diagonal,  # IN (T, d, d)
    const double[:, :, ::1] coupling,  # IN (T, d, d), or None
    const uint8_t[:, ::1] counted,  # IN (T, N)
    double damping,
    double max_step,
    const int32_t[::1] nodes,  # IN, or None
    int n_threads,
):
    """One Newton step for each node's chain of states. Returns StepSums.

    `gradient` and `precision` are those of the log-likelihood at `mean`. The prior's
    precision is block tridiagonal: `diagonal` is its blocks, and `coupling` minus the
    block between t - 1 and t. The step is scaled by `damping`, from 0 to 1, or by less
    where a coordinate would move further than `max_step`.
    """
    cdef NodeStepTask task
    T, N, d = mean.shape[0], mean.shape[1], mean.shape[2]
    packed = (T, N, d * (d + 1) // 2)
    task.prior_mean_by_node = prior_mean.shape[1] != 1
    require_shape("factor", factor.shape, packed)
    require_shape("gradient", gradient.shape, (T, N, d))
    require_shape("precision", precision.shape, packed)
    require_shape(
        "prior_mean", prior_mean.shape, (T, N if task.prior_mean_by_node else 1, d)
    )
    require_shape("diagonal", diagonal.shape, (T, d, d))
    require_shape("counted", counted.shape, (T, N))
    task.n_snapshots, task.n_nodes, task.size = T, N, d
    task.mean, task.factor = &mean[0, 0, 0], &factor[0, 0, 0]
    task.gradient, task.precision = &gradient[0, 0, 0], &precision[0, 0, 0]
    task.prior_mean, task.diagonal = &prior_mean[0, 0, 0], &diagonal[0, 0, 0]
    task.coupling = NULL
    if coupling is not None:
        require_shape("coupling", coupling.shape, (T, d, d))
        task.coupling = &coupling[0, 0, 0]
    task.counted = &counted[0, 0]
    task.damping, task.max_step = damping, max_step
    # A block holds whole chains, so to the block loop there is one snapshot.
    shapes = (T,), (T, d), (T, d, d), (T, d, d), (T,)
    sums = run_blocks(active().node_step, &task, 1, N, nodes, shapes, n_threads)
    return StepSums(*[part[0] for part in sums])


def propagate(
    double[:, :, ::1] factor,  # IN and OUT (T, N, packed)
    const double[:, ::1] matrix,  # IN (d, d)
    const double[:, ::1] noise,  # IN (d, d)
    int n_threads,
):
    """Replace each covariance S by matrix S matrix' + noise."""
    cdef PropagateTask task
    T, N, d = factor.shape[0], factor.shape[1], matrix.shape[0]
    require_shape("factor", factor.shape, (T, N, d * (d + 1) // 2))
    require_shape("matrix", matrix.shape, (d, d))
    require_shape("noise", noise.shape, (d, d))
    task.n_nodes, task.size = N, d
    task.factor, task.matrix, task.noise = &factor[0, 0, 0], &matrix[0, 0], &noise[0, 0]
    run_blocks(active().propagate, &task, T, N, None, (), n_threads)


def expectations(
    const double[:, :, ::1] mean,  # IN (T, N, d)
    const double[:, :, ::1] factor,  # IN (T, N, packed)
    const double[:, :, ::1] designs,  # IN (DESIGNS, d, P)
    const uint8_t[:, ::1] present,  # IN (T, N)
    double[:, :, ::1] memberships,  # IN and OUT (T, N, K)
    double[:, :, :, ::1] features,  # OUT (activities, T, N, K)
    const int32_t[::1] nodes,  # IN, or None
    int n_threads,
):
    """The means of the memberships, and of each activity times them.

    Returns ExpectationSums.
    """
    cdef ExpectationsTask task
    cdef int side
    T, N, K = mean.shape[0], mean.shape[1], memberships.shape[2]
    task.q = quadrature(mean, factor, designs, K)
    require_shape("present", present.shape, (T, N))
    require_shape("memberships", memberships.shape, (T, N, K))
    require_shape("features", features.shape, (task.q.n_activities, T, N, K))
    task.present, task.memberships = &present[0, 0], &memberships[0, 0, 0]
    for side in range(task.q.n_activities):
        task.features[side] = &features[side, 0, 0, 0]
    shapes = (), (2, K), (K, K)
    return ExpectationSums(
        *run_blocks(active().expectations, &task, T, N, nodes, shapes, n_threads)
    )


def intervals(
    const double[:, :, ::1] mean,  # IN (T, N, d)
    const double[:, :, ::1] factor,  # IN (T, N, packed)
    const double[:, :, ::1] designs,  # IN (DESIGNS, d, P)
    int n_roles,
    double z,
    int n_threads,
):
    """The quantiles of each membership at the normal scores -z and z: Intervals."""
    cdef IntervalsTask task
    T, N = mean.shape[0], mean.shape[1]
    task.q, task.z = quadrature(mean, factor, designs, n_roles), z
    result = Intervals(np.empty((T, N, n_roles)), np.empty((T, N, n_roles)))
    cdef double[:, :, ::1] lower = result.lower, upper = result.upper
    task.lower, task.upper = &lower[0, 0, 0], &upper[0, 0, 0]
    run_blocks(active().intervals, &task, T, N, None, (), n_threads)
    return result

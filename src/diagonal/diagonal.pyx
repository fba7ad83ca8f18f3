"""Kernels on each node's Gaussian, with a diagonal covariance.

A state is K logits and then the log activities, d numbers in all, and `sd` holds their
standard deviations. `designs` are sets of standard normal points, in octets. Where a
kernel takes `nodes`, it visits those alone, and its sums are over them; None means all.

Points and edges are worked in single precision, and sums over nodes in double.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, int64_t, uint8_t

from dmmsb._native.edges cimport (
    EdgeTerm,
    Ends,
    shapes_of_sums,
    sums_by_term,
    unpack_ends,
    unpack_term,
)
from dmmsb._native.gaussians cimport N_DESIGNS
from dmmsb._native.runtime cimport active, require_shape, run_blocks

from typing import NamedTuple

import numpy as np

from dmmsb._native.gaussians import ExpectationSums, Intervals


cdef extern from "diagonal/tasks.h" nogil:
    ctypedef struct DiagonalQuadrature:
        int64_t n_nodes
        int n_roles, n_activities, n_octets
        const double *mean
        const double *sd
        const float *designs

    ctypedef struct PartnerTable:
        float *rows
        double *scale

    ctypedef struct PartnerTableTask:
        int64_t n_nodes
        int n_roles, n_partner_roles
        const double *features
        const double *compatibility
        const double *largest
        PartnerTable table

    ctypedef struct DiagonalTerm:
        EdgeTerm term
        PartnerTable partners[2]
        const double *largest
        const double *swept_slope[2]

    ctypedef struct DiagonalEdgesTask:
        const DiagonalTerm *terms
        int n_terms
        Ends ends
        DiagonalQuadrature q
        double precision_weight, skew_discount
        double *gradient
        double *precision

    ctypedef struct DiagonalStepTask:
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
        double *sd

    ctypedef struct DiagonalExpectationsTask:
        DiagonalQuadrature q
        const uint8_t *present
        double *memberships
        double *features[2]

    ctypedef struct DiagonalIntervalsTask:
        DiagonalQuadrature q
        double z
        double *lower
        double *upper


class DiagonalStepSums(NamedTuple):
    """Sums over the counted nodes, of x = state - prior mean under the new q."""

    n: np.ndarray  # (T,): how many they are
    first: np.ndarray  # (T, d): E x
    second: np.ndarray  # (T, d): E x²
    lagged: np.ndarray  # (T, d): E x_(t-1) x_t
    log_determinant: float  # of all the chains' covariances


cdef DiagonalQuadrature quadrature(
    const double[:, :, ::1] mean,
    const double[:, :, ::1] sd,
    const float[:, :, :, ::1] designs,
    int n_roles,
) except *:
    cdef DiagonalQuadrature out
    T, N, d = mean.shape[0], mean.shape[1], mean.shape[2]
    out.n_nodes, out.n_roles, out.n_activities = N, n_roles, d - n_roles
    if n_roles < 1 or not 0 <= out.n_activities <= 2:
        raise ValueError(f"a state of size {d} does not suit {n_roles} roles")
    out.n_octets = max(1, designs.shape[1])
    require_shape("sd", sd.shape, (T, N, d))
    require_shape("designs", designs.shape, (N_DESIGNS, out.n_octets, d, 8))
    out.mean, out.sd, out.designs = &mean[0, 0, 0], &sd[0, 0, 0], &designs[0, 0, 0, 0]
    return out


cdef int64_t least_block(int64_t K):
    """So many nodes pay for clearing, and adding up, a block's K² sums."""
    return 12 * K


cdef class _Partners:
    """Owns the arrays of one side's PartnerTable."""

    cdef float[:, :, ::1] rows
    cdef double[:, ::1] scale
    cdef PartnerTable table

    def __init__(
        self,
        const double[:, :, ::1] features,
        const double[:, :, ::1] compatibility,
        const double[::1] largest,
        int n_threads,
    ):
        cdef PartnerTableTask task
        T, N, L = features.shape[0], features.shape[1], features.shape[2]
        K = compatibility.shape[1]
        self.rows = np.empty((T, N, (K + 7) // 8 * 8 + (L + 7) // 8 * 8), np.float32)
        self.scale = np.empty((T, N))
        self.table.rows, self.table.scale = &self.rows[0, 0, 0], &self.scale[0, 0]
        task.n_nodes, task.n_roles, task.n_partner_roles = N, K, L
        task.table = self.table
        task.features, task.compatibility = &features[0, 0, 0], &compatibility[0, 0, 0]
        task.largest = &largest[0]
        run_blocks(
            active().partner_table, &task, T, N, None, (), n_threads, least_block(K)
        )


cdef list _add_tables(DiagonalTerm *unpacked, term, ends, int n_threads):
    """Returns the arrays that must be kept while it is used."""
    cdef _Partners partners
    cdef const double[:, :, ::1] slope
    cdef int side
    B = term.compatibility
    cdef const double[::1] largest = B.max(axis=(1, 2))
    unpacked.largest, kept_alive = &largest[0], [largest]
    for side in range(unpacked.term.graph.n_sides):
        own_role_first = np.ascontiguousarray(B.mT) if side else B
        partners = _Partners(ends.partners[side], own_role_first, largest, n_threads)
        slope = term.non_edges.swept[side] @ own_role_first.mT
        unpacked.partners[side] = partners.table
        unpacked.swept_slope[side] = &slope[0, 0, 0]
        kept_alive += [partners, slope]
    return kept_alive


def edge_terms(
    terms,  # IN: a families.base.EdgeTerm for each relation
    ends,  # IN: a families.base.Ends
    const double[:, :, ::1] mean,  # IN (T, N, d)
    const double[:, :, ::1] sd,  # IN (T, N, d)
    const float[:, :, :, ::1] designs,  # IN (DESIGNS, 1, d, 8)
    double[:, :, ::1] gradient,  # IN and OUT (T, N, d)
    double[:, :, ::1] precision,  # IN and OUT (T, N, d)
    double precision_weight,
    double skew_discount,
    const int32_t[::1] nodes,  # IN, or None for all
    int n_threads,
):
    """As edges.edge_terms, with the diagonal of the curvature."""
    cdef DiagonalEdgesTask task
    cdef Py_ssize_t position
    T, N, d, K = mean.shape[0], mean.shape[1], mean.shape[2], ends.own[0].shape[2]
    task.q = quadrature(mean, sd, designs, K)
    if task.q.n_octets != 1:
        raise ValueError("a node needs eight points")
    task.ends = unpack_ends(ends, (T, N, K))
    require_shape("gradient", gradient.shape, (T, N, d))
    require_shape("precision", precision.shape, (T, N, d))
    task.gradient, task.precision = &gradient[0, 0, 0], &precision[0, 0, 0]
    task.precision_weight, task.skew_discount = precision_weight, skew_discount
    shapes = shapes_of_sums(len(terms), K, task.ends.n_partner_roles)

    cdef DiagonalTerm *unpacked = <DiagonalTerm *>PyMem_Calloc(
        len(terms), sizeof(DiagonalTerm)
    )
    if unpacked == NULL:
        raise MemoryError
    try:
        kept_alive = []
        for position, term in enumerate(terms):
            unpacked[position].term = unpack_term(
                term, task.ends, (T, N, K), task.q.n_activities
            )
            kept_alive += _add_tables(unpacked + position, term, ends, n_threads)
        task.terms, task.n_terms = unpacked, len(terms)
        kernel = active().diagonal_edge_terms
        sums = run_blocks(kernel, &task, T, N, nodes, shapes, n_threads, least_block(K))
    finally:
        PyMem_Free(unpacked)
    return sums_by_term(sums)


def node_step(
    double[:, :, ::1] mean,  # IN and OUT (T, N, d)
    double[:, :, ::1] sd,  # OUT (T, N, d)
    const double[:, :, ::1] gradient,  # IN (T, N, d)
    const double[:, :, ::1] precision,  # IN (T, N, d)
    const double[:, :, ::1] prior_mean,  # IN (T, N, d), or (T, 1, d) if nodes share it
    const double[:, ::1] diagonal,  # IN (T, d)
    const double[:, ::1] coupling,  # IN (T + 1, d): zero in its first and last rows
    const uint8_t[:, ::1] counted,  # IN (T, N)
    double damping,
    double max_step,
    const int32_t[::1] nodes,  # IN, or None
    int n_threads,
):
    """One Newton step for each coordinate's chain. Returns DiagonalStepSums.

    The prior's precision is tridiagonal: `coupling` is minus its entry between t - 1
    and t. Each step is scaled by `damping`, and then cut to `max_step`.
    """
    cdef DiagonalStepTask task
    T, N, d = mean.shape[0], mean.shape[1], mean.shape[2]
    task.prior_mean_by_node = prior_mean.shape[1] != 1
    require_shape("sd", sd.shape, (T, N, d))
    require_shape("gradient", gradient.shape, (T, N, d))
    require_shape("precision", precision.shape, (T, N, d))
    require_shape(
        "prior_mean", prior_mean.shape, (T, N if task.prior_mean_by_node else 1, d)
    )
    require_shape("diagonal", diagonal.shape, (T, d))
    require_shape("coupling", coupling.shape, (T + 1, d))
    require_shape("counted", counted.shape, (T, N))
    task.n_snapshots, task.n_nodes, task.size = T, N, d
    task.mean, task.sd = &mean[0, 0, 0], &sd[0, 0, 0]
    task.gradient, task.precision = &gradient[0, 0, 0], &precision[0, 0, 0]
    task.prior_mean, task.counted = &prior_mean[0, 0, 0], &counted[0, 0]
    task.diagonal, task.coupling = &diagonal[0, 0], &coupling[0, 0]
    task.damping, task.max_step = damping, max_step
    # A block holds whole chains, so to the block loop there is one snapshot.
    shapes = (T,), (T, d), (T, d), (T, d), ()
    sums = run_blocks(active().diagonal_step, &task, 1, N, nodes, shapes, n_threads)
    return DiagonalStepSums(*[part[0] for part in sums])


def expectations(
    const double[:, :, ::1] mean,  # IN (T, N, d)
    const double[:, :, ::1] sd,  # IN (T, N, d)
    const float[:, :, :, ::1] designs,  # IN (DESIGNS, octets, d, 8)
    const uint8_t[:, ::1] present,  # IN (T, N)
    double[:, :, ::1] memberships,  # IN and OUT (T, N, K)
    double[:, :, :, ::1] features,  # OUT (activities, T, N, K)
    const int32_t[::1] nodes,  # IN, or None
    int n_threads,
):
    """The means of the memberships, and of each activity times them.

    Returns ExpectationSums.
    """
    cdef DiagonalExpectationsTask task
    cdef int side
    T, N, K = mean.shape[0], mean.shape[1], memberships.shape[2]
    task.q = quadrature(mean, sd, designs, K)
    require_shape("present", present.shape, (T, N))
    require_shape("memberships", memberships.shape, (T, N, K))
    require_shape("features", features.shape, (task.q.n_activities, T, N, K))
    task.present, task.memberships = &present[0, 0], &memberships[0, 0, 0]
    for side in range(task.q.n_activities):
        task.features[side] = &features[side, 0, 0, 0]
    shapes, kernel = ((), (2, K), (K, K)), active().diagonal_expectations
    return ExpectationSums(
        *run_blocks(kernel, &task, T, N, nodes, shapes, n_threads, least_block(K))
    )


def intervals(
    const double[:, :, ::1] mean,  # IN (T, N, d)
    const double[:, :, ::1] sd,  # IN (T, N, d)
    const float[:, :, :, ::1] designs,  # IN (DESIGNS, octets, d, 8)
    int n_roles,
    double z,
    int n_threads,
):
    """The quantiles of each membership at the normal scores -z and z: Intervals."""
    cdef DiagonalIntervalsTask task
    T, N = mean.shape[0], mean.shape[1]
    task.q, task.z = quadrature(mean, sd, designs, n_roles), z
    result = Intervals(np.empty((T, N, n_roles)), np.empty((T, N, n_roles)))
    cdef double[:, :, ::1] lower = result.lower, upper = result.upper
    task.lower, task.upper = &lower[0, 0, 0], &upper[0, 0, 0]
    run_blocks(active().diagonal_intervals, &task, T, N, None, (), n_threads)
    return result

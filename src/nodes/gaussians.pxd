from libc.stdint cimport int64_t


cdef extern from "nodes/tasks.h" nogil:
    enum:
        N_DESIGNS

    ctypedef struct Quadrature:
        int64_t n_nodes
        int n_roles, n_activities, n_points
        const double *mean
        const double *factor
        const double *designs


cdef Quadrature quadrature(
    const double[:, :, ::1] mean,
    const double[:, :, ::1] factor,
    const double[:, :, ::1] designs,
    int n_roles,
) except *

from libc.stdint cimport int64_t

from dmmsb._native.runtime cimport Graph


cdef extern from "edges/tasks.h" nogil:
    enum:
        AS_PROBABILITY
        AS_HAZARD
        AS_COUNT
        N_REMEMBERED

    ctypedef struct Dispersion:
        double step, event_share, shape

    ctypedef struct Urn:
        int kind
        bint is_swept
        double constant, proportional, reciprocity
        const Dispersion *dispersions

    ctypedef struct EdgeLaw:
        int position
        const Dispersion *dispersions
        Urn urn
        const float *remembered[2]
        const double *fresh
        int n_covariates
        const double *covariates[2]
        const double *coefficients
        double level
        double *events

    ctypedef struct Ends:
        const double *own[2]
        const double *partners[2]
        int64_t n_partners
        int n_partner_roles
        bint has_selves

    ctypedef struct NodeFactors:
        const double *own[2]
        const double *partners[2]
        double *events[2]
        double *expected[2]

    ctypedef struct EdgeTerm:
        EdgeLaw law
        Graph graph
        const double *compatibility
        const double *swept[2]
        bint swept_by_node
        const double *partner_products[2]
        const double *partner_share
        NodeFactors node_factors


cdef Urn unpack_urn(urn, int64_t n_snapshots) except *
cdef Ends unpack_ends(ends, tuple shape) except *
cdef EdgeTerm unpack_term(term, Ends ends, tuple shape, int n_activities) except *
cdef tuple shapes_of_sums(int n_terms, int K, int L)
cdef list sums_by_term(list sums)

"""What the edges say of each node's Gaussian. gaussians.pyx describes that Gaussian."""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.stdint cimport int32_t, int64_t

from dmmsb._native.gaussians cimport Quadrature, quadrature
from dmmsb._native.runtime cimport (
    Graph,
    active,
    require_shape,
    run_blocks,
    unpack_graph,
)

from typing import NamedTuple

import numpy as np


cdef extern from "edges/tasks.h" nogil:
    ctypedef struct EdgeTermsTask:
        int n_terms
        const EdgeTerm *terms
        Ends ends
        Quadrature q
        double precision_weight, skew_discount
        double *gradient
        double *precision


class EdgeSums(NamedTuple):
    """Sums over the ordered pairs of each snapshot.

    The first three sum f'(r) u v' over the edges, where f is an edge's own term.
    """

    by_sender: np.ndarray  # (T, K, L): with the sender's u at its points
    by_receiver: np.ndarray  # likewise, receiver first; zero if there is one side
    at_means: np.ndarray  # (T, K, L): with both ends at their means
    exposure: np.ndarray  # (T, K, L): minus the non-edges' derivative in B
    log_likelihood: np.ndarray  # (T,): to add to that of all pairs as non-edges


cdef tuple shapes_of_sums(int n_terms, int K, int L):
    """Of each term's EdgeSums in turn, for the block loop."""
    return (((K, L),) * 4 + ((),)) * n_terms


cdef list sums_by_term(list sums):
    n = len(EdgeSums._fields)
    return [EdgeSums(*sums[first : first + n]) for first in range(0, len(sums), n)]


cdef list law_names():
    cdef list names = []
    while active().law_names[len(names)] != NULL:
        names.append(active().law_names[len(names)].decode())
    return names


LAWS = tuple(law_names())


cdef const Dispersion *unpack_dispersions(
    const double[:, ::1] rows, int64_t n_snapshots
) except NULL:
    width = sizeof(Dispersion) // sizeof(double)
    require_shape("dispersions", rows.shape, (n_snapshots, width))
    return <const Dispersion *>&rows[0, 0]


cdef Urn unpack_urn(urn, int64_t n_snapshots) except *:
    """Pointers into a model.edge_terms.KernelUrn, which the caller keeps alive."""
    cdef Urn out
    out.kind = AS_HAZARD if urn.of_rates else AS_PROBABILITY
    out.kind = AS_COUNT if urn.of_counts else out.kind
    out.constant, out.proportional = urn.constant, urn.proportional
    out.is_swept, out.reciprocity = urn.is_swept, urn.reciprocity
    out.dispersions = unpack_dispersions(urn.dispersions, n_snapshots)
    return out


cdef EdgeLaw unpack_law(law, Graph graph) except *:
    """Pointers into a model.edge_terms.EdgeLaw, which the caller keeps alive."""
    cdef EdgeLaw out
    cdef int side
    cdef const float[:, ::1] remembered
    cdef const double[::1] fresh, coefficients
    cdef const double[:, ::1] x
    cdef double[::1] events
    if law.name not in LAWS:
        raise ValueError(f"there is no law {law.name!r}")
    out.position = LAWS.index(law.name)
    out.dispersions = unpack_dispersions(law.dispersions, graph.n_snapshots)
    out.remembered[0] = out.remembered[1] = NULL
    out.n_covariates, out.level, out.events, out.coefficients = 0, 1, NULL, NULL
    out.covariates[0] = out.covariates[1] = NULL
    if law.factors is not None:
        coefficients, out.level = law.factors.coefficients, law.factors.level
        out.n_covariates, out.coefficients = coefficients.shape[0], &coefficients[0]
        for side in range(graph.n_sides):
            x = law.factors.covariates[side]
            require_shape("x", x.shape, (out.n_covariates, graph.edges[side].size))
            out.covariates[side] = &x[0, 0]
        events = law.factors.events
        require_shape("events", events.shape, (graph.edges[0].size,))
        out.events = &events[0]
    if law.recall is None:
        return out
    fresh = law.recall.fresh
    require_shape("fresh", fresh.shape, (graph.n_snapshots,))
    out.urn, out.fresh = unpack_urn(law.recall.urn, graph.n_snapshots), &fresh[0]
    for side in range(graph.n_sides):
        remembered, n_edges = law.recall.edges[side], graph.edges[side].size
        require_shape("remembered", remembered.shape, (N_REMEMBERED, n_edges))
        out.remembered[side] = &remembered[0, 0]
    return out


cdef Ends unpack_ends(ends, tuple shape) except *:
    """Pointers into a model.edge_terms.Ends, which the caller keeps alive.

    `shape` is (T, N, K), of the nodes in hand.
    """
    cdef Ends out
    cdef const double[:, :, ::1] own, partners
    cdef int side
    _, M, L = ends.partners[0].shape
    out.n_partners, out.n_partner_roles, out.has_selves = M, L, ends.has_selves
    if ends.has_selves and (M, L) != shape[1:]:
        raise ValueError("nodes that are their own partners must have their shape")
    for side in range(2):
        own, partners = ends.own[side], ends.partners[side]
        require_shape("own", own.shape, shape)
        require_shape("partners", partners.shape, (shape[0], M, L))
        out.own[side], out.partners[side] = &own[0, 0, 0], &partners[0, 0, 0]
    return out


cdef NodeFactors unpack_node_factors(given, Graph graph, Ends ends) except *:
    """Likewise into a model.edge_terms.NodeFactors, or None."""
    cdef NodeFactors out
    cdef const double[::1] own, partners
    cdef double[:, ::1] events, expected
    cdef int side
    for side in range(2):
        out.own[side] = out.partners[side] = NULL
        out.events[side] = out.expected[side] = NULL
    for side in range(0 if given is None else graph.n_sides):
        own, partners = given.own[side], given.partners[side]
        events, expected = given.events[side], given.expected[side]
        require_shape("own", own.shape, (graph.n_nodes,))
        require_shape("partners", partners.shape, (ends.n_partners,))
        require_shape("events", events.shape, (graph.n_snapshots, graph.n_nodes))
        require_shape("expected", expected.shape, (graph.n_snapshots, graph.n_nodes))
        out.events[side], out.expected[side] = &events[0, 0], &expected[0, 0]
        if not given.are_ones:
            out.own[side], out.partners[side] = &own[0], &partners[0]
    return out


cdef EdgeTerm unpack_term(term, Ends ends, tuple shape, int n_activities) except *:
    """Likewise into a model.edge_terms.EdgeTerm."""
    cdef EdgeTerm out
    cdef const double[:, :, ::1] compatibility = term.compatibility, swept, products
    cdef const double[::1] share = term.non_edges.partner_share[0]
    cdef int side
    (T, N, K), L = shape, ends.n_partner_roles
    out.graph = unpack_graph(term.graph)
    out.law = unpack_law(term.law, out.graph)
    if (out.graph.n_snapshots, out.graph.n_nodes) != (T, N):
        raise ValueError("the graph must have the nodes and snapshots of the states")
    if n_activities not in (0, out.graph.n_sides):
        raise ValueError("a node needs one activity for each side, or none")
    if out.graph.n_sides > 1 and not ends.has_selves:
        raise ValueError("the graph of one mode has one side")
    require_shape("compatibility", compatibility.shape, (T, K, L))
    require_shape("partner_share", share.shape, (T,))
    out.compatibility, out.partner_share = &compatibility[0, 0, 0], &share[0]
    out.node_factors = unpack_node_factors(term.node_factors, out.graph, ends)
    out.swept_by_node = term.non_edges.swept[0].shape[1] != 1
    for side in range(out.graph.n_sides):
        swept = term.non_edges.swept[side]
        products = term.non_edges.partner_products[side]
        require_shape("swept", swept.shape, (T, N if out.swept_by_node else 1, L))
        require_shape("partner_products", products.shape, (T, K, K))
        out.swept[side] = &swept[0, 0, 0]
        out.partner_products[side] = &products[0, 0, 0]
    return out


def edge_terms(
    terms,  # IN: a model.edge_terms.EdgeTerm for each relation, under laws of one kind
    ends,  # IN: a model.edge_terms.Ends
    const double[:, :, ::1] mean,  # IN (T, N, d)
    const double[:, :, ::1] factor,  # IN (T, N, packed)
    const double[:, :, ::1] designs,  # IN (DESIGNS, d, P)
    double[:, :, ::1] gradient,  # IN and OUT (T, N, d)
    double[:, :, ::1] precision,  # IN and OUT (T, N, packed)
    double precision_weight,
    double skew_discount,  # the share of a one-sided curvature that is left out
    const int32_t[::1] nodes,  # IN, or None for all
    int n_threads,
):
    """Add the gradient of each node's expected log-likelihood to `gradient`, and
    `precision_weight` times its curvature to `precision`. Returns each term's EdgeSums.

    The caller has counted every pair as a non-edge. In a node's u, those have the slope
    -B swept, and the curvature partner_products (partner_share sum(swept))².
    """
    cdef EdgeTermsTask task
    cdef Py_ssize_t position
    T, N, d, K = mean.shape[0], mean.shape[1], mean.shape[2], ends.own[0].shape[2]
    task.q, task.n_terms = quadrature(mean, factor, designs, K), len(terms)
    task.ends = unpack_ends(ends, (T, N, K))
    require_shape("gradient", gradient.shape, (T, N, d))
    require_shape("precision", precision.shape, (T, N, d * (d + 1) // 2))
    task.gradient, task.precision = &gradient[0, 0, 0], &precision[0, 0, 0]
    task.precision_weight, task.skew_discount = precision_weight, skew_discount
    shapes = shapes_of_sums(len(terms), K, task.ends.n_partner_roles)

    cdef EdgeTerm *unpacked = <EdgeTerm *>PyMem_Calloc(len(terms), sizeof(EdgeTerm))
    if unpacked == NULL:
        raise MemoryError
    try:
        for position, term in enumerate(terms):
            unpacked[position] = unpack_term(
                term, task.ends, (T, N, K), task.q.n_activities
            )
        task.terms = unpacked
        sums = run_blocks(active().edge_terms, &task, T, N, nodes, shapes, n_threads)
    finally:
        PyMem_Free(unpacked)
    return sums_by_term(sums)

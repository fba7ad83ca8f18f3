"""Expectations under each node's Gaussian. Arrays in, arrays out.

`q` is the Gaussians: their means (T, N, d) and packed factors, and designs of
standard points (N_DESIGNS, d, P), with P a multiple of 8.
"""

from libc.stdint cimport uint8_t

from dmmsb._native.runtime cimport (
    N_DESIGNS,
    BlockKernel,
    EdgeTerms,
    Expectations,
    Gaussians,
    Intervals,
    active,
    address,
    reading,
    run_blocks,
    unpack,
    writing,
)

import numpy as np

DESIGNS = N_DESIGNS


cdef Gaussians gaussians(q, int n_roles) except *:
    cdef Gaussians out
    mean, factor, designs = q
    T, N, d = mean.shape
    out.n_nodes, out.n_roles, out.n_activities = N, n_roles, d + 1 - n_roles
    if not 0 <= out.n_activities <= 2:
        raise ValueError(f"a state of size {d} does not suit {n_roles} roles")
    out.n_points = max(8, designs.shape[2] // 8 * 8)
    out.mean = reading(mean, (T, N, d))
    out.factor = reading(factor, (T, N, d * (d + 1) // 2))
    out.designs = reading(designs, (N_DESIGNS, d, out.n_points))
    return out


def expectations(q, present, memberships, features, int n_threads):
    """Refill the memberships, and the features of each activity, (T, N, K).

    See expectations.h for the sums that are returned.
    """
    cdef Expectations task
    cdef int side
    T, N, K = shape = q[0].shape[:2] + memberships.shape[2:]
    task.q = gaussians(q, K)
    task.present = <const uint8_t *>address(present, (T, N), "bool", False)
    task.memberships = writing(memberships, shape)
    for side in range(task.q.n_activities):
        task.features[side] = writing(features[side], shape)
    width = 1 + 2 * K + K * (K + 1) // 2
    return run_blocks(<BlockKernel>active().expectations, &task, T, N, width, n_threads)


def intervals(q, int n_roles, double z, int n_threads):
    """The quantiles of each membership at the normal scores -z and z, (T, N, K)."""
    cdef Intervals task
    T, N = q[0].shape[:2]
    lower, upper = np.empty((T, N, n_roles)), np.empty((T, N, n_roles))
    task.q, task.z = gaussians(q, n_roles), z
    task.lower, task.upper = writing(lower, lower.shape), writing(upper, upper.shape)
    run_blocks(<BlockKernel>active().intervals, &task, T, N, 0, n_threads)
    return lower, upper


def edge_terms(
    str law,
    graph,
    q,
    features,
    compatibility,
    background,
    gradient,
    precision,
    double damping,
    int n_threads,
):
    """Refill `gradient`, and move `precision` by `damping` towards its new value.

    See edge_terms.h for the sums that are returned.
    """
    cdef EdgeTerms task
    cdef BlockKernel kernel
    cdef int side
    if law == "bernoulli":
        kernel = <BlockKernel>active().bernoulli_terms
    elif law == "thinned":
        kernel = <BlockKernel>active().thinned_terms
    elif law == "poisson":
        kernel = <BlockKernel>active().poisson_terms
    else:
        raise ValueError(f"there is no law {law!r}")
    T, N = graph.present.shape
    K, d = compatibility.shape[2], q[0].shape[2]
    task.graph, task.q, task.damping = unpack(graph), gaussians(q, K), damping
    reading(q[0], (T, N, d))
    if task.q.n_activities not in (0, task.graph.n_sides):
        raise ValueError("a node needs one activity for each side, or none")
    task.compatibility = reading(compatibility, (T, K, K))
    task.swept_by_node = background.sums[0].ndim == 3
    for side in range(task.graph.n_sides):
        task.features[side] = reading(features[side], (T, N, K))
        task.swept[side] = reading(
            background.sums[side], (T, N, K) if task.swept_by_node else (T, K)
        )
    task.second = reading(background.second, (T, task.graph.n_sides, K, K))
    task.over_n = reading(background.over_n, (T,))
    task.gradient = writing(gradient, (T, N, d))
    task.precision = writing(precision, (T, N, d * (d + 1) // 2))
    return run_blocks(kernel, &task, T, N, 4 * K * K + 1, n_threads)

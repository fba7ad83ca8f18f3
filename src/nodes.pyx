"""Updates of each node's state. Arrays in, arrays out."""

from libc.math cimport exp
from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.runtime cimport (
    Block,
    BlockKernel,
    NodeStep,
    Propagate,
    active,
    address,
    reading,
    run_blocks,
    writing,
)

import numpy as np


def node_step(
    mean,
    factor,
    gradient,
    precision,
    prior_mean,
    diagonal,
    coupling,
    counted,
    double damping,
    double max_step,
    int n_threads,
):
    """Step `mean` and refill `factor` in place. See node_step.h for the sums."""
    cdef NodeStep task
    T, N, d = mean.shape
    packed = (T, N, d * (d + 1) // 2)
    task.n_snapshots, task.n_nodes, task.size = T, N, d
    task.mean = writing(mean, (T, N, d))
    task.factor = writing(factor, packed)
    task.gradient = reading(gradient, (T, N, d))
    task.precision = reading(precision, packed)
    task.prior_mean = reading(prior_mean, (T, d))
    task.diagonal = reading(diagonal, (T, d, d))
    task.coupling = NULL
    if coupling is not None:
        task.coupling = reading(coupling, (T, d, d))
    task.counted = <const uint8_t *>address(counted, (T, N), "bool", False)
    task.damping, task.max_step = damping, max_step
    width = d + 2 * d * d + 1
    sums = run_blocks(
        <BlockKernel>active().node_step, &task, 1, N, T * width, n_threads
    )
    return sums.reshape(T, width)


def propagate(factor, matrix, noise, int n_threads):
    """Replace each covariance S by matrix S matrix' + noise, in its packed factor."""
    cdef Propagate task
    T, N, d = factor.shape[0], factor.shape[1], len(matrix)
    task.n_nodes, task.size = N, d
    task.factor = writing(factor, (T, N, d * (d + 1) // 2))
    task.matrix = reading(matrix, (d, d))
    task.noise = reading(noise, (d, d))
    run_blocks(<BlockKernel>active().propagate, &task, T, N, 0, n_threads)


cdef struct Laplace:
    int64_t n_nodes
    int n_roles
    const double *mean
    const double *role_counts
    double *memberships
    double *gradient
    double *precision


cdef int softmax_block(const Laplace *task, Block block, double *sums) noexcept nogil:
    cdef int K = task.n_roles, k
    cdef int64_t row, first = block.snapshot * task.n_nodes
    cdef const double *state
    cdef double *share
    cdef double top, whole
    for row in range(first + block.begin, first + block.end):
        state, share = task.mean + row * (K - 1), task.memberships + row * K
        top = whole = 0
        for k in range(K - 1):
            top = max(top, state[k])
        for k in range(K):
            # The floor keeps products of shares clear of slow subnormal numbers.
            share[k] = exp(max((state[k] if k < K - 1 else 0) - top, -200))
            whole += share[k]
        for k in range(K):
            share[k] /= whole
    return 0


def softmax(mean, int n_threads):
    """Memberships (T, N, K) of states (T, N, K - 1); the last logit is zero."""
    cdef Laplace task
    T, N, d = mean.shape
    memberships = np.empty((T, N, d + 1))
    task.n_nodes, task.n_roles = N, d + 1
    task.mean = reading(mean, (T, N, d))
    task.memberships = writing(memberships, (T, N, d + 1))
    run_blocks(<BlockKernel>softmax_block, &task, T, N, 0, n_threads)
    return memberships


cdef int laplace_block(const Laplace *task, Block block, double *sums) noexcept nogil:
    cdef int K = task.n_roles, r, c
    cdef int64_t row, first = block.snapshot * task.n_nodes
    cdef const double *share
    cdef const double *counts
    cdef double *entry
    cdef double n
    for row in range(first + block.begin, first + block.end):
        share, counts = task.memberships + row * K, task.role_counts + row * K
        entry = task.precision + row * (K * (K - 1) // 2)
        n = 0
        for r in range(K):
            n += counts[r]
        for r in range(K - 1):
            task.gradient[row * (K - 1) + r] = counts[r] - n * share[r]
            for c in range(r + 1):
                entry[c] = n * share[r] * ((r == c) - share[c])
            entry += r + 1
    return 0


def laplace_terms(memberships, role_counts, int n_threads):
    """The paper's gradient m - n g and precision n (diag g - g g'), packed.

    n, the paper's 2N - 2, is the number of pairs observed for the node, which is
    what its role counts sum to.
    """
    cdef Laplace task
    T, N, K = memberships.shape
    gradient = np.empty((T, N, K - 1))
    precision = np.empty((T, N, K * (K - 1) // 2))
    task.n_nodes, task.n_roles = N, K
    task.memberships = <double *>reading(memberships, (T, N, K))
    task.role_counts = reading(role_counts, (T, N, K))
    task.gradient = writing(gradient, gradient.shape)
    task.precision = writing(precision, precision.shape)
    run_blocks(<BlockKernel>laplace_block, &task, T, N, 0, n_threads)
    return gradient, precision

"""Kernels on logits that are points, not distributions. The last logit is zero."""

from libc.math cimport exp
from libc.stdint cimport int64_t

from dmmsb._native.runtime cimport Block, node_at, require_shape, run_blocks

from typing import NamedTuple

import numpy as np


class LaplaceTerms(NamedTuple):
    gradient: np.ndarray  # (T, N, K - 1): m - n g
    precision: np.ndarray  # (T, N, packed): n (diag g - g g')


cdef struct SoftmaxTask:
    int64_t n_nodes
    int n_roles
    const double *logits
    double *memberships


cdef int softmax_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const SoftmaxTask *task = <const SoftmaxTask *>arguments
    cdef int K = task.n_roles, k
    cdef int64_t position, row
    cdef const double *logits
    cdef double *memberships
    cdef double largest, total
    for position in range(block.begin, block.end):
        row = block.snapshot * task.n_nodes + node_at(block, position)
        logits, memberships = task.logits + row * (K - 1), task.memberships + row * K
        largest = total = 0
        for k in range(K - 1):
            largest = max(largest, logits[k])
        for k in range(K):
            # The floor keeps products of memberships clear of slow subnormal numbers.
            memberships[k] = exp(max((logits[k] if k < K - 1 else 0) - largest, -200))
            total += memberships[k]
        for k in range(K):
            memberships[k] /= total
    return 0


def softmax(
    const double[:, :, ::1] logits,  # IN (T, N, K - 1)
    int n_threads,
):
    """The memberships, (T, N, K)."""
    cdef SoftmaxTask task
    T, N, K = logits.shape[0], logits.shape[1], logits.shape[2] + 1
    result = np.empty((T, N, K))
    cdef double[:, :, ::1] memberships = result
    task.n_nodes, task.n_roles = N, K
    task.logits, task.memberships = &logits[0, 0, 0], &memberships[0, 0, 0]
    run_blocks(softmax_block, &task, T, N, None, (), n_threads)
    return result


cdef struct LaplaceTask:
    int64_t n_nodes
    int n_roles
    const double *memberships
    const double *role_counts
    double *gradient
    double *precision


cdef int laplace_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const LaplaceTask *task = <const LaplaceTask *>arguments
    cdef int K = task.n_roles, r, c
    cdef int64_t position, row
    cdef const double *g
    cdef const double *counts
    cdef double *precision_row
    cdef double n_pairs
    for position in range(block.begin, block.end):
        row = block.snapshot * task.n_nodes + node_at(block, position)
        g, counts = task.memberships + row * K, task.role_counts + row * K
        precision_row = task.precision + row * (K * (K - 1) // 2)
        n_pairs = 0
        for r in range(K):
            n_pairs += counts[r]
        for r in range(K - 1):
            task.gradient[row * (K - 1) + r] = counts[r] - n_pairs * g[r]
            for c in range(r):
                precision_row[c] = -n_pairs * g[r] * g[c]
            precision_row[r] = n_pairs * g[r] * (1 - g[r])
            precision_row += r + 1
    return 0


def laplace_terms(
    const double[:, :, ::1] memberships,  # IN (T, N, K): the paper's g
    const double[:, :, ::1] role_counts,  # IN (T, N, K): the paper's m
    int n_threads,
):
    """The gradient and precision of the paper's appendix A.1: LaplaceTerms.

    n, the paper's 2N - 2, is the number of pairs observed for the node, which is
    what its role counts sum to.
    """
    cdef LaplaceTask task
    T, N, K = memberships.shape[0], memberships.shape[1], memberships.shape[2]
    require_shape("role_counts", role_counts.shape, (T, N, K))
    result = LaplaceTerms(np.empty((T, N, K - 1)), np.empty((T, N, K * (K - 1) // 2)))
    cdef double[:, :, ::1] gradient = result.gradient, precision = result.precision
    task.n_nodes, task.n_roles = N, K
    task.memberships, task.role_counts = &memberships[0, 0, 0], &role_counts[0, 0, 0]
    task.gradient, task.precision = &gradient[0, 0, 0], &precision[0, 0, 0]
    run_blocks(laplace_block, &task, T, N, None, (), n_threads)
    return result

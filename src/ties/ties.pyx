"""What pairs remember: when each was last observed, and what that changes.

ties/tasks.h says what a gap and a past are.
"""

from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.runtime cimport (
    Block,
    Links,
    active,
    find_partner,
    is_observed,
    require_shape,
    run_blocks,
    unpack_links,
)

from typing import NamedTuple

import numpy as np


cdef extern from "ties/tasks.h" nogil:
    enum:
        C_REACH "REACH"
        N_PASTS
        C_UNOBSERVED "UNOBSERVED"

    ctypedef struct ExceptionsTask:
        int64_t n_nodes
        int n_roles, n_partner_roles
        Links pairs
        const uint8_t *past
        const uint8_t *assumed_gap
        const uint8_t *has_ended
        const double *own
        const double *partners
        const double *compatibility
        const double *exposure
        const double *fresh
        bint is_expanded, wants_log_likelihood
        double *swept


REACH, UNOBSERVED = C_REACH, C_UNOBSERVED


class Observations(NamedTuple):
    """One for each pair that was asked about."""

    gap: np.ndarray  # uint8: how many snapshots away it is; 0 if none is within REACH
    linked: np.ndarray  # bool: whether it is an edge
    weight: np.ndarray | None  # of that edge; None if edges have no weights


cdef struct NearestTask:
    int64_t n_nodes, period
    int step
    Links pairs, edges, hidden
    const uint8_t *present
    uint8_t *gap
    uint8_t *linked
    double *count


cdef int nearest_block(const void *arguments, Block block, double *_) noexcept nogil:
    cdef const NearestTask *task = <const NearestTask *>arguments
    cdef int64_t N = task.n_nodes, place = block.snapshot % task.period
    cdef int64_t farthest = place if task.step < 0 else task.period - 1 - place
    cdef int64_t i, j, e, gap, first_row, found, row
    for i in range(block.begin, block.end):
        row = block.snapshot * N + i
        for e in range(task.pairs.start[row], task.pairs.start[row + 1]):
            j = task.pairs.node[e]
            for gap in range(1, min(farthest, <int64_t>C_REACH) + 1):
                first_row = (block.snapshot + task.step * gap) * N
                if not is_observed(task.present, &task.hidden, first_row, i, j):
                    continue
                found = find_partner(&task.edges, first_row + i, j)
                task.gap[e], task.linked[e] = gap, found >= 0
                if found >= 0 and task.count != NULL:
                    task.count[e] = task.edges.count[found]
                break
    return 0


def nearest_observations(
    pairs,  # IN: a network.links.Links
    edges,  # IN: Links, listed from the same end as `pairs`
    hidden,  # IN: Links, likewise: the unobserved pairs
    const uint8_t[:, ::1] present,  # IN (T, N)
    int step,  # -1 to look back, and 1 to look ahead
    int64_t period,  # each run of so many snapshots is a network of its own
    int n_threads,
):
    """The nearest other snapshot at which each pair is observed: Observations."""
    cdef NearestTask task
    T, N = present.shape[0], present.shape[1]
    if step not in (-1, 1) or period < 1 or T % period:
        raise ValueError("a step is -1 or 1, and the period must divide the snapshots")
    task.n_nodes, task.period, task.step = N, period, step
    task.pairs, task.edges = unpack_links(pairs, T * N), unpack_links(edges, T * N)
    task.hidden, task.present = unpack_links(hidden, T * N), &present[0, 0]
    n = task.pairs.size
    result = Observations(
        np.zeros(n, dtype=np.uint8),
        np.zeros(n, dtype=bool),
        None if edges.weight is None else np.zeros(n),
    )
    cdef uint8_t[::1] gap = result.gap, linked = result.linked
    cdef double[::1] count = result.weight
    task.gap, task.linked = &gap[0], &linked[0]
    task.count = NULL if count is None else &count[0]
    run_blocks(nearest_block, &task, T, N, None, (), n_threads)
    return result


def add_exceptions(
    pairs,  # IN: Links, from the end whose sums these are
    const uint8_t[::1] past,  # IN, for each pair: its past, or UNOBSERVED
    const uint8_t[::1] assumed_gap,  # IN, for each pair: the gap that it was counted at
    const uint8_t[::1] has_ended,  # IN, for each pair, or None if none counts as ended
    const double[:, :, ::1] own,  # IN (T, N, K): each node's mean u
    const double[:, :, ::1] partners,  # IN (T, N, L): each node's mean v
    const double[:, :, ::1] compatibility,  # IN (T, K, L): own role first, times fresh
    const double[:, ::1] exposure,  # IN (T, pasts)
    const double[::1] fresh,  # IN (T,): the exposure that B has been multiplied by
    bint is_expanded,  # whether non-edges were counted under the expanded law
    bint wants_log_likelihood,
    double[:, :, ::1] swept,  # IN and OUT (T, N, L): as edges.edge_terms takes it
    int n_threads,
):
    """Correct `swept` for pairs that are not the usual non-edge. See ties/exceptions.h.

    Returns what they add to the log-likelihood, (T,), or zeros if that is not wanted.
    """
    cdef ExceptionsTask task
    T, N, K, L = own.shape[0], own.shape[1], own.shape[2], partners.shape[2]
    task.n_nodes, task.pairs = N, unpack_links(pairs, T * N)
    task.n_roles, task.n_partner_roles = K, L
    require_shape("past", past.shape, (task.pairs.size,))
    require_shape("assumed_gap", assumed_gap.shape, (task.pairs.size,))
    require_shape("partners", partners.shape, (T, N, L))
    require_shape("compatibility", compatibility.shape, (T, K, L))
    require_shape("exposure", exposure.shape, (T, N_PASTS))
    require_shape("fresh", fresh.shape, (T,))
    require_shape("swept", swept.shape, (T, N, L))
    task.past, task.assumed_gap, task.has_ended = &past[0], &assumed_gap[0], NULL
    if has_ended is not None:
        require_shape("has_ended", has_ended.shape, (task.pairs.size,))
        task.has_ended = &has_ended[0]
    task.own, task.partners = &own[0, 0, 0], &partners[0, 0, 0]
    task.compatibility, task.swept = &compatibility[0, 0, 0], &swept[0, 0, 0]
    task.exposure, task.fresh = &exposure[0, 0], &fresh[0]
    task.is_expanded, task.wants_log_likelihood = is_expanded, wants_log_likelihood
    return run_blocks(active().exceptions, &task, T, N, None, ((),), n_threads)[0]

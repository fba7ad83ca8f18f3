"""The passes over the snapshots that put their roles in one order.

Each step scores the orders of one snapshot, or of a run of them, by two kinds of
evidence: how well its blocks fit the B of the others, and how far nodes keep their
roles. See fit/search/alignment.py for the whole.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.stdlib cimport llabs

from dmmsb._native.runtime cimport require_shape

import numpy as np


cdef enum:
    NODES_A_CHECK = 4096  # for Ctrl-C


cdef class Passes:
    """Reorders `blocks`, the tracks' logits and `orders` in place.

    With few roles each of `every_order`, (K!, K), is scored. With many that is None,
    and `best_order(own, others, staying, from_scratch)` searches among them.
    """

    cdef double[:, :, :, ::1] blocks  # (T, 2, K, K): edges and pairs between two roles
    cdef double[:, :, ::1] logits  # these four are as in tracks.Tracks
    cdef const uint8_t[:, ::1] seen
    cdef const int32_t[:, ::1] before, since
    cdef int64_t[:, ::1] orders  # (T, K)
    cdef const int64_t[::1] free  # the snapshots that may be reordered, increasing
    cdef const int64_t[:, ::1] every_order
    cdef object best_order
    cdef int K
    # Of the step in hand
    cdef double[:, ::1] staying  # [k, l] is gained if role l becomes role k
    cdef int64_t[::1] order
    cdef double[:, :, ::1] scratch  # (2, K, K)

    def __init__(self, blocks, tracks, orders, free, every_order, best_order):
        self.blocks, self.orders, self.free = blocks, orders, free
        self.logits, self.seen = tracks.logits, tracks.seen
        self.before, self.since = tracks.before, tracks.since
        self.every_order, self.best_order = every_order, best_order
        T, N, K = tracks.logits.shape
        require_shape("blocks", self.blocks.shape, (T, 2, K, K))
        require_shape("orders", self.orders.shape, (T, K))
        require_shape("seen", self.seen.shape, (T, N))
        require_shape("before", self.before.shape, (T, N))
        require_shape("since", self.since.shape, (T + 1, N))
        self.K, self.order = K, np.arange(K)
        self.staying, self.scratch = np.empty((K, K)), np.empty((2, K, K))

    # In each pass, `weights[g]` is that of a node which is seen at two times g apart.

    def place_in_turn(self, double[:, :, ::1] placed, const double[::1] weights):
        """Match each snapshot with those placed so far, whose blocks are `placed`."""
        cdef int64_t position, t
        for position in range(self.free.shape[0]):
            t = self.free[position]
            self.staying[...] = 0
            self.add_staying(&self.before[t, 0], NULL, t, weights)
            self.choose_order(self.blocks[t], placed, True)
            self.reorder(t, self.order)
            self.add_blocks(placed, 1, t)

    def move_tails(self, int64_t first, const double[::1] weights):
        """Reorder all snapshots from one on, together, which mends one wrong match.

        The nodes that skip the first of those snapshots have a say too.
        """
        cdef double[:, :, ::1] head = np.asarray(self.blocks)[:first].sum(axis=0)
        cdef double[:, :, ::1] tail = np.asarray(self.blocks)[first:].sum(axis=0)
        # The order of the tail, which each snapshot takes when it is reached.
        cdef int64_t[::1] pending = np.arange(self.K)
        cdef int64_t position, t
        cdef int k
        for position in range(self.free.shape[0]):
            t = self.free[position]
            if t < first:
                continue
            self.staying[...] = 0
            self.add_staying(&self.before[t, 0], &self.since[t, 0], t, weights)
            for k in range(self.K):
                self.reorder_row(&self.staying[k, 0], &pending[0])
            self.choose_order(tail, head, False)
            self.reorder_roles(&pending[0], &self.order[0])
            self.reorder_blocks(&tail[0, 0, 0], &self.order[0])
            self.reorder(t, pending)
            self.add_blocks(head, 1, t)
            self.add_blocks(tail, -1, t)

    def move_each(self, const double[::1] weights):
        """Match each snapshot with all the others."""
        cdef double[:, :, ::1] others = np.asarray(self.blocks).sum(axis=0)
        cdef int64_t position, t
        for position in range(self.free.shape[0]):
            t = self.free[position]
            self.add_blocks(others, -1, t)
            self.staying[...] = 0
            self.add_staying(&self.before[t, 0], NULL, t, weights)
            self.add_staying(&self.since[t + 1, 0], NULL, t, weights)
            self.choose_order(self.blocks[t], others, False)
            self.reorder(t, self.order)
            self.add_blocks(others, 1, t)

    cdef int add_staying(
        self,
        const int32_t *fixed_times,
        const int32_t *own_times,
        int64_t t,
        const double[::1] weights,
    ) except -1:
        """Add the products of each node's logits at its two times, if it has both.

        Without `own_times`, the time whose roles are to be ordered is t for all nodes.
        """
        cdef int64_t T = self.logits.shape[0], N = self.logits.shape[1]
        cdef int64_t begin = 0, i, fixed, own
        cdef int K = self.K, row, column
        cdef double weight, factor
        cdef double *staying = &self.staying[0, 0]
        cdef const double *own_logits
        while begin < N:
            with nogil:
                for i in range(begin, min(begin + NODES_A_CHECK, N)):
                    fixed = fixed_times[i]
                    own = t if own_times == NULL else own_times[i]
                    if not (0 <= fixed < T and 0 <= own < T and self.seen[own, i]):
                        continue
                    weight = weights[llabs(own - fixed)]
                    own_logits = &self.logits[own, i, 0]
                    for row in range(K):
                        factor = weight * self.logits[fixed, i, row]
                        for column in range(K):
                            staying[row * K + column] += factor * own_logits[column]
            PyErr_CheckSignals()
            begin += NODES_A_CHECK
        return 0

    cdef int choose_order(
        self, double[:, :, ::1] own, double[:, :, ::1] others, bint from_scratch
    ) except -1:
        """Set `order` to the best for `own` blocks beside `others`."""
        if self.every_order is None:
            arrays = np.asarray(own), np.asarray(others), np.asarray(self.staying)
            self.order = self.best_order(*arrays, from_scratch)
            return 0
        cdef int size = self.K * self.K, at, candidate, best = 0
        cdef double *density = &self.scratch[0, 0, 0]
        cdef double score, best_score = 0
        densities(size, &others[0, 0, 0], density)
        for at in range(size):
            density[size + at] = log(density[at])
        for candidate in range(self.every_order.shape[0]):
            score = self.score(&self.every_order[candidate, 0], &own[0, 0, 0], density)
            if candidate == 0 or score > best_score:
                best, best_score = candidate, score
        for at in range(self.K):
            self.order[at] = self.every_order[best, at]
        return 0

    cdef double score(
        self, const int64_t *order, const double *own, const double *density
    ) noexcept:
        """`staying`, and the Poisson log-likelihood at whatever overall rate fits.

        `density` is followed by its logarithms.
        """
        cdef int K = self.K, size = K * K, row, column
        cdef int64_t at
        cdef double score = 0, n_edges = 0, expected = 1e-300
        for row in range(K):
            score += self.staying[row, order[row]]
            for column in range(K):
                at = order[row] * K + order[column]
                n_edges += own[row * K + column]
                score += own[at] * density[size + row * K + column]
                expected += own[size + at] * density[row * K + column]
        return score - n_edges * log(expected)

    cdef void add_blocks(self, double[:, :, ::1] sums, double sign, int64_t t) noexcept:
        cdef const double *own = &self.blocks[t, 0, 0, 0]
        cdef double *total = &sums[0, 0, 0]
        cdef int at
        for at in range(2 * self.K * self.K):
            total[at] = max(total[at] + sign * own[at], 0)

    # Each of these makes role k the one that was order[k].

    cdef void reorder(self, int64_t t, int64_t[::1] order) noexcept:
        cdef int64_t i
        cdef int k
        cdef bint is_changed = False
        for k in range(self.K):
            is_changed |= order[k] != k
        if is_changed:
            self.reorder_roles(&self.orders[t, 0], &order[0])
            self.reorder_blocks(&self.blocks[t, 0, 0, 0], &order[0])
            for i in range(self.logits.shape[1]):
                self.reorder_row(&self.logits[t, i, 0], &order[0])

    cdef void reorder_row(self, double *row, const int64_t *order) noexcept:
        cdef int k
        for k in range(self.K):
            self.scratch[0, 0, k] = row[k]
        for k in range(self.K):
            row[k] = self.scratch[0, 0, order[k]]

    cdef void reorder_roles(self, int64_t *roles, const int64_t *order) noexcept:
        cdef int k
        for k in range(self.K):
            self.scratch[0, 0, k] = roles[k]
        for k in range(self.K):
            roles[k] = <int64_t>self.scratch[0, 0, order[k]]

    cdef void reorder_blocks(self, double *blocks, const int64_t *order) noexcept:
        cdef int K = self.K, at, part, row, column
        cdef double *old = &self.scratch[0, 0, 0]
        for at in range(2 * K * K):
            old[at] = blocks[at]
        for part in range(2):
            for row in range(K):
                for column in range(K):
                    at = (part * K + row) * K + column
                    blocks[at] = self.scratch[part, order[row], order[column]]


cdef void densities(int size, const double *blocks, double *out) noexcept:
    """Of edges and then pairs, with half an edge added to each block."""
    cdef double n_edges = 1e-9, n_pairs = 1
    cdef int at
    for at in range(size):
        n_edges += blocks[at]
        n_pairs += blocks[size + at]
    for at in range(size):
        out[at] = (blocks[at] + 0.5) / (blocks[size + at] + 0.5 * n_pairs / n_edges)

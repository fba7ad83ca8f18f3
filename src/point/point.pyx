"""The density's gradient at one point, in single precision, for the sampler.

A *panel* has nodes along its last axis, padded to sixteen. *Rows* have a node's
features side by side, padded to eight. A state has K logits and then its log
activities, D in all. A pair's value is u . w, where w is B times the receiver's v.
"""

from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from dmmsb._native.edges cimport N_REMEMBERED, Urn, unpack_urn
from dmmsb._native.runtime cimport Work, active, add_over_blocks, require_shape

import numpy as np

from dmmsb._native.edges import LAWS
from dmmsb._native.neighbours import empty_on_line


cdef extern from "point/tasks.h" nogil:
    enum:
        N_TABLES
        N_ROWS

    ctypedef struct PathsTask:
        int64_t n_snapshots, padded
        int n_roles, n_activities, n_sides, width
        const float *position
        const float *carried
        const float *fresh
        const float *tables
        const float *offsets
        const float *precision
        bint is_diagonal
        const float *present
        float *innovations
        float *deviations
        float *exponents
        float *features
        const float *feature_slopes
        float *state_slopes
        float *gradient

    ctypedef struct ReceiversTask:
        int64_t padded
        int n_sender_roles, n_roles, width, v_width
        const float *matrix
        const float *transposed
        const float *v
        const float *w_slopes
        float *w
        float *v_slopes

    ctypedef struct ListedTask:
        int law, n_covariates, width
        bint wants_value, is_counted
        Urn urn
        const double *fresh
        int64_t n_listed
        const int64_t *tiles
        const int32_t *senders
        const int32_t *receivers
        const float *counts
        const float *pasts
        const double *covariates
        const double *coefficients
        const float *u
        const float *w
        float *u_slopes
        float *w_slopes

    ctypedef struct AllPairsTask:
        int64_t n_snapshots, n_senders, padded_senders, padded, n_times
        int n_roles, width, n_covariates
        bint wants_value, is_symmetric, has_pasts
        Urn urn
        const double *decays
        const double *fades
        double fade, reverse_share
        const double *fadings
        const double *chances
        const float *states
        const float *reverse
        const float *overlaps
        const float *covariates
        const int64_t *times
        const double *coefficients
        const float *u
        const float *w
        float *u_slopes


cdef int64_t LEAST_BLOCK = 512, LEAST_RUNS = 32  # nodes; and runs of senders


def zeros_on_line(shape):
    """Floats that begin on a cache line, so that no vector of them straddles two."""
    found = empty_on_line(shape, np.float32)
    found[...] = 0
    return found


cdef float *checked(str name, const float[:, :, ::1] array, tuple shape) except? NULL:
    """NULL for None."""
    if array is None:
        return NULL
    require_shape(name, array.shape, shape)
    return <float *>&array[0, 0, 0]


cdef class Paths:
    """One mode's states along time, as a function of a position z. For each coordinate:

        usual_t = carried_t usual_(t-1) + fresh_t z_t
        innovation_t = (usual_t - usual_kept_t usual_(t-1)) / usual_sd_t
        deviation_t = kept_t deviation_(t-1) + sd_t innovation_t
        state_t = mean_t + offset_t + deviation_t

    The position first moves by some *trades*, along `directions` of the activities.
    It owns its arrays. The caller fills those, `carried` and `fresh`.
    """

    cdef PathsTask task
    cdef tuple shape
    cdef readonly object present, carried, fresh, innovations, deviations
    cdef readonly object exponents  # the memberships, and then the activities
    cdef readonly object features, feature_slopes  # rows, (sides, T, padded, width)
    cdef readonly object directions  # (trades, T, activities, padded)
    cdef float[:, :, ::1] along, traded

    def __init__(self, present, int n_roles, int n_activities, int n_trades):
        cdef float[:, :, :, ::1] rows
        (T, N), K = present.shape, n_roles
        padded, width = (N + 15) // 16 * 16, (K + 7) // 8 * 8
        n_sides = n_activities or 1
        self.shape = shape = T, K + n_activities, padded
        self.task.n_snapshots, self.task.padded, self.task.width = T, padded, width
        self.task.n_roles, self.task.n_activities = K, n_activities
        self.task.n_sides = n_sides
        self.present = zeros_on_line((T, 1, padded))
        self.present[:, 0, :N] = present
        self.task.present = checked("present", self.present, (T, 1, padded))
        panels = zeros_on_line((5, *shape))
        self.carried, self.fresh, self.innovations, self.deviations = panels[:4]
        self.exponents = panels[4]
        self.task.carried = checked("carried", self.carried, shape)
        self.task.fresh = checked("fresh", self.fresh, shape)
        self.task.innovations = checked("innovations", self.innovations, shape)
        self.task.deviations = checked("deviations", self.deviations, shape)
        self.task.exponents = checked("exponents", self.exponents, shape)
        self.directions = zeros_on_line((n_trades, T, n_activities, padded))
        self.along = self.directions.reshape(n_trades, T, n_activities * padded)
        self.traded = zeros_on_line(shape)
        both = zeros_on_line((2, n_sides, T, padded, width))
        rows = self.features = both[0]
        self.task.features = &rows[0, 0, 0, 0]
        rows = self.feature_slopes = both[1]
        self.task.feature_slopes = &rows[0, 0, 0, 0]

    def unfold(
        self,
        position not None,  # IN, a panel
        tables not None,  # IN (5, T, D): usual_kept, 1 / usual_sd, kept, sd, mean
        offsets,  # IN, a panel; or None
        const double[::1] trades,  # IN: how far the position moves in each direction
        int n_threads,
    ):
        """Fill the paths and the features, which are zero for a node that is absent,
        and clear their slopes. Returns the features' totals, (sides, T, K)."""
        cdef PathsTask task = self.task
        task.position = checked("position", position, self.shape)
        task.tables = checked("tables", tables, (N_TABLES, *self.shape[:2]))
        task.offsets = checked("offsets", offsets, self.shape)
        require_shape("trades", trades.shape, (self.along.shape[0],))
        result = np.zeros((task.n_sides, task.n_snapshots, task.n_roles))
        cdef double[:, :, ::1] totals = result
        cdef Work work = Work(1, task.padded, LEAST_BLOCK, result.size)
        cdef size_t n_bytes = self.feature_slopes.nbytes
        with nogil:
            memset(<float *>task.feature_slopes, 0, n_bytes)
            if trades.shape[0]:
                task.position = self.moved(task.position, trades)
            add_over_blocks(
                active().unfold_paths, &task, work, &totals[0, 0, 0], n_threads
            )
        return result

    cdef float *moved(
        self, const float *position, const double[::1] trades
    ) noexcept nogil:
        cdef int64_t n = self.along.shape[2], K = self.task.n_roles, k, t, at
        cdef const float *direction
        cdef float *activities
        cdef float trade
        cdef size_t n_bytes = self.traded.shape[0] * self.traded.strides[0]
        memcpy(&self.traded[0, 0, 0], position, n_bytes)
        for t in range(self.task.n_snapshots):
            for k in range(trades.shape[0]):
                activities, direction = &self.traded[t, K, 0], &self.along[k, t, 0]
                trade = trades[k]
                for at in range(n):
                    activities[at] += trade * direction[at]
        return &self.traded[0, 0, 0]

    def fold(
        self,
        tables not None,  # IN, as they were unfolded
        precision not None,  # IN: of the innovations, (T, D, D); or diagonal, (T, 1, D)
        gradient not None,  # OUT, a panel: in the position, with the innovations' prior
        state_slopes,  # OUT, a panel: in the states, without it; or None
        double[::1] in_trades,  # IN and OUT
        int n_threads,
    ):
        """Carry `feature_slopes` back. Returns the slopes in kept, sd and mean,
        (3, T, D); and the innovations' log density, less its constant."""
        cdef PathsTask task = self.task
        cdef int64_t T = task.n_snapshots, D = self.shape[1], k, t
        task.is_diagonal = precision.shape[1] == 1
        task.tables = checked("tables", tables, (N_TABLES, T, D))
        shape = T, 1 if task.is_diagonal else D, D
        task.precision = checked("precision", precision, shape)
        task.gradient = checked("gradient", gradient, self.shape)
        task.state_slopes = checked("state_slopes", state_slopes, self.shape)
        require_shape("in_trades", in_trades.shape, (self.along.shape[0],))
        result = np.zeros(3 * T * D + 1)
        cdef double[::1] sums = result
        cdef Work work = Work(1, task.padded, LEAST_BLOCK, sums.shape[0])
        cdef const float *activities
        with nogil:
            add_over_blocks(active().fold_paths, &task, work, &sums[0], n_threads)
            for t in range(T):
                activities = task.gradient + (t * D + task.n_roles) * task.padded
                for k in range(in_trades.shape[0]):
                    in_trades[k] += dot(
                        activities, &self.along[k, t, 0], self.along.shape[2]
                    )
        return result[: 3 * T * D].reshape(3, T, D), sums[3 * T * D]


cdef double dot(const float *a, const float *b, int64_t n) noexcept nogil:
    """n is a multiple of sixteen. So many sums at once let the compiler use vectors."""
    cdef float[16] sums
    cdef int64_t run, k
    cdef double total = 0
    memset(sums, 0, sizeof(sums))
    for run in range(n // 16):
        for k in range(16):
            sums[k] += a[16 * run + k] * b[16 * run + k]
    for k in range(16):
        total += sums[k]
    return total


cdef void *allocated(size_t n_bytes) except NULL nogil:
    """Zeros, for the caller to free."""
    cdef void *found = calloc(n_bytes, 1)
    if found == NULL:
        with gil:
            raise MemoryError("no memory is left for a kernel's sums")
    return found


cdef void add_to_rows(
    float *rows, int64_t n, int width, const float *row
) noexcept nogil:
    cdef int64_t i
    cdef int k
    for i in range(n):
        for k in range(width):
            rows[i * width + k] += row[k]


cdef class Pairs:
    """A term's pairs under one urn, from a model.point.KernelInputs, which it keeps
    alive. A call changes nothing in it, so threads may share one."""

    cdef object inputs
    cdef ListedTask listed
    cdef AllPairsTask dense
    cdef const double[::1] scales, exposed
    cdef const int64_t[:, :, ::1] rounds
    cdef int64_t n_snapshots, n_senders, n_receivers

    def __init__(self, inputs):
        self.inputs, self.scales, self.exposed = inputs, inputs.scales, inputs.exposed
        self.n_snapshots, self.n_senders, self.n_receivers = inputs.listed.shape
        require_shape("scales", self.scales.shape, (self.n_snapshots,))
        if self.exposed is not None:
            require_shape("exposed", self.exposed.shape, (self.n_snapshots,))
        self.unpack_listed(inputs)
        if inputs.dense is not None:
            self.unpack_dense(inputs)

    cdef int unpack_listed(self, inputs) except -1:
        cdef ListedTask *task = &self.listed
        cdef const int32_t[:, ::1] rows = inputs.listed.rows
        cdef const float[::1] counts = inputs.listed.counts
        cdef const float[:, ::1] pasts = inputs.pasts
        cdef const double[:, ::1] covariates = inputs.covariates
        cdef const double[::1] fresh = inputs.fresh
        n, P = counts.shape[0], covariates.shape[0]
        self.rounds = inputs.listed.rounds
        require_shape("rounds", self.rounds.shape, (*inputs.listed.rounds.shape[:2], 3))
        require_shape("rows", rows.shape, (2, n))
        require_shape("covariates", covariates.shape, (P, n))
        require_shape("fresh", fresh.shape, (self.n_snapshots,))
        task.law = LAWS.index(inputs.law)
        task.urn = unpack_urn(inputs.urn, self.n_snapshots)
        task.is_counted = inputs.dense is None or inputs.urn.of_counts
        task.n_listed, task.counts, task.fresh = n, &counts[0], &fresh[0]
        task.senders, task.receivers = &rows[0, 0], &rows[1, 0]
        task.n_covariates, task.covariates, task.pasts = P, &covariates[0, 0], NULL
        if pasts is not None:
            require_shape("pasts", pasts.shape, (N_REMEMBERED, n))
            task.pasts = &pasts[0, 0]
        return 0

    cdef int unpack_dense(self, inputs) except -1:
        cdef AllPairsTask *task = &self.dense
        dense, forgetting, T = inputs.dense, inputs.forgetting, self.n_snapshots
        cdef const float[:, :, :, ::1] x = dense.covariates
        cdef const int64_t[::1] times = dense.times
        cdef const double[::1] decays = forgetting.decays, fades = forgetting.fades
        cdef const double[:, ::1] shared = inputs.shared_past
        N = min(dense.states.shape[1], self.n_senders)
        shape, P = (T, N, self.n_receivers), min(x.shape[0], self.listed.n_covariates)
        require_shape("decays", decays.shape, (T,))
        require_shape("fades", fades.shape, (T,))
        require_shape("times", times.shape, (T,))
        require_shape("x", x.shape, (P, np.max(times) + 1, *shape[1:]))
        task.n_snapshots, task.n_senders, task.padded = shape
        task.padded_senders, task.is_symmetric = self.n_senders, dense.is_symmetric
        task.urn, task.has_pasts = self.listed.urn, inputs.pasts is not None
        task.decays, task.fades, task.fade = &decays[0], &fades[0], forgetting.fade
        task.reverse_share, task.times = forgetting.reverse_share, &times[0]
        task.n_covariates, task.n_times = x.shape[0], x.shape[1]
        task.covariates = &x[0, 0, 0, 0]
        task.states = checked("states", dense.states, shape)
        task.overlaps = checked("overlaps", dense.overlaps, shape)
        reverse = dense.reverse if forgetting.uses_reverse else None
        task.reverse = checked("reverse", reverse, shape)
        if shared is not None:
            require_shape("shared_past", shared.shape, (2, T))
            task.fadings, task.chances = &shared[0, 0], &shared[1, 0]
        return 0

    def __call__(
        self,
        const double[:, :, ::1] compatibility,  # IN (T or 1, K, L)
        const double[::1] coefficients,  # IN, with a one for any log overlaps
        u,  # the senders' model.point.Features, to whose slopes it adds
        v,  # the receivers'
        first_slopes,  # IN, or None: rows of slopes in w, from sums over the non-edges
        bint wants_value,
        int n_threads,
    ):
        """The edges' own terms, with the non-edges if they are dense or have a closed
        form. Returns the log-likelihood, and its slopes in B and the coefficients."""
        cdef ReceiversTask task
        cdef ListedTask listed = self.listed
        cdef int64_t T = self.n_snapshots, n_times = compatibility.shape[0], t, k, other
        cdef int K = compatibility.shape[1], L = compatibility.shape[2]
        require_shape("B", compatibility.shape, (T if n_times > 1 else 1, K, L))
        require_shape("coefficients", coefficients.shape, (listed.n_covariates,))
        cdef const double[:, ::1] sent = u.totals, received = v.totals
        require_shape("totals", sent.shape, (T, K))
        require_shape("totals", received.shape, (T, L))
        task.padded, task.n_sender_roles, task.n_roles = self.n_receivers, K, L
        task.width, task.v_width = (K + 7) // 8 * 8, (L + 7) // 8 * 8
        of_u, of_v = (T, self.n_senders, task.width), (T, task.padded, task.v_width)
        w, w_slopes = empty_on_line((2, T, task.padded, task.width), np.float32)
        task.v = checked("v", v.rows, of_v)
        task.v_slopes = checked("v_slopes", v.slopes, of_v)
        listed.w = task.w = checked("w", w, w.shape)
        task.w_slopes = listed.w_slopes = checked("w_slopes", w_slopes, w.shape)
        listed.u = checked("u", u.rows, of_u)
        listed.u_slopes = checked("u_slopes", u.slopes, of_u)
        listed.width, listed.wants_value = task.width, wants_value
        listed.coefficients = &coefficients[0]
        cdef const float *given = checked("first_slopes", first_slopes, w.shape)
        cdef size_t n_bytes = w.nbytes

        cdef float[:, :, ::1] B = np.zeros((T, task.width, task.v_width), np.float32)
        cdef float[:, :, ::1] B_T = np.zeros((T, task.v_width, task.width), np.float32)
        cdef double[:, :, ::1] in_matrix = np.zeros((T, task.width, task.v_width))
        in_B, result = np.zeros((n_times, K, L)), np.zeros(1 + listed.n_covariates)
        cdef double[:, :, ::1] slopes = in_B
        cdef double[::1] sums = result
        task.matrix, task.transposed = &B[0, 0, 0], &B_T[0, 0, 0]
        cdef Work work = Work(T, task.padded, LEAST_BLOCK, 0)
        with nogil:
            for t in range(T):
                for k in range(K):
                    for other in range(L):
                        B[t, k, other] = (
                            self.scales[t] * compatibility[t % n_times, k, other]
                        )
                        B_T[t, other, k] = B[t, k, other]
            add_over_blocks(active().map_receivers, &task, work, NULL, n_threads)
            if given == NULL:
                memset(listed.w_slopes, 0, n_bytes)
            else:
                memcpy(listed.w_slopes, given, n_bytes)
            if self.dense.states != NULL:
                self.add_all_pairs(&listed, K, sums, n_threads)
            elif self.exposed is not None:
                sums[0] = self.add_closed_form(&listed, B, sent, received)
            self.add_listed(&listed, sums, n_threads)
            work.n_sums = task.width * task.v_width
            add_over_blocks(
                active().carry_receivers, &task, work, &in_matrix[0, 0, 0], n_threads
            )
            for t in range(T):
                for k in range(K):
                    for other in range(L):
                        slopes[t % n_times, k, other] += (
                            self.scales[t] * in_matrix[t, k, other]
                        )
        return sums[0], in_B, result[1:]

    cdef int add_listed(
        self, ListedTask *task, double[::1] sums, int n_threads
    ) except -1 nogil:
        cdef int64_t n_tiles = self.rounds.shape[1], n = sums.shape[0], turn, at
        cdef Work work = Work(n_tiles, 1, 1, n)
        cdef double *by_tile = <double *>allocated(n_tiles * n * sizeof(double))
        try:
            for turn in range(self.rounds.shape[0]):
                task.tiles = &self.rounds[turn, 0, 0]
                add_over_blocks(active().listed_pairs, task, work, by_tile, n_threads)
            for at in range(n_tiles * n):
                sums[at % n] += by_tile[at]
        finally:
            free(by_tile)
        return 0

    cdef int add_all_pairs(
        self, ListedTask *rows, int K, double[::1] sums, int n_threads
    ) except -1 nogil:
        """That kernel has w and its slopes as panels."""
        cdef AllPairsTask task = self.dense
        cdef int64_t M = task.padded, n = task.n_snapshots * K * M, t, k, j
        cdef int64_t n_runs = (task.n_senders + N_ROWS - 1) // N_ROWS
        cdef Work work = Work(1, n_runs, LEAST_RUNS, n + 1 + task.n_covariates)
        cdef size_t n_bytes = (work.n_sums + n) * sizeof(double) + 64
        cdef double *found = <double *>allocated(n_bytes)
        cdef float *w = <float *>((<size_t>(found + work.n_sums) + 63) // 64 * 64)
        task.n_roles, task.width, task.wants_value = K, rows.width, rows.wants_value
        task.u, task.u_slopes, task.w = rows.u, rows.u_slopes, w
        task.coefficients = rows.coefficients
        try:
            for t in range(task.n_snapshots):
                for k in range(K):
                    for j in range(M):
                        w[(t * K + k) * M + j] = rows.w[(t * M + j) * rows.width + k]
            add_over_blocks(active().all_pairs, &task, work, found, n_threads)
            for t in range(task.n_snapshots):
                for k in range(K):
                    for j in range(M):
                        rows.w_slopes[(t * M + j) * rows.width + k] += (
                            found[(t * K + k) * M + j]
                        )
            for k in range(1 + task.n_covariates):
                sums[k] += found[n + k]
        finally:
            free(found)
        return 0

    cdef double add_closed_form(
        self,
        ListedTask *rows,
        const float[:, :, ::1] B,
        const double[:, ::1] sent,
        const double[:, ::1] received,
    ) except? -1 nogil:
        """Every pair adds minus its rate, which the features' totals sum."""
        cdef int64_t N = self.n_senders, M = self.n_receivers, width = rows.width
        cdef int64_t t, k, other
        cdef double rate, total = 0
        # In u, and in w.
        cdef float *slopes = <float *>allocated(2 * width * sizeof(float))
        for t in range(self.n_snapshots):
            for k in range(sent.shape[1]):
                rate = 0
                for other in range(received.shape[1]):
                    rate += self.exposed[t] * B[t, k, other] * received[t, other]
                slopes[k], slopes[width + k] = -rate, -self.exposed[t] * sent[t, k]
                total += rate * sent[t, k]
            add_to_rows(rows.u_slopes + t * N * width, N, width, slopes)
            add_to_rows(rows.w_slopes + t * M * width, M, width, slopes + width)
        free(slopes)
        return -total

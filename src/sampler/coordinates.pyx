"""From a sampler's coordinates to the parameters, a gradient back, and their prior.

These are a few small loops at every step. fit/sampler says what the coordinates are,
and hands each class a named tuple of what a trajectory holds. `set` must come first.
"""

from libc.math cimport exp, fmax, fmin, log, pow, sqrt
from libc.stdint cimport int64_t, uint8_t

from dmmsb._native.runtime cimport require_shape

import numpy as np


cdef inline double logistic(double x) noexcept:
    return 1 / (1 + exp(-x))


cdef double centred_normal(
    const double[::1] x, double[::1] in_x, int64_t first, int64_t end, double variance
) noexcept:
    """The log density of some coordinates. It adds to their gradient."""
    cdef int64_t at
    cdef double value = 0
    for at in range(first, end):
        in_x[at] -= x[at] / variance
        value -= x[at] * x[at] / (2 * variance)
    return value


cdef void set_later(const double *later, double[:, ::1] values) noexcept:
    """Each row after the first, from how far it is from that, column by column."""
    cdef int64_t T = values.shape[0], t, k
    for k in range(values.shape[1]):
        for t in range(1, T):
            values[t, k] = values[0, k] + later[k * (T - 1) + t - 1]


cdef double carry_later(
    const double[:, ::1] slopes, int64_t k, double *in_later
) noexcept:
    """Adds a column's slopes to those coordinates'; returns that in its first row."""
    cdef int64_t T = slopes.shape[0], t
    cdef double total = slopes[0, k]
    for t in range(1, T):
        in_later[k * (T - 1) + t - 1] += slopes[t, k]
        total += slopes[t, k]
    return total


cdef class NodeCoordinates:
    """Of one mode, from a fit.sampler.nodes.HeldOfNodes."""

    cdef const double[::1] steps, rates
    cdef const double[:, ::1] root_shocks, transition, drift_precisions
    cdef const int64_t[::1] scale_of, spread_of
    cdef int64_t T, D, first_rho, first_effect, first_trade, first_later
    cdef double first_mean_variance, coefficient_variance, least_change
    cdef readonly double[::1] persistences  # by spread
    cdef readonly double[:, :, ::1] tables  # (3, T, D): kept, sd and mean
    cdef double[:, ::1] in_mean

    def __init__(self, held):
        self.steps, self.root_shocks = held.steps, held.root_shocks
        self.scale_of, self.spread_of = held.scale_of, held.spread_of
        self.rates, self.least_change = held.rates, held.least_change
        self.transition, self.drift_precisions = held.transition, held.drift_precisions
        self.first_mean_variance = held.first_mean_variance
        self.coefficient_variance = held.coefficient_variance
        self.persistences = np.array(held.persistences)
        self.T, self.D = T, D = held.root_shocks.shape
        self.first_rho, self.first_effect, self.first_trade, self.first_later = (
            held.starts
        )
        require_shape("steps", self.steps.shape, (T,))
        require_shape("scale_of", self.scale_of.shape, (D,))
        require_shape("spread_of", self.spread_of.shape, (D,))
        require_shape("rates", self.rates.shape, (self.first_rho - D,))
        require_shape("transition", self.transition.shape, (D, D))
        require_shape("drift_precisions", self.drift_precisions.shape, (T - 1, D))
        self.tables, self.in_mean = np.empty((3, T, D)), np.empty((T, D))

    cdef int check(self, const double[::1] x) except -1:
        return require_shape("x", x.shape, (self.first_later + (self.T - 1) * self.D,))

    def set(self, const double[::1] x, float[:, :, ::1] out):
        """Fill the tables, and a copy of them in single precision."""
        cdef int64_t t, k, table
        cdef double rho, kept, sd
        self.check(x)
        require_shape("out", out.shape, (3, self.T, self.D))
        for k in range(self.first_effect - self.first_rho):
            self.persistences[k] = logistic(x[self.first_rho + k])
        for k in range(self.D):
            rho, self.tables[2, 0, k] = self.persistences[self.spread_of[k]], x[k]
            for t in range(self.T):
                kept = rho if self.steps[t] == 1 else pow(rho, self.steps[t])
                sd = exp(x[self.scale_of[k]]) * self.root_shocks[t, k]
                if t and self.first_effect > self.first_rho:
                    sd *= sqrt(1 - kept * kept + self.least_change)
                self.tables[0, t, k], self.tables[1, t, k] = kept, sd
        set_later(&x[self.first_later], self.tables[2])
        for table in range(3):
            for t in range(self.T):
                for k in range(self.D):
                    out[table, t, k] = self.tables[table, t, k]

    def carry(self, const double[:, :, ::1] slopes, double[::1] in_x):
        """Add the gradient of something that has these slopes in the tables."""
        cdef int64_t t, k
        cdef double rho, kept, in_kept, in_log_sd, in_log_rho
        self.check(in_x)
        require_shape("slopes", slopes.shape, (3, self.T, self.D))
        for k in range(self.D):
            rho, in_log_rho = self.persistences[self.spread_of[k]], 0
            for t in range(self.T):
                kept = self.tables[0, t, k]
                in_log_sd = slopes[1, t, k] * self.tables[1, t, k]
                in_x[self.scale_of[k]] += in_log_sd
                in_kept = slopes[0, t, k]
                if t:
                    in_kept -= in_log_sd * kept / (1 - kept * kept + self.least_change)
                in_log_rho += in_kept * self.steps[t] * kept
            if self.first_effect > self.first_rho:
                in_x[self.first_rho + self.spread_of[k]] += in_log_rho * (1 - rho)
            in_x[k] += carry_later(slopes[2], k, &in_x[self.first_later])

    def log_prior(self, const double[::1] x, double[::1] in_x):
        """It adds to the gradient."""
        cdef int64_t k, at
        cdef double pull, rho, value
        self.check(x)
        self.check(in_x)
        value = centred_normal(x, in_x, 0, self.D, self.first_mean_variance)
        value += centred_normal(
            x, in_x, self.first_effect, self.first_trade, self.coefficient_variance
        )
        for k in range(self.rates.shape[0]):
            at = self.D + k
            pull = self.rates[k] * exp(2 * x[at])
            in_x[at] += 1 - pull
            value += x[at] - pull / 2
        for k in range(self.first_effect - self.first_rho):  # uniform
            rho = self.persistences[k]
            in_x[self.first_rho + k] += 1 - 2 * rho
            value += log(rho * (1 - rho))
        value += self.log_walk()
        for k in range(self.D):
            in_x[k] += carry_later(self.in_mean, k, &in_x[self.first_later])
        return value

    cdef double log_walk(self) noexcept:
        """Of μ's steps. It fills `in_mean`."""
        cdef int64_t t, k, other
        cdef double change, pull, value = 0
        self.in_mean[:, :] = 0
        for t in range(1, self.T):
            for k in range(self.D):
                change = self.tables[2, t, k]
                for other in range(self.D):
                    change -= self.transition[k, other] * self.tables[2, t - 1, other]
                pull = change * self.drift_precisions[t - 1, k]
                value -= pull * change / 2
                self.in_mean[t, k] -= pull
                for other in range(self.D):
                    self.in_mean[t - 1, other] += self.transition[k, other] * pull
        return value


cdef class LinkCoordinates:
    """Of one relation's B and β, from a fit.sampler.relation.HeldOfLinks."""

    cdef const int64_t[:, ::1] entry_of
    cdef const int64_t[::1] classes
    cdef const uint8_t[::1] is_standardised
    cdef int64_t T, n, n_classes, first_entry, first_later
    cdef bint is_rate
    cdef double lowest, highest, usual_level, level_variance, degrees, rate
    cdef double coefficient_variance, decay
    cdef public double drift
    cdef readonly double[:, ::1] links  # η, (T or 1, entries)
    cdef readonly object compatibility  # B, (T or 1, K, L)
    cdef double[:, :, ::1] B
    cdef double[:, ::1] in_links

    def __init__(self, held):
        self.entry_of, self.classes = held.entry_of, held.classes
        self.is_standardised, self.is_rate = held.is_standardised, held.is_rate
        self.T, self.n = held.n_times, len(held.classes)
        self.n_classes = held.classes.max() + 1
        self.first_entry = 2 * self.n_classes + held.n_coefficients
        self.first_later = self.first_entry + self.n
        self.lowest, self.highest = held.bounds
        self.usual_level, self.level_variance = held.level_prior
        self.degrees, self.rate = held.spread_prior
        self.coefficient_variance, self.decay = held.coefficient_variance, held.decay
        require_shape("is_standardised", self.is_standardised.shape, (self.n,))
        self.links, self.in_links = np.empty((2, self.T, self.n))
        self.B = self.compatibility = np.empty((self.T, *held.entry_of.shape))

    cdef int check(self, const double[::1] x) except -1:
        return require_shape("x", x.shape, (self.first_entry + self.T * self.n,))

    def set(self, const double[::1] x):
        cdef int64_t t, k, other, own
        cdef double link
        self.check(x)
        for k in range(self.n):
            link, own = x[self.first_entry + k], self.classes[k]
            if self.is_standardised[k]:
                link = x[own] + exp(x[self.n_classes + own]) * link
            self.links[0, k] = link
        set_later(&x[self.first_later], self.links)
        for t in range(self.T):
            for k in range(self.B.shape[1]):
                for other in range(self.B.shape[2]):
                    link = self.links[t, self.entry_of[k, other]]
                    link = exp(link) if self.is_rate else logistic(link)
                    self.B[t, k, other] = fmin(fmax(link, self.lowest), self.highest)

    def carry(
        self, const double[::1] x, const double[:, :, ::1] in_B, double[::1] in_x
    ):
        """Add the gradient of something that has these slopes in B."""
        cdef int64_t t, k, other
        cdef double entry
        self.check(x)
        self.check(in_x)
        require_shape("in_B", in_B.shape, self.compatibility.shape)
        self.in_links[:, :] = 0
        for t in range(self.T):
            for k in range(self.B.shape[1]):
                for other in range(self.B.shape[2]):
                    entry = self.B[t, k, other]
                    entry *= 1 if self.is_rate else 1 - entry
                    self.in_links[t, self.entry_of[k, other]] += (
                        in_B[t, k, other] * entry
                    )
        self.carry_links(x, in_x)

    cdef void carry_links(self, const double[::1] x, double[::1] in_x) noexcept:
        cdef int64_t k, at, own
        cdef double slope
        for k in range(self.n):
            slope = carry_later(self.in_links, k, &in_x[self.first_later])
            at, own = self.first_entry + k, self.classes[k]
            if self.is_standardised[k]:
                in_x[own] += slope
                slope *= exp(x[self.n_classes + own])
                in_x[self.n_classes + own] += slope * x[at]
            in_x[at] += slope

    def log_prior(self, const double[::1] x, double[::1] in_x):
        """It adds to the gradient."""
        cdef int64_t k, at, own, of_spread
        cdef double gap, pull, value
        self.check(x)
        self.check(in_x)
        value = centred_normal(
            x, in_x, 2 * self.n_classes, self.first_entry, self.coefficient_variance
        )
        for own in range(self.n_classes):
            gap, of_spread = x[own] - self.usual_level, self.n_classes + own
            pull = self.rate * exp(-2 * x[of_spread])
            in_x[own] -= gap / self.level_variance
            in_x[of_spread] += pull - self.degrees
            value -= (gap * gap / self.level_variance + pull) / 2
            value -= self.degrees * x[of_spread]
        for k in range(self.n):
            at, own = self.first_entry + k, self.classes[k]
            if self.is_standardised[k]:
                value += centred_normal(x, in_x, at, at + 1, 1)
                continue
            gap, of_spread = x[at] - x[own], self.n_classes + own
            pull = gap * exp(-2 * x[of_spread])
            in_x[at] -= pull
            in_x[own] += pull
            in_x[of_spread] += pull * gap - 1
            value -= pull * gap / 2 + x[of_spread]
        if self.T > 1:
            value += self.log_walk()
            self.carry_links(x, in_x)
        return value

    cdef double log_walk(self) noexcept:
        """Of a changing B's steps. It fills `in_links`."""
        cdef int64_t t, k
        cdef double change, value = 0
        self.in_links[:, :] = 0
        for t in range(1, self.T):
            for k in range(self.n):
                change = self.links[t, k] - self.decay * self.links[t - 1, k]
                self.in_links[t, k] -= change / self.drift
                self.in_links[t - 1, k] += self.decay * change / self.drift
                value -= change * change / (2 * self.drift)
        return value


def against_idle_roles(
    const double[:, :, ::1] compatibility,  # IN (T, K, L)
    const double[:, ::1] senders,  # IN (T, K): their features' totals
    const double[:, ::1] receivers,  # IN (T, L)
    bint is_two_mode,
    double least,  # the logarithm of a role's degree over the median's, at no cost
    double softness,  # the shortfall that costs half a nat
):
    """The log density of a prior on B, and its slopes in B."""
    cdef int64_t T = compatibility.shape[0], t, k, other
    cdef int64_t K = compatibility.shape[1], L = compatibility.shape[2]
    cdef int64_t first_target = K if is_two_mode else 0
    require_shape("senders", senders.shape, (T, K))
    require_shape("receivers", receivers.shape, (T, L if is_two_mode else K))
    require_shape("receivers", receivers.shape, (T, L))
    cdef double[::1] degrees = np.zeros(first_target + L)
    cdef double[::1] slopes = np.zeros(first_target + L)
    for t in range(T):
        for k in range(K):
            for other in range(L):
                degrees[k] += compatibility[t, k, other] * receivers[t, other]
                degrees[first_target + other] += (
                    compatibility[t, k, other] * senders[t, k]
                )
    cdef double value = of_degrees(degrees[:K], slopes[:K], least, softness)
    if is_two_mode:
        value += of_degrees(degrees[K:], slopes[K:], least, softness)
    result = np.empty((T, K, L))
    cdef double[:, :, ::1] in_B = result
    for t in range(T):
        for k in range(K):
            for other in range(L):
                in_B[t, k, other] = slopes[k] * receivers[t, other]
                in_B[t, k, other] += slopes[first_target + other] * senders[t, k]
    return value, result


cdef double of_degrees(
    double[::1] degrees, double[::1] slopes, double least, double softness
) except? 1:
    cdef const int64_t[::1] order = np.asarray(degrees).argsort()
    cdef int64_t K = degrees.shape[0], k
    cdef int64_t low = order[(K - 1) // 2], high = order[K // 2]
    cdef double floor = least + log(degrees[low] * degrees[high]) / 2
    cdef double shortfall, value = 0
    for k in range(K):
        shortfall = fmax(floor - log(degrees[k]), 0) / softness
        value -= shortfall * shortfall / 2
        slopes[k] += shortfall / softness / degrees[k]
        slopes[low] -= shortfall / softness / (2 * degrees[low])
        slopes[high] -= shortfall / softness / (2 * degrees[high])
    return value

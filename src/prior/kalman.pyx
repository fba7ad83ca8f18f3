"""The Kalman smoother for μ (the paper's section 4.3), with the nodes' persistence.

    μ_1 ~ N(ν, Φ),    μ_t ~ N(A μ_(t-1), Φ),    y_t ~ N(μ_t - ρ μ_(t-1), R_t).

Φ and ρ may differ at each time, and ρ is a diagonal matrix.

An observation is of two adjacent states. So the filter conditions both on it, and the
Rauch-Tung-Striebel pass regresses the earlier one on the later. With m and P the mean
and covariance of μ_(t-1) given the past,

    Z = P (A - ρ)'           is the covariance of μ_(t-1) with y_t,
    X = A Z + Φ              is that of μ_t with y_t,
    S = X + D                is that of y_t, where D = R - ρ Z.

Given y_t as well, μ_t has the covariance A P ρ + X S⁻¹ D', and that with μ_(t-1) is
P ρ + Z S⁻¹ D'. Unlike the usual differences, these keep their digits when R is tiny.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from dmmsb._native.runtime cimport require_shape

from typing import NamedTuple

import numpy as np


class Smoothed(NamedTuple):
    mean: np.ndarray  # (T, d), given all of y
    covariance: np.ndarray  # (T, d, d)
    lag_covariance: np.ndarray  # (T - 1, d, d): Cov(μ_t, μ_(t+1))


cdef void add_product(
    int d, int n_columns, double weight, const double *a, const double *b, double *out
) noexcept nogil:
    """out += weight a b, for a (d, d) and b (d, n_columns). Zeros in a cost nothing."""
    cdef int r, k, c
    cdef double factor
    for r in range(d):
        for k in range(d):
            factor = weight * a[r * d + k]
            if factor != 0:
                for c in range(n_columns):
                    out[r * n_columns + c] += factor * b[k * n_columns + c]


cdef void transpose(int d, const double *a, double *out) noexcept nogil:
    cdef int r, c
    for r in range(d):
        for c in range(d):
            out[c * d + r] = a[r * d + c]


cdef void symmetrise(int d, double *a) noexcept nogil:
    cdef int r, c
    for r in range(d):
        for c in range(r):
            a[r * d + c] = a[c * d + r] = (a[r * d + c] + a[c * d + r]) / 2


cdef void invert(int d, double *a) noexcept nogil:
    """A positive definite matrix in place, by Gauss-Jordan elimination."""
    cdef int r, k, c
    cdef double factor
    for k in range(d):
        factor = 1 / max(fabs(a[k * d + k]), 1e-150)  # rounding may have left nothing
        a[k * d + k] = 1
        for c in range(d):
            a[k * d + c] *= factor
        for r in range(d):
            factor = a[r * d + k]
            if r != k and factor != 0:
                a[r * d + k] = 0
                for c in range(d):
                    a[r * d + c] -= factor * a[k * d + c]


cdef struct Model:
    int d
    const double *persistence
    const double *transition
    const double *drift


cdef struct Step:
    # The filter's step from μ_(t-1) to μ_t.
    double *earlier_mean  # IN given the past; OUT given y_t too
    double *earlier_covariance  # likewise
    double *mean  # IN predicted; OUT given y_t
    double *covariance  # OUT
    double *lag_covariance  # OUT


cdef void predict(const Model *model, Step step, double *scratch) noexcept nogil:
    """For a time without an observation."""
    cdef int d = model.d
    memset(scratch, 0, d * d * sizeof(double))
    add_product(d, d, 1, model.transition, step.earlier_covariance, scratch)
    transpose(d, scratch, step.lag_covariance)
    memcpy(step.covariance, model.drift, d * d * sizeof(double))
    add_product(d, d, 1, model.transition, step.lag_covariance, step.covariance)


cdef void condition(
    const Model *model, Step step, const double *y, const double *error, double *scratch
) noexcept nogil:
    """For a time with one. `scratch` has room for seven matrices."""
    cdef int d = model.d, size = d * d, at
    cdef const double *rho = model.persistence
    cdef double *P = step.earlier_covariance
    cdef double *Z = scratch
    cdef double *X = Z + size
    cdef double *over_S = X + size
    cdef double *Z_transposed = over_S + size
    cdef double *D_transposed = Z_transposed + size
    cdef double *gain = D_transposed + size
    cdef double *surprise = gain + size

    memset(Z_transposed, 0, size * sizeof(double))
    add_product(d, d, 1, model.transition, P, Z_transposed)
    for at in range(size):
        step.covariance[at] = Z_transposed[at] * rho[at % d]
        step.lag_covariance[at] = P[at] * rho[at % d]
        Z_transposed[at] -= rho[at // d] * P[at]
        D_transposed[at] = error[at] - Z_transposed[at] * rho[at % d]
        X[at] = model.drift[at]
    transpose(d, Z_transposed, Z)
    add_product(d, d, 1, model.transition, Z, X)
    for at in range(size):
        over_S[at] = X[at] + error[at] - rho[at // d] * Z[at]
    invert(d, over_S)
    for at in range(d):
        surprise[at] = y[at] - step.mean[at] + rho[at] * step.earlier_mean[at]

    memset(gain, 0, size * sizeof(double))
    add_product(d, d, 1, X, over_S, gain)
    add_product(d, 1, 1, gain, surprise, step.mean)
    add_product(d, d, 1, gain, D_transposed, step.covariance)
    symmetrise(d, step.covariance)

    memset(gain, 0, size * sizeof(double))
    add_product(d, d, 1, Z, over_S, gain)
    add_product(d, 1, 1, gain, surprise, step.earlier_mean)
    add_product(d, d, 1, gain, D_transposed, step.lag_covariance)
    add_product(d, d, -1, gain, Z_transposed, P)


cdef void regress(int d, Step step, double *scratch) noexcept nogil:
    """Replace the earlier state by its regression on the later, given y up to there.

    The intercept, the residual covariance and the slope G take the places of its mean,
    its covariance and the lag covariance.
    """
    cdef int size = d * d
    cdef double *precision = scratch
    cdef double *lag = scratch + size
    cdef double *lag_transposed = lag + size
    cdef double *slope = step.lag_covariance
    memcpy(precision, step.covariance, size * sizeof(double))
    invert(d, precision)
    memcpy(lag, step.lag_covariance, size * sizeof(double))
    transpose(d, lag, lag_transposed)
    memset(slope, 0, size * sizeof(double))
    add_product(d, d, 1, lag, precision, slope)
    add_product(d, 1, -1, slope, step.mean, step.earlier_mean)
    add_product(d, d, -1, slope, lag_transposed, step.earlier_covariance)


cdef void smooth_back(int d, Step step, double *scratch) noexcept nogil:
    """From that regression, and the later state given all of y, to the earlier one."""
    cdef int size = d * d
    cdef double *slope = scratch
    cdef double *lag_transposed = scratch + size
    memcpy(slope, step.lag_covariance, size * sizeof(double))
    memset(step.lag_covariance, 0, size * sizeof(double))
    add_product(d, d, 1, slope, step.covariance, step.lag_covariance)
    transpose(d, step.lag_covariance, lag_transposed)
    add_product(d, 1, 1, slope, step.mean, step.earlier_mean)
    add_product(d, d, 1, slope, lag_transposed, step.earlier_covariance)
    symmetrise(d, step.earlier_covariance)


cdef inline Step step_at(
    int64_t t, int d, double *means, double *covariances, double *lags
) noexcept nogil:
    return Step(
        earlier_mean=means + t * d,
        earlier_covariance=covariances + t * d * d,
        mean=means + (t + 1) * d,
        covariance=covariances + (t + 1) * d * d,
        lag_covariance=lags + t * d * d,
    )


def smooth(
    const double[::1] initial_mean,  # IN (d): ν
    const double[:, ::1] transition,  # IN (d, d): A
    const double[:, :, ::1] drift,  # IN (T, d, d): Φ
    const double[:, ::1] persistence,  # IN (T, d): ρ
    const double[:, ::1] observations,  # IN (T, d): y
    const double[:, :, ::1] errors,  # IN (T, d, d): R
    const uint8_t[::1] observed,  # IN (T)
):
    """The posterior of μ, as Smoothed."""
    cdef int64_t t, T = observations.shape[0]
    cdef int d = observations.shape[1]
    require_shape("initial_mean", initial_mean.shape, (d,))
    require_shape("transition", transition.shape, (d, d))
    require_shape("drift", drift.shape, (T, d, d))
    require_shape("persistence", persistence.shape, (T, d))
    require_shape("errors", errors.shape, (T, d, d))
    require_shape("observed", observed.shape, (T,))
    cdef Model model

    # Each array begins with a state before the first, which is known to be zero.
    arrays = np.zeros((T + 1, d)), np.zeros((T + 1, d, d)), np.zeros((T, d, d))
    arrays[0][1] = initial_mean
    cdef double[:, ::1] means = arrays[0]
    cdef double[:, :, ::1] covariances = arrays[1], lags = arrays[2]
    cdef double[::1] scratch = np.empty(7 * d * d)
    cdef Step step
    for t in range(T):
        model = Model(d, &persistence[t, 0], &transition[0, 0], &drift[t, 0, 0])
        step = step_at(t, d, &means[0, 0], &covariances[0, 0, 0], &lags[0, 0, 0])
        with nogil:
            add_product(d, 1, 1, model.transition, step.earlier_mean, step.mean)
            if observed[t]:
                condition(
                    &model, step, &observations[t, 0], &errors[t, 0, 0], &scratch[0]
                )
            else:
                predict(&model, step, &scratch[0])
            if t > 0:
                regress(d, step, &scratch[0])
        PyErr_CheckSignals()
    for t in range(T - 1, 0, -1):
        step = step_at(t, d, &means[0, 0], &covariances[0, 0, 0], &lags[0, 0, 0])
        with nogil:
            smooth_back(d, step, &scratch[0])
        PyErr_CheckSignals()
    return Smoothed(*[array[1:] for array in arrays])

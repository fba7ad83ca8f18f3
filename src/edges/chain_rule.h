/* Carries the derivatives of a log-likelihood from a node's features u to its state, at one
 * vector of points. Where `is_curved` is false, the curvature in u is zero and is not read. */
#ifndef DMMSB_CHAIN_RULE_H
#define DMMSB_CHAIN_RULE_H

#include "simd/simd.h"

/* From u to log u, in place. */
INLINE void carry_to_logs(const int K, const int is_curved, const vec *restrict u, vec *restrict slope,
                          vec *restrict curvature)
{
    for (int k = 0; k < K; k++) slope[k] *= u[k];
    for (int k = 0; is_curved && k < K; k++)
        for (int l = 0; l <= k; l++) curvature[AT(k, l)] *= u[k] * u[l];
}

INLINE vec sum_of_vectors(const vec *vectors, const int n)
{
    vec sum = vectors[0];
    for (int k = 1; k < n; k++) sum += vectors[k];
    return sum;
}

/* Of a packed symmetric matrix. */
INLINE void sum_rows(const int K, const vec *restrict matrix, vec *restrict rows)
{
    for (int k = 0; k < K; k++) {
        vec sum = matrix[AT(k, 0)];
        for (int l = 1; l < K; l++) sum += matrix[l < k ? AT(k, l) : AT(l, k)];
        rows[k] = sum;
    }
}

/* From log u to the log activity, which moves every log u alike. It is the state's coordinate
 * `activity`. `row_sums` is scratch. */
INLINE void carry_to_activity(const int K, const int is_curved, int activity, const vec *restrict pi,
                              const vec *restrict slope, const vec *restrict curvature, vec *restrict row_sums,
                              vec *restrict gradient, vec *restrict precision)
{
    const vec total_slope = sum_of_vectors(slope, K);
    vec *restrict row = precision + AT(activity, 0);
    gradient[activity] += total_slope;
    row[activity] += vmax(-total_slope, splat(0));
    if (!is_curved) return;
    sum_rows(K, curvature, row_sums);
    const vec total_curvature = sum_of_vectors(row_sums, K);
    row[activity] += total_curvature;
    for (int c = 0; c < K - 1; c++) row[c] += row_sums[c] - pi[c] * total_curvature;
}

/* From log u to the logits, through D = I - 1 pi'. Of the softmax's own curvature only the
 * positive part is kept; without it the iteration oscillates. Where that part is most of a
 * logit's curvature, the edges bound the logit from above alone, and `skew` is near one. */
INLINE void carry_to_logits(const int K, const int is_curved, double skew_discount, const vec *restrict pi,
                            const vec *restrict slope, vec *restrict curvature, vec *restrict row_sums,
                            vec *restrict gradient, vec *restrict precision)
{
    const vec total_slope = sum_of_vectors(slope, K);
    for (int k = 0; k < K; k++) {
        const vec own = vmax(pi[k] * total_slope - slope[k], splat(0));
        if (is_curved) {
            const vec skew = own / (own + vmax(curvature[AT(k, k)], splat(1e-100)));
            curvature[AT(k, k)] += own * (1 - skew_discount * skew * skew);
        } else {
            row_sums[k] = own * (1 - skew_discount);
        }
    }
    if (is_curved) sum_rows(K, curvature, row_sums);
    const vec total_curvature = sum_of_vectors(row_sums, K);
    for (int r = 0; r < K - 1; r++) {
        gradient[r] += slope[r] - pi[r] * total_slope;
        const vec weight_of_pi = pi[r] * total_curvature - row_sums[r];
        for (int c = 0; c <= r; c++) {
            const vec direct = is_curved ? curvature[AT(r, c)] : c == r ? row_sums[r] : splat(0);
            precision[AT(r, c)] += direct + pi[c] * weight_of_pi - pi[r] * row_sums[c];
        }
    }
}

#endif

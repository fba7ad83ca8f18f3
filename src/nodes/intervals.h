/* Central intervals of each membership. A membership's logit is nearly Gaussian, so
 * its quantiles follow from three moments by the Wilson-Hilferty formula. */
#ifndef DMMSB_INTERVALS_H
#define DMMSB_INTERVALS_H

#include "nodes/points.h"
#include "simd/scratch.h"

/* The membership whose logit is at the normal score z. */
INLINE double quantile(double mean, double sd, double skew, double z)
{
    const double a = z / 6 - skew / 36;
    return 1 / (1 + exp(-mean - 2 * sd * a * (3 + skew * a * (3 + skew * a))));
}

/* Adds the first three powers of each membership's logit, (K, 3). Its denominator is
 * the sum of the other memberships, because 1 - membership would cancel. */
INLINE void add_powers(int K, const vec *memberships, vec *later_sums, vec *powers)
{
    vec earlier = splat(0), later = splat(1e-100);
    for (int k = K - 1; k >= 0; k--) {
        later_sums[k] = later;
        later += memberships[k];
    }
    for (int k = 0; k < K; k++) {
        const vec logit = vlog(memberships[k] / (later_sums[k] + earlier));
        powers[3 * k] += logit;
        powers[3 * k + 1] += logit * logit;
        powers[3 * k + 2] += logit * logit * logit;
        earlier += memberships[k];
    }
}

/* From the powers' sums over all the points. */
ROUTINE void write_intervals(int K, const vec *powers, int n_points, double z, double *lower, double *upper)
{
    for (int k = 0; k < K; k++) {
        const double mean = total(powers[3 * k]) / n_points;
        const double variance = total(powers[3 * k + 1]) / n_points - mean * mean;
        const double third = total(powers[3 * k + 2]) / n_points - mean * (3 * variance + mean * mean);
        const double sd = variance > 0 ? sqrt(variance) : 0;
        const double skew = sd > 0.01 ? third / (sd * variance) : 0;
        lower[k] = quantile(mean, sd, skew, -z);
        upper[k] = quantile(mean, sd, skew, z);
    }
}

ROUTINE int intervals(const void *arguments, Block block, double *no_sums)
{
    const IntervalsTask *task = arguments;
    const Quadrature *q = &task->q;
    const int K = q->n_roles;
    Scratch scratch = {0};
    vec *point = take(&scratch, K + q->n_activities), *later_sums = take(&scratch, K);
    vec *powers = take(&scratch, 3 * K);
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position);
        clear(powers, 3 * K);
        for (int v = 0; v < q->n_points / LANES; v++) {
            place_points(K, q, block.snapshot, i, v, point);
            add_powers(K, point, later_sums, powers);
        }
        const int64_t at = (block.snapshot * q->n_nodes + i) * K;
        write_intervals(K, powers, q->n_points, task->z, task->lower + at, task->upper + at);
    }
    return release(&scratch);
}

#endif

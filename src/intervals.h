/* Central intervals of each membership. A share's logit is nearly Gaussian, so
 * its quantiles follow from three moments by the Wilson-Hilferty formula. */
#include "points.h"
#include "scratch.h"

INLINE double quantile(double mean, double sd, double skew, double z)
{
    const double a = z / 6 - skew / 36;
    return 1 / (1 + exp(-mean - 2 * sd * a * (3 + skew * a * (3 + skew * a))));
}

ROUTINE int intervals(const Intervals *task, Block block, double *unused)
{
    const Gaussians *q = &task->q;
    const int K = q->n_roles;
    Scratch scratch = {0};
    vec *point = take(&scratch, K + q->n_activities), *others = take(&scratch, K);
    vec *powers = take(&scratch, 3 * K);
    if (scratch.failed) return release(&scratch);

    for (int64_t i = block.begin; i < block.end; i++) {
        clear(powers, 3 * K);
        for (int v = 0; v < q->n_points / LANES; v++) {
            place_points(K, q, block.snapshot, i, v, point);
            vec before = splat(0), after = splat(1e-100); /* 1 - share would cancel */
            for (int k = K - 1; k >= 0; after += point[k--]) others[k] = after;
            for (int k = 0; k < K; before += point[k++]) {
                const vec logit = vlog(point[k] / (others[k] + before));
                powers[3 * k] += logit;
                powers[3 * k + 1] += logit * logit;
                powers[3 * k + 2] += logit * logit * logit;
            }
        }
        for (int k = 0; k < K; k++) {
            const int64_t at = (block.snapshot * q->n_nodes + i) * K + k;
            const double mean = total(powers[3 * k]) / q->n_points;
            const double variance = total(powers[3 * k + 1]) / q->n_points - mean * mean;
            const double third = total(powers[3 * k + 2]) / q->n_points - mean * (3 * variance + mean * mean);
            const double sd = variance > 0 ? sqrt(variance) : 0;
            const double skew = sd > 0.01 ? third / (sd * variance) : 0;
            task->lower[at] = quantile(mean, sd, skew, -task->z);
            task->upper[at] = quantile(mean, sd, skew, task->z);
        }
    }
    return release(&scratch);
}

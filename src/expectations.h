/* Each node's mean membership, and its mean of activity times membership.
 *
 * sums, over present nodes: how far the memberships moved, in total variation;
 * the features of each side (2, K); the products of memberships (packed). */
#include "points.h"
#include "scratch.h"

INLINE int expectations_for(const int K, const Expectations *task, Block block, double *restrict sums)
{
    const Gaussians *q = &task->q;
    const int n_vectors = q->n_points / LANES, A = q->n_activities;
    const double over_n = 1. / q->n_points;
    Scratch scratch = {0};
    vec *restrict point = take(&scratch, K + A), *restrict mean = take(&scratch, (1 + A) * K);
    if (scratch.failed) return release(&scratch);

    for (int64_t i = block.begin; i < block.end; i++) {
        const int64_t row = block.snapshot * q->n_nodes + i;
        const double present = task->present[row];
        for (int v = 0; v < n_vectors; v++) {
            place_points(K, q, block.snapshot, i, v, point);
            for (int k = 0; k < K; k++) mean[k] = v ? mean[k] + point[k] : point[k];
            for (int a = 1; a <= A; a++)
                for (int k = 0; k < K; k++)
                    mean[a * K + k] = point[K + a - 1] * point[k] + (v ? mean[a * K + k] : splat(0));
        }
        double *restrict shares = task->memberships + row * K;
        for (int k = 0; k < K; k++) {
            const double share = total(mean[k]) * over_n;
            sums[0] += present * 0.5 * fabs(share - shares[k]);
            shares[k] = share;
            for (int l = 0; l <= k; l++) sums[1 + 2 * K + AT(k, l)] += present * share * shares[l];
            if (!A) sums[1 + k] = sums[1 + K + k] += present * share;
        }
        for (int a = 0; a < A; a++)
            for (int k = 0; k < K; k++) {
                task->features[a][row * K + k] = total(mean[(a + 1) * K + k]) * over_n;
                sums[1 + a * K + k] += present * task->features[a][row * K + k];
            }
    }
    return release(&scratch);
}

ROUTINE int expectations(const Expectations *task, Block block, double *sums)
{
#define CALL(k) expectations_for(k, task, block, sums)
    SPECIALISE(CALL, task->q.n_roles)
#undef CALL
}

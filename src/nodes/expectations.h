/* Each node's mean membership, and its mean of activity times membership.
 *
 * sums: see ExpectationSums in gaussians.pyx. */
#include "nodes/points.h"
#include "simd/scratch.h"

INLINE int expectations_for(const int K, const ExpectationsTask *task, Block block, double *sums)
{
    const Quadrature *q = &task->q;
    const int n_vectors = q->n_points / LANES, A = q->n_activities;
    const double point_weight = 1. / q->n_points;
    double *restrict moved = sums, *restrict feature_totals = sums + 1;
    double *restrict products = feature_totals + 2 * K;
    Scratch scratch = {0};
    vec *restrict point = take(&scratch, K + A);
    vec *restrict membership_sums = take(&scratch, K), *restrict feature_sums = take(&scratch, A * K);
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), row = block.snapshot * q->n_nodes + i;
        const double present = task->present[row];
        for (int v = 0; v < n_vectors; v++) {
            place_points(K, q, block.snapshot, i, v, point);
            for (int k = 0; k < K; k++) membership_sums[k] = v ? membership_sums[k] + point[k] : point[k];
            for (int a = 0; a < A; a++)
                for (int k = 0; k < K; k++)
                    feature_sums[a * K + k] = point[K + a] * point[k] + (v ? feature_sums[a * K + k] : splat(0));
        }
        double *restrict memberships = task->memberships + row * K;
        for (int k = 0; k < K; k++) {
            const double mean = total(membership_sums[k]) * point_weight;
            *moved += present * 0.5 * fabs(mean - memberships[k]);
            memberships[k] = mean;
            for (int l = 0; l <= k; l++) products[k * K + l] += present * mean * memberships[l];
            if (!A) feature_totals[k] += present * mean;
        }
        for (int a = 0; a < A; a++)
            for (int k = 0; k < K; k++) {
                const double mean = total(feature_sums[a * K + k]) * point_weight;
                task->features[a][row * K + k] = mean;
                feature_totals[a * K + k] += present * mean;
            }
    }
    for (int k = 0; k < K; k++) {
        if (A < 2) feature_totals[K + k] = feature_totals[k]; /* both sides have the same features */
        for (int l = 0; l < k; l++) products[l * K + k] = products[k * K + l];
    }
    return release(&scratch);
}

ROUTINE int expectations(const void *arguments, Block block, double *sums)
{
    const ExpectationsTask *task = arguments;
#define CALL(k) expectations_for(k, task, block, sums)
    SPECIALISE(CALL, task->q.n_roles)
#undef CALL
}

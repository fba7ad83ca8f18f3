/* Each node's mean membership, and its mean of activity times membership.
 *
 * sums: see ExpectationSums in nodes/gaussians.pyx. */
#include "diagonal/points.h"
#include "simd/float_products.h"

/* Adds up the memberships at eight points, each with its weight: sums[k] += ... */
INLINE void add_weighted_points(int K, const float *restrict memberships, const double *weights,
                                float *restrict weighted, float *restrict totals, double *restrict sums)
{
    double weight_total = 0;
    float shares[OCTET];
    for (int p = 0; p < OCTET; p++) weight_total += weights[p];
    for (int p = 0; p < OCTET; p++) shares[p] = (float)(weights[p] / weight_total);
    for (int k = 0; k < K; k++)
        for (int p = 0; p < OCTET; p += FLANES)
            fstore(weighted + k * OCTET + p, fload(shares + p) * fload(memberships + k * OCTET + p));
    octet_totals(weighted, K, totals);
    for (int k = 0; k < K; k++) sums[k] += weight_total * totals[k];
}

ROUTINE int diagonal_expectations(const void *arguments, Block block, double *sums)
{
    const DiagonalExpectationsTask *task = arguments;
    const DiagonalQuadrature *q = &task->q;
    const int K = q->n_roles, A = q->n_activities, width = ROUND_UP(K, OCTET);
    const double point_weight = 1. / (q->n_octets * OCTET);
    double *restrict feature_totals = sums + 1;
    Scratch scratch = {0};
    Points points = new_points(&scratch, K);
    OuterSum products = new_outer_sum(&scratch, K, K, 1, feature_totals + 2 * K);
    float *restrict weighted = take_floats(&scratch, width * OCTET), *restrict totals = take_floats(&scratch, width);
    double *restrict moved = take_doubles(&scratch, K);
    double *restrict membership_sums = take_doubles(&scratch, width + A * K), *feature_sums = membership_sums + width;
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), row = block.snapshot * q->n_nodes + i;
        const double present = task->present[row];
        memset(membership_sums, 0, sizeof(double) * (size_t)(width + A * K));
        for (int octet = 0; octet < q->n_octets; octet++) {
            place_octet(q, block.snapshot, i, octet, &points);
            octet_totals(points.memberships, K, totals);
            for (int k = 0; k < K; k++) membership_sums[k] += totals[k];
            for (int a = 0; a < A; a++)
                add_weighted_points(K, points.memberships, points.activity[a], weighted, totals, feature_sums + a * K);
        }
        /* Dividing by their own sum makes them add up to one in double precision. */
        const double over_sum = 1 / sum_of(membership_sums, K);
        double *restrict memberships = task->memberships + row * K;
        for (int k = 0; k < K; k++) {
            const double mean = membership_sums[k] * over_sum;
            moved[k] += present * fabs(mean - memberships[k]);
            memberships[k] = mean;
            totals[k] = (float)mean;
        }
        if (present) add_outer(&products, totals, totals);
        for (int k = 0; !A && k < K; k++) feature_totals[k] += present * memberships[k];
        for (int a = 0; a < A; a++) {
            double *restrict features = task->features[a] + row * K;
            for (int k = 0; k < K; k++) {
                features[k] = feature_sums[a * K + k] * point_weight;
                feature_totals[a * K + k] += present * features[k];
            }
        }
    }
    flush_outer_sum(&products);
    sums[0] = 0.5 * sum_of(moved, K);
    for (int k = 0; A < 2 && k < K; k++) feature_totals[K + k] = feature_totals[k]; /* both sides are alike */
    return release(&scratch);
}

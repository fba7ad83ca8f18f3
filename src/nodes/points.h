/* Quadrature points of one node's Gaussian, a point to a lane. */
#ifndef DMMSB_POINTS_H
#define DMMSB_POINTS_H

#include "nodes/tasks.h"
#include "simd/elementary.h"

/* Nodes and snapshots take the designs in turn, so that their errors do not line up. */
INLINE int64_t design_of(int64_t snapshot, int64_t node) { return (node + 7 * snapshot) % N_DESIGNS; }

INLINE vec activity_of(vec log_activity) { return vexp(vmin(vmax(log_activity, splat(-40)), splat(40))); }

/* Coordinate r of mean + factor * design. */
INLINE vec coordinate(int r, const double *mean, const double *factor, const double *design, int n_points)
{
    vec x = splat(mean[r]);
    for (int c = 0; c <= r; c++) x += factor[AT(r, c)] * load(design + c * n_points);
    return x;
}

/* For vector v of the node's points: its memberships (K), then its activities. */
INLINE void place_points(const int K, const Quadrature *q, int64_t snapshot, int64_t node, int v,
                         vec *restrict out)
{
    const int d = K - 1 + q->n_activities;
    const int64_t row = snapshot * q->n_nodes + node;
    const double *mean = q->mean + row * d, *factor = q->factor + row * PACKED(d);
    const double *design = q->designs + design_of(snapshot, node) * d * q->n_points + v * LANES;

    vec largest = splat(0), sum = splat(0);
    for (int r = 0; r < K - 1; r++) {
        out[r] = coordinate(r, mean, factor, design, q->n_points);
        largest = vmax(largest, out[r]);
    }
    out[K - 1] = splat(0);
    /* The floor keeps products of memberships clear of slow subnormal numbers. */
    for (int k = 0; k < K; k++) {
        out[k] = vexp(vmax(out[k] - largest, splat(-60)));
        sum += out[k];
    }
    const vec over_sum = 1 / sum;
    for (int k = 0; k < K; k++) out[k] *= over_sum;
    for (int r = K - 1; r < d; r++) out[r + 1] = activity_of(coordinate(r, mean, factor, design, q->n_points));
}

#endif

/* Quadrature points of one node's Gaussian, a point to a lane. */
#ifndef DMMSB_POINTS_H
#define DMMSB_POINTS_H

#include "elementary.h"

/* For vector v of the node's points: its memberships (K), then its activities. */
INLINE void place_points(const int K, const Gaussians *q, int64_t snapshot, int64_t node, int v,
                         vec *restrict out)
{
    const int d = K - 1 + q->n_activities;
    const int64_t row = snapshot * q->n_nodes + node;
    const double *mean = q->mean + row * d, *factor = q->factor + row * PACKED(d);
    const double *design = q->designs + (node + 7 * snapshot) % N_DESIGNS * d * q->n_points + v * LANES;

    vec top = splat(0), whole = splat(0);
    for (int r = 0; r < K - 1; r++) {
        vec x = splat(mean[r]);
        for (int c = 0; c <= r; c++) x += factor[AT(r, c)] * load(design + c * q->n_points);
        out[r] = x;
        top = vmax(top, x);
    }
    out[K - 1] = splat(0);
    /* The floor keeps products of shares clear of slow subnormal numbers. */
    for (int k = 0; k < K; k++) whole += out[k] = vexp(vmax(out[k] - top, splat(-60)));
    whole = 1 / whole;
    for (int k = 0; k < K; k++) out[k] *= whole;
    for (int r = K - 1; r < d; r++) {
        vec x = splat(mean[r]);
        for (int c = 0; c <= r; c++) x += factor[AT(r, c)] * load(design + c * q->n_points);
        out[r + 1] = vexp(vmin(vmax(x, splat(-40)), splat(40)));
    }
}

#endif

/* What the laws with a rate r share. Every observed pair adds -r, which the caller
 * has summed in closed form, and an edge adds some g(r) as well. */
#ifndef DMMSB_RATE_LAW_H
#define DMMSB_RATE_LAW_H

#include "edges/law.h"

#define LEAST_RATE 1e-100

typedef struct {
    vec slope, curvature; /* g' and -g'' */
} Derivatives;

/* Adds `sign` times g to the logs. Where the count is zero, g is zero too. */
typedef Derivatives EdgeFunction(vec rate, vec count, double parameter, int sign, LogSum *logs);

INLINE void rate_law(EdgeFunction *g, const int has_counts, Pairs *pairs)
{
    const Partners *partners = &pairs->partners;
    const double parameter = pairs->parameter, *restrict carried = pairs->carried, *restrict scale = pairs->scale;
    for (int e = 0; e < partners->n; e += LANES) {
        const vec rate = load(pairs->value_at_means + e), count = load(partners->count + e);
        const vec is_unobserved = 1 - vmin(count, splat(1));
        const vec own_rate = load(carried + e) + load(scale + e) * rate;
        const Derivatives edge = g(vmax(own_rate, splat(LEAST_RATE)), count, parameter, -1, &pairs->at_means);
        store(pairs->edge_slope_at_means + e, load(scale + e) * edge.slope);
        store(pairs->excess_exposure + e, is_unobserved);
        pairs->at_means.sum += is_unobserved * rate;
    }
    LogSum at_points = pairs->at_points; /* a copy can stay in registers */
    for (int v = 0; v < pairs->n_vectors; v++) {
        const vec *restrict rate = pairs->value + v * STRIP;
        vec *restrict slope = pairs->slope + v * STRIP, *restrict curvature = pairs->curvature + v * STRIP;
        vec *restrict edge_slope = pairs->edge_slope + v * STRIP;
        for (int e = 0, n_edges = partners->n_edges; e < n_edges; e++) {
            const vec count = splat(has_counts ? partners->count[e] : 1);
            const vec own_rate = carried[e] + scale[e] * rate[e];
            const Derivatives edge = g(vmax(own_rate, splat(LEAST_RATE)), count, parameter, 1, &at_points);
            slope[e] = edge_slope[e] = scale[e] * edge.slope;
            curvature[e] = scale[e] * scale[e] * edge.curvature;
        }
        for (int e = partners->n_edges; e < partners->n; e++) { /* these take back their -r */
            slope[e] = splat(1);
            curvature[e] = splat(0);
        }
    }
    pairs->at_points = at_points;
}

#endif

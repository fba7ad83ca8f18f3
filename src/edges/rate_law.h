/* What the laws with a rate r share. Every observed pair adds -r, which the caller
 * has summed in closed form, and an edge adds some g(r) as well. */
#ifndef DMMSB_RATE_LAW_H
#define DMMSB_RATE_LAW_H

#include "edges/law.h"

/* For the vector of pairs from e, whose first terms are given. Returns their weights. */
ROUTINE vec add_second_terms(EdgeFunction *g, Pairs *pairs, int e, OwnTerm first)
{
    const vec rate = vmax(load(pairs->second_value + e), splat(LEAST_RATE));
    const vec count = load(pairs->partners.count + e), is_edge = vmin(count, splat(1));
    const OwnTerm second = g(rate, count, pairs->dispersion);
    const vec first_slope = load(pairs->scale + e) * first.slope + (1 - is_edge);
    const vec weight = weigh_terms(pairs, e, first_slope, is_edge * load(pairs->second_slope + e) * second.slope);
    pairs->at_means.sum += (0.5 - 2 * weight) * (vlog(first.factor) + first.addend) + 0.5 * (vlog(second.factor) + second.addend);
    return weight;
}

INLINE void add_at_points(EdgeFunction *g, const int has_counts, const int has_reverse, Pairs *pairs)
{
    const Partners *partners = &pairs->partners;
    const Dispersion dispersion = pairs->dispersion;
    const double *restrict carried = pairs->carried, *restrict scale = pairs->scale;
    LogSum at_points = pairs->at_points; /* a copy can stay in registers */
    for (int v = 0; v < pairs->n_vectors; v++) {
        const vec *restrict rate = pairs->value + v * STRIP;
        vec *restrict slope = pairs->slope + v * STRIP, *restrict curvature = pairs->curvature + v * STRIP;
        vec *restrict edge_slope = pairs->edge_slope + v * STRIP;
        for (int e = 0, n_edges = partners->n_edges; e < n_edges; e++) {
            const vec count = splat(has_counts ? partners->count[e] : 1);
            const OwnTerm edge = g(vmax(carried[e] + scale[e] * rate[e], splat(LEAST_RATE)), count, dispersion);
            const double weight = has_reverse ? pairs->weight[e] : 1;
            at_points.sum += has_reverse ? weight * (vlog(edge.factor) + edge.addend) : edge.addend;
            if (!has_reverse) multiply(&at_points.product, edge.factor);
            slope[e] = edge_slope[e] = weight * scale[e] * edge.slope;
            curvature[e] = weight * scale[e] * scale[e] * edge.curvature;
        }
        for (int e = partners->n_edges; e < partners->n; e++) { /* these take back their -r */
            slope[e] = splat(1);
            curvature[e] = splat(0);
        }
    }
    pairs->at_points = at_points;
}

INLINE void rate_law(EdgeFunction *g, const int has_counts, Pairs *pairs)
{
    for (int e = 0; e < pairs->partners.n; e += LANES) {
        const vec rate = load(pairs->value_at_means + e), count = load(pairs->partners.count + e);
        const vec is_unobserved = 1 - vmin(count, splat(1)), scale = load(pairs->scale + e);
        const OwnTerm edge = g(vmax(load(pairs->carried + e) + scale * rate, splat(LEAST_RATE)), count, pairs->dispersion);
        vec slope = scale * edge.slope;
        if (pairs->has_reverse) {
            slope *= add_second_terms(g, pairs, e, edge);
        } else {
            multiply(&pairs->at_means.product, 1 / edge.factor);
            pairs->at_means.sum -= edge.addend;
        }
        store(pairs->edge_slope_at_means + e, slope);
        store(pairs->excess_exposure + e, is_unobserved);
        pairs->at_means.sum += is_unobserved * rate;
    }
    if (pairs->has_reverse)
        add_at_points(g, has_counts, 1, pairs);
    else
        add_at_points(g, has_counts, 0, pairs);
}

#endif

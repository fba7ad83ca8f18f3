/* What the laws share under which a pair's value p is a probability. */
#ifndef DMMSB_PROBABILITY_LAW_H
#define DMMSB_PROBABILITY_LAW_H

#include "edges/law.h"

INLINE_ARGUMENT OwnTerm probability_edge(vec p, vec count, Dispersion none)
{
    return (OwnTerm){.factor = p, .addend = splat(0), .slope = 1 / p, .curvature = 1 / (p * p)};
}

/* An edge adds log(carried + scale p), which is log(p + offset) + log(scale). For the vector of
 * pairs from e, this stores the offsets and the slopes, and adds what the edges do at the means. */
INLINE void add_edges_at_means(Pairs *pairs, int e, vec is_edge, double *offset)
{
    const vec scale = is_edge * load(pairs->scale + e) + (1 - is_edge);
    store(offset + e, load(pairs->carried + e) / scale);
    const vec link = is_edge * (load(pairs->value_at_means + e) + load(offset + e)) + (1 - is_edge), over_link = 1 / link;
    vec slope = is_edge * over_link;
    if (pairs->has_reverse) {
        const vec second = is_edge * load(pairs->second_value + e) + (1 - is_edge);
        const vec weight = weigh_terms(pairs, e, over_link, is_edge * load(pairs->second_slope + e) / second);
        pairs->at_means.sum += 0.5 * vlog(scale * link * second) - 2 * weight * vlog(link);
        slope *= weight;
    } else {
        multiply(&pairs->at_means.product, scale * over_link);
    }
    store(pairs->edge_slope_at_means + e, slope);
}

/* Adds the edges' own terms at one vector of points, and begins their slopes and curvatures. */
INLINE void add_edges_at_points(Pairs *pairs, int v, const double *offset)
{
    const vec *restrict value = pairs->value + v * STRIP;
    vec *restrict slope = pairs->edge_slope + v * STRIP, *restrict curvature = pairs->curvature + v * STRIP;
    const int n_edges = pairs->partners.n_edges;
    vec likelihood = splat(1);
    for (int e = 0; e < n_edges; e++) {
        const vec link = value[e] + offset[e], over_link = 1 / link;
        likelihood *= link;
        slope[e] = pairs->weight[e] * over_link;
        curvature[e] = slope[e] * over_link;
    }
    for (int e = 0; pairs->has_reverse && e < n_edges; e++) pairs->at_points.sum += pairs->weight[e] * vlog(value[e] + offset[e]);
    if (!pairs->has_reverse) multiply(&pairs->at_points.product, likelihood);
}

#endif

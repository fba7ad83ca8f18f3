/* Bernoulli's law without a pair sweep: see ExpandedBernoulli in laws.py. Every pair
 * has been counted as -p - p^2 / 2, and an edge adds log p + p to that. */
#include "edges/probability_law.h"

#define expanded_edge probability_edge

ROUTINE void expanded_law(Pairs *pairs)
{
    const Partners *partners = &pairs->partners;
    const double non_edge_curvature = pairs->non_edge_curvature;
    double offset[STRIP];
    for (int e = 0; e < partners->n; e += LANES) {
        const vec is_edge = vmin(load(partners->count + e), splat(1)), mean = load(pairs->value_at_means + e);
        const vec unobserved_mean = (1 - is_edge) * mean;
        add_edges_at_means(pairs, e, is_edge, offset);
        store(pairs->excess_exposure + e, 1 + unobserved_mean);
        pairs->at_means.sum += mean + 0.5 * unobserved_mean * mean;
    }
    for (int v = 0; v < pairs->n_vectors; v++) {
        add_edges_at_points(pairs, v, offset);
        const vec *restrict value = pairs->value + v * STRIP, *restrict edge_slope = pairs->edge_slope + v * STRIP;
        vec *restrict slope = pairs->slope + v * STRIP, *restrict curvature = pairs->curvature + v * STRIP;
        for (int e = 0, n_edges = partners->n_edges; e < n_edges; e++) slope[e] = edge_slope[e] + 1;
        for (int e = partners->n_edges; e < partners->n; e++) { /* these take back all that was counted */
            const vec gap = value[e] - pairs->value_at_means[e];
            slope[e] = non_edge_curvature * gap + pairs->excess_exposure[e];
            curvature[e] = splat(-non_edge_curvature);
            pairs->at_points.sum += 0.5 * non_edge_curvature * gap * gap;
        }
    }
}

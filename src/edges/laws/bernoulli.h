/* The paper's law: an edge appears with probability p = pi_i' B pi_j, which the
 * caller keeps within [1e-12, 1).
 *
 * An edge adds log p. A non-edge was counted as log(1 - p) expanded about the means,
 *     log(1 - m) - (p - m) / (1 - m) - c (p - m)^2 / 2,
 * where m is p at the means and c is `non_edge_curvature`. */
#include "edges/probability_law.h"

#define bernoulli_edge probability_edge

ROUTINE void bernoulli_law(Pairs *pairs)
{
    const Partners *partners = &pairs->partners;
    const double non_edge_curvature = pairs->non_edge_curvature;
    const double *restrict value_at_means = pairs->value_at_means;
    double *restrict non_edge_weight = pairs->excess_exposure; /* 1 / (1 - m) */
    double offset[STRIP];
    for (int e = 0; e < partners->n; e += LANES) {
        add_edges_at_means(pairs, e, vmin(load(partners->count + e), splat(1)), offset);
        store(non_edge_weight + e, 1 / (1 - load(value_at_means + e)));
        multiply(&pairs->at_means.product, load(non_edge_weight + e));
    }
    vec squared_gaps = splat(0);
    for (int v = 0; v < pairs->n_vectors; v++) {
        add_edges_at_points(pairs, v, offset);
        const vec *restrict value = pairs->value + v * STRIP, *restrict edge_slope = pairs->edge_slope + v * STRIP;
        vec *restrict slope = pairs->slope + v * STRIP, *restrict curvature = pairs->curvature + v * STRIP;
        for (int e = 0, n = partners->n, n_edges = partners->n_edges; e < n; e++) {
            const vec gap = value[e] - value_at_means[e];
            squared_gaps += gap * gap;
            slope[e] = (e < n_edges ? edge_slope[e] : splat(0)) + (non_edge_curvature * gap + non_edge_weight[e]);
            curvature[e] = (e < n_edges ? curvature[e] : splat(0)) - non_edge_curvature;
        }
    }
    pairs->at_points.sum += 0.5 * non_edge_curvature * squared_gaps;
}

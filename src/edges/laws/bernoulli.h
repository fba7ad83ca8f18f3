/* The paper's law: an edge appears with probability p = pi_i' B pi_j, which the
 * caller keeps within [1e-12, 1).
 *
 * An edge adds log p. A non-edge was counted as log(1 - p) expanded about the means,
 *     log(1 - m) - (p - m) / (1 - m) - c (p - m)^2 / 2,
 * where m is p at the means and c is `non_edge_curvature`. */
#include "edges/probability_law.h"

ROUTINE void bernoulli_law(Pairs *pairs)
{
    const Partners *partners = &pairs->partners;
    const double non_edge_curvature = pairs->non_edge_curvature;
    const double *restrict value_at_means = pairs->value_at_means;
    double *restrict non_edge_weight = pairs->excess_exposure; /* 1 / (1 - m) */
    double offset[STRIP];
    for (int e = 0; e < partners->n; e += LANES) {
        const vec is_edge = vmin(load(partners->count + e), splat(1)), mean = load(value_at_means + e);
        const vec link = is_edge * (mean + find_offsets(pairs, e, is_edge, offset)) + (1 - is_edge);
        const vec over_both = 1 / (link * (1 - mean)); /* one division gives both reciprocals */
        store(pairs->edge_slope_at_means + e, is_edge * over_both * (1 - mean));
        store(non_edge_weight + e, over_both * link);
        multiply(&pairs->at_means.product, over_both);
    }
    vec squared_gaps = splat(0);
    for (int v = 0; v < pairs->n_vectors; v++) {
        const vec *restrict value = pairs->value + v * STRIP;
        vec *restrict slope = pairs->slope + v * STRIP, *restrict curvature = pairs->curvature + v * STRIP;
        vec *restrict edge_slope = pairs->edge_slope + v * STRIP, likelihood = splat(1);
        for (int e = 0, n = partners->n, n_edges = partners->n_edges; e < n; e++) {
            const vec gap = value[e] - value_at_means[e];
            vec over_p = splat(0);
            if (e < n_edges) {
                const vec link = value[e] + offset[e];
                likelihood *= link;
                edge_slope[e] = over_p = 1 / link;
            }
            squared_gaps += gap * gap;
            slope[e] = over_p + (non_edge_curvature * gap + non_edge_weight[e]);
            curvature[e] = over_p * over_p - non_edge_curvature;
        }
        multiply(&pairs->at_points.product, likelihood);
    }
    pairs->at_points.sum += 0.5 * non_edge_curvature * squared_gaps;
}

/* The paper's law: an edge appears with probability p = pi_i' B pi_j, which the
 * caller keeps within [1e-12, 1). */
#include "edge_terms.h"

ROUTINE void bernoulli_law(Pairs *s)
{
    const Partners *p = &s->partners;
    const double bend = s->bend, *restrict at_mean = s->at_mean;
    double *restrict off = s->off;
    for (int e = 0; e < p->n; e += LANES) {
        const vec is_edge = vmin(load(p->count + e), splat(1)), mean = load(at_mean + e);
        const vec link = is_edge * mean + (1 - is_edge), both = 1 / (link * (1 - mean));
        store(s->on + e, is_edge * both * (1 - mean));
        store(off + e, both * link);
        multiply(&s->means.product, both);
    }
    vec squares = splat(0);
    for (int v = 0; v < s->n_vectors; v++) {
        vec *restrict value = s->value + v * STRIP, *restrict slope = s->slope + v * STRIP;
        vec *restrict curve = s->curve + v * STRIP, product = splat(1);
        for (int e = 0, n = p->n, n_edges = p->n_edges; e < n; e++) {
            const vec gap = value[e] - at_mean[e];
            vec over = splat(0);
            if (e < n_edges) {
                product *= value[e];
                value[e] = over = 1 / value[e];
            }
            squares += gap * gap;
            slope[e] = over + (bend * gap + off[e]);
            curve[e] = over * over - bend;
        }
        multiply(&s->points.product, product);
    }
    s->points.sum += 0.5 * bend * squares;
}

ROUTINE int bernoulli_terms(const EdgeTerms *task, Block block, double *sums)
{
    return edge_terms(bernoulli_law, task, block, sums);
}

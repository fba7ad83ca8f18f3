/* Laws with a rate r = u_i' B v_j. Every observed pair adds -r, which the caller
 * has summed in closed form, and an edge adds f(r) as well. */
#include "edge_terms.h"

/* Returns f'(r), sets -f''(r), and adds `sign` times f(r) to the logs. */
INLINE vec edge_at(const int counts, vec r, vec count, int sign, vec *curve, Logs *logs)
{
    r = vmax(r, splat(1e-100));
    if (counts) { /* Poisson: f = count log r */
        const vec over = 1 / r;
        logs->sum += (double)sign * count * vlog(r);
        *curve = count * over * over;
        return count * over;
    }
    /* P(edge) = 1 - exp(-r): f = log(1 - exp(-r)) + r. The count is zero or one. */
    const vec link = count * one_minus_exp(r) + (1 - count), over = 1 / link;
    multiply(&logs->product, sign > 0 ? link : over);
    logs->sum += (double)sign * count * r;
    *curve = over * (over - 1);
    return count * over;
}

INLINE void rate_law(const int counts, Pairs *s)
{
    const Partners *p = &s->partners;
    Logs points = s->points;
    for (int e = 0; e < p->n; e += LANES) {
        const vec mean = load(s->at_mean + e), count = load(p->count + e);
        const vec left_out = 1 - vmin(count, splat(1));
        vec unused;
        store(s->on + e, edge_at(counts, mean, count, -1, &unused, &s->means));
        store(s->off + e, left_out);
        s->means.sum += left_out * mean;
    }
    for (int v = 0; v < s->n_vectors; v++) {
        vec *restrict value = s->value + v * STRIP, *restrict slope = s->slope + v * STRIP;
        vec *restrict curve = s->curve + v * STRIP;
        for (int e = 0, n = p->n_edges; e < n; e++)
            slope[e] = value[e] = edge_at(counts, value[e], splat(counts ? p->count[e] : 1), 1, curve + e, &points);
        for (int e = p->n_edges; e < p->n; e++) {
            slope[e] = splat(1);
            curve[e] = splat(0);
        }
    }
    s->points = points;
}

ROUTINE void thinned_law(Pairs *s) { rate_law(0, s); }
ROUTINE void poisson_law(Pairs *s) { rate_law(1, s); }

ROUTINE int thinned_terms(const EdgeTerms *task, Block block, double *sums)
{
    return edge_terms(thinned_law, task, block, sums);
}

ROUTINE int poisson_terms(const EdgeTerms *task, Block block, double *sums)
{
    return edge_terms(poisson_law, task, block, sums);
}

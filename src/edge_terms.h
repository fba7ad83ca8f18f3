/* The gradient and precision of each node's expected log-likelihood, for any law
 * that makes an edge from the value u' B v of its two ends' features.
 *
 * A node's own u is taken at its quadrature points, and each partner's at its
 * mean, which enters as a = B v. The caller has already counted every pair as a
 * non-edge (`swept`, `second`). A law gives the weights that take the edges, the
 * hidden pairs and the diagonal out of that, and put the edges back in.
 *
 * sums: the edges' f'(value) u v' at the points, for each side with its own role
 * first (2, K, K); the same at the means (K, K); the non-edges' exposure (K, K);
 * and the change to the expected log-likelihood. */
#ifndef DMMSB_EDGE_TERMS_H
#define DMMSB_EDGE_TERMS_H

#include "partners.h"
#include "points.h"

typedef struct {
    Product product;
    vec sum;
} Logs;

/* One strip of pairs, as a law sees it. */
typedef struct {
    Partners partners;
    int n_vectors;
    double bend;     /* weight of a a' in a non-edge's curvature */
    double *at_mean; /* strip in: the value of each pair */
    double *on, *off; /* strips out: f' of an edge, and the exposure to take out */
    vec *value;      /* tile in: the value at each point; out: f' of an edge */
    vec *slope, *curve; /* tiles out: weights of a in the gradient, of a a' in the curvature */
    Logs points;     /* what the pairs add at the points */
    Logs means;      /* minus what the edges add at the means, and what the others took */
} Pairs;

typedef void Law(Pairs *);

typedef struct {
    Pairs pairs;
    const double *sides;        /* B and its transpose */
    double *mapped, *outer;     /* strips of a and of a a' */
    vec *point, *own;           /* (V, K + activities), (V, K) */
    vec *G, *H, *U;             /* one side's sums over pairs: (V, K), (V, packed), (V, K) */
    vec *slope, *curve;         /* all sides', in log u: (V, K), (V, packed) */
    vec *on, *off, *rows;       /* (K) */
    vec *gradient, *precision;  /* (d), (packed) */
    vec *masses;                /* (4, K, K) */
} Terms;

/* Starts a side's sums from the sweep, moved to each point along its curvature. */
INLINE void add_non_edges(const int K, const EdgeTerms *task, Terms *s, int side, int64_t t,
                          const double *own, const double *swept)
{
    const double *B = s->sides + side * K * K;
    const double *second = task->second + (t * task->graph.n_sides + side) * K * K;
    double weight = 0;
    for (int k = 0; k < K; k++) weight += swept[k];
    weight *= task->over_n[t];
    const double bend = s->pairs.bend = weight * weight;
    for (int k = 0; k < K; k++) {
        double pull = 0;
        for (int l = 0; l < K; l++) pull += B[k * K + l] * swept[l];
        for (int v = 0; v < s->pairs.n_vectors; v++) {
            const vec *u = s->own + v * K;
            vec moved = splat(0);
            for (int l = 0; l < K; l++) moved += second[k * K + l] * (u[l] - own[l]);
            moved *= bend;
            s->pairs.points.sum -= 0.5 * moved * (u[k] - own[k]);
            s->G[v * K + k] = -pull - moved;
            s->U[v * K + k] = splat(0);
            for (int l = 0; l <= k; l++) s->H[v * PACKED(K) + AT(k, l)] = splat(bend) * second[k * K + l];
        }
        s->on[k] = s->off[k] = splat(0);
    }
}

INLINE void add_pairs(const int K, Law *law, Terms *s, int side, const double *own)
{
    Pairs *pairs = &s->pairs;
    const int n = pairs->partners.n, V = pairs->n_vectors;
    const double *restrict features = pairs->partners.features, *B = s->sides + side * K * K;
    double *restrict a = s->mapped, *restrict outer = s->outer;
    for (int e = 0; e < n; e += LANES) {
        for (int k = 0; k < K; k++) store(a + k * STRIP + e, strip_dot(B + k * K, features, e, K));
        for (int k = 0; k < K; k++)
            for (int l = 0; l <= k; l++)
                store(outer + AT(k, l) * STRIP + e, load(a + k * STRIP + e) * load(a + l * STRIP + e));
        store(pairs->at_mean + e, strip_dot(own, a, e, K));
    }
    for (int v = 0; v < V; v++) {
        const vec *restrict u = s->own + v * K;
        vec *restrict value = pairs->value + v * STRIP;
        for (int e = 0; e < n; e++) {
            vec sum = u[0] * a[e];
            for (int k = 1; k < K; k++) sum += u[k] * a[k * STRIP + e];
            value[e] = sum;
        }
    }
    law(pairs);
    for (int e = 0; side == 0 && e < n; e += LANES) {
        add_strip(load(pairs->on + e), features, e, K, s->on);
        add_strip(load(pairs->off + e), features, e, K, s->off);
    }
    if (LANES == 8 && V == 1 && K <= 5) { /* the usual case, which fits in the registers */
        few_down_columns(n, pairs->slope, a, K, s->G);
        few_down_columns(n, pairs->curve, outer, PACKED(K), s->H);
        few_down_columns(pairs->partners.n_edges, pairs->value, features, K, s->U);
        return;
    }
    sum_down_columns(n, V, pairs->slope, a, K, s->G);
    sum_down_columns(n, V, pairs->curve, outer, PACKED(K), s->H);
    sum_down_columns(pairs->partners.n_edges, V, pairs->value, features, K, s->U);
}

/* Row sums of a packed symmetric matrix; returns the sum of all entries. */
INLINE vec sum_rows(const int K, const vec *restrict matrix, vec *restrict rows)
{
    vec all = splat(0);
    for (int k = 0; k < K; k++) {
        vec sum = splat(0);
        for (int l = 0; l < K; l++) sum += matrix[l < k ? AT(k, l) : AT(l, k)];
        all += rows[k] = sum;
    }
    return all;
}

/* Carries one side's sums from u to log u, and from there to its log activity. */
INLINE void carry_side(const int K, const int A, Terms *s, int side, int v)
{
    const vec *restrict u = s->own + v * K, *restrict U = s->U + v * K, *share = s->point + v * (K + A);
    vec *restrict G = s->G + v * K, *restrict H = s->H + v * PACKED(K), *restrict mass = s->masses + side * K * K;
    vec *restrict slope = s->slope + v * K, *restrict curve = s->curve + v * PACKED(K), pull = splat(0);
    for (int k = 0; k < K; k++) {
        for (int l = 0; l < K; l++) mass[k * K + l] += u[k] * U[l];
        pull += G[k] *= u[k];
        slope[k] = side ? slope[k] + G[k] : G[k];
        for (int l = 0; l <= k; l++) {
            H[AT(k, l)] *= u[k] * u[l];
            curve[AT(k, l)] = side ? curve[AT(k, l)] + H[AT(k, l)] : H[AT(k, l)];
        }
    }
    if (!A) return;
    const int r = K - 1 + side;
    const vec all = sum_rows(K, H, s->rows);
    s->gradient[r] += pull;
    s->precision[AT(r, r)] += all + vmax(-pull, splat(0));
    for (int c = 0; c < K - 1; c++) s->precision[AT(r, c)] += s->rows[c] - share[c] * all;
}

/* Carries all sides' sums from log u to the logits, through D = I - 1 pi'. Of the
 * softmax's own curvature only the positive part is kept; without it the
 * iteration oscillates. */
INLINE void carry_logits(const int K, const int A, Terms *s, int v)
{
    const vec *restrict share = s->point + v * (K + A), *restrict slope = s->slope + v * K;
    vec *restrict curve = s->curve + v * PACKED(K), *restrict rows = s->rows, pull = splat(0);
    vec *restrict gradient = s->gradient, *restrict precision = s->precision;
    for (int k = 0; k < K; k++) pull += slope[k];
    for (int k = 0; k < K; k++) curve[AT(k, k)] += vmax(share[k] * pull - slope[k], splat(0));
    const vec all = sum_rows(K, curve, rows);
    for (int r = 0; r < K - 1; r++) {
        gradient[r] += slope[r] - share[r] * pull;
        const vec rest = share[r] * all - rows[r];
        for (int c = 0; c <= r; c++) precision[AT(r, c)] += curve[AT(r, c)] + share[c] * rest - share[r] * rows[c];
    }
}

INLINE void add_side(const int K, Law *law, const EdgeTerms *task, Terms *s, int side, int64_t t, int64_t i)
{
    const Graph *graph = &task->graph;
    const int A = task->q.n_activities, V = s->pairs.n_vectors;
    const int64_t first = t * graph->n_nodes;
    const double *own = task->features[side] + (first + i) * K;
    const double *swept = task->swept[side] + (task->swept_by_node ? first + i : t) * K;
    for (int v = 0; v < V; v++) {
        const vec *point = s->point + v * (K + A), activity = A ? point[K + side] : splat(1);
        for (int k = 0; k < K; k++) s->own[v * K + k] = activity * point[k];
    }
    add_non_edges(K, task, s, side, t, own, swept);
    visit(&s->pairs.partners, graph, side, t, i);
    while (next_strip(&s->pairs.partners, task->features[graph->n_sides - 1 - side] + first * K, K))
        add_pairs(K, law, s, side, own);
    for (int v = 0; v < V; v++) carry_side(K, A, s, side, v);
    vec *restrict masses = s->masses;
    for (int l = 0; side == 0 && l < K; l++) {
        const vec on = s->on[l], exposure = swept[l] / LANES - s->off[l];
        for (int k = 0; k < K; k++) {
            masses[(2 * K + k) * K + l] += own[k] * on;
            masses[(3 * K + k) * K + l] += own[k] * exposure;
        }
    }
}

INLINE int edge_terms_for(const int K, Law *law, const EdgeTerms *task, Block block, double *sums)
{
    const int A = task->q.n_activities, d = K - 1 + A, V = task->q.n_points / LANES;
    const int64_t t = block.snapshot;
    const double over_n = 1. / task->q.n_points, kept = 1 - task->damping, fresh = task->damping * over_n;
    Scratch scratch = {0}, *m = &scratch;
    Terms s = {
        .pairs = {.partners = new_partners(m, K), .n_vectors = V, .at_mean = take_doubles(m, STRIP),
                  .on = take_doubles(m, STRIP), .off = take_doubles(m, STRIP), .value = take(m, V * STRIP),
                  .slope = take(m, V * STRIP), .curve = take(m, V * STRIP),
                  .points = {empty_product(), splat(0)}, .means = {empty_product(), splat(0)}},
        .sides = by_side(m, task->compatibility + t * K * K, K),
        .mapped = take_doubles(m, K * STRIP), .outer = take_doubles(m, PACKED(K) * STRIP),
        .point = take(m, V * (K + A)), .own = take(m, V * K),
        .G = take(m, V * K), .H = take(m, V * PACKED(K)), .U = take(m, V * K),
        .slope = take(m, V * K), .curve = take(m, V * PACKED(K)),
        .on = take(m, K), .off = take(m, K), .rows = take(m, K),
        .gradient = take(m, d), .precision = take(m, PACKED(d)), .masses = take(m, 4 * K * K)};
    if (scratch.failed) return release(&scratch);

    for (int64_t i = block.begin; i < block.end; i++) {
        const int64_t row = t * task->graph.n_nodes + i;
        if (task->graph.present[row]) {
            for (int v = 0; v < V; v++) place_points(K, &task->q, t, i, v, s.point + v * (K + A));
            for (int side = 0; side < task->graph.n_sides; side++) add_side(K, law, task, &s, side, t, i);
            for (int v = 0; v < V; v++) carry_logits(K, A, &s, v);
        }
        double *restrict precision = task->precision + row * PACKED(d);
        for (int r = 0; r < d; r++) {
            task->gradient[row * d + r] = over_n * total(s.gradient[r]);
            s.gradient[r] = splat(0);
        }
        for (int k = 0; k < PACKED(d); k++) {
            precision[k] = kept * precision[k] + fresh * total(s.precision[k]);
            s.precision[k] = splat(0);
        }
    }
    for (int k = 0; k < 4 * K * K; k++) sums[k] = total(s.masses[k]) * (k < 2 * K * K ? over_n : 1);
    /* Each pair was seen from both ends. Its expectation over both is taken as the
     * sum of those over each, less its value at the means. */
    sums[4 * K * K] = over_n * (log_of(s.pairs.points.product) + total(s.pairs.points.sum)) +
                      0.5 * (log_of(s.pairs.means.product) + total(s.pairs.means.sum));
    return release(&scratch);
}

ROUTINE int edge_terms(Law *law, const EdgeTerms *task, Block block, double *sums)
{
#define CALL(k) edge_terms_for(k, law, task, block, sums)
    SPECIALISE(CALL, task->q.n_roles)
#undef CALL
}

#endif

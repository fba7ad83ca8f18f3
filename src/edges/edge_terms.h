/* The gradient and precision of each node's expected log-likelihood, for any law
 * (see law.h), under a Gaussian with a full covariance.
 *
 * At each quadrature point, and for each side, with u the node's features:
 *   1. The sums over its pairs give the derivatives in u,
 *          u_slope = sum of f' a,        u_curvature = sum of -f'' a a'.
 *   2. The chain rule carries them to log u, where the two sides add up.
 *   3. It carries them on to the side's log activity, and to the logits.
 *
 * sums: see EdgeSums in edges.pyx. */
#ifndef DMMSB_EDGE_TERMS_H
#define DMMSB_EDGE_TERMS_H

#include "edges/laws.h"
#include "edges/tasks.h"
#include "nodes/points.h"

/* The scratch of one block. V counts the vectors of points, and A the activities. */
typedef struct {
    Pairs pairs;
    const double *compatibility; /* (2, K, K): B as each side sees it */
    double *a, *a_products;      /* strips of a (K), and of a a' (packed) */
    /* Of the node in hand */
    vec *point;                           /* (V, K + A): memberships, then activities */
    vec *log_u_slope, *log_u_curvature;   /* (V, K), (V, packed) */
    vec *gradient, *precision;            /* (d), (packed): sums over the points */
    vec *row_sums;                        /* (K): of a curvature */
    /* Of its side in hand */
    vec *u, *u_slope, *u_curvature;       /* (V, K), (V, K), (V, packed) */
    vec *linked;                          /* (V, K): sum of edge_slope v */
    vec *linked_at_means, *excess;        /* (K): sums of edge_slope_at_means v, excess_exposure v */
    /* Of the block, for the update of B */
    vec *edge_sums;                       /* (2, K, K): sum of u linked', by side */
    vec *edge_sums_at_means, *exposure;   /* (K, K) */
} Workspace;

/* Starts a side's sums from all pairs as non-edges. At the node's mean their slope is
 * -B swept. Their curvature, which is taken to be constant, moves that to each point. */
INLINE void add_non_edges(const int K, const EdgeTermsTask *task, Workspace *work, int side, int64_t t,
                          const double *mean_u, const double *swept)
{
    const double *B = work->compatibility + side * K * K;
    const double *products = task->partner_products + (t * task->graph.n_sides + side) * K * K;
    double mean_weight = 0; /* of a partner: 1 / (1 - p) */
    for (int k = 0; k < K; k++) mean_weight += swept[k];
    mean_weight *= task->partner_share[t];
    const double curvature = work->pairs.non_edge_curvature = mean_weight * mean_weight;
    for (int k = 0; k < K; k++) {
        double slope_at_mean = 0;
        for (int l = 0; l < K; l++) slope_at_mean -= B[k * K + l] * swept[l];
        for (int v = 0; v < work->pairs.n_vectors; v++) {
            const vec *u = work->u + v * K;
            vec slope_lost = splat(0);
            for (int l = 0; l < K; l++) slope_lost += products[k * K + l] * (u[l] - mean_u[l]);
            slope_lost *= curvature;
            work->pairs.at_points.sum -= 0.5 * slope_lost * (u[k] - mean_u[k]);
            work->u_slope[v * K + k] = slope_at_mean - slope_lost;
            work->linked[v * K + k] = splat(0);
            for (int l = 0; l <= k; l++)
                work->u_curvature[v * PACKED(K) + AT(k, l)] = splat(curvature) * products[k * K + l];
        }
        work->linked_at_means[k] = work->excess[k] = splat(0);
    }
}

/* Adds the strip of pairs that the walk over the partners has just gathered. */
INLINE void add_pairs(const int K, Law *law, Workspace *work, int side, const double *mean_u)
{
    Pairs *pairs = &work->pairs;
    const int n = pairs->partners.n, n_edges = pairs->partners.n_edges, V = pairs->n_vectors;
    const double *restrict features = pairs->partners.features, *B = work->compatibility + side * K * K;
    double *restrict a = work->a, *restrict a_products = work->a_products;
    for (int e = 0; e < n; e += LANES) {
        for (int k = 0; k < K; k++) store(a + k * STRIP + e, strip_dot(B + k * K, features, e, K));
        for (int k = 0; k < K; k++)
            for (int l = 0; l <= k; l++)
                store(a_products + AT(k, l) * STRIP + e, load(a + k * STRIP + e) * load(a + l * STRIP + e));
        store(pairs->value_at_means + e, strip_dot(mean_u, a, e, K));
    }
    for (int v = 0; v < V; v++) {
        const vec *restrict u = work->u + v * K;
        vec *restrict value = pairs->value + v * STRIP;
        for (int e = 0; e < n; e++) {
            vec sum = u[0] * a[e];
            for (int k = 1; k < K; k++) sum += u[k] * a[k * STRIP + e];
            value[e] = sum;
        }
    }
    law(pairs);
    if (side == 0) /* the other side holds the same pairs */
        for (int e = 0; e < n; e += LANES) {
            add_strip(load(pairs->edge_slope_at_means + e), features, e, K, work->linked_at_means);
            add_strip(load(pairs->excess_exposure + e), features, e, K, work->excess);
        }
    const int sums_fit_in_registers = LANES == 8 && V == 1 && 2 <= K && K <= 5;
    if (sums_fit_in_registers) {
        few_down_columns(n, pairs->slope, a, K, work->u_slope);
        few_down_columns(n, pairs->curvature, a_products, PACKED(K), work->u_curvature);
        few_down_columns(n_edges, pairs->edge_slope, features, K, work->linked);
    } else {
        sum_down_columns(n, V, pairs->slope, a, K, work->u_slope);
        sum_down_columns(n, V, pairs->curvature, a_products, PACKED(K), work->u_curvature);
        sum_down_columns(n_edges, V, pairs->edge_slope, features, K, work->linked);
    }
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

/* Carries one side's derivatives from u to log u, by scaling them in place, and adds
 * them to those of both sides. Its log activity moves every log u alike. */
INLINE void carry_side(const int K, const int A, Workspace *work, int side, int v)
{
    const vec *restrict u = work->u + v * K, *restrict linked = work->linked + v * K;
    const vec *memberships = work->point + v * (K + A);
    vec *restrict slope = work->u_slope + v * K, *restrict curvature = work->u_curvature + v * PACKED(K);
    vec *restrict both_slopes = work->log_u_slope + v * K;
    vec *restrict both_curvatures = work->log_u_curvature + v * PACKED(K);
    vec *restrict edge_sums = work->edge_sums + side * K * K, total_slope = splat(0);
    for (int k = 0; k < K; k++) {
        for (int l = 0; l < K; l++) edge_sums[k * K + l] += u[k] * linked[l];
        slope[k] *= u[k];
        total_slope += slope[k];
        both_slopes[k] = side ? both_slopes[k] + slope[k] : slope[k];
        for (int l = 0; l <= k; l++) {
            const int at = AT(k, l);
            curvature[at] *= u[k] * u[l];
            both_curvatures[at] = side ? both_curvatures[at] + curvature[at] : curvature[at];
        }
    }
    if (!A) return;
    const int activity = K - 1 + side;
    const vec total_curvature = sum_rows(K, curvature, work->row_sums);
    work->gradient[activity] += total_slope;
    work->precision[AT(activity, activity)] += total_curvature + vmax(-total_slope, splat(0));
    for (int c = 0; c < K - 1; c++)
        work->precision[AT(activity, c)] += work->row_sums[c] - memberships[c] * total_curvature;
}

/* Carries the derivatives from log u to the logits, through D = I - 1 pi'. Of the
 * softmax's own curvature only the positive part is kept; without it the
 * iteration oscillates. Where that part is most of a logit's curvature, the edges
 * bound the logit from above alone, and `skew` is near one. */
INLINE void carry_logits(const int K, const int A, double skew_discount, Workspace *work, int v)
{
    const vec *restrict pi = work->point + v * (K + A), *restrict slope = work->log_u_slope + v * K;
    vec *restrict curvature = work->log_u_curvature + v * PACKED(K), *restrict row_sums = work->row_sums;
    vec *restrict gradient = work->gradient, *restrict precision = work->precision;
    vec total_slope = splat(0);
    for (int k = 0; k < K; k++) total_slope += slope[k];
    for (int k = 0; k < K; k++) {
        const vec own = vmax(pi[k] * total_slope - slope[k], splat(0));
        const vec skew = own / (own + vmax(curvature[AT(k, k)], splat(1e-100)));
        curvature[AT(k, k)] += own * (1 - skew_discount * skew * skew);
    }
    const vec total_curvature = sum_rows(K, curvature, row_sums);
    for (int r = 0; r < K - 1; r++) {
        gradient[r] += slope[r] - pi[r] * total_slope;
        const vec weight_of_pi = pi[r] * total_curvature - row_sums[r];
        for (int c = 0; c <= r; c++)
            precision[AT(r, c)] += curvature[AT(r, c)] + pi[c] * weight_of_pi - pi[r] * row_sums[c];
    }
}

INLINE void add_side(const int K, const EdgeTermsTask *task, Workspace *work, int side, int64_t t, int64_t i)
{
    const Graph *graph = &task->graph;
    const int A = task->q.n_activities, V = work->pairs.n_vectors;
    const int64_t first_row = t * graph->n_nodes;
    const double *mean_u = task->features[side] + (first_row + i) * K;
    const double *partner_features = task->features[graph->n_sides - 1 - side] + first_row * K;
    const double *swept = task->swept[side] + (task->swept_by_node ? first_row + i : t) * K;
    for (int v = 0; v < V; v++) {
        const vec *point = work->point + v * (K + A), activity = A ? point[K + side] : splat(1);
        for (int k = 0; k < K; k++) work->u[v * K + k] = activity * point[k];
    }
    add_non_edges(K, task, work, side, t, mean_u, swept);
    begin_walk(&work->pairs.partners, graph, side, t, i);
    while (next_strip(&work->pairs.partners, partner_features, K))
        add_pairs(K, LAWS[task->law], work, side, mean_u);
    for (int v = 0; v < V; v++) carry_side(K, A, work, side, v);
    if (side > 0) return;
    vec *restrict edge_sums_at_means = work->edge_sums_at_means, *restrict exposure = work->exposure;
    for (int l = 0; l < K; l++) {
        const vec linked = work->linked_at_means[l];
        const vec exposed = swept[l] / LANES - work->excess[l]; /* the lanes are added up later */
        for (int k = 0; k < K; k++) {
            edge_sums_at_means[k * K + l] += mean_u[k] * linked;
            exposure[k * K + l] += mean_u[k] * exposed;
        }
    }
}

INLINE Workspace new_workspace(const int K, const EdgeTermsTask *task, int64_t t, Scratch *scratch)
{
    const int A = task->q.n_activities, d = K - 1 + A, V = task->q.n_points / LANES;
    return (Workspace){
        .pairs = new_pairs(scratch, K, V),
        .compatibility = by_side(scratch, task->compatibility + t * K * K, K),
        .a = take_doubles(scratch, K * STRIP),
        .a_products = take_doubles(scratch, PACKED(K) * STRIP),
        .point = take(scratch, V * (K + A)),
        .log_u_slope = take(scratch, V * K),
        .log_u_curvature = take(scratch, V * PACKED(K)),
        .gradient = take(scratch, d),
        .precision = take(scratch, PACKED(d)),
        .row_sums = take(scratch, K),
        .u = take(scratch, V * K),
        .u_slope = take(scratch, V * K),
        .u_curvature = take(scratch, V * PACKED(K)),
        .linked = take(scratch, V * K),
        .linked_at_means = take(scratch, K),
        .excess = take(scratch, K),
        .edge_sums = take(scratch, 2 * K * K),
        .edge_sums_at_means = take(scratch, K * K),
        .exposure = take(scratch, K * K),
    };
}

/* Adds `weight` times the total of each vector to `out`, and clears the vectors. */
INLINE void flush(vec *restrict vectors, int n, double weight, double *restrict out)
{
    for (int k = 0; k < n; k++) {
        out[k] += weight * total(vectors[k]);
        vectors[k] = splat(0);
    }
}

INLINE int edge_terms_for(const int K, const EdgeTermsTask *task, Block block, double *sums)
{
    const int A = task->q.n_activities, d = K - 1 + A, V = task->q.n_points / LANES;
    const int64_t t = block.snapshot;
    const double point_weight = 1. / task->q.n_points;
    Scratch scratch = {0};
    Workspace work = new_workspace(K, task, t, &scratch);
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), row = t * task->graph.n_nodes + i;
        if (!task->graph.present[row]) continue;
        for (int v = 0; v < V; v++) place_points(K, &task->q, t, i, v, work.point + v * (K + A));
        for (int side = 0; side < task->graph.n_sides; side++) add_side(K, task, &work, side, t, i);
        for (int v = 0; v < V; v++) carry_logits(K, A, task->skew_discount, &work, v);
        flush(work.gradient, d, point_weight, task->gradient + row * d);
        flush(work.precision, PACKED(d), task->precision_weight * point_weight, task->precision + row * PACKED(d));
    }
    double *edge_sums = sums, *edge_sums_at_means = edge_sums + 2 * K * K;
    double *exposure = edge_sums_at_means + K * K, *log_likelihood = exposure + K * K;
    flush(work.edge_sums, 2 * K * K, point_weight, edge_sums);
    flush(work.edge_sums_at_means, K * K, 1, edge_sums_at_means);
    flush(work.exposure, K * K, 1, exposure);
    *log_likelihood = expected_log_likelihood(&work.pairs, task->q.n_points);
    return release(&scratch);
}

ROUTINE int edge_terms(const void *arguments, Block block, double *sums)
{
    const EdgeTermsTask *task = arguments;
#define CALL(k) edge_terms_for(k, task, block, sums)
    SPECIALISE(CALL, task->q.n_roles)
#undef CALL
}

#endif

/* The gradient and precision of each node's expected log-likelihood, for any law
 * (see law.h), under a Gaussian with a full covariance.
 *
 * At each quadrature point, and for each side, with u the node's features:
 *   1. The sums over its pairs give the derivatives in u,
 *          slope = sum of f' a,        curvature = sum of -f'' a a'.
 *   2. The chain rule carries them to log u, where the two sides add up.
 *   3. It carries them on to the side's log activity, and to the logits.
 * Several terms add up at step 1, and share the rest.
 * Most nodes of a sparse network have no edge. Under a rate their curvature is zero, and is skipped.
 *
 * sums: those of each term in turn; see EdgeSums in edges.pyx. */
#ifndef DMMSB_EDGE_TERMS_H
#define DMMSB_EDGE_TERMS_H

#include "edges/chain_rule.h"
#include "edges/non_edges.h"
#include "nodes/points.h"

/* Vectors of points that share each load, with their operands in registers. */
enum { TOGETHER = LANES == 4 ? 2 : 1 };

/* The derivatives in one u, at each of the V vectors of points. A node has a u for each
 * activity, or one that its sides share. */
typedef struct {
    vec *u, *slope, *curvature; /* (V, K), (V, K), (V, packed) */
} Features;

/* One term's scratch, and its sums over the block. */
typedef struct {
    const EdgeTerm *term;
    TermNonEdges non_edges;
    Pairs pairs;
    const double *compatibility; /* (2, K, L): B as each side sees it */
    /* For the update of B */
    vec *edge_sums;          /* (2, K, L): sum of u linked', by side */
    vec *edge_sums_at_means; /* (K, L) */
} TermWork;

/* The scratch of one block. A counts the activities. */
typedef struct {
    int n_terms; /* that are observed at this snapshot */
    TermWork *terms;
    int n_vectors;
    int non_edges_bend; /* whether they have any curvature */
    NonEdges non_edges;
    double *a, *a_products; /* strips of a (K), and of a a' (packed) */
    /* Of the node in hand */
    vec *point; /* (V, K + A): memberships, then activities */
    Features features[2];
    vec *gradient, *precision; /* (d), (packed): sums over the points */
    vec *by_role;              /* (K): scratch */
    /* Of its term and side in hand */
    vec *linked;                   /* (V, L): sum of edge_slope v */
    vec *linked_at_means, *excess; /* (L): sums of edge_slope_at_means v, excess_exposure v */
} Workspace;

/* Adds the non-edges' constant curvature, which moves their slope from the mean to each point.
 * Returns what that takes from twice the log-likelihood. */
INLINE vec bend(const int K, const vec *restrict of_lanes, int lane, const double *restrict mean_u,
                const vec *restrict u, vec *restrict gap, vec *restrict slope, vec *restrict curvature)
{
    vec lost = splat(0);
    for (int k = 0; k < K; k++) gap[k] = u[k] - mean_u[k];
    for (int at = 0; at < PACKED(K); at++) curvature[at] = splat(LANE(of_lanes[at], lane));
    for (int k = 0; k < K; k++) {
        vec slope_lost = curvature[AT(k, 0)] * gap[0];
        for (int l = 1; l < K; l++) slope_lost += curvature[l < k ? AT(k, l) : AT(l, k)] * gap[l];
        slope[k] -= slope_lost;
        lost += slope_lost * gap[k];
    }
    return lost;
}

/* Starts the sums for one u from all pairs as non-edges. The node is in this lane of those. */
INLINE void begin_features(const int K, const int is_curved, const EdgeTermsTask *task, Workspace *work, int which,
                           int64_t row, int lane)
{
    const int A = task->q.n_activities;
    const vec *restrict slope_at_mean = work->non_edges.slope + which * K;
    const Features own = work->features[which];
    for (int v = 0; v < work->n_vectors; v++) {
        const vec *restrict point = work->point + v * (K + A), activity = A ? point[K + which] : splat(1);
        vec *restrict u = own.u + v * K, *restrict slope = own.slope + v * K;
        for (int k = 0; k < K; k++) {
            u[k] = activity * point[k];
            slope[k] = splat(LANE(slope_at_mean[k], lane));
        }
        if (is_curved && work->non_edges_bend) /* the first term's log-likelihood takes that of all */
            work->terms->pairs.at_points.sum -=
                0.5 * bend(K, work->non_edges.curvature + which * PACKED(K), lane, task->ends.own[which] + row * K, u,
                           work->by_role, slope, own.curvature + v * PACKED(K));
    }
    if (is_curved && !work->non_edges_bend) clear(own.curvature, work->n_vectors * PACKED(K));
}

/* For a strip of partners: a = B v, its products a a', and the value at the node's mean. */
INLINE void carry_partners(const int K, const int L, int n, const double *restrict B, const double *restrict mean_u,
                           const double *restrict features, double *restrict a, double *restrict a_products,
                           double *restrict value_at_means)
{
    for (int e = 0; e < n; e += LANES) {
        for (int k = 0; k < K; k++) store(a + k * STRIP + e, strip_dot(B + k * L, features, e, L));
        for (int k = 0; k < K; k++)
            for (int l = 0; l <= k; l++)
                store(a_products + AT(k, l) * STRIP + e, load(a + k * STRIP + e) * load(a + l * STRIP + e));
        store(value_at_means + e, strip_dot(mean_u, a, e, K));
    }
}

/* The tile of values u . a. */
INLINE void find_values(const int K, int n, int n_vectors, const vec *restrict u, const double *restrict a,
                        vec *restrict value)
{
    for (int first = 0; first < n_vectors; first += TOGETHER)
        for (int e = 0; e < n; e++)
            for (int v = first; v < first + TOGETHER; v++) {
                vec sum = u[v * K] * a[e];
                for (int k = 1; k < K; k++) sum += u[v * K + k] * a[k * STRIP + e];
                value[v * STRIP + e] = sum;
            }
}

/* Adds the strip of pairs that the walk over the partners has just gathered. */
INLINE void add_pairs(const int K, const int L, TermWork *term, Workspace *work, int side, Features own,
                      const double *mean_u)
{
    Pairs *pairs = &term->pairs;
    const int n = pairs->partners.n, n_edges = pairs->partners.n_edges, V = pairs->n_vectors;
    const double *restrict features = pairs->partners.features, *B = term->compatibility + side * K * L;
    double *restrict a = work->a, *restrict a_products = work->a_products;
    carry_partners(K, L, n, B, mean_u, features, a, a_products, pairs->value_at_means);
    find_values(K, n, V, own.u, a, pairs->value);
    if (pairs->has_urn) condition_on_pasts(pairs);
    LAWS[term->term->law.position](pairs);
    if (side == 0) /* the other side holds the same pairs */
        for (int e = 0; e < n; e += LANES) {
            add_strip(load(pairs->edge_slope_at_means + e), features, e, L, work->linked_at_means);
            add_strip(load(pairs->excess_exposure + e), features, e, L, work->excess);
        }
    const int sums_fit_in_registers = LANES == 8 && V == 1 && 2 <= K && K <= 5 && L == K;
    if (sums_fit_in_registers) {
        few_down_columns(n, pairs->slope, a, K, own.slope);
        few_down_columns(n, pairs->curvature, a_products, PACKED(K), own.curvature);
        few_down_columns(n_edges, pairs->edge_slope, features, K, work->linked);
    } else if (LANES == 4 && IS_CONSTANT(K) && L == K) {
        two_down_columns(n, V, pairs->slope, a, K, own.slope);
        two_down_columns(n, V, pairs->curvature, a_products, PACKED(K), own.curvature);
        two_down_columns(n_edges, V, pairs->edge_slope, features, K, work->linked);
    } else {
        sum_down_columns(n, V, pairs->slope, a, K, own.slope);
        sum_down_columns(n, V, pairs->curvature, a_products, PACKED(K), own.curvature);
        sum_down_columns(n_edges, V, pairs->edge_slope, features, L, work->linked);
    }
}

/* sums += weight * left right'. */
INLINE void add_products(const int K, const int L, double weight, const double *restrict left,
                         const vec *restrict right, vec *restrict sums)
{
    for (int k = 0; k < K; k++)
        for (int l = 0; l < L; l++) sums[k * L + l] += weight * left[k] * right[l];
}

/* sums += the sum over vectors of points of left right'. */
INLINE void add_products_at_points(const int K, const int L, int n_vectors, const vec *restrict left,
                                   const vec *restrict right, vec *restrict sums)
{
    for (int first = 0; first < n_vectors; first += TOGETHER)
        for (int k = 0; k < K; k++)
            for (int l = 0; l < L; l++)
                for (int v = first; v < first + TOGETHER; v++) sums[k * L + l] += left[v * K + k] * right[v * L + l];
}

/* Corrects the sums for the edges and the unobserved pairs of one side of one term. */
INLINE void add_side(const int K, const int L, const EdgeTermsTask *task, TermWork *term, Workspace *work, int side,
                     int64_t t, int64_t i, int lane)
{
    const int V = work->n_vectors;
    const int64_t row = t * task->q.n_nodes + i;
    const NodeFactors *factors = &term->term->node_factors;
    const double *mean_u = task->ends.own[side] + row * K;
    const double *partner_features = task->ends.partners[side] + t * task->ends.n_partners * L;
    const Features own = work->features[task->q.n_activities ? side : 0];
    Pairs *pairs = &term->pairs;
    pairs->non_edge_curvature = LANE(term->non_edges.pair_curvature[side], lane);
    for (int v = 0; v < V; v++) clear(work->linked + v * L, L);
    clear(work->linked_at_means, L);
    clear(work->excess, L);
    begin_walk(&pairs->partners, &term->term->graph, side, t, i, WITHOUT_SELF);
    while (next_strip(&pairs->partners, partner_features, L)) {
        if (factors->own[side]) scale_partners(&pairs->partners, factors, side, i, L);
        look_up_edges(pairs, &term->term->law, side);
        add_pairs(K, L, term, work, side, own, mean_u);
        write_events(pairs, &term->term->law, side);
        tally_strip(pairs, factors, side, row);
    }
    add_products_at_points(K, L, V, own.u, work->linked, term->edge_sums + side * K * L);
    if (side > 0) return;
    add_products(K, L, 1, mean_u, work->linked_at_means, term->edge_sums_at_means);
    add_products(K, L, -1, mean_u, work->excess, term->non_edges.exposure);
}

/* For partners with another number of roles. One copy serves all sizes, to keep the build short. */
ROUTINE void add_side_of_any_size(const EdgeTermsTask *task, TermWork *term, Workspace *work, int64_t t, int64_t i,
                                  int lane)
{
    add_side(task->q.n_roles, task->ends.n_partner_roles, task, term, work, 0, t, i, lane);
}

/* Adds the derivatives at one vector of points to the node's gradient and precision. */
INLINE void carry(const int K, const int is_curved, const EdgeTermsTask *task, Workspace *work, int v)
{
    const int A = task->q.n_activities;
    const vec *pi = work->point + v * (K + A);
    vec *both_slopes = work->features[0].slope + v * K;
    vec *both_curvatures = work->features[0].curvature + v * PACKED(K);
    for (int which = 0; which < MAX(A, 1); which++) {
        const Features own = work->features[which];
        vec *slope = own.slope + v * K, *curvature = own.curvature + v * PACKED(K);
        carry_to_logs(K, is_curved, own.u + v * K, slope, curvature);
        if (!A) break;
        carry_to_activity(K, is_curved, K - 1 + which, pi, slope, curvature, work->by_role, work->gradient,
                          work->precision);
        if (which == 0) continue;
        for (int k = 0; k < K; k++) both_slopes[k] += slope[k];
        for (int at = 0; is_curved && at < PACKED(K); at++) both_curvatures[at] += curvature[at];
    }
    carry_to_logits(K, is_curved, task->skew_discount, pi, both_slopes, both_curvatures, work->by_role,
                    work->gradient, work->precision);
}

INLINE void add_node(const int K, const int is_curved, const EdgeTermsTask *task, Workspace *work, int64_t t,
                     int64_t i, int lane)
{
    const int64_t row = t * task->q.n_nodes + i;
    for (int which = 0; which < MAX(task->q.n_activities, 1); which++)
        begin_features(K, is_curved, task, work, which, row, lane);
    for (TermWork *term = work->terms; is_curved && term < work->terms + work->n_terms; term++)
        for (int side = 0; side < term->term->graph.n_sides; side++) {
            if (!has_partners(&term->term->graph, side, row)) continue;
            if (task->ends.n_partner_roles == K)
                add_side(K, K, task, term, work, side, t, i, lane);
            else
                add_side_of_any_size(task, term, work, t, i, lane);
        }
    for (int v = 0; v < work->n_vectors; v++) carry(K, is_curved, task, work, v);
}

INLINE int has_any_partners(const Workspace *work, int64_t row)
{
    for (const TermWork *term = work->terms; term < work->terms + work->n_terms; term++) {
        const Graph *graph = &term->term->graph;
        if (has_partners(graph, 0, row) || has_partners(graph, graph->n_sides - 1, row)) return 1;
    }
    return 0;
}

/* A term has either everyone who is there at a snapshot, or no one. */
INLINE int is_observed_in(const EdgeTerm *term, Block block)
{
    const uint8_t *present = term->graph.present + block.snapshot * term->graph.n_nodes;
    for (int64_t position = block.begin; position < block.end; position++)
        if (present[node_at(block, position)]) return 1;
    return 0;
}

ROUTINE Workspace new_workspace(const EdgeTermsTask *task, Block block, Scratch *scratch)
{
    const int K = task->q.n_roles, L = task->ends.n_partner_roles, A = task->q.n_activities, d = K - 1 + A;
    const int V = task->q.n_points / LANES;
    Workspace work = {
        .terms = TAKE(scratch, TermWork, task->n_terms),
        .n_vectors = V,
        .non_edges = new_non_edges(scratch, K, L),
        .a = take_doubles(scratch, K * STRIP),
        .a_products = take_doubles(scratch, PACKED(K) * STRIP),
        .point = take(scratch, V * (K + A)),
        .gradient = take(scratch, d),
        .precision = take(scratch, PACKED(d)),
        .by_role = take(scratch, K),
        .linked = take(scratch, V * L),
        .linked_at_means = take(scratch, L),
        .excess = take(scratch, L),
    };
    for (int which = 0; which < MAX(A, 1); which++)
        work.features[which] = (Features){take(scratch, V * K), take(scratch, V * K), take(scratch, V * PACKED(K))};
    for (const EdgeTerm *term = task->terms; work.terms && term < task->terms + task->n_terms; term++) {
        if (!is_observed_in(term, block)) continue;
        work.non_edges_bend = term->partner_share[block.snapshot] != 0;
        work.terms[work.n_terms++] = (TermWork){
            .term = term,
            .non_edges = new_term_non_edges(scratch, &term->law, block.snapshot, K, L),
            .pairs = new_pairs(scratch, &term->law, block.snapshot, L, V),
            .compatibility = by_side(scratch, term->compatibility + block.snapshot * K * L, K, L),
            .edge_sums = take(scratch, 2 * K * L),
            .edge_sums_at_means = take(scratch, K * L),
        };
    }
    return work;
}

/* Adds `weight` times the total of each vector to `out`, and clears the vectors. */
ROUTINE void flush(vec *restrict vectors, int n, double weight, double *restrict out)
{
    int k = 0;
    for (; k + LANES <= n; k += LANES) {
        store(out + k, load(out + k) + weight * totals(vectors + k));
        clear(vectors + k, LANES);
    }
    for (; k < n; k++) {
        out[k] += weight * total(vectors[k]);
        vectors[k] = splat(0);
    }
}

/* The nodes of one vector, whose non-edges have been found. */
INLINE int add_nodes_for(const int K, const EdgeTermsTask *task, Workspace *work, int64_t t, const Lanes *nodes)
{
    const Graph *graph = &work->terms->term->graph;
    const int A = task->q.n_activities, d = K - 1 + A;
    const double point_weight = 1. / task->q.n_points;
    for (int lane = 0; lane < nodes->n; lane++) {
        const int64_t i = nodes->row[lane], row = t * graph->n_nodes + i;
        if (!graph->present[row]) continue;
        for (int v = 0; v < work->n_vectors; v++) place_points(K, &task->q, t, i, v, work->point + v * (K + A));
        if (work->non_edges_bend || has_any_partners(work, row))
            add_node(K, 1, task, work, t, i, lane);
        else
            add_node(K, 0, task, work, t, i, lane);
        flush(work->gradient, d, point_weight, task->gradient + row * d);
        flush(work->precision, PACKED(d), task->precision_weight * point_weight, task->precision + row * PACKED(d));
    }
    return 0;
}

ROUTINE int add_nodes(const EdgeTermsTask *task, Workspace *work, int64_t t, const Lanes *nodes)
{
#define CALL(k) add_nodes_for(k, task, work, t, nodes)
    SPECIALISE(CALL, task->q.n_roles)
#undef CALL
}

ROUTINE void flush_term(const EdgeTermsTask *task, TermWork *term, double *sums)
{
    const int size = task->q.n_roles * task->ends.n_partner_roles, n_points = task->q.n_points;
    const EdgeSums out = sums_of_term(sums, term->term - task->terms, size);
    flush(term->edge_sums, 2 * size, 1. / n_points, out.by_side);
    flush(term->edge_sums_at_means, size, 1, out.at_means);
    flush(term->non_edges.exposure, size, 1, out.exposure);
    *out.log_likelihood = expected_log_likelihood(&term->pairs, n_points) + 0.5 * value_of(term->non_edges.selves.at_means);
}

ROUTINE int edge_terms(const void *arguments, Block block, double *sums)
{
    const EdgeTermsTask *task = arguments;
    const int size = task->q.n_roles * task->ends.n_partner_roles;
    const int64_t t = block.snapshot;
    Scratch scratch = {0};
    Workspace work = new_workspace(task, block, &scratch);
    if (scratch.failed || !work.n_terms) return release(&scratch);
    const Graph *graph = &work.terms->term->graph;
    const uint8_t *present = graph->present + t * graph->n_nodes;

    for (int64_t position = block.begin; position < block.end; position += LANES) {
        const Lanes nodes = lanes_at(block, position);
        vec counted = splat(0);
        for (int lane = 0; lane < LANES; lane++) LANE(counted, lane) = lane < nodes.n && present[nodes.row[lane]];
        for (TermWork *term = work.terms; term < work.terms + work.n_terms; term++)
            for (int side = 0; side < graph->n_sides; side++)
                find_non_edges(task, term->term, term == work.terms, &term->non_edges, &work.non_edges, side,
                               term->compatibility + side * size, t, &nodes, &counted);
        add_nodes(task, &work, t, &nodes);
    }
    for (TermWork *term = work.terms; term < work.terms + work.n_terms; term++) flush_term(task, term, sums);
    return release(&scratch);
}

#endif

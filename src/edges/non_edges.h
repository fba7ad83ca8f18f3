/* What a node's pairs would say of its features u if none were an edge: a quadratic about
 * its mean. That needs no quadrature, so it is found for a vector of nodes at once. */
#ifndef DMMSB_NON_EDGES_H
#define DMMSB_NON_EDGES_H

#include "edges/laws.h"
#include "edges/node_factors.h"
#include "edges/tasks.h"
#include "simd/matrices.h"

/* Of all terms together, a node to a lane. Without activities the two sides have the same u, so
 * their slopes and curvatures are added up, in the place of the first. */
typedef struct {
    vec *slope, *curvature; /* (2, K), (2, packed) */
    vec *mean_u, *own_a;    /* (K): scratch */
    vec *own_v, *swept;     /* (L): scratch */
} NonEdges;

/* What each term keeps of its own. */
typedef struct {
    vec *pair_curvature; /* (2): the -f'' of each pair */
    vec *exposure;       /* (K, L): of the block, for the update of B */
    Pairs selves;        /* each node with itself, which the caller's sums include */
} TermNonEdges;

INLINE NonEdges new_non_edges(Scratch *scratch, int K, int L)
{
    return (NonEdges){
        .slope = take(scratch, 2 * K),
        .curvature = take(scratch, 2 * PACKED(K)),
        .mean_u = take(scratch, K),
        .own_a = take(scratch, K),
        .own_v = take(scratch, L),
        .swept = take(scratch, L),
    };
}

INLINE TermNonEdges new_term_non_edges(Scratch *scratch, const EdgeLaw *law, int64_t t, int K, int L)
{
    TermNonEdges out = {take(scratch, 2), take(scratch, K * L), new_pairs(scratch, law, t, 0, 0)};
    out.selves.partners.n = LANES;
    return out;
}

/* Multiplies n vectors by each node's factor. */
INLINE void scale_lanes(const double *factors, const Lanes *nodes, int n, vec *vectors)
{
    vec own;
    read_lanes(factors, nodes, 1, &own);
    for (int k = 0; k < n; k++) vectors[k] *= own;
}

/* Takes each node's pair with itself out of `swept`, and leaves its a = B v in `own_a`. */
INLINE void take_out_selves(const EdgeTermsTask *task, const EdgeTerm *term, Pairs *selves, NonEdges *out, int side,
                            const double *B, int64_t t, const Lanes *nodes)
{
    const int K = task->q.n_roles;
    read_lanes(task->ends.partners[side] + t * task->q.n_nodes * K, nodes, K, out->own_v);
    if (term->node_factors.own[side]) {
        scale_lanes(term->node_factors.own[side], nodes, K, out->own_v);
        scale_lanes(term->node_factors.partners[side], nodes, K, out->own_v);
    }
    apply(B, out->own_v, K, out->own_a);
    store(selves->value_at_means, dot(out->mean_u, out->own_a, K));
    LAWS[term->law.position](selves);
    for (int k = 0; k < K; k++) out->swept[k] -= load(selves->excess_exposure) * out->own_v[k];
}

/* For one side of one term, whose view of the compatibility is B. `counted` is one for a node that
 * is there. The first term begins the sums, and the others add to them. */
ROUTINE void find_non_edges(const EdgeTermsTask *task, const EdgeTerm *term, int is_first_term, TermNonEdges *own,
                            NonEdges *out, int side, const double *B, int64_t t, const Lanes *nodes, const vec *counted)
{
    const int K = task->q.n_roles, L = task->ends.n_partner_roles;
    const int place = task->q.n_activities ? side : 0, is_added = place != side || !is_first_term;
    const int64_t first_row = t * task->q.n_nodes;
    vec *mean_u = out->mean_u, *a = out->own_a, *swept = out->swept, *restrict slope = out->slope + place * K;

    read_lanes(task->ends.own[side] + first_row * K, nodes, K, mean_u);
    for (int k = 0; k < K; k++) mean_u[k] *= *counted;
    if (term->swept_by_node) read_lanes(term->swept[side] + first_row * L, nodes, L, swept);
    vec mean_weight = splat(0); /* of a partner: 1 / (1 - p) */
    for (int l = 0; l < L; l++) {
        if (!term->swept_by_node) swept[l] = splat(term->swept[side][t * L + l]);
        mean_weight += term->partner_share[t] * swept[l];
    }
    if (term->node_factors.own[side]) scale_lanes(term->node_factors.own[side], nodes, L, swept);
    if (task->ends.has_selves) take_out_selves(task, term, &own->selves, out, side, B, t, nodes);
    vec expected = splat(0);
    for (int k = 0; k < K; k++) {
        const vec own_slope = dot_shared(B + k * L, swept, L);
        slope[k] = (is_added ? slope[k] : splat(0)) - own_slope;
        expected += mean_u[k] * own_slope;
    }
    for (int lane = 0; lane < nodes->n; lane++)
        add_expected(&term->node_factors, side, first_row + nodes->row[lane], LANE(expected, lane));
    for (int k = 0; side == 0 && k < K; k++) /* the other side holds the same pairs */
        for (int l = 0; l < L; l++) own->exposure[k * L + l] += mean_u[k] * swept[l];

    const vec pair_curvature = own->pair_curvature[side] = mean_weight * mean_weight;
    if (term->partner_share[t] == 0) return;
    const double *products = term->partner_products[side] + t * K * K;
    vec *restrict curvature = out->curvature + place * PACKED(K);
    for (int k = 0; k < K; k++)
        for (int l = 0; l <= k; l++, curvature++)
            *curvature = (is_added ? *curvature : splat(0)) + pair_curvature * (products[k * K + l] - a[k] * a[l]);
}

#endif

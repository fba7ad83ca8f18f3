/* What a node's pairs would say of its features u if none were an edge: a quadratic about
 * its mean. That needs no quadrature, so it is found for a vector of nodes at once. */
#ifndef DMMSB_NON_EDGES_H
#define DMMSB_NON_EDGES_H

#include "edges/laws.h"
#include "edges/tasks.h"
#include "simd/matrices.h"

/* A node to a lane. Without activities the two sides have the same u, so their slopes and
 * curvatures are added up, in the place of the first. */
typedef struct {
    vec *slope, *curvature; /* (2, K), (2, packed) */
    vec *pair_curvature;    /* (2): the -f'' of each pair */
    vec *exposure;          /* (K, K): of the block, for the update of B */
    Pairs selves;           /* each node with itself, which the caller's sums include */
    vec *mean_u, *own_v, *own_a, *swept; /* (K): scratch */
} NonEdges;

INLINE NonEdges new_non_edges(Scratch *scratch, const EdgeLaw *law, int K)
{
    NonEdges out = {
        .slope = take(scratch, 2 * K),
        .curvature = take(scratch, 2 * PACKED(K)),
        .pair_curvature = take(scratch, 2),
        .exposure = take(scratch, K * K),
        .selves = new_pairs(scratch, law, 0, 0),
        .mean_u = take(scratch, K),
        .own_v = take(scratch, K),
        .own_a = take(scratch, K),
        .swept = take(scratch, K),
    };
    out.selves.partners.n = LANES;
    return out;
}

/* For one side, whose view of the compatibility is B. `counted` is one for a node that is there. */
ROUTINE void find_non_edges(const EdgeTermsTask *task, NonEdges *out, int side, const double *B, int64_t t,
                            const Lanes *nodes, const vec *counted)
{
    const int K = task->q.n_roles, n_sides = task->graph.n_sides;
    const int place = task->q.n_activities ? side : 0, is_added = place != side;
    const int64_t first = t * task->graph.n_nodes * K;
    vec *restrict mean_u = out->mean_u, *restrict v = out->own_v, *restrict a = out->own_a;
    vec *restrict swept = out->swept, *restrict slope = out->slope + place * K;

    read_lanes(task->features[side] + first, nodes, K, mean_u);
    read_lanes(task->features[n_sides - 1 - side] + first, nodes, K, v);
    if (task->swept_by_node) read_lanes(task->swept[side] + first, nodes, K, swept);
    vec mean_weight = splat(0); /* of a partner: 1 / (1 - p) */
    for (int k = 0; k < K; k++) {
        if (!task->swept_by_node) swept[k] = splat(task->swept[side][t * K + k]);
        mean_u[k] *= *counted;
        mean_weight += task->partner_share[t] * swept[k];
    }
    apply(B, v, K, a);
    store(out->selves.value_at_means, dot(mean_u, a, K));
    LAWS[task->law.position](&out->selves);
    for (int k = 0; k < K; k++) swept[k] -= load(out->selves.excess_exposure) * v[k];
    for (int k = 0; k < K; k++) slope[k] = (is_added ? slope[k] : splat(0)) - dot_shared(B + k * K, swept, K);
    for (int k = 0; side == 0 && k < K; k++) /* the other side holds the same pairs */
        for (int l = 0; l < K; l++) out->exposure[k * K + l] += mean_u[k] * swept[l];

    const vec pair_curvature = out->pair_curvature[side] = mean_weight * mean_weight;
    if (task->partner_share[t] == 0) return;
    const double *products = task->partner_products + (t * n_sides + side) * K * K;
    vec *restrict curvature = out->curvature + place * PACKED(K);
    for (int k = 0; k < K; k++)
        for (int l = 0; l <= k; l++, curvature++)
            *curvature = (is_added ? *curvature : splat(0)) + pair_curvature * (products[k * K + l] - a[k] * a[l]);
}

#endif

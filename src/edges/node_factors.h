/* A factor on a pair's value for each of its ends. The kernels put both on the partner's features,
 * so that all else goes as it does without them. */
#ifndef DMMSB_NODE_FACTORS_H
#define DMMSB_NODE_FACTORS_H

#include "edges/law.h"

INLINE double own_factor(const NodeFactors *factors, int side, int64_t i)
{
    return factors->own[side] ? factors->own[side][i] : 1;
}

INLINE double both_factors(const NodeFactors *factors, int side, int64_t i, int64_t j)
{
    return factors->own[side] ? factors->own[side][i] * factors->partners[side][j] : 1;
}

/* Multiplies the L features of each partner that the walk has just gathered for node i. */
ROUTINE void scale_partners(Partners *partners, const NodeFactors *factors, int side, int64_t i, int L)
{
    for (int e = 0; e < partners->n; e += LANES) {
        vec both;
        for (int lane = 0; lane < LANES; lane++) LANE(both, lane) = both_factors(factors, side, i, partners->node[e + lane]);
        for (double *at = partners->features + e; at < partners->features + L * STRIP; at += STRIP) store(at, both * load(at));
    }
}

INLINE void add_expected(const NodeFactors *factors, int side, int64_t row, double value)
{
    if (factors->expected[side]) factors->expected[side][row] += value;
}

/* Once the law has seen a strip: adds its edges' events, and takes out its unobserved pairs. */
INLINE void tally_strip(const Pairs *pairs, const NodeFactors *factors, int side, int64_t row)
{
    if (!factors->events[side]) return;
    vec events = splat(0), excess = splat(0);
    for (int e = 0; e < pairs->partners.n; e += LANES) {
        const vec value = load(pairs->value_at_means + e);
        events += value * load(pairs->edge_slope_at_means + e);
        excess += value * load(pairs->excess_exposure + e);
    }
    factors->events[side][row] += total(events);
    factors->expected[side][row] -= total(excess);
}

#endif

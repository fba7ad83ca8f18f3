/* What an edge law is given, and what it fills in.
 *
 * A pair has the value r = u' B v, from the features of its two ends. The node in
 * hand has its u at each of its quadrature points, and each partner is at its mean,
 * so that r = u . a with a = B v.
 *
 * Every pair has already been counted as a non-edge. A law sees the pairs for which
 * that is wrong: the edges, the unobserved pairs, and the node with itself. It takes
 * them out, and puts the edges back in. With f the log-likelihood of a pair, that is
 * a change of f, of f' and of -f'' for each of them.
 *
 * An edge's own term takes `carried` + `scale` r in the place of r. Those come from the pair's
 * past and its covariates, and are zero and one where it has neither. Where the past bends r, they
 * are its tangent at the means.
 *
 * With reciprocity an edge has two such terms, each counted half: without its reverse tie, and given
 * that. The second is exact at the means. At the points the first stands for both, with the `weight`
 * that gives their slope.
 *
 * The law NAME is the functions NAME_law and NAME_edge in laws/NAME.h. The build lists that folder. */
#ifndef DMMSB_LAW_H
#define DMMSB_LAW_H

#include "edges/partners.h"
#include "edges/tasks.h"
#include "simd/elementary.h"
#include "ties/urn.h"

/* log(product) + sum. Multiplying saves a logarithm for each pair. */
typedef struct {
    Product product;
    vec sum;
} LogSum;

INLINE LogSum empty_log_sum(void) { return (LogSum){empty_product(), splat(0)}; }
INLINE double value_of(LogSum logs) { return log_of(logs.product) + total(logs.sum); }

#define LEAST_RATE 1e-100

/* What an edge adds beyond a non-edge, g, is log(factor) + addend. */
typedef struct {
    vec factor, addend, slope, curvature; /* the last two are g' and -g'' */
} OwnTerm;

/* Under a law of rates, g is zero where the count is. */
typedef OwnTerm EdgeFunction(vec value, vec count, Dispersion dispersion);

/* Up to STRIP pairs of one node. A strip is [pair]. A tile is [v * STRIP + pair],
 * where v counts the vectors of points. */
typedef struct {
    /* IN */
    Partners partners;
    int n_vectors;
    Dispersion dispersion;
    double *carried, *scale;   /* strips; they mean nothing for a pair that is no edge */
    Urn urn;                   /* if `has_urn` */
    double over_fresh, *factor, *remembered; /* strips: from covariates; and N_REMEMBERED of them */
    int has_urn, has_reverse;
    double *second_value, *second_slope, *weight; /* strips: the second term's r, and its scale */
    double non_edge_curvature; /* the -f'' with which every pair was counted */
    double *value_at_means;    /* strip: r with both ends at their means */
    vec *value;                /* tile: r at each point */
    /* OUT, for the node's gradient and precision */
    vec *slope;     /* tile: the change of f' */
    vec *curvature; /* tile: the change of -f'' */
    /* OUT, for the update of B */
    vec *edge_slope;             /* tile, edges only: f' of the edge's own term */
    double *edge_slope_at_means; /* strip: the same at the means; zero for other pairs */
    double *excess_exposure;     /* strip: what was counted as exposure to B, and is not */
    /* IN and OUT, for the expected log-likelihood */
    LogSum at_points; /* what the pairs add at the points */
    LogSum at_means;  /* minus what edges add at the means, and minus what was counted in error */
} Pairs;

typedef void Law(Pairs *);

/* With room to gather `n_features` of each partner. */
INLINE Pairs new_pairs(Scratch *scratch, const EdgeLaw *law, int64_t t, int n_features, int n_vectors)
{
    Pairs pairs = {
        .partners = new_partners(scratch, n_features),
        .n_vectors = n_vectors,
        .dispersion = law->dispersions[t],
        .carried = take_doubles(scratch, STRIP),
        .scale = take_doubles(scratch, STRIP),
        .weight = take_doubles(scratch, STRIP),
        .value_at_means = take_doubles(scratch, STRIP),
        .value = take(scratch, n_vectors * STRIP),
        .slope = take(scratch, n_vectors * STRIP),
        .curvature = take(scratch, n_vectors * STRIP),
        .edge_slope = take(scratch, n_vectors * STRIP),
        .edge_slope_at_means = take_doubles(scratch, STRIP),
        .excess_exposure = take_doubles(scratch, STRIP),
        .at_points = empty_log_sum(),
        .at_means = empty_log_sum(),
    };
    pairs.factor = pairs.scale;
    if (law->remembered[0] && n_vectors) {
        pairs.has_urn = 1;
        pairs.urn = urn_at(&law->urn, t);
        pairs.over_fresh = 1 / law->fresh[t];
        pairs.has_reverse = law->urn.reciprocity > 0;
        pairs.factor = take_doubles(scratch, STRIP);
        pairs.remembered = take_doubles(scratch, N_REMEMBERED * STRIP);
        pairs.second_value = take_doubles(scratch, STRIP);
        pairs.second_slope = take_doubles(scratch, STRIP);
    }
    for (int e = 0; !scratch->failed && e < STRIP; e++) pairs.scale[e] = pairs.factor[e] = pairs.weight[e] = 1;
    return pairs;
}

/* Of the edges in hand, from their covariates. */
ROUTINE void find_edge_factors(Pairs *pairs, const EdgeLaw *law, int side, int64_t first)
{
    const int n_edges = pairs->partners.n_edges;
    double logs[STRIP] = {0};
    for (int p = 0; p < law->n_covariates; p++) {
        const double *x = law->covariates[side] + p * pairs->partners.edges->size + first;
        for (int e = 0; e < n_edges; e++) logs[e] += law->coefficients[p] * x[e];
    }
    for (int e = 0; e < n_edges; e += LANES)
        store(pairs->factor + e, law->level * vexp(vmin(vmax(load(logs + e), splat(-40)), splat(40))));
}

/* Looks up the pasts and factors of the edges that the walk over the partners has just listed. */
INLINE void look_up_edges(Pairs *pairs, const EdgeLaw *law, int side)
{
    const int n_edges = pairs->partners.n_edges;
    const int64_t first = pairs->partners.next_edge - n_edges;
    for (int k = 0; pairs->has_urn && k < N_REMEMBERED; k++) {
        const float *restrict own = law->remembered[side] + k * pairs->partners.edges->size + first;
        for (int e = 0; e < n_edges; e++) pairs->remembered[k * STRIP + e] = own[e];
    }
    if (law->n_covariates) find_edge_factors(pairs, law, side, first);
}

/* Once their values at the means are known. */
ROUTINE void condition_on_pasts(Pairs *pairs)
{
    for (int e = 0; e < pairs->partners.n_edges; e += LANES) {
        const double *own = pairs->remembered + e;
        const vec reverse = load(own + REVERSE * STRIP), mean = load(pairs->value_at_means + e);
        const vec factor = pairs->over_fresh * load(pairs->factor + e);
        const Past past = {load(own + LINKS * STRIP), load(own + CHANCES * STRIP), load(own + FADING * STRIP),
                           vmax(reverse, splat(0)), if_less(reverse, splat(0), splat(0), splat(pairs->urn.reciprocity))};
        Tangent alone, with_reverse;
        find_tangents(&pairs->urn, past, factor * mean, &alone, &with_reverse);
        const vec scale = vmax(factor * alone.slope, splat(1e-100));
        store(pairs->scale + e, scale);
        store(pairs->carried + e, vmax(alone.value - scale * mean, splat(0)));
        store(pairs->second_value + e, with_reverse.value);
        store(pairs->second_slope + e, factor * with_reverse.slope);
    }
}

/* Stores the weight of a vector of edges from the slopes of their two terms, and returns it. */
INLINE vec weigh_terms(Pairs *pairs, int e, vec first_slope, vec second_slope)
{
    const vec weight = 0.5 + 0.5 * second_slope / vmax(first_slope, splat(1e-200));
    store(pairs->weight + e, weight);
    return weight;
}

/* Once the law has seen those edges: how many events each stands for, if that is wanted. */
INLINE void write_events(const Pairs *pairs, const EdgeLaw *law, int side)
{
    if (side > 0 || !law->events) return;
    const int n_edges = pairs->partners.n_edges;
    double *restrict events = law->events + pairs->partners.next_edge - n_edges;
    for (int e = 0; e < n_edges; e++) events[e] = pairs->value_at_means[e] * pairs->edge_slope_at_means[e];
}

/* Of all the pairs so far. A pair's expectation over both ends is taken as the sum of those
 * over each end, less its value at the means. Each end sees that value, so each takes half. */
INLINE double expected_log_likelihood(const Pairs *pairs, int n_points)
{
    return 1. / n_points * value_of(pairs->at_points) + 0.5 * value_of(pairs->at_means);
}

#endif

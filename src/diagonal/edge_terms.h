/* The gradient and precision of each node's expected log-likelihood, for any law (see
 * edges/law.h), under a Gaussian with a diagonal covariance.
 *
 * At a point with memberships pi, a pair has r = c (pi . a). Here a is the partner's row of
 * the PartnerTable, and the unit c is the partner's scale times the node's activity. The law
 * works on r in double precision; its derivatives are then taken to x = pi . a, in floats. As
 * dx / d(logit k) = pi_k (a_k - x),
 *     gradient_k  = pi_k (G_k - pi . G),    G_k = sum of f' a_k,
 *     precision_k = pi_k^2 sum of -f'' (a_k - x)^2, and the softmax's own curvature,
 * while the log activity has the gradient pi . G and the precision sum of -f'' x^2.
 *
 * Several terms add up in G and in the sums of f'', and share the rest.
 *
 * sums: those of each term in turn; see EdgeSums in edges/edges.pyx. */
#include "diagonal/pair_sums.h"
#include "diagonal/points.h"
#include "edges/laws.h"
#include "edges/node_factors.h"
#include "simd/float_products.h"

#define MOST_CURVATURE 1e30 /* in x; only a huge count on an all but impossible pair has more */
enum { LINKED, LINKED_AT_MEANS, EXPOSED, N_PARTNER_SUMS = 4 }; /* add_product takes rows in fours */

/* One term's sums over the block. */
typedef struct {
    const DiagonalTerm *given;
    Pairs pairs;        /* the strip in hand */
    float *products[2]; /* (width, K) by side: `partner_products`, over B's largest entry squared */
    OuterSum edge_sums[2], edge_sums_at_means, exposure;
} DiagonalTermWork;

/* The scratch of one block. Arrays by role are padded with zeros to `width`, or for the
 * partners' roles to `partner_width`. */
typedef struct {
    int K, width, partner_width;
    DiagonalTermWork *terms;
    /* Of the strip of pairs in hand */
    const float *a[STRIP], *v[STRIP];
    double scale[STRIP];
    float *x, *edge_slope, *other_slope, *curvature; /* (STRIP, 8); the two slopes add up to f' */
    float *x_at_means, *partial;                     /* (STRIP), (STRIP, 8) */
    float *partner_weights;                          /* (N_PARTNER_SUMS, STRIP) */
    /* Of the node in hand, over both sides */
    Points points;
    float *logit_slopes, *logit_curvatures; /* (width, 8): G - pi . G, and the sum of -f'' (a - x)^2 */
    /* Of its side in hand */
    double mean_activity;
    float relative_activity[OCTET], activity_curvature[OCTET];
    float *mean_u;        /* (width), over the mean activity */
    float *slope_at_mean; /* (width): the non-edges' part of G, at the mean activity */
    float *slopes;        /* (width, 8): the rest of G */
    /* Of its term in hand */
    float *edge_slopes;     /* (width, 8): the edges' part of G */
    float *partner_sums;    /* (N_PARTNER_SUMS, partner_width): sums of a weight times v */
    float *octets, *totals; /* (width, 8), (2, width): scratch */
    const float **membership_rows;
} DiagonalWork;

/* Adds the non-edges' constant curvature, M = weight * products, about the node's mean u. */
INLINE void add_non_edge_curvature(DiagonalWork *work, DiagonalTermWork *term, int side, float weight)
{
    const int K = work->K;
    const float *restrict pi = work->points.memberships, *restrict products = term->products[side];
    float *restrict m_pi = work->octets, *restrict m_mean = work->totals; /* M pi, and M times the mean u */
    float squared_gaps[OCTET];
    clear_floats(m_pi, work->width * OCTET);
    add_product(K, (Strided){products, K, 1}, work->membership_rows, K, OCTET, m_pi);
    for (int k = 0; k < K; k++) {
        float terms[OCTET];
        for (int p = 0; p < OCTET; p++) terms[p] = work->relative_activity[p] * (m_pi[k * OCTET + p] *= weight);
        m_mean[k] = octet_total(terms) / OCTET;
    }
    for (int p = 0; p < OCTET; p += FLANES) {
        const fvec activity = fload(work->relative_activity + p);
        fvec pi_m_pi = fsplat(0), gaps = fsplat(0);
        for (int k = 0; k < K; k++) pi_m_pi += fload(pi + k * OCTET + p) * fload(m_pi + k * OCTET + p);
        for (int k = 0; k < K; k++) {
            const int at = k * OCTET + p;
            const fvec slope_lost = activity * fload(m_pi + at) - m_mean[k];
            gaps += slope_lost * (activity * fload(pi + at) - work->mean_u[k]);
            fadd_to(work->slopes + at, -activity * slope_lost);
            fadd_to(work->logit_curvatures + at,
                    activity * activity * (weight * products[k * K + k] - 2 * fload(m_pi + at) + pi_m_pi));
        }
        fadd_to(work->activity_curvature + p, activity * activity * pi_m_pi);
        fstore(squared_gaps + p, gaps);
    }
    LANE(term->pairs.at_points.sum, 0) -= 0.5 * octet_total(squared_gaps);
}

/* Non-edges without curvature each add -r, so a node's pair with itself is soon taken out. That
 * leaves a side without edges, as most are in a sparse network, no pairs to walk. Returns that r. */
INLINE double take_out_own_rate(DiagonalWork *work, Pairs *pairs, PartnerTable table, int64_t row, double factor)
{
    const float *restrict a = table.rows + row * 2 * work->width, *restrict v = a + work->width;
    const float unit = (float)(factor * work->mean_activity * table.scale[row]);
    float *restrict exposed = work->partner_sums + EXPOSED * work->width, rates[FLANES], rate = 0;
    fvec by_lane = fsplat(0);
    for (int k = 0; k < work->width; k += FLANES) {
        by_lane += fload(work->mean_u + k) * fload(a + k);
        fadd_to(exposed + k, -unit * fload(v + k));
        fadd_to(work->slope_at_mean + k, unit * fload(a + k));
    }
    fstore(rates, by_lane);
    for (int lane = 0; lane < FLANES; lane++) rate += rates[lane];
    LANE(pairs->at_means.sum, 0) += unit * rate;
    return unit * rate;
}

INLINE void begin_side(const DiagonalEdgesTask *task, DiagonalWork *work, int side, int64_t row)
{
    const double *restrict mean_u = task->ends.own[side] + row * work->K;
    work->mean_activity = sum_of(mean_u, work->K);
    const double over_activity = 1 / work->mean_activity;
    for (int p = 0; p < OCTET; p++) {
        work->relative_activity[p] = (float)(work->points.activity[side][p] * over_activity);
        work->activity_curvature[p] = 0;
    }
    for (int k = 0; k < work->K; k++) work->mean_u[k] = (float)(mean_u[k] * over_activity);
    clear_floats(work->slope_at_mean, work->width);
    clear_floats(work->slopes, work->width * OCTET);
}

/* Adds all of a term's pairs as non-edges. */
INLINE void add_as_non_edges(const DiagonalEdgesTask *task, DiagonalWork *work, DiagonalTermWork *term, int side,
                             int64_t t, int64_t i)
{
    const DiagonalTerm *given = term->given;
    const NodeFactors *factors = &given->term.node_factors;
    const int64_t row = t * task->q.n_nodes + i;
    const int K = work->K, L = task->ends.n_partner_roles, partner_width = work->partner_width;
    const int64_t swept_row = given->term.swept_by_node ? row : t;
    const double *restrict swept = given->term.swept[side] + swept_row * L;
    const double *restrict swept_slope = given->swept_slope[side] + swept_row * K;
    const double activity = own_factor(factors, side, i) * work->mean_activity, unit = activity * given->largest[t];

    clear_floats(work->partner_sums, N_PARTNER_SUMS * partner_width);
    for (int l = 0; l < L; l++) work->partner_sums[EXPOSED * partner_width + l] = (float)(unit * swept[l]);
    for (int k = 0; k < K; k++) work->slope_at_mean[k] -= (float)(activity * swept_slope[k]);
    term->pairs.non_edge_curvature = 0;
    if (given->term.partner_share[t] == 0) {
        double expected = 0;
        for (int k = 0; factors->expected[side] && k < K; k++) expected += activity * work->mean_u[k] * swept_slope[k];
        if (task->ends.has_selves)
            expected -= take_out_own_rate(work, &term->pairs, given->partners[side], row, both_factors(factors, side, i, i));
        add_expected(factors, side, row, expected);
        return;
    }
    const double mean_weight = given->term.partner_share[t] * sum_of(swept, L); /* of a partner: 1 / (1 - p) */
    term->pairs.non_edge_curvature = mean_weight * mean_weight;
    add_non_edge_curvature(work, term, side, (float)(term->pairs.non_edge_curvature * unit * unit));
}

/* Finds the rows of the partners that the walk has just listed. Spare places have no scale. */
INLINE void find_rows(DiagonalWork *work, const Partners *partners, PartnerTable table, int64_t first_row)
{
    const int row_size = work->width + work->partner_width;
    for (int e = 0; e < ROUND_UP(partners->n, OCTET); e++) {
        const int64_t row = first_row + partners->node[e < partners->n ? e : 0];
        work->a[e] = table.rows + row * row_size;
        work->v[e] = work->a[e] + work->width;
        work->scale[e] = e < partners->n ? table.scale[row] : 0;
    }
}

INLINE void prefetch_row(const DiagonalWork *work, PartnerTable table, int64_t row)
{
    PREFETCH(table.scale + row);
    const int row_size = work->width + work->partner_width;
    for (int k = 0; k < row_size; k += 16) PREFETCH(table.rows + row * row_size + k);
}

/* Gives the law each pair's r, and takes its derivatives to x. Returns how many of the first
 * pairs have no slope but their `edge_slope`. */
INLINE int apply_law(Law *law, DiagonalWork *work, Pairs *pairs, int side, PartnerTable table, int64_t first_row)
{
    const int n = pairs->partners.n, n_edges = pairs->partners.n_edges;
    const double *activity = work->points.activity[side];
    for (int e = 0; e < n; e += LANES)
        store(pairs->value_at_means + e, work->mean_activity * load(work->scale + e) * load_floats(work->x_at_means + e));
    for (int e = 0; e < n; e++) {
        if (e < n_edges) prefetch_row(work, table, first_row + upcoming_partner(&pairs->partners, e));
        for (int v = 0; v < OCTET / LANES; v++)
            pairs->value[v * STRIP + e] =
                work->scale[e] * load(activity + v * LANES) * load_floats(work->x + e * OCTET + v * LANES);
    }
    if (pairs->has_urn) condition_on_pasts(pairs);
    law(pairs);
    vec other_on_edges = splat(0);
    for (int e = 0; e < n; e++)
        for (int v = 0; v < OCTET / LANES; v++) {
            const int from = v * STRIP + e, to = e * OCTET + v * LANES;
            const vec unit = work->scale[e] * load(activity + v * LANES);
            const vec edge_slope = e < n_edges ? pairs->edge_slope[from] : splat(0);
            const vec other_slope = pairs->slope[from] - edge_slope;
            if (e < n_edges) other_on_edges += other_slope * other_slope;
            store_floats(work->edge_slope + to, unit * edge_slope);
            store_floats(work->other_slope + to, unit * other_slope);
            store_floats(work->curvature + to, vmin(unit * unit * pairs->curvature[from], splat(MOST_CURVATURE)));
        }
    return total(other_on_edges) == 0 ? n_edges : 0;
}

/* Adds the strip of pairs that the walk over the partners has just listed. */
INLINE void add_listed_pairs(const DiagonalEdgesTask *task, DiagonalWork *work, DiagonalTermWork *term, int side,
                             int64_t first_row, int64_t i)
{
    Pairs *pairs = &term->pairs;
    const NodeFactors *factors = &term->given->term.node_factors;
    const PartnerTable table = term->given->partners[side];
    const int K = work->K, n = pairs->partners.n;
    find_rows(work, &pairs->partners, table, first_row);
    for (int e = 0; factors->own[side] && e < n; e++) work->scale[e] *= both_factors(factors, side, i, pairs->partners.node[e]);
    values_at_mean(work->width, work->mean_u, work->a, ROUND_UP(n, LANES), work->partial, work->x_at_means);
    values_at_points(K, work->points.memberships, work->a, n, work->x);
    const int skipped = apply_law(LAWS[term->given->term.law.position], work, pairs, side, table, first_row);
    add_derivatives(K, work->a, n, work->x, work->edge_slope, work->curvature, work->edge_slopes, work->logit_curvatures);
    add_slopes(K, work->a + skipped, n - skipped, work->other_slope + skipped * OCTET, work->slopes);
    for (int p = 0; task->q.n_activities && p < OCTET; p += FLANES) {
        fvec sum = fsplat(0);
        for (int at = p; at < n * OCTET; at += OCTET)
            sum += fload(work->curvature + at) * fload(work->x + at) * fload(work->x + at);
        fadd_to(work->activity_curvature + p, sum);
    }

    float *restrict weights = work->partner_weights;
    octet_totals(work->edge_slope, n, weights + LINKED * STRIP);
    for (int e = 0; e < n; e += LANES) {
        const vec unit = work->mean_activity * load(work->scale + e);
        store_floats(weights + LINKED_AT_MEANS * STRIP + e, unit * load(pairs->edge_slope_at_means + e));
        store_floats(weights + EXPOSED * STRIP + e, -unit * load(pairs->excess_exposure + e));
    }
    add_product(N_PARTNER_SUMS, (Strided){weights, STRIP, 1}, work->v, n, work->partner_width, work->partner_sums);
}

/* The update of B needs the sum over points of pi times the sum of f' v, which is 8 K^2 a node.
 * One outer product stands for it: each pi_k is averaged with its G_k as the weight. That is
 * exact for the number of edges that the node has in each of its roles. The edges' part of G then
 * joins the rest, and is cleared for the next term. */
INLINE void add_edge_sums(DiagonalWork *work, DiagonalTermWork *term, int side)
{
    const int K = work->K, width = work->width;
    float *restrict averaged = work->totals, *restrict weights = work->totals + width;
    for (int at = 0; at < width * OCTET; at += FLANES) {
        fstore(work->octets + at, fload(work->points.memberships + at) * fload(work->edge_slopes + at));
        fadd_to(work->slopes + at, fload(work->edge_slopes + at));
    }
    octet_totals(work->octets, width, averaged);
    octet_totals(work->edge_slopes, width, weights);
    clear_floats(work->edge_slopes, width * OCTET);
    for (int k = 0; k < K; k++) averaged[k] /= weights[k] + 1e-37f;
    add_outer(&term->edge_sums[side], averaged, work->partner_sums + LINKED * work->partner_width);
    if (side == 0) /* the other side holds the same pairs */
        add_outer(&term->edge_sums_at_means, work->mean_u, work->partner_sums + LINKED_AT_MEANS * work->partner_width);
}

/* Adds the side's G to the logits' slopes, and writes the terms of its log activity. */
INLINE void end_side(const DiagonalEdgesTask *task, DiagonalWork *work, int side, int64_t row)
{
    const int K = work->K, d = K + task->q.n_activities;
    float gradient[OCTET], precision[OCTET];
    for (int p = 0; p < OCTET; p += FLANES) {
        fvec total_slope = fsplat(0);
        for (int k = 0, at = p; k < K; k++, at += OCTET) {
            fadd_to(work->slopes + at, work->slope_at_mean[k] * fload(work->relative_activity + p));
            total_slope += fload(work->points.memberships + at) * fload(work->slopes + at);
        }
        for (int at = p; at < K * OCTET; at += OCTET)
            fadd_to(work->logit_slopes + at, fload(work->slopes + at) - total_slope);
        fstore(gradient + p, total_slope);
        fstore(precision + p, fload(work->activity_curvature + p) + fvmax(-total_slope, fsplat(0)));
    }
    if (!task->q.n_activities) return;
    task->gradient[row * d + K + side] += octet_total(gradient) / OCTET;
    task->precision[row * d + K + side] += task->precision_weight * octet_total(precision) / OCTET;
}

/* Of the softmax's own curvature only the positive part is kept, and the skew discount is
 * taken from it, as in edges/chain_rule.h. */
INLINE void write_logits(const DiagonalEdgesTask *task, DiagonalWork *work, int64_t row)
{
    const int K = work->K, d = K + task->q.n_activities;
    const float discount = (float)task->skew_discount;
    for (int at = 0; at < K * OCTET; at += FLANES) {
        const fvec pi = fload(work->points.memberships + at), gradient = pi * fload(work->logit_slopes + at);
        const fvec of_pairs = fvmax(pi * fload(work->logit_curvatures + at) * pi, fsplat(1e-30f));
        const fvec own = fvmax((2 * pi - 1) * gradient, fsplat(0)), skew = own / (own + of_pairs);
        fstore(work->logit_slopes + at, gradient);
        fstore(work->logit_curvatures + at, of_pairs + own * (1 - discount * skew * skew));
    }
    float *restrict slopes = work->totals, *restrict curvatures = work->totals + work->width;
    double *restrict gradient = task->gradient + row * d, *restrict precision = task->precision + row * d;
    const double precision_weight = task->precision_weight / OCTET;
    octet_totals(work->logit_slopes, K, slopes);
    octet_totals(work->logit_curvatures, K, curvatures);
    for (int k = 0; k < K; k++) {
        gradient[k] += slopes[k] * (1. / OCTET);
        precision[k] += curvatures[k] * precision_weight;
    }
}

INLINE void add_term(const DiagonalEdgesTask *task, DiagonalWork *work, DiagonalTermWork *term, int side, int64_t t,
                     int64_t i)
{
    const EdgeTerm *given = &term->given->term;
    const int64_t row = t * task->q.n_nodes + i, *first_edges = given->graph.edges[side].start;
    const int lists_self = task->ends.has_selves && given->partner_share[t] != 0;
    add_as_non_edges(task, work, term, side, t, i);
    begin_walk(&term->pairs.partners, &given->graph, side, t, i, lists_self ? WITH_SELF : WITHOUT_SELF);
    while (list_partners(&term->pairs.partners)) {
        look_up_edges(&term->pairs, &given->law, side);
        add_listed_pairs(task, work, term, side, t * task->ends.n_partners, i);
        write_events(&term->pairs, &given->law, side);
        tally_strip(&term->pairs, &given->node_factors, side, row);
    }
    if (first_edges[row + 1] > first_edges[row]) add_edge_sums(work, term, side);
    if (side == 0) add_outer(&term->exposure, work->mean_u, work->partner_sums + EXPOSED * work->partner_width);
}

ROUTINE void add_diagonal_node(const DiagonalEdgesTask *task, DiagonalWork *work, int64_t t, int64_t i)
{
    const int64_t row = t * task->q.n_nodes + i;
    place_octet(&task->q, t, i, 0, &work->points);
    clear_floats(work->logit_slopes, work->width * OCTET);
    clear_floats(work->logit_curvatures, work->width * OCTET);
    for (int side = 0; side < task->terms->term.graph.n_sides; side++) {
        begin_side(task, work, side, row);
        for (DiagonalTermWork *term = work->terms; term < work->terms + task->n_terms; term++)
            if (term->given->term.graph.present[row]) add_term(task, work, term, side, t, i);
        end_side(task, work, side, row);
    }
    write_logits(task, work, row);
}

ROUTINE DiagonalTermWork new_diagonal_term_work(const DiagonalTerm *given, int K, int L, int64_t t, Scratch *scratch,
                                                EdgeSums sums)
{
    const double over_largest = 1 / given->largest[t];
    DiagonalTermWork term = {
        .given = given,
        .pairs = new_pairs(scratch, &given->term.law, t, 0, OCTET / LANES),
        .edge_sums_at_means = new_outer_sum(scratch, K, L, over_largest, sums.at_means),
        .exposure = new_outer_sum(scratch, K, L, over_largest, sums.exposure),
    };
    for (int side = 0; side < given->term.graph.n_sides; side++) {
        const double *products = given->term.partner_products[side] + t * K * K;
        term.edge_sums[side] = new_outer_sum(scratch, K, L, over_largest / OCTET, sums.by_side + side * K * L);
        if (given->term.partner_share[t] == 0) continue;
        term.products[side] = take_floats(scratch, ROUND_UP(K, OCTET) * K);
        for (int at = 0; !scratch->failed && at < K * K; at++)
            term.products[side][at] = (float)(products[at] * over_largest * over_largest);
    }
    return term;
}

ROUTINE DiagonalWork new_diagonal_work(const DiagonalEdgesTask *task, int64_t t, Scratch *scratch, double *sums)
{
    const int K = task->q.n_roles, width = ROUND_UP(K, OCTET);
    const int L = task->ends.n_partner_roles, partner_width = ROUND_UP(L, OCTET);
    DiagonalWork work = {
        .K = K,
        .width = width,
        .partner_width = partner_width,
        .terms = TAKE(scratch, DiagonalTermWork, task->n_terms),
        .x = take_floats(scratch, STRIP * OCTET),
        .edge_slope = take_floats(scratch, STRIP * OCTET),
        .other_slope = take_floats(scratch, STRIP * OCTET),
        .curvature = take_floats(scratch, STRIP * OCTET),
        .x_at_means = take_floats(scratch, STRIP),
        .partial = take_floats(scratch, STRIP * OCTET),
        .partner_weights = take_floats(scratch, N_PARTNER_SUMS * STRIP),
        .points = new_points(scratch, K),
        .logit_slopes = take_floats(scratch, width * OCTET),
        .logit_curvatures = take_floats(scratch, width * OCTET),
        .mean_u = take_floats(scratch, width),
        .slope_at_mean = take_floats(scratch, width),
        .slopes = take_floats(scratch, width * OCTET),
        .edge_slopes = take_floats(scratch, width * OCTET),
        .partner_sums = take_floats(scratch, N_PARTNER_SUMS * partner_width),
        .octets = take_floats(scratch, width * OCTET),
        .totals = take_floats(scratch, 2 * width),
    };
    work.membership_rows = list_rows(scratch, work.points.memberships, K, OCTET);
    for (int n = 0; work.terms && n < task->n_terms; n++)
        work.terms[n] = new_diagonal_term_work(task->terms + n, K, L, t, scratch, sums_of_term(sums, n, K * L));
    return work;
}

INLINE int is_in_any_term(const DiagonalEdgesTask *task, int64_t row)
{
    for (int n = 0; n < task->n_terms; n++)
        if (task->terms[n].term.graph.present[row]) return 1;
    return 0;
}

ROUTINE int diagonal_edge_terms(const void *arguments, Block block, double *sums)
{
    const DiagonalEdgesTask *task = arguments;
    const int size = task->q.n_roles * task->ends.n_partner_roles;
    const int64_t t = block.snapshot;
    Scratch scratch = {0};
    DiagonalWork work = new_diagonal_work(task, t, &scratch, sums);
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position);
        if (is_in_any_term(task, t * task->q.n_nodes + i)) add_diagonal_node(task, &work, t, i);
    }
    for (int n = 0; n < task->n_terms; n++) {
        DiagonalTermWork *term = work.terms + n;
        for (int side = 0; side < term->given->term.graph.n_sides; side++) flush_outer_sum(&term->edge_sums[side]);
        flush_outer_sum(&term->edge_sums_at_means);
        flush_outer_sum(&term->exposure);
        *sums_of_term(sums, n, size).log_likelihood = expected_log_likelihood(&term->pairs, OCTET);
    }
    return release(&scratch);
}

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
 * sums: see EdgeSums in edges/edges.pyx. */
#include "diagonal/pair_sums.h"
#include "diagonal/points.h"
#include "edges/laws.h"
#include "simd/float_products.h"

#define MOST_CURVATURE 1e30 /* in x; only a huge count on an all but impossible pair has more */
enum { LINKED, LINKED_AT_MEANS, EXPOSED, N_PARTNER_SUMS = 4 };

/* The scratch of one block. Arrays by role are padded with zeros to `width`, or for the
 * partners' roles to `partner_width`. */
typedef struct {
    int K, width, partner_width;
    /* Of the strip of pairs in hand */
    Pairs pairs;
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
    float *mean_u;                     /* (width), over the mean activity */
    float *edge_slopes, *other_slopes; /* (width, 8): the two parts of G */
    float *partner_sums;               /* (N_PARTNER_SUMS, partner_width): sums of a weight times v */
    float *octets, *totals;            /* (width, 8), (2, width): scratch */
    /* Of the block */
    float *products[2]; /* (width, K) by side: `partner_products`, over B's largest entry squared */
    const float **membership_rows;
    OuterSum edge_sums[2], edge_sums_at_means, exposure;
} DiagonalWork;

/* Adds the non-edges' constant curvature, M = weight * products, about the node's mean u. */
INLINE void add_non_edge_curvature(DiagonalWork *work, int side, float weight)
{
    const int K = work->K;
    const float *restrict pi = work->points.memberships, *restrict products = work->products[side];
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
            fadd_to(work->other_slopes + at, -activity * slope_lost);
            fadd_to(work->logit_curvatures + at,
                    activity * activity * (weight * products[k * K + k] - 2 * fload(m_pi + at) + pi_m_pi));
        }
        fstore(work->activity_curvature + p, activity * activity * pi_m_pi);
        fstore(squared_gaps + p, gaps);
    }
    LANE(work->pairs.at_points.sum, 0) -= 0.5 * octet_total(squared_gaps);
}

/* Non-edges without curvature each add -r, so a node's pair with itself is soon taken out. That
 * leaves a side without edges, as most are in a sparse network, no pairs to walk. */
INLINE void take_out_own_rate(DiagonalWork *work, PartnerTable table, int64_t row)
{
    const float *restrict a = table.rows + row * 2 * work->width, *restrict v = a + work->width;
    const float unit = (float)(work->mean_activity * table.scale[row]);
    float rate = 0;
    for (int k = 0; k < work->K; k++) {
        rate += work->mean_u[k] * a[k];
        work->partner_sums[EXPOSED * work->width + k] -= unit * v[k];
        for (int p = 0; p < OCTET; p += FLANES)
            fadd_to(work->other_slopes + k * OCTET + p, unit * a[k] * fload(work->relative_activity + p));
    }
    LANE(work->pairs.at_means.sum, 0) += unit * rate;
}

/* Starts a side's sums from all pairs as non-edges. */
INLINE void begin_side(const DiagonalEdgesTask *task, DiagonalWork *work, int side, int64_t t, int64_t i)
{
    const int K = work->K, L = task->ends.n_partner_roles, partner_width = work->partner_width;
    const int64_t row = t * task->term.graph.n_nodes + i, swept_row = task->term.swept_by_node ? row : t;
    const double *restrict mean_u = task->ends.own[side] + row * K;
    const double *restrict swept = task->term.swept[side] + swept_row * L;
    const double *restrict swept_slope = task->swept_slope[side] + swept_row * K;
    const double activity = work->mean_activity = sum_of(mean_u, K), over_activity = 1 / activity;
    const double unit = activity * task->largest[t];
    float *restrict slope_at_mean = work->totals;

    for (int p = 0; p < OCTET; p++) {
        work->relative_activity[p] = (float)(work->points.activity[side][p] * over_activity);
        work->activity_curvature[p] = 0;
    }
    clear_floats(work->partner_sums, N_PARTNER_SUMS * partner_width);
    for (int l = 0; l < L; l++) work->partner_sums[EXPOSED * partner_width + l] = (float)(unit * swept[l]);
    for (int k = 0; k < K; k++) {
        work->mean_u[k] = (float)(mean_u[k] * over_activity);
        slope_at_mean[k] = (float)(-activity * swept_slope[k]);
    }
    for (int k = 0; k < K; k++)
        for (int p = 0; p < OCTET; p += FLANES) {
            fstore(work->other_slopes + k * OCTET + p, slope_at_mean[k] * fload(work->relative_activity + p));
            fstore(work->edge_slopes + k * OCTET + p, fsplat(0));
        }
    work->pairs.non_edge_curvature = 0;
    if (task->term.partner_share[t] == 0) {
        if (task->ends.has_selves) take_out_own_rate(work, task->partners[side], row);
        return;
    }
    const double mean_weight = task->term.partner_share[t] * sum_of(swept, L); /* of a partner: 1 / (1 - p) */
    work->pairs.non_edge_curvature = mean_weight * mean_weight;
    add_non_edge_curvature(work, side, (float)(work->pairs.non_edge_curvature * unit * unit));
}

/* Finds the rows of the partners that the walk has just listed. Spare places have no scale. */
INLINE void find_rows(DiagonalWork *work, PartnerTable table, int64_t first_row)
{
    const Partners *partners = &work->pairs.partners;
    const int row_size = work->width + work->partner_width;
    for (int e = 0; e < ROUND_UP(partners->n, OCTET); e++) {
        const int64_t row = first_row + partners->node[e < partners->n ? e : 0];
        work->a[e] = table.rows + row * row_size;
        work->v[e] = work->a[e] + work->width;
        work->scale[e] = e < partners->n ? table.scale[row] : 0;
    }
}

INLINE void prefetch_rows(const DiagonalWork *work, PartnerTable table, int64_t first_row, int e)
{
    const int64_t row = first_row + upcoming_partner(&work->pairs.partners, e);
    PREFETCH(table.scale + row);
    const int row_size = work->width + work->partner_width;
    for (int k = 0; k < row_size; k += 16) PREFETCH(table.rows + row * row_size + k);
}

/* Gives the law each pair's r, and takes its derivatives to x. Returns how many of the first
 * pairs have no slope but their `edge_slope`. */
INLINE int apply_law(Law *law, DiagonalWork *work, int side, PartnerTable table, int64_t first_row)
{
    Pairs *pairs = &work->pairs;
    const int n = pairs->partners.n, n_edges = pairs->partners.n_edges;
    const double *activity = work->points.activity[side];
    for (int e = 0; e < n; e += LANES)
        store(pairs->value_at_means + e, work->mean_activity * load(work->scale + e) * load_floats(work->x_at_means + e));
    for (int e = 0; e < n; e++) {
        if (e < n_edges) prefetch_rows(work, table, first_row, e);
        for (int v = 0; v < OCTET / LANES; v++)
            pairs->value[v * STRIP + e] =
                work->scale[e] * load(activity + v * LANES) * load_floats(work->x + e * OCTET + v * LANES);
    }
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
INLINE void add_listed_pairs(const DiagonalEdgesTask *task, DiagonalWork *work, int side, int64_t first_row)
{
    const Pairs *pairs = &work->pairs;
    const int K = work->K, n = pairs->partners.n;
    find_rows(work, task->partners[side], first_row);
    values_at_mean(work->width, work->mean_u, work->a, ROUND_UP(n, LANES), work->partial, work->x_at_means);
    values_at_points(K, work->points.memberships, work->a, n, work->x);
    const int skipped = apply_law(LAWS[task->term.law.position], work, side, task->partners[side], first_row);
    add_derivatives(K, work->a, n, work->x, work->edge_slope, work->curvature, work->edge_slopes, work->logit_curvatures);
    add_slopes(K, work->a + skipped, n - skipped, work->other_slope + skipped * OCTET, work->other_slopes);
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
 * exact for the number of edges that the node has in each of its roles. */
INLINE void add_edge_sums(DiagonalWork *work, int side)
{
    const int K = work->K, width = work->width;
    float *restrict averaged = work->totals, *restrict weights = work->totals + width;
    for (int at = 0; at < width * OCTET; at += FLANES)
        fstore(work->octets + at, fload(work->points.memberships + at) * fload(work->edge_slopes + at));
    octet_totals(work->octets, width, averaged);
    octet_totals(work->edge_slopes, width, weights);
    for (int k = 0; k < K; k++) averaged[k] /= weights[k] + 1e-37f;
    add_outer(&work->edge_sums[side], averaged, work->partner_sums + LINKED * work->partner_width);
    if (side == 0) /* the other side holds the same pairs */
        add_outer(&work->edge_sums_at_means, work->mean_u, work->partner_sums + LINKED_AT_MEANS * work->partner_width);
}

/* Adds the side's G to the logits' slopes, and writes the terms of its log activity. */
INLINE void end_side(const DiagonalEdgesTask *task, DiagonalWork *work, int side, int64_t row)
{
    const int K = work->K, d = K + task->q.n_activities;
    float gradient[OCTET], precision[OCTET];
    for (int p = 0; p < OCTET; p += FLANES) {
        fvec total_slope = fsplat(0);
        for (int at = p; at < K * OCTET; at += OCTET) {
            fadd_to(work->other_slopes + at, fload(work->edge_slopes + at));
            total_slope += fload(work->points.memberships + at) * fload(work->other_slopes + at);
        }
        for (int at = p; at < K * OCTET; at += OCTET)
            fadd_to(work->logit_slopes + at, fload(work->other_slopes + at) - total_slope);
        fstore(gradient + p, total_slope);
        fstore(precision + p, fload(work->activity_curvature + p) + fvmax(-total_slope, fsplat(0)));
    }
    if (!task->q.n_activities) return;
    task->gradient[row * d + K + side] += octet_total(gradient) / OCTET;
    task->precision[row * d + K + side] += task->precision_weight * octet_total(precision) / OCTET;
}

/* Of the softmax's own curvature only the positive part is kept, and the skew discount is
 * taken from it, as in edges/edge_terms.h. */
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

ROUTINE void add_diagonal_node(const DiagonalEdgesTask *task, DiagonalWork *work, int64_t t, int64_t i)
{
    const Graph *graph = &task->term.graph;
    const int64_t row = t * graph->n_nodes + i;
    const int lists_self = task->ends.has_selves && task->term.partner_share[t] != 0;
    place_octet(&task->q, t, i, 0, &work->points);
    clear_floats(work->logit_slopes, work->width * OCTET);
    clear_floats(work->logit_curvatures, work->width * OCTET);
    for (int side = 0; side < graph->n_sides; side++) {
        begin_side(task, work, side, t, i);
        begin_walk(&work->pairs.partners, graph, side, t, i, lists_self ? WITH_SELF : WITHOUT_SELF);
        while (list_partners(&work->pairs.partners)) {
            look_up_edges(&work->pairs, &task->term.law, side, t);
            add_listed_pairs(task, work, side, t * task->ends.n_partners);
            write_events(&work->pairs, &task->term.law, side);
        }
        if (graph->edges[side].start[row + 1] > graph->edges[side].start[row]) add_edge_sums(work, side);
        if (side == 0) add_outer(&work->exposure, work->mean_u, work->partner_sums + EXPOSED * work->partner_width);
        end_side(task, work, side, row);
    }
    write_logits(task, work, row);
}

ROUTINE DiagonalWork new_diagonal_work(const DiagonalEdgesTask *task, int64_t t, Scratch *scratch, double *sums)
{
    const int K = task->q.n_roles, width = ROUND_UP(K, OCTET), n_sides = task->term.graph.n_sides;
    const int L = task->ends.n_partner_roles, partner_width = ROUND_UP(L, OCTET);
    const double over_largest = 1 / task->largest[t];
    DiagonalWork work = {
        .K = K,
        .width = width,
        .partner_width = partner_width,
        .pairs = new_pairs(scratch, &task->term.law, 0, OCTET / LANES),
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
        .edge_slopes = take_floats(scratch, width * OCTET),
        .other_slopes = take_floats(scratch, width * OCTET),
        .partner_sums = take_floats(scratch, N_PARTNER_SUMS * partner_width),
        .octets = take_floats(scratch, width * OCTET),
        .totals = take_floats(scratch, 2 * width),
        .edge_sums_at_means = new_outer_sum(scratch, K, L, over_largest, sums + 2 * K * L),
        .exposure = new_outer_sum(scratch, K, L, over_largest, sums + 3 * K * L),
    };
    work.membership_rows = list_rows(scratch, work.points.memberships, K, OCTET);
    for (int side = 0; side < n_sides; side++) {
        const double *products = task->term.partner_products[side] + t * K * K;
        work.edge_sums[side] = new_outer_sum(scratch, K, L, over_largest / OCTET, sums + side * K * L);
        if (task->term.partner_share[t] == 0) continue;
        work.products[side] = take_floats(scratch, width * K);
        for (int at = 0; !scratch->failed && at < K * K; at++)
            work.products[side][at] = (float)(products[at] * over_largest * over_largest);
    }
    return work;
}

ROUTINE int diagonal_edge_terms(const void *arguments, Block block, double *sums)
{
    const DiagonalEdgesTask *task = arguments;
    const int64_t t = block.snapshot;
    Scratch scratch = {0};
    DiagonalWork work = new_diagonal_work(task, t, &scratch, sums);
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position);
        if (task->term.graph.present[t * task->term.graph.n_nodes + i]) add_diagonal_node(task, &work, t, i);
    }
    for (int side = 0; side < task->term.graph.n_sides; side++) flush_outer_sum(&work.edge_sums[side]);
    flush_outer_sum(&work.edge_sums_at_means);
    flush_outer_sum(&work.exposure);
    sums[4 * work.K * task->ends.n_partner_roles] = expected_log_likelihood(&work.pairs, OCTET);
    return release(&scratch);
}

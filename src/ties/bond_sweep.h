/* Every pair as a non-edge, each with its own past: see bond_sweep in ties.pyx.
 *
 * A pair's *weight* is minus the slope of its log-likelihood in x = u' B v. The edge kernel takes out
 * a node's pair with itself, the unobserved pairs, and under a law of probabilities the edges. It
 * knows nothing of their pasts, so those are counted here as if they had none.
 *
 * sums: for each snapshot the log-likelihood, the sum of weight times x, and the receivers' sums. */
#include "ties/tally.h"

#define ROWS_AT_ONCE 8 /* so that a snapshot's receivers are read from the cache */

typedef struct {
    Tally *tallies; /* (ROWS_AT_ONCE, vectors) */
    PairRow row;
    double *present, *x, *factors, *weights; /* by place */
    Product twice_of_binary;                 /* the square of the likelihood */
    vec of_counts, exposed;
} SweepWork;

/* out = the sum of `own` times the rows of the panel, from this place on. */
INLINE void combine_rows(int n, const double *restrict own, const double *restrict panel, int64_t from, int64_t padded,
                         double *restrict out)
{
    for (int64_t place = from; place < padded; place += LANES) {
        vec sum = own[0] * load(panel + place);
        for (int k = 1; k < n; k++) sum += own[k] * load(panel + k * padded + place);
        store(out + place, sum);
    }
}

/* As the edge kernel reads it. At a high rate an edge's slope turns on the last digits of its chances
 * less its links, and that kernel must take out just what the sweep has put in. */
INLINE Past in_single_precision(Past past)
{
    typedef float singles __attribute__((vector_size(4 * LANES)));
    past.links = __builtin_convertvector(__builtin_convertvector(past.links, singles), vec);
    past.chances = __builtin_convertvector(__builtin_convertvector(past.chances, singles), vec);
    return past;
}

INLINE void find_weights(const int kind, const int has_reverse, const BondSweepTask *task, SweepWork *work,
                         Tally *restrict tallies, int64_t t, int64_t from)
{
    const Timeline timeline = task->timeline;
    const Urn urn = urn_at(&task->urn, t - task->first_snapshot);
    const PairRow row = work->row;
    const double over_fresh = 1 / task->fresh[t - task->first_snapshot];
    Product likelihood = work->twice_of_binary;
    vec of_counts = work->of_counts;
    for (int64_t place = from; place < task->padded; place += LANES) {
        vec counted = load(row.observed + place);
        if (kind == AS_PROBABILITY) counted *= 1 - load(row.edge + place);
        Past past = take_in(has_reverse, &timeline, &urn, t, tallies + place / LANES, row, place);
        if (kind == AS_HAZARD) past = in_single_precision(past);
        const vec factor = over_fresh * load(work->factors + place);
        const Expected alone = given_past(kind, &urn, past, factor * load(work->x + place));
        const Expected with_reverse = has_reverse ? given_reverse(kind, &urn, past, alone) : alone;
        vec weight = alone.slope + with_reverse.slope;
        if (kind == AS_COUNT) {
            of_counts -= 0.5 * counted * (alone.mean + with_reverse.mean);
        } else {
            const vec both = alone.rest * with_reverse.rest;
            weight = (alone.slope * with_reverse.rest + with_reverse.slope * alone.rest) / both;
            multiply(&likelihood, counted * both + (1 - counted));
        }
        store(work->weights + place, 0.5 * counted * factor * weight);
    }
    work->twice_of_binary = likelihood;
    work->of_counts = of_counts;
}

INLINE void find_weights_of_kind(const int has_reverse, const BondSweepTask *task, SweepWork *work, Tally *tallies, int64_t t,
                                 int64_t from)
{
    switch (task->urn.kind) {
    case AS_PROBABILITY: find_weights(AS_PROBABILITY, has_reverse, task, work, tallies, t, from); break;
    case AS_HAZARD: find_weights(AS_HAZARD, has_reverse, task, work, tallies, t, from); break;
    default: find_weights(AS_COUNT, has_reverse, task, work, tallies, t, from);
    }
}

/* A node's pair with itself is in both the senders' and the receivers' sums of a symmetric sweep. */
INLINE void count_without_past(const BondSweepTask *task, SweepWork *work, int64_t place, int is_half)
{
    const double x = work->x[place], share = is_half ? 0.5 : 1;
    if (task->urn.kind != AS_PROBABILITY) {
        work->weights[place] = share;
        LANE(work->of_counts, 0) -= share * x;
        return;
    }
    work->weights[place] = share / (1 - x);
    LANE(work->twice_of_binary.mantissa, 0) *= is_half ? 1 - x : (1 - x) * (1 - x);
    if (LANE(work->twice_of_binary.mantissa, 0) < 1e-100) renormalise(&work->twice_of_binary);
}

INLINE void count_listed(const BondSweepTask *task, SweepWork *work, const Links *links, int64_t row, int64_t least)
{
    for (int64_t e = links->size ? links->start[row] : 0; links->size && e < links->start[row + 1]; e++)
        if (links->node[e] >= least) count_without_past(task, work, links->node[e] - task->first_partner, 0);
}

/* The factors of node i's pairs, from overlaps and covariates. Without either they stay at one. */
INLINE void find_pair_factors(const BondSweepTask *task, SweepWork *work, int64_t s, int64_t i, int64_t from)
{
    const int R = task->n_windows;
    if (R)
        combine_rows(R, task->timing + (s * task->timeline.n_nodes + i) * R, task->partner_timing + s * R * task->padded, from,
                     task->padded, work->factors);
    if (!task->factors) return;
    const double *given = task->factors + (task->times[s] * task->n_senders + i) * task->padded;
    for (int64_t place = from; place < task->padded; place += LANES)
        store(work->factors + place, load(given + place) * (R ? load(work->factors + place) : splat(1)));
}

/* The sum of the weights times a row of the panel. Two sums, so that neither waits for the other. */
INLINE double weighted_total(const double *restrict weights, const double *restrict row, int64_t from, int64_t padded)
{
    vec even = splat(0), odd = splat(0);
    int64_t place = from;
    for (; place + 2 * LANES <= padded; place += 2 * LANES) {
        even += load(weights + place) * load(row + place);
        odd += load(weights + place + LANES) * load(row + place + LANES);
    }
    if (place < padded) even += load(weights + place) * load(row + place);
    return total(even + odd);
}

/* To the receivers' sums, for the senders from `first` on. */
ROUTINE void add_to_columns(const BondSweepTask *task, const double *restrict weights, int64_t s, int64_t first, int64_t n,
                            double *restrict columns)
{
    const int64_t K = task->n_roles, padded = task->padded, from = task->is_symmetric ? first / LANES * LANES : 0;
    for (int64_t k = 0; k < K; k++) {
        double u[ROWS_AT_ONCE], *restrict sums = columns + (s * K + k) * padded;
        for (int r = 0; r < ROWS_AT_ONCE; r++) u[r] = r < n ? task->senders[(s * task->timeline.n_nodes + first + r) * K + k] : 0;
        for (int64_t place = from; place < padded; place += LANES) {
            vec sum = load(sums + place);
            for (int r = 0; r < ROWS_AT_ONCE; r++) sum += u[r] * load(weights + r * padded + place);
            store(sums + place, sum);
        }
    }
}

ROUTINE void sweep_row(const BondSweepTask *task, SweepWork *work, Tally *tallies, int64_t t, int64_t i)
{
    const Timeline *timeline = &task->timeline;
    const int64_t s = t - task->first_snapshot, padded = task->padded, self = i - task->first_partner;
    const int64_t least = task->is_symmetric ? i : 0, from = least / LANES * LANES, row = t * timeline->n_nodes + i;
    const Places places = {.node = i, .first = task->first_partner};
    for (int64_t place = from; place < padded; place += LANES)
        store(work->row.observed + place, (double)timeline->present[row] * load(work->present + place));
    for (int64_t place = from; place < least; place++) work->row.observed[place] = 0;
    if (self >= 0) work->row.observed[self] = 0;
    fill_row(timeline, t, &places, work->row);
    if (task->is_symmetric) memset(work->row.edge, 0, from * sizeof(double));
    memset(work->weights, 0, (timeline->present[row] ? from : padded) * sizeof(double));
    if (s < 0 || !timeline->present[row]) {
        for (int64_t place = from; place < padded; place += LANES)
            take_in(timeline->has_reverse, timeline, &task->urn, t, tallies + place / LANES, work->row, place);
        return;
    }
    const int L = task->n_partner_roles;
    combine_rows(L, task->mapped + (s * timeline->n_nodes + i) * L, task->receivers + s * L * padded, from, padded, work->x);
    find_pair_factors(task, work, s, i, from);
    if (timeline->has_reverse)
        find_weights_of_kind(1, task, work, tallies, t, from);
    else
        find_weights_of_kind(0, task, work, tallies, t, from);
    double *exposed = task->factors ? task->exposed + (task->times[s] * task->n_senders + i) * padded : NULL;
    for (int64_t place = from; exposed && place < padded; place += LANES) {
        const vec own = load(work->weights + place) * load(work->x + place);
        store(exposed + place, load(exposed + place) + own);
        work->exposed += own;
    }
    if (self >= 0) count_without_past(task, work, self, task->is_symmetric);
    count_listed(task, work, &timeline->hidden, row, least);
    if (task->urn.kind == AS_PROBABILITY) count_listed(task, work, &timeline->edges, row, least);
    renormalise(&work->twice_of_binary);
    for (int l = 0; l < L; l++)
        task->swept[(s * timeline->n_nodes + i) * L + l] = weighted_total(work->weights, task->receivers + (s * L + l) * padded, from, padded);
}

ROUTINE int bond_sweep(const void *arguments, Block block, double *sums)
{
    const BondSweepTask *task = arguments;
    const Timeline *timeline = &task->timeline;
    const int64_t padded = task->padded, n_vectors = padded / LANES, T = timeline->n_snapshots - task->first_snapshot;
    Scratch scratch = {0};
    SweepWork work = {
        .tallies = TAKE(&scratch, Tally, ROWS_AT_ONCE * n_vectors),
        .row = new_pair_row(&scratch, padded),
        .present = take_doubles(&scratch, padded),
        .x = take_doubles(&scratch, padded),
        .factors = take_doubles(&scratch, padded),
    };
    double *weights = take_doubles(&scratch, ROWS_AT_ONCE * padded);
    if (scratch.failed) return release(&scratch);
    for (int64_t place = 0; place < padded; place++) work.factors[place] = 1;

    for (int64_t first = block.begin; first < block.end; first += ROWS_AT_ONCE)
        for (int64_t t = 0; t < timeline->n_snapshots; t++) {
            if (t % timeline->period == 0) memset(work.tallies, 0, ROWS_AT_ONCE * n_vectors * sizeof(Tally));
            const uint8_t *present = timeline->present + t * timeline->n_nodes + task->first_partner;
            for (int64_t place = 0; place < task->n_partners; place++) work.present[place] = present[place];
            work.twice_of_binary = empty_product();
            work.of_counts = work.exposed = splat(0);
            const int64_t n = MIN(ROWS_AT_ONCE, block.end - first);
            for (int64_t r = 0; r < n; r++) {
                work.weights = weights + r * padded;
                sweep_row(task, &work, work.tallies + r * n_vectors, t, first + r);
            }
            if (t < task->first_snapshot) continue;
            add_to_columns(task, weights, t - task->first_snapshot, first, n, sums + 2 * T);
            sums[t - task->first_snapshot] += 0.5 * log_of(work.twice_of_binary) + total(work.of_counts);
            sums[T + t - task->first_snapshot] += total(work.exposed);
        }
    return release(&scratch);
}

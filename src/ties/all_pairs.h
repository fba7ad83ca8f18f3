/* The non-edges at one point, each with its own past: see all_pairs in point.pyx. This is the law
 * of urn.h and tally.h in single precision, on dense arrays, since a sampler asks for it thousands
 * of times. Counts take their edges as non-edges too, and binary laws leave theirs out.
 *
 * sums: the slopes in w, (T, K, padded); the log-likelihood; and its slopes in the coefficients. */
#include "point/tasks.h"
#include "simd/singles.h"

#define LEAST_CHANCE 1e-15f
#define FORGOTTEN 1e-15f

typedef struct {
    svec links, chances, carry, fading;
} SingleTally;

/* What pairs remember: nothing; a past whose pull is the same for all, since c1 is zero and all were
 * observed at the same times; or any past. */
enum { NO_PASTS, EVEN_PASTS, ANY_PASTS };

/* A sender's pairs at one snapshot. */
typedef struct {
    int64_t t, from;
    const float *states, *reverse;
    SingleTally *tallies;
    float *values, *factors, *slopes; /* x times its factor, that factor, and the slope in the first */
    svec sum;
} DenseRow;

INLINE void score_row(const int kind, const int pasts, const int has_reverse, const AllPairsTask *task, DenseRow *row)
{
    const float share = (float)task->urn.dispersions[row->t].event_share;
    const float c0 = (float)task->urn.constant, c1 = (float)(task->urn.proportional / share), eta = (float)task->urn.reciprocity;
    const float decay = (float)task->decays[row->t], fade = (float)task->fades[row->t], over_fade = (float)(1 / task->fade);
    const float reverse_share = (float)task->reverse_share;
    const svec zero = ssplat(0), one = ssplat(1);
    const float *restrict states = row->states, *restrict reverses = row->reverse, *restrict values = row->values;
    float *restrict slopes = row->slopes;
    const int wants_value = task->wants_value;
    const float even_pull = pasts == EVEN_PASTS ? (float)task->pulls[row->t] : 0, even_chances = pasts == EVEN_PASTS ? (float)task->chances[row->t] : 0;
    svec sum = zero;
    for (int64_t j = row->from, padded = task->padded; j < padded; j += SLANES) {
        const svec state = sload(states + j), x = sload(values + j), reverse = has_reverse ? sload(reverses + j) : zero;
        const svec none = kind == AS_HAZARD ? sexp(-smin(x, ssplat(40))) : 1 - x;
        /* For a count its mean, and otherwise its chance of no edge; and the size of the slope of that. */
        svec expected = kind == AS_COUNT ? x : none, slope = kind == AS_HAZARD ? none : one;
        SingleTally *tally = row->tallies + j / SLANES;
        if (pasts == EVEN_PASTS) {
            const svec links = tally->links, later = decay * links + (has_reverse ? state + reverse_share * (reverse - state) : state);
            const float afresh = 1 - even_pull * even_chances;
            expected = afresh * expected + even_pull * (kind == AS_COUNT ? share * links : even_chances - links);
            slope *= afresh;
            tally->links = s_if_less(later, ssplat(FORGOTTEN), zero, later);
        } else if (pasts == ANY_PASTS) {
            const svec links = tally->links, chances = tally->chances, carry = tally->carry * decay, fading = tally->fading * fade;
            const svec p = kind == AS_HAZARD ? 1 - none : x, c = c0 + c1 * p, shrinking = 1 / (1 + chances * c);
            const svec faded = smin(fading, one) * shrinking, pull = faded * c, afresh = 1 - pull * chances;
            expected = afresh * expected + pull * (kind == AS_COUNT ? share * links : chances - links);
            slope *= afresh + faded * c1 * shrinking * (share * links - chances * p);
            const svec seen = has_reverse ? s_if_less(reverse, zero, state, state + reverse_share * (reverse - state)) : state;
            const svec later = carry * links + seen;
            *tally = (SingleTally){
                .links = s_if_less(state, zero, links, s_if_less(later, ssplat(FORGOTTEN), zero, later)),
                .chances = s_if_less(state, zero, chances, carry * chances + 1),
                .carry = s_if_less(state, zero, smax(carry, ssplat(FORGOTTEN)), one),
                .fading = s_if_less(state, zero, smax(fading, ssplat(FORGOTTEN)), ssplat(over_fade)),
            };
        }
        const svec follows = !has_reverse ? zero : pasts == EVEN_PASTS ? ssplat(eta) : s_if_less(reverse, zero, zero, ssplat(eta));
        const svec counted = kind == AS_COUNT ? s_if_less(state, zero, zero, one) : s_if_less(state * state, ssplat(0.25f), one, zero);
        if (kind == AS_COUNT) {
            sstore(slopes + j, -counted * slope * (1 - 0.5f * follows));
            sum -= counted * (expected + 0.5f * follows * (share * reverse - expected));
            continue;
        }
        const svec alone = smax(expected, ssplat(LEAST_CHANCE)), second = has_reverse ? alone + follows * (1 - reverse - alone) : alone;
        const svec both = alone * smax(second, ssplat(LEAST_CHANCE));
        sstore(slopes + j, -0.5f * counted * slope * (second + (1 - follows) * alone) / both);
        if (wants_value) sum += 0.5f * counted * slog(both);
    }
    row->sum = sum;
}

INLINE void score_row_of_kind(const int kind, const AllPairsTask *task, DenseRow *row)
{
    if (!task->has_pasts)
        score_row(kind, NO_PASTS, 0, task, row);
    else if (task->pulls && task->reverse)
        score_row(kind, EVEN_PASTS, 1, task, row);
    else if (task->pulls)
        score_row(kind, EVEN_PASTS, 0, task, row);
    else if (task->reverse)
        score_row(kind, ANY_PASTS, 1, task, row);
    else
        score_row(kind, ANY_PASTS, 0, task, row);
}

INLINE const float *covariate_of_row(const AllPairsTask *task, int p, int64_t t, int64_t i)
{
    return task->covariates + ((p * task->n_times + task->times[t]) * task->n_senders + i) * task->padded;
}

INLINE void apply_factors(const AllPairsTask *task, DenseRow *row, int64_t i)
{
    const float *overlaps = task->overlaps ? task->overlaps + (row->t * task->n_senders + i) * task->padded : NULL;
    for (int64_t j = row->from; j < task->padded; j += SLANES) {
        svec logs = ssplat(0);
        for (int p = 0; p < task->n_covariates; p++) logs += (float)task->coefficients[p] * sload(covariate_of_row(task, p, row->t, i) + j);
        const svec factor = sexp(smin(smax(logs, ssplat(-40)), ssplat(40))) * (overlaps ? sload(overlaps + j) : ssplat(1));
        sstore(row->factors + j, factor);
        sstore(row->values + j, factor * sload(row->values + j));
    }
}

/* Adds to the slopes in the coefficients, and leaves the row's slopes as those in x. */
INLINE void carry_through_factors(const AllPairsTask *task, DenseRow *row, int64_t i, double *by_covariate)
{
    for (int p = 0; p < task->n_covariates; p++) {
        const float *x = covariate_of_row(task, p, row->t, i);
        svec sum = ssplat(0);
        for (int64_t j = row->from; j < task->padded; j += SLANES) sum += sload(x + j) * sload(row->values + j) * sload(row->slopes + j);
        by_covariate[p] += stotal(sum);
    }
    for (int64_t j = row->from; j < task->padded; j += SLANES) sstore(row->slopes + j, sload(row->slopes + j) * sload(row->factors + j));
}

INLINE int find_row_values_for(const int K, const AllPairsTask *task, DenseRow *row, const float *restrict u)
{
    const int64_t padded = task->padded;
    const float *restrict w = task->w + row->t * K * padded;
    float *restrict values = row->values;
    for (int64_t j = row->from; j < padded; j += SLANES) {
        svec x = u[0] * sload(w + j);
        for (int k = 1; k < K; k++) x += u[k] * sload(w + k * padded + j);
        sstore(values + j, x);
    }
    return 0;
}

ROUTINE int find_row_values(const AllPairsTask *task, DenseRow *row, const float *u)
{
#define CALL(k) find_row_values_for(k, task, row, u)
    SPECIALISE(CALL, task->n_roles)
#undef CALL
}

/* For `n` roles from the first that these arrays have. Their sums stay in registers. */
INLINE void add_row_slopes(const int n, const DenseRow *row, int64_t padded, const float *restrict u, const float *restrict w,
                           float *restrict u_slopes, float *restrict w_slopes)
{
    const float *restrict slopes = row->slopes;
    svec sums[4] = {ssplat(0), ssplat(0), ssplat(0), ssplat(0)};
    for (int64_t j = row->from; j < padded; j += SLANES)
        for (int k = 0; k < n; k++) {
            sums[k] += sload(slopes + j) * sload(w + k * padded + j);
            sstore(w_slopes + k * padded + j, sload(w_slopes + k * padded + j) + u[k] * sload(slopes + j));
        }
    for (int k = 0; k < n; k++) u_slopes[k] += quick_total(sums[k]);
}

INLINE void visit_row(const AllPairsTask *task, DenseRow *row, int64_t i, float *w_slopes, double *by_covariate)
{
    const int K = task->n_roles, has_factors = task->n_covariates || task->overlaps;
    const int64_t padded = task->padded, first = (row->t * task->padded_senders + i) * task->width;
    const float *u = task->u + first, *w = task->w + row->t * K * padded;
    find_row_values(task, row, u);
    if (has_factors) apply_factors(task, row, i);
    switch (task->urn.kind) {
    case AS_PROBABILITY: score_row_of_kind(AS_PROBABILITY, task, row); break;
    case AS_HAZARD: score_row_of_kind(AS_HAZARD, task, row); break;
    default: score_row_of_kind(AS_COUNT, task, row);
    }
    if (has_factors) carry_through_factors(task, row, i, by_covariate);
    int k = 0;
    for (; k + 4 <= K; k += 4) add_row_slopes(4, row, padded, u + k, w + k * padded, task->u_slopes + first + k, w_slopes + k * padded);
    for (; k < K; k++) add_row_slopes(1, row, padded, u + k, w + k * padded, task->u_slopes + first + k, w_slopes + k * padded);
}

ROUTINE int all_pairs(const void *arguments, Block block, double *sums)
{
    const AllPairsTask *task = arguments;
    const int64_t padded = task->padded, of_snapshot = task->n_roles * padded, n_slopes = task->n_snapshots * of_snapshot;
    Scratch scratch = {0};
    float *w_slopes = take_floats(&scratch, n_slopes);
    DenseRow row = {
        .tallies = TAKE(&scratch, SingleTally, padded / SLANES),
        .values = take_floats(&scratch, padded),
        .factors = take_floats(&scratch, padded),
        .slopes = take_floats(&scratch, padded),
    };
    if (scratch.failed) return release(&scratch);
    for (int64_t i = block.begin; i < block.end; i++) {
        if (task->has_pasts) memset(row.tallies, 0, padded / SLANES * sizeof(SingleTally));
        row.from = task->is_symmetric ? i / SLANES * SLANES : 0;
        for (row.t = 0; row.t < task->n_snapshots; row.t++) {
            const int64_t at = (row.t * task->n_senders + i) * padded;
            row.states = task->states + at;
            row.reverse = task->reverse ? task->reverse + at : NULL;
            visit_row(task, &row, i, w_slopes + row.t * of_snapshot, sums + n_slopes + 1);
            if (task->wants_value) sums[n_slopes] += stotal(row.sum);
        }
    }
    for (int64_t at = 0; at < n_slopes; at++) sums[at] = w_slopes[at];
    return release(&scratch);
}

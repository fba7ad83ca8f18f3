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

/* What pairs remember: nothing; a past whose chances are the same for all, since all were observed at
 * the same times; such a past whose pull is the same too, since c1 is zero; or any past. */
enum { NO_PASTS, EVEN_CHANCES, EVEN_PULLS, ANY_PASTS };

/* A sender's pairs at one snapshot. */
typedef struct {
    int64_t t, from;
    const float *states, *reverse;
    SingleTally *tallies;
    float *values, *factors, *slopes; /* x times its factor, that factor, and the slope in the first */
    float *expected;                  /* for a count its mean, and otherwise its chance of no edge */
    svec sum;
} DenseRow;

/* A row is scored in three short loops: a processor overlaps their turns, as it cannot those of one
 * long loop. Until the last, `slopes` has the size of the slope of what is expected. */
INLINE void expect_afresh(const int kind, const AllPairsTask *task, DenseRow *row)
{
    const float *restrict values = row->values;
    float *restrict expected = row->expected;
    for (int64_t j = row->from, padded = task->padded; j < padded; j += SLANES) {
        const svec x = sload(values + j);
        sstore(expected + j, kind == AS_HAZARD ? sexp(-smin(x, ssplat(40))) : kind == AS_COUNT ? x : 1 - x);
    }
}

INLINE void expect_from_pasts(const int kind, const int pasts, const int has_reverse, const AllPairsTask *task, DenseRow *row)
{
    const float share = (float)task->urn.dispersions[row->t].event_share, reverse_share = (float)task->reverse_share;
    const float c0 = (float)task->urn.constant, c1 = (float)(task->urn.proportional / share);
    const float decay = (float)task->decays[row->t], fade = (float)task->fades[row->t], over_fade = (float)(1 / task->fade);
    const int is_even = pasts == EVEN_CHANCES || pasts == EVEN_PULLS;
    const svec even_chances = ssplat(is_even ? (float)task->chances[row->t] : 0), even_fading = ssplat(is_even ? (float)task->fadings[row->t] : 0);
    const svec zero = ssplat(0), one = ssplat(1);
    const float *restrict states = row->states, *restrict reverses = row->reverse, *restrict values = row->values;
    float *restrict slopes = row->slopes, *restrict expected = row->expected;
    SingleTally *restrict tally = row->tallies + row->from / SLANES;
    for (int64_t j = row->from, padded = task->padded; j < padded; j += SLANES, tally++) {
        const svec fresh = sload(expected + j), slope = kind == AS_HAZARD ? fresh : one;
        if (pasts == NO_PASTS) {
            sstore(slopes + j, slope);
            continue;
        }
        const svec links = tally->links, chances = is_even ? even_chances : tally->chances, fading = is_even ? even_fading : tally->fading * fade;
        const svec p = kind == AS_HAZARD ? 1 - fresh : sload(values + j), c = pasts == EVEN_PULLS ? ssplat(c0) : c0 + c1 * p;
        const svec shrinking = 1 / (1 + chances * c), faded = smin(fading, one) * shrinking, pull = faded * c, afresh = 1 - pull * chances;
        sstore(expected + j, afresh * fresh + pull * (kind == AS_COUNT ? share * links : chances - links));
        sstore(slopes + j, slope * (pasts == EVEN_PULLS ? afresh : afresh + faded * c1 * shrinking * (share * links - chances * p)));

        const svec state = sload(states + j), reverse = has_reverse ? sload(reverses + j) : zero;
        const svec mixed = has_reverse ? state + reverse_share * (reverse - state) : state;
        const svec carry = is_even ? ssplat(decay) : tally->carry * decay;
        const svec sum = carry * links + (is_even ? mixed : s_if_less(reverse, zero, state, mixed));
        const svec later = s_if_less(sum, ssplat(FORGOTTEN), zero, sum);
        if (is_even)
            tally->links = later;
        else
            *tally = (SingleTally){
                .links = s_if_less(state, zero, links, later),
                .chances = s_if_less(state, zero, chances, carry * chances + 1),
                .carry = s_if_less(state, zero, smax(carry, ssplat(FORGOTTEN)), one),
                .fading = s_if_less(state, zero, smax(fading, ssplat(FORGOTTEN)), ssplat(over_fade)),
            };
    }
}

INLINE void score_expected(const int kind, const int has_reverse, const int wants_value, const AllPairsTask *task, DenseRow *row)
{
    const float share = (float)task->urn.dispersions[row->t].event_share;
    const svec zero = ssplat(0), one = ssplat(1), eta = ssplat((float)task->urn.reciprocity);
    const float *restrict states = row->states, *restrict reverses = row->reverse, *restrict expectations = row->expected;
    float *restrict slopes = row->slopes;
    svec sum = zero;
    for (int64_t j = row->from, padded = task->padded; j < padded; j += SLANES) {
        const svec state = sload(states + j), expected = sload(expectations + j), slope = sload(slopes + j);
        const svec reverse = has_reverse ? sload(reverses + j) : zero, follows = has_reverse ? s_if_less(reverse, zero, zero, eta) : zero;
        if (kind == AS_COUNT) {
            sstore(slopes + j, s_if_less(state, zero, zero, has_reverse ? slope * (0.5f * follows - 1) : -slope));
            if (wants_value) sum -= s_if_less(state, zero, zero, expected + 0.5f * follows * (share * reverse - expected));
            continue;
        }
        const svec counted = s_if_less(state * state, ssplat(0.25f), one, zero), alone = smax(expected, ssplat(LEAST_CHANCE));
        const svec second = has_reverse ? alone + follows * (1 - reverse - alone) : alone, both = alone * smax(second, ssplat(LEAST_CHANCE));
        sstore(slopes + j, has_reverse ? -0.5f * counted * slope * (second + (1 - follows) * alone) / both : -counted * slope / alone);
        if (wants_value) sum += 0.5f * counted * slog(both);
    }
    row->sum = sum;
}

INLINE void score_row_of(const int kind, const int has_reverse, const AllPairsTask *task, DenseRow *row)
{
    expect_afresh(kind, task, row);
    if (!task->has_pasts)
        expect_from_pasts(kind, NO_PASTS, has_reverse, task, row);
    else if (!task->chances)
        expect_from_pasts(kind, ANY_PASTS, has_reverse, task, row);
    else if (task->urn.proportional > 0)
        expect_from_pasts(kind, EVEN_CHANCES, has_reverse, task, row);
    else
        expect_from_pasts(kind, EVEN_PULLS, has_reverse, task, row);
    if (task->wants_value)
        score_expected(kind, has_reverse, 1, task, row);
    else
        score_expected(kind, has_reverse, 0, task, row);
}

INLINE void score_row_of_kind(const int kind, const AllPairsTask *task, DenseRow *row)
{
    if (task->has_pasts && task->reverse)
        score_row_of(kind, 1, task, row);
    else
        score_row_of(kind, 0, task, row);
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

/* sums: the log-likelihood, and its slopes in the coefficients. */
ROUTINE void score_row(const AllPairsTask *task, DenseRow *row, int64_t i, double *sums)
{
    const int has_factors = task->n_covariates || task->overlaps;
    const int64_t at = (row->t * task->n_senders + i) * task->padded;
    row->states = task->states + at;
    row->reverse = task->reverse ? task->reverse + at : NULL;
    if (has_factors) apply_factors(task, row, i);
    switch (task->urn.kind) {
    case AS_PROBABILITY: score_row_of_kind(AS_PROBABILITY, task, row); break;
    case AS_HAZARD: score_row_of_kind(AS_HAZARD, task, row); break;
    default: score_row_of_kind(AS_COUNT, task, row);
    }
    if (has_factors) carry_through_factors(task, row, i, sums + 1);
    if (task->wants_value) sums[0] += stotal(row->sum);
}

/* Here and below, the arrays of the rows follow each other. */
ROUTINE void find_row_values(const AllPairsTask *task, const DenseRow *rows, const float *restrict u, const float *restrict w)
{
    const int64_t padded = task->padded, width = task->width;
    float *restrict values = rows->values;
    for (int64_t j = rows->from; j < padded; j += MOST_SLANES) {
        svec x[N_ROWS][MOST_SLANES / SLANES] = {0};
        for (int k = 0; k < task->n_roles; k++)
            for (int r = 0; r < N_ROWS; r++)
                for (int part = 0; part < MOST_SLANES / SLANES; part++) x[r][part] += u[r * width + k] * sload(w + k * padded + j + part * SLANES);
        for (int r = 0; r < N_ROWS; r++)
            for (int part = 0; part < MOST_SLANES / SLANES; part++) sstore(values + r * padded + j + part * SLANES, x[r][part]);
    }
}

ROUTINE void add_row_slopes(const AllPairsTask *task, const DenseRow *rows, const float *restrict u, const float *restrict w,
                            float *restrict u_slopes, float *restrict w_slopes)
{
    const int64_t padded = task->padded, width = task->width;
    const float *restrict slopes = rows->slopes;
    for (int k = 0; k < task->n_roles; k++, w += padded, w_slopes += padded) {
        svec sums[N_ROWS] = {0};
        for (int64_t j = rows->from; j < padded; j += SLANES) {
            svec received = sload(w_slopes + j);
            for (int r = 0; r < N_ROWS; r++) {
                sums[r] += sload(slopes + r * padded + j) * sload(w + j);
                received += sload(slopes + r * padded + j) * u[r * width + k];
            }
            sstore(w_slopes + j, received);
        }
        for (int r = 0; r < N_ROWS; r++) u_slopes[r * width + k] += quick_total(sums[r]);
    }
}

/* A block counts runs of N_ROWS senders. */
ROUTINE int all_pairs(const void *arguments, Block block, double *sums)
{
    const AllPairsTask *task = arguments;
    const int64_t padded = task->padded, of_snapshot = task->n_roles * padded, n_slopes = task->n_snapshots * of_snapshot;
    Scratch scratch = {0};
    float *w_slopes = take_floats(&scratch, n_slopes), *values = take_floats(&scratch, N_ROWS * padded), *slopes = take_floats(&scratch, N_ROWS * padded);
    float *factors = take_floats(&scratch, padded), *expected = take_floats(&scratch, padded);
    SingleTally *tallies = TAKE(&scratch, SingleTally, N_ROWS * padded / SLANES);
    if (scratch.failed) return release(&scratch);
    for (int64_t first = block.begin * N_ROWS; first < block.end * N_ROWS; first += N_ROWS) {
        const int64_t from = task->is_symmetric ? first / MOST_SLANES * MOST_SLANES : 0, n_rows = MIN(N_ROWS, task->n_senders - first);
        if (task->has_pasts) memset(tallies, 0, N_ROWS * padded / SLANES * sizeof(SingleTally));
        if (n_rows < N_ROWS) memset(slopes, 0, N_ROWS * padded * sizeof(float));
        for (int64_t t = 0; t < task->n_snapshots; t++) {
            const int64_t at = (t * task->padded_senders + first) * task->width;
            const DenseRow rows = {.from = from, .values = values, .slopes = slopes};
            find_row_values(task, &rows, task->u + at, task->w + t * of_snapshot);
            for (int r = 0; r < n_rows; r++) {
                DenseRow row = {.t = t, .from = from, .tallies = tallies + r * padded / SLANES, .values = values + r * padded,
                                .slopes = slopes + r * padded, .factors = factors, .expected = expected};
                score_row(task, &row, first + r, sums + n_slopes);
            }
            add_row_slopes(task, &rows, task->u + at, task->w + t * of_snapshot, task->u_slopes + at, w_slopes + t * of_snapshot);
        }
    }
    for (int64_t at = 0; at < n_slopes; at++) sums[at] = w_slopes[at];
    return release(&scratch);
}

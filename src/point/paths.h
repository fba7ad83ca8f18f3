/* From a sampler's position to the nodes' features, and a gradient back again. See Paths in point.pyx.
 *
 * Each node's coordinates are independent along time, so the lanes of a vector are nodes. */
#include "point/tasks.h"
#include "simd/singles.h"

#define LARGEST_EXPONENT 25.f /* so that no product of features overflows, or becomes subnormal */

/* The nodes of a block, in whole vectors. */
typedef struct {
    int64_t first, n;
} Stretch;

INLINE Stretch stretch_of(Block block)
{
    const int64_t first = ROUND_UP(block.begin, MOST_SLANES);
    return (Stretch){first, ROUND_UP(block.end, MOST_SLANES) - first};
}

INLINE const float *table_at(const PathsTask *task, int table, int64_t t)
{
    return task->tables + (table * task->n_snapshots + t) * (task->n_roles + task->n_activities);
}

/* The softmax of the logits, and the exponential of each log activity. */
INLINE void exponentiate(int K, int D, svec *restrict state)
{
    svec largest = state[0], sum = ssplat(0);
    for (int k = 1; k < K; k++) largest = smax(largest, state[k]);
    for (int k = 0; k < K; k++) sum += state[k] = sexp(smax(state[k] - largest, ssplat(-LARGEST_EXPONENT)));
    sum = 1 / sum;
    for (int k = 0; k < K; k++) state[k] *= sum;
    for (int k = K; k < D; k++) state[k] = sexp(smin(smax(state[k], ssplat(-LARGEST_EXPONENT)), ssplat(LARGEST_EXPONENT)));
}

/* What a side's features are the memberships times, for a vector of nodes. */
INLINE svec feature_scale(const PathsTask *task, int side, int64_t t, int64_t node)
{
    const int K = task->n_roles, D = K + task->n_activities;
    const svec present = sload(task->present + t * task->padded + node);
    return task->n_activities ? present * sload(task->exponents + (t * D + K + side) * task->padded + node) : present;
}

INLINE int64_t first_row(const PathsTask *task, int side, int64_t t, int64_t node)
{
    return ((side * task->n_snapshots + t) * task->padded + node) * task->width;
}

/* sums: the features' totals, (sides, T, K). */
ROUTINE int unfold_paths(const void *arguments, Block block, double *sums)
{
    const PathsTask *task = arguments;
    const int K = task->n_roles, D = K + task->n_activities, width = task->width;
    const int64_t T = task->n_snapshots, padded = task->padded;
    const Stretch nodes = stretch_of(block);
    Scratch scratch = {0};
    float *usual = take_floats(&scratch, D * nodes.n);
    svec *state = TAKE(&scratch, svec, D), *totals = TAKE(&scratch, svec, 2 * K);
    if (scratch.failed) return release(&scratch);

    for (int64_t t = 0; t < T; t++) {
        const float *usual_kept = table_at(task, USUAL_KEPT, t), *over_usual_sd = table_at(task, OVER_USUAL_SD, t);
        const float *kept = table_at(task, KEPT, t), *sd = table_at(task, SD, t), *mean = table_at(task, MEAN, t);
        for (int64_t own = 0, node = nodes.first; own < nodes.n; own += SLANES, node += SLANES) {
            for (int k = 0; k < D; k++) {
                const int64_t at = (t * D + k) * padded + node;
                const svec before = sload(usual + k * nodes.n + own);
                const svec now = sload(task->carried + at) * before + sload(task->fresh + at) * sload(task->position + at);
                const svec innovation = (now - usual_kept[k] * before) * over_usual_sd[k];
                const svec deviation = sd[k] * innovation + (t ? kept[k] * sload(task->deviations + at - D * padded) : ssplat(0));
                sstore(usual + k * nodes.n + own, now);
                sstore(task->innovations + at, innovation);
                sstore(task->deviations + at, deviation);
                state[k] = mean[k] + (task->offsets ? deviation + sload(task->offsets + at) : deviation);
            }
            exponentiate(K, D, state);
            for (int k = 0; k < D; k++) sstore(task->exponents + (t * D + k) * padded + node, state[k]);
            for (int side = 0; side < task->n_sides; side++) {
                const svec activity = feature_scale(task, side, t, node);
                float *restrict rows = task->features + first_row(task, side, t, node);
                for (int k = 0; k < K; k++) {
                    const svec feature = activity * state[k];
                    totals[side * K + k] += feature;
                    for (int lane = 0; lane < SLANES; lane++) rows[lane * width + k] = LANE(feature, lane);
                }
            }
        }
        for (int at = 0; at < task->n_sides * K; at++) {
            sums[(at / K * T + t) * K + at % K] = stotal(totals[at]);
            totals[at] = ssplat(0);
        }
    }
    return release(&scratch);
}

/* The chain rule, from the features of a vector of nodes to their states. */
INLINE void find_state_slopes(const PathsTask *task, int64_t t, int64_t node, svec *restrict slopes)
{
    const int K = task->n_roles, D = K + task->n_activities, width = task->width;
    const float *shares = task->exponents + t * D * task->padded + node;
    svec of_all = ssplat(0);
    for (int k = 0; k < K; k++) slopes[k] = ssplat(0);
    for (int side = 0; side < task->n_sides; side++) {
        const svec activity = feature_scale(task, side, t, node);
        const float *restrict rows = task->feature_slopes + first_row(task, side, t, node);
        svec of_side = ssplat(0);
        for (int k = 0; k < K; k++) {
            svec slope = ssplat(0);
            for (int lane = 0; lane < SLANES; lane++) LANE(slope, lane) = rows[lane * width + k];
            slope *= activity * sload(shares + k * task->padded);
            slopes[k] += slope;
            of_side += slope;
        }
        if (task->n_activities) slopes[K + side] = of_side;
        of_all += of_side;
    }
    for (int k = 0; k < K; k++) slopes[k] -= of_all * sload(shares + k * task->padded);
}

/* Coordinate k of the precision times the innovations, which begin at `first`. */
INLINE svec pull_of_prior(const PathsTask *task, int64_t t, int k, const float *first)
{
    const int D = task->n_roles + task->n_activities;
    if (task->is_diagonal) return task->precision[t * D + k] * sload(first + k * task->padded);
    svec pull = ssplat(0);
    for (int l = 0; l < D; l++) pull += task->precision[(t * D + k) * D + l] * sload(first + l * task->padded);
    return pull;
}

/* sums: the slopes in the tables KEPT, SD and MEAN, (3, T, D); and the innovations' log density. */
ROUTINE int fold_paths(const void *arguments, Block block, double *sums)
{
    const PathsTask *task = arguments;
    const int D = task->n_roles + task->n_activities;
    const int64_t T = task->n_snapshots, padded = task->padded;
    const Stretch nodes = stretch_of(block);
    Scratch scratch = {0};
    /* What the later snapshots add to the slopes in a deviation, and in the usual path. */
    float *later = take_floats(&scratch, D * nodes.n), *later_usual = take_floats(&scratch, D * nodes.n);
    svec *slopes = TAKE(&scratch, svec, D), *totals = TAKE(&scratch, svec, 3 * D);
    if (scratch.failed) return release(&scratch);

    for (int64_t t = T - 1; t >= 0; t--) {
        const float *usual_kept = table_at(task, USUAL_KEPT, t), *over_usual_sd = table_at(task, OVER_USUAL_SD, t);
        const float *kept = table_at(task, KEPT, t), *sd = table_at(task, SD, t);
        svec squares = ssplat(0);
        for (int64_t own = 0, node = nodes.first; own < nodes.n; own += SLANES, node += SLANES) {
            find_state_slopes(task, t, node, slopes);
            for (int k = 0; k < D; k++) {
                const int64_t at = (t * D + k) * padded + node, place = k * nodes.n + own;
                const svec innovation = sload(task->innovations + at), in_deviation = slopes[k] + sload(later + place);
                const svec pull = pull_of_prior(task, t, k, task->innovations + t * D * padded + node);
                const svec in_change = (sd[k] * in_deviation - pull) * over_usual_sd[k], in_usual = in_change + sload(later_usual + place);
                if (task->state_slopes) sstore(task->state_slopes + at, slopes[k]);
                sstore(task->gradient + at, sload(task->fresh + at) * in_usual);
                sstore(later + place, kept[k] * in_deviation);
                sstore(later_usual + place, sload(task->carried + at) * in_usual - usual_kept[k] * in_change);
                if (t) totals[k] += in_deviation * sload(task->deviations + at - D * padded);
                totals[D + k] += in_deviation * innovation;
                totals[2 * D + k] += slopes[k];
                squares += pull * innovation;
            }
        }
        for (int at = 0; at < 3 * D; at++) {
            sums[(at / D * T + t) * D + at % D] = stotal(totals[at]);
            totals[at] = ssplat(0);
        }
        sums[3 * T * D] -= stotal(squares) / 2;
    }
    return release(&scratch);
}

/* Corrects the non-edges' sums for the pairs whose past is not the usual one: see
 * add_exceptions in ties.pyx. Both ends are at their means, as they are for all non-edges.
 *
 * A pair has been counted at x = c p, where c is the snapshot's `fresh` and p = u' B v.
 *   - If its exposure is d, and d0 was assumed, it adds -(d - d0) p.
 *   - If it is a tie that has ended, under a law of probabilities, it adds
 *         log d + (c / d) log(1 - p) - log(1 - x).
 *     That is exact where d = c, and otherwise gives a slope with a mean of zero at the true p.
 *     Under the expanded law the last term is -c log(1 - p), for the same reason.
 *
 * sums: the log-likelihood. */
#include "edges/partners.h"
#include "ties/tasks.h"

/* The scratch of one block. */
typedef struct {
    double *by_role; /* (L): u' B of the node in hand, so that x = by_role . v */
    double *sum;     /* (L): of its partners' v, each times its weight */
    /* Of the block's ended ties */
    double stayed_away[N_GAPS], counted; /* products of 1 - p, and of 1 - x */
    double log_stayed_away[N_GAPS], log_counted, n_ended[N_GAPS];
} Exceptions;

INLINE double dot_rows(const int n, const double *restrict a, const double *restrict b)
{
    vec lanes = splat(0);
    double rest = 0;
    int k = 0;
    for (; k + LANES <= n; k += LANES) lanes += load(a + k) * load(b + k);
    for (; k < n; k++) rest += a[k] * b[k];
    return n < LANES ? rest : total(lanes) + rest;
}

INLINE void add_row(const int n, double weight, const double *restrict row, double *restrict sum)
{
    for (int k = 0; k < n; k++) sum[k] += weight * row[k];
}

/* The product passes into its logarithm before it can underflow. */
INLINE void multiply_one(double *product, double *logarithm, double factor)
{
    if ((*product *= factor) > 1e-200) return;
    *logarithm += log(*product);
    *product = 1;
}

INLINE int exceptions_for(const int L, const ExceptionsTask *task, Block block, Exceptions *work, double *linear)
{
    const int64_t first_row = block.snapshot * task->n_nodes;
    const int K = task->n_roles;
    const double *B = task->compatibility + block.snapshot * K * L, *partners = task->partners + first_row * L;
    const double c = task->fresh[block.snapshot], over_c = 1 / c;
    double *restrict by_role = work->by_role, *restrict sum = work->sum;
    const double *exposure = task->exposure + block.snapshot * N_PASTS;
    double relative[N_PASTS + 1], inverse[N_PASTS]; /* d / c, and 1 / d */
    for (int past = 0; past < N_PASTS; past++) {
        relative[past] = exposure[past] * over_c;
        inverse[past] = 1 / exposure[past];
    }
    relative[UNOBSERVED] = 1; /* the edge kernel takes that much out */

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t row = first_row + node_at(block, position), *start = task->pairs.start + row;
        if (start[0] == start[1]) continue;
        for (int l = 0; l < L; l++) by_role[l] = sum[l] = 0;
        if (task->has_ended || task->wants_log_likelihood)
            for (int k = 0; k < K; k++) add_row(L, task->own[row * K + k], B + k * L, by_role);
        for (int64_t e = start[0]; e < start[1]; e++) {
            const double *v = partners + (int64_t)task->pairs.node[e] * L;
            const double *ahead = partners + (int64_t)task->pairs.node[MIN(e + LOOK_AHEAD, task->pairs.size - 1)] * L;
            for (int l = 0; l < L; l += 8) PREFETCH(ahead + l);
            const int past = task->past[e], gap = past / 2;
            double weight = relative[past] - relative[2 * task->assumed_gap[e]];
            if (task->has_ended && task->has_ended[e]) {
                const double x = dot_rows(L, by_role, v), stays_away = MAX(1 - x * over_c, 1e-16);
                const double counted = task->is_expanded ? stays_away : 1 - x;
                const double lapse = (inverse[past] * counted - stays_away) / (stays_away * counted);
                weight += lapse;
                *linear += lapse * x; /* this part is not linear, and is counted by the products */
                work->n_ended[gap]++;
                multiply_one(work->stayed_away + gap, work->log_stayed_away + gap, stays_away);
                multiply_one(&work->counted, &work->log_counted, counted);
            }
            add_row(L, weight, v, sum);
        }
        *linear -= dot_rows(L, by_role, sum);
        add_row(L, 1, sum, task->swept + row * L);
    }
    return 0;
}

ROUTINE int add_exceptions(const ExceptionsTask *task, Block block, Exceptions *work, double *linear)
{
#define CALL(l) exceptions_for(l, task, block, work, linear)
    SPECIALISE(CALL, task->n_partner_roles)
#undef CALL
}

ROUTINE int exceptions(const void *arguments, Block block, double *sums)
{
    const ExceptionsTask *task = arguments;
    const double c = task->fresh[block.snapshot];
    Scratch scratch = {0};
    Exceptions work = {
        .by_role = take_doubles(&scratch, task->n_partner_roles),
        .sum = take_doubles(&scratch, task->n_partner_roles),
        .counted = 1,
    };
    if (scratch.failed) return release(&scratch);
    for (int gap = 0; gap < N_GAPS; gap++) work.stayed_away[gap] = 1;

    double log_likelihood = 0;
    add_exceptions(task, block, &work, &log_likelihood);
    if (!task->wants_log_likelihood) return release(&scratch);
    for (int gap = 0; gap < N_GAPS; gap++) {
        if (work.n_ended[gap] == 0) continue;
        const double d = task->exposure[block.snapshot * N_PASTS + 2 * gap + 1];
        log_likelihood += work.n_ended[gap] * log(d) + c / d * (work.log_stayed_away[gap] + log(work.stayed_away[gap]));
    }
    *sums = log_likelihood - (task->is_expanded ? c : 1) * (work.log_counted + log(work.counted));
    return release(&scratch);
}

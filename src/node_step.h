/* Joins each node's gradients and precisions with the prior over its states.
 *
 * Over time the posterior precision is block tridiagonal, and the elimination
 * below is the Kalman smoother in information form. With O_t the coupling,
 *     F_t = diagonal_t + precision_t - O_t G_(t-1),    G_t = F_t^-1 O_(t+1),
 *     S_t = F_t^-1 + G_t S_(t+1) G_t',    Cov(x_t, x_(t+1)) = G_t S_(t+1).
 * Without coupling it is one Newton step a snapshot.
 *
 * sums, for each snapshot, with x = state - prior mean: E x (d), E x x' (d, d),
 * E x_(t-1) x_t' (d, d), and the snapshot's share of log det S. */
#include "matrices.h"
#include "scratch.h"

typedef struct {
    vec *offset, *step;     /* (T, d) */
    vec *covariance, *gain; /* (T, d, d) */
    vec *sums;              /* (T, d + 2 d d) */
    vec *packed, *over, *residual, *lagged;
    vec *counted; /* (T) */
    Product *determinant;
} Chain;

INLINE void eliminate(const int d, const NodeStep *task, Chain *chain, int64_t t, int64_t row, int n)
{
    const int dd = d * d;
    const vec *x = chain->offset + t * d;
    const double *diagonal = task->diagonal + t * dd;
    const double *before = task->coupling && t > 0 ? task->coupling + t * dd : NULL;
    const double *after = task->coupling && t + 1 < task->n_snapshots ? task->coupling + (t + 1) * dd : NULL;
    vec *restrict F = chain->packed, *restrict residual = chain->residual;
    vec *inverse = chain->covariance + t * dd, *gain = chain->gain + t * dd, *step = chain->step + t * d;

    read_lanes(task->precision + row * PACKED(d), n, PACKED(d), F);
    read_lanes(task->gradient + row * d, n, d, residual);
    for (int r = 0; r < d; r++) {
        for (int c = 0; c <= r; c++) F[AT(r, c)] += diagonal[r * d + c];
        residual[r] -= dot_shared(diagonal + r * d, x, d);
        if (after) residual[r] += dot_shared(after + r * d, x + d, d);
        if (!before) continue;
        residual[r] += dot_shared(before + r * d, x - d, d) + dot_shared(before + r * d, step - d, d);
        for (int c = 0; c <= r; c++)
            for (int k = 0; k < d; k++) F[AT(r, c)] -= before[r * d + k] * gain[k * d + c - dd];
    }
    cholesky(F, d, chain->over);
    for (int r = 0; r < d; r++)
        multiply(chain->determinant + t, if_less(splat(0), chain->counted[t], chain->over[r], splat(1)));
    invert(F, chain->over, d, inverse);
    for (int r = 0; r < d; r++) {
        step[r] = dot(inverse + r * d, residual, d);
        for (int c = 0; after && c < d; c++) gain[r * d + c] = dot_shared(after + c * d, inverse + r * d, d);
    }
}

INLINE void substitute(const int d, const NodeStep *task, Chain *chain, int64_t t, int64_t row, int n)
{
    const int dd = d * d, width = d + 2 * dd;
    const int coupled = task->coupling && t + 1 < task->n_snapshots;
    const vec *gain = chain->gain + t * dd, counted = chain->counted[t];
    vec *S = chain->covariance + t * dd, *step = chain->step + t * d, *x = chain->offset + t * d;
    vec *restrict lagged = chain->lagged, *restrict sums = chain->sums + t * width;

    for (int r = 0; coupled && r < d; r++) {
        step[r] += dot(gain + r * d, step + d, d);
        for (int c = 0; c < d; c++) lagged[r * d + c] = dot(gain + r * d, S + dd + c * d, d);
        for (int c = 0; c <= r; c++)
            S[c * d + r] = S[r * d + c] += dot(lagged + r * d, gain + c * d, d);
    }
    vec longest = splat(task->max_step / task->damping);
    for (int r = 0; r < d; r++) longest = vmax(longest, vmax(step[r], -step[r]));
    const vec length = task->max_step / longest;
    for (int r = 0; r < d; r++) {
        x[r] += length * step[r];
        chain->residual[r] = x[r] + task->prior_mean[t * d + r];
    }
    write_lanes(chain->residual, n, d, task->mean + row * d);

    for (int r = 0; r < d; r++) {
        sums[r] += counted * x[r];
        for (int c = 0; c < d; c++) sums[d + r * d + c] += counted * (x[r] * x[c] + S[r * d + c]);
        for (int c = 0; coupled && c < d; c++)
            sums[width + d + dd + r * d + c] += counted * (x[r] * x[d + c] + lagged[r * d + c]);
        for (int c = 0; c <= r; c++) chain->packed[AT(r, c)] = S[r * d + c];
    }
    cholesky(chain->packed, d, chain->over);
    write_lanes(chain->packed, n, PACKED(d), task->factor + row * PACKED(d));
}

INLINE int node_step_for(const int d, const NodeStep *task, Block block, double *sums)
{
    const int64_t T = task->n_snapshots, N = task->n_nodes;
    const int width = d + 2 * d * d;
    Scratch scratch = {0};
    Chain chain = {
        .offset = take(&scratch, T * d), .step = take(&scratch, T * d),
        .covariance = take(&scratch, T * d * d), .gain = take(&scratch, T * d * d),
        .sums = take(&scratch, T * width), .packed = take(&scratch, PACKED(d)),
        .over = take(&scratch, d), .residual = take(&scratch, d), .lagged = take(&scratch, d * d),
        .counted = take(&scratch, T), .determinant = (Product *)take(&scratch, 2 * T)};
    if (scratch.failed) return release(&scratch);

    for (int64_t t = 0; t < T; t++) chain.determinant[t] = empty_product();
    for (int64_t i = block.begin; i < block.end; i += LANES) {
        const int n = (int)MIN(LANES, block.end - i);
        for (int64_t t = 0; t < T; t++) {
            read_lanes(task->mean + (t * N + i) * d, n, d, chain.offset + t * d);
            for (int r = 0; r < d; r++) chain.offset[t * d + r] -= task->prior_mean[t * d + r];
            for (int l = 0; l < LANES; l++)
                LANE(chain.counted[t], l) = l < n && task->counted[t * N + i + l];
        }
        for (int64_t t = 0; t < T; t++) eliminate(d, task, &chain, t, t * N + i, n);
        for (int64_t t = T - 1; t >= 0; t--) substitute(d, task, &chain, t, t * N + i, n);
    }
    for (int64_t t = 0; t < T; t++, sums += width + 1) {
        for (int k = 0; k < width; k++) sums[k] = total(chain.sums[t * width + k]);
        sums[width] = 2 * log_of(chain.determinant[t]);
    }
    return release(&scratch);
}

ROUTINE int node_step(const NodeStep *task, Block block, double *sums)
{
#define CALL(d) node_step_for(d, task, block, sums)
    SPECIALISE(CALL, task->size)
#undef CALL
}

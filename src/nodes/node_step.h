/* Joins each node's gradients and precisions with the prior over its states.
 *
 * Over time the posterior precision is block tridiagonal, and the elimination
 * below is the Kalman smoother in information form. With O_t the coupling,
 *     F_t = diagonal_t + precision_t - O_t G_(t-1),    G_t = F_t^-1 O_(t+1),
 *     S_t = F_t^-1 + G_t S_(t+1) G_t',    Cov(x_t, x_(t+1)) = G_t S_(t+1).
 * Without coupling it is one Newton step a snapshot.
 *
 * sums: see StepSums in gaussians.pyx. */
#include "nodes/tasks.h"
#include "simd/matrices.h"
#include "simd/scratch.h"

/* The chains of up to LANES nodes, a node to a lane. x is the state less its prior mean. */
typedef struct {
    const Lanes *nodes;
    vec *prior_mean, *x, *step; /* (T, d) */
    vec *covariance;            /* (T, d, d): F^-1 on the way forward, and S on the way back */
    vec *gain;                  /* (T, d, d): G */
    vec *counted;               /* (T): one for a node that enters the sums */
    /* Of the snapshot in hand */
    vec *factor, *over_diagonal; /* (packed), (d): a Cholesky factor, and 1 / its diagonal */
    vec *residual, *mean;        /* (d) */
    vec *lag_covariance;         /* (d, d) */
    /* Of the block */
    vec *n, *first, *second, *lagged; /* (T), (T, d), (T, d, d), (T, d, d) */
    Product *root_determinant;        /* (T) */
} Chains;

/* The forward pass at snapshot t: F^-1, G, and the step given the snapshots so far. */
INLINE void eliminate(const int d, const NodeStepTask *task, Chains *chains, int64_t t)
{
    const int64_t dd = d * d, first_row = t * task->n_nodes;
    const double *diagonal = task->diagonal + t * dd;
    const double *to_previous = task->coupling && t > 0 ? task->coupling + t * dd : NULL;
    const double *to_next = task->coupling && t + 1 < task->n_snapshots ? task->coupling + (t + 1) * dd : NULL;
    const vec *x = chains->x + t * d;
    vec *restrict F = chains->factor, *restrict residual = chains->residual;
    vec *inverse = chains->covariance + t * dd, *gain = chains->gain + t * dd, *step = chains->step + t * d;

    read_lanes(task->precision + first_row * PACKED(d), chains->nodes, PACKED(d), F);
    read_lanes(task->gradient + first_row * d, chains->nodes, d, residual);
    for (int r = 0; r < d; r++) {
        for (int c = 0; c <= r; c++) F[AT(r, c)] += diagonal[r * d + c];
        residual[r] -= dot_shared(diagonal + r * d, x, d);
        if (to_next) residual[r] += dot_shared(to_next + r * d, x + d, d);
        if (!to_previous) continue;
        const vec *previous_gain = gain - dd;
        residual[r] += dot_shared(to_previous + r * d, x - d, d) + dot_shared(to_previous + r * d, step - d, d);
        for (int c = 0; c <= r; c++)
            for (int k = 0; k < d; k++) F[AT(r, c)] -= to_previous[r * d + k] * previous_gain[k * d + c];
    }
    cholesky(F, d, chains->over_diagonal);
    for (int r = 0; r < d; r++)
        multiply(chains->root_determinant + t,
                 if_less(splat(0), chains->counted[t], chains->over_diagonal[r], splat(1)));
    invert(F, chains->over_diagonal, d, inverse);
    for (int r = 0; r < d; r++) {
        step[r] = dot(inverse + r * d, residual, d);
        if (to_next)
            for (int c = 0; c < d; c++) gain[r * d + c] = dot_shared(to_next + c * d, inverse + r * d, d);
    }
}

/* The backward pass at snapshot t: the whole step and S, the new Gaussian, and its moments. */
INLINE void substitute(const int d, const NodeStepTask *task, Chains *chains, int64_t t)
{
    const int64_t dd = d * d, first_row = t * task->n_nodes;
    const int has_next = task->coupling && t + 1 < task->n_snapshots;
    const vec *gain = chains->gain + t * dd, counted = chains->counted[t];
    vec *S = chains->covariance + t * dd, *step = chains->step + t * d, *x = chains->x + t * d;
    const vec *next_S = S + dd, *next_step = step + d, *next_x = x + d;
    vec *restrict lag_covariance = chains->lag_covariance;

    if (has_next)
        for (int r = 0; r < d; r++) {
            step[r] += dot(gain + r * d, next_step, d);
            for (int c = 0; c < d; c++) lag_covariance[r * d + c] = dot(gain + r * d, next_S + c * d, d);
            for (int c = 0; c <= r; c++) {
                S[r * d + c] += dot(lag_covariance + r * d, gain + c * d, d);
                S[c * d + r] = S[r * d + c];
            }
        }
    vec longest = splat(task->max_step); /* the damping is at most one, so less could not bind */
    for (int r = 0; r < d; r++) longest = vmax(longest, vmax(step[r], -step[r]));
    const vec length = vmin(splat(task->damping), task->max_step / longest);
    for (int r = 0; r < d; r++) {
        x[r] += length * step[r];
        chains->mean[r] = x[r] + chains->prior_mean[t * d + r];
    }
    write_lanes(chains->mean, chains->nodes, d, task->mean + first_row * d);

    vec *restrict first = chains->first + t * d, *restrict second = chains->second + t * dd;
    vec *restrict next_lagged = chains->lagged + (t + 1) * dd;
    chains->n[t] += counted;
    for (int r = 0; r < d; r++) {
        first[r] += counted * x[r];
        for (int c = 0; c < d; c++) second[r * d + c] += counted * (x[r] * x[c] + S[r * d + c]);
        if (has_next)
            for (int c = 0; c < d; c++)
                next_lagged[r * d + c] += counted * (x[r] * next_x[c] + lag_covariance[r * d + c]);
        for (int c = 0; c <= r; c++) chains->factor[AT(r, c)] = S[r * d + c];
    }
    cholesky(chains->factor, d, chains->over_diagonal);
    write_lanes(chains->factor, chains->nodes, PACKED(d), task->factor + first_row * PACKED(d));
}

INLINE void read_states(const int d, const NodeStepTask *task, Chains *chains, int64_t t)
{
    const int64_t first_row = t * task->n_nodes;
    const Lanes *nodes = chains->nodes;
    vec *restrict prior_mean = chains->prior_mean + t * d, *restrict x = chains->x + t * d;
    if (task->prior_mean_by_node)
        read_lanes(task->prior_mean + first_row * d, nodes, d, prior_mean);
    else
        for (int r = 0; r < d; r++) prior_mean[r] = splat(task->prior_mean[t * d + r]);
    read_lanes(task->mean + first_row * d, nodes, d, x);
    for (int r = 0; r < d; r++) x[r] -= prior_mean[r];
    for (int l = 0; l < LANES; l++)
        LANE(chains->counted[t], l) = l < nodes->n && task->counted[first_row + nodes->row[l]];
}

/* A chain is strewn over more places in memory than the processor follows by itself. */
INLINE void prefetch_states(const int d, const NodeStepTask *task, int64_t first_row)
{
    for (int at = 0; at < LANES * d; at += 8) {
        PREFETCH(task->mean + first_row * d + at);
        PREFETCH(task->gradient + first_row * d + at);
    }
    for (int at = 0; at < LANES * PACKED(d); at += 8) {
        PREFETCH(task->precision + first_row * PACKED(d) + at);
        PREFETCH(task->factor + first_row * PACKED(d) + at);
    }
}

INLINE int node_step_for(const int d, const NodeStepTask *task, Block block, double *sums)
{
    const int64_t T = task->n_snapshots, dd = d * d;
    Scratch scratch = {0};
    Chains chains = {
        .prior_mean = take(&scratch, T * d),
        .x = take(&scratch, T * d),
        .step = take(&scratch, T * d),
        .covariance = take(&scratch, T * dd),
        .gain = take(&scratch, T * dd),
        .counted = take(&scratch, T),
        .factor = take(&scratch, PACKED(d)),
        .over_diagonal = take(&scratch, d),
        .residual = take(&scratch, d),
        .mean = take(&scratch, d),
        .lag_covariance = take(&scratch, dd),
        .n = take(&scratch, T),
        .first = take(&scratch, T * d),
        .second = take(&scratch, T * dd),
        .lagged = take(&scratch, T * dd),
        .root_determinant = TAKE(&scratch, Product, T),
    };
    if (scratch.failed) return release(&scratch);

    for (int64_t t = 0; t < T; t++) chains.root_determinant[t] = empty_product();
    for (int64_t position = block.begin; position < block.end; position += LANES) {
        const Lanes nodes = lanes_at(block, position);
        chains.nodes = &nodes;
        for (int64_t t = 0; t < T; t++) read_states(d, task, &chains, t);
        for (int64_t t = 0; t < T; t++) eliminate(d, task, &chains, t);
        for (int64_t t = T - 1; t >= 0; t--) {
            if (position + 2 * LANES <= block.end && !block.nodes)
                prefetch_states(d, task, t * task->n_nodes + position + LANES);
            substitute(d, task, &chains, t);
        }
    }
    double *n = sums, *first = n + T, *second = first + T * d, *lagged = second + T * dd;
    double *log_determinant = lagged + T * dd;
    for (int64_t k = 0; k < T * d; k++) first[k] = total(chains.first[k]);
    for (int64_t k = 0; k < T * dd; k++) {
        second[k] = total(chains.second[k]);
        lagged[k] = total(chains.lagged[k]);
    }
    for (int64_t t = 0; t < T; t++) {
        n[t] = total(chains.n[t]);
        log_determinant[t] = 2 * log_of(chains.root_determinant[t]);
    }
    return release(&scratch);
}

ROUTINE int node_step(const void *arguments, Block block, double *sums)
{
    const NodeStepTask *task = arguments;
#define CALL(d) node_step_for(d, task, block, sums)
    SPECIALISE(CALL, task->size)
#undef CALL
}

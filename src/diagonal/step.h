/* Joins each node's gradients and precisions with the prior over its states. It is
 * nodes/node_step.h with a scalar chain for each coordinate. With o_t the coupling,
 *     f_t = diagonal_t + precision_t - o_t g_(t-1),    g_t = o_(t+1) / f_t,
 *     s_t = 1 / f_t + g_t^2 s_(t+1),    Cov(x_t, x_(t+1)) = g_t s_(t+1).
 *
 * sums: see DiagonalStepSums in diagonal.pyx. */
#include "diagonal/tasks.h"
#include "simd/floats.h"

/* The chains of one node, a coordinate to a lane. Each array is (T, width), with a row of
 * zeros before and after, so that the ends need no branch. x is the state less its prior mean. */
typedef struct {
    int width;
    double *x, *step, *gain;
    double *variance; /* 1 / f on the way forward, and s on the way back */
} ScalarChains;

INLINE double *take_chain(Scratch *scratch, int64_t T, int width)
{
    double *rows = take_doubles(scratch, (T + 2) * width);
    return rows ? rows + width : NULL;
}

/* The forward pass at one snapshot. Its pointers are to that snapshot's rows. */
INLINE void eliminate_scalars(int d, int width, const double *restrict diagonal, const double *restrict coupling,
                              const double *restrict gradient, const double *restrict precision,
                              const double *restrict x, double *restrict step, const double *restrict step_before,
                              double *restrict gain, const double *restrict gain_before, double *restrict variance)
{
    for (int r = 0; r < d; r++) {
        const double to_previous = coupling[r], to_next = coupling[d + r];
        const double residual =
            gradient[r] - diagonal[r] * x[r] + to_next * x[width + r] + to_previous * (x[r - width] + step_before[r]);
        variance[r] = 1 / (diagonal[r] + precision[r] - to_previous * gain_before[r]);
        step[r] = variance[r] * residual;
        gain[r] = variance[r] * to_next;
    }
}

/* The backward pass at snapshot t: the whole step, the new x, s, and Cov(x_t, x_(t+1)). */
INLINE void substitute_scalars(const DiagonalStepTask *task, ScalarChains chains, int64_t t, double *lag_covariance)
{
    const int64_t now = t * chains.width, next = now + chains.width;
    for (int r = 0; r < task->size; r += LANES) {
        const vec gain = load(chains.gain + now + r), lag = gain * load(chains.variance + next + r);
        const vec step = load(chains.step + now + r) + gain * load(chains.step + next + r);
        const vec move = vmax(vmin(task->damping * step, splat(task->max_step)), splat(-task->max_step));
        store(chains.step + now + r, step);
        store(chains.x + now + r, load(chains.x + now + r) + move);
        store(chains.variance + now + r, load(chains.variance + now + r) + gain * lag);
        store(lag_covariance + r, lag);
    }
}

ROUTINE int diagonal_step(const void *arguments, Block block, double *sums)
{
    const DiagonalStepTask *task = arguments;
    const int64_t T = task->n_snapshots, N = task->n_nodes;
    const int d = task->size, width = ROUND_UP(d, LANES);
    double *restrict n = sums, *restrict first = n + T, *restrict second = first + T * d;
    double *restrict lagged = second + T * d, *log_determinant = lagged + T * d;
    Scratch scratch = {0};
    const ScalarChains chains = {width, take_chain(&scratch, T, width), take_chain(&scratch, T, width),
                                 take_chain(&scratch, T, width), take_chain(&scratch, T, width)};
    double *restrict lag_covariance = take_doubles(&scratch, width);
    if (scratch.failed) return release(&scratch);

    Product determinant = empty_product();
    for (int64_t t = 0; t < T; t++) /* spare lanes have no gain, so this stays, and adds no logarithm */
        for (int r = d; r < width; r++) chains.variance[t * width + r] = 1;
    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), centre_stride = task->prior_mean_by_node ? N * d : d;
        const double *centre = task->prior_mean + (task->prior_mean_by_node ? i * d : 0);
        for (int64_t t = 0; t < T; t++)
            for (int r = 0; r < d; r++)
                chains.x[t * width + r] = task->mean[(t * N + i) * d + r] - centre[t * centre_stride + r];
        for (int64_t t = 0; t < T; t++) {
            const int64_t at = (t * N + i) * d, now = t * width, before = now - width;
            eliminate_scalars(d, width, task->diagonal + t * d, task->coupling + t * d, task->gradient + at,
                              task->precision + at, chains.x + now, chains.step + now, chains.step + before,
                              chains.gain + now, chains.gain + before, chains.variance + now);
            if (task->counted[t * N + i])
                for (int r = 0; r < d; r += LANES) multiply(&determinant, load(chains.variance + now + r));
        }
        for (int64_t t = T - 1; t >= 0; t--) {
            substitute_scalars(task, chains, t, lag_covariance);
            const double *restrict x = chains.x + t * width, *restrict variance = chains.variance + t * width;
            double *restrict mean = task->mean + (t * N + i) * d, *restrict sd = task->sd + (t * N + i) * d;
            for (int r = 0; r < d; r++) mean[r] = x[r] + centre[t * centre_stride + r];
            for (int r = 0; r < d; r++) sd[r] = sqrt(variance[r]);
            if (!task->counted[t * N + i]) continue;
            n[t] += 1;
            for (int r = 0; r < d; r++) first[t * d + r] += x[r];
            for (int r = 0; r < d; r++) second[t * d + r] += x[r] * x[r] + variance[r];
            for (int r = 0; t + 1 < T && r < d; r++) lagged[(t + 1) * d + r] += x[r] * x[width + r] + lag_covariance[r];
        }
    }
    *log_determinant = log_of(determinant);
    return release(&scratch);
}

/* Turns a sweep of all pairs as non-edges into the paper's statistics, by taking
 * out the edges, the unobserved pairs and the diagonal, and putting the edges
 * back in as edges.
 *
 * sums: see CorrectedSweep in pairs.pyx. */
#include "edges/partners.h"
#include "pairs/tasks.h"

INLINE int pair_statistics_for(const int K, const PairStatisticsTask *task, Block block, double *sums)
{
    const Graph *graph = &task->graph;
    const int64_t first_row = block.snapshot * graph->n_nodes;
    const double *memberships = task->memberships + first_row * K;
    double *edge_sums = sums, *non_edge_sums = sums + K * K, *log_likelihood = sums + 2 * K * K;
    Scratch scratch = {0};
    Partners partners = new_partners(&scratch, K);
    const double *sides = by_side(&scratch, task->compatibility + block.snapshot * K * K, K, K);
    /* A partner's memberships times these give p and 1 - p. */
    double *restrict to_link = take_doubles(&scratch, K), *restrict to_miss = take_doubles(&scratch, K);
    /* The sum of pi_j / p over edges, and of pi_j / (1 - p) over pairs that were swept in error. */
    vec *restrict linked = take(&scratch, K), *restrict excess = take(&scratch, K);
    if (scratch.failed) return release(&scratch);

    Product likelihood_ratio = empty_product();
    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), row = first_row + i;
        const double *own = memberships + i * K;
        double *restrict counts = task->role_counts + row * K;
        for (int k = 0; k < K; k++) counts[k] = 0;
        if (!graph->present[row]) continue;
        for (int side = 0; side < graph->n_sides; side++) {
            const double *B = sides + side * K * K, *swept = task->swept[side] + row * K;
            for (int l = 0; l < K; l++) {
                double link = 0, miss = 0;
                for (int k = 0; k < K; k++) {
                    link += own[k] * B[k * K + l];
                    miss += own[k] * (1 - B[k * K + l]);
                }
                to_link[l] = link;
                to_miss[l] = miss;
                linked[l] = excess[l] = splat(0);
            }
            begin_walk(&partners, graph, side, block.snapshot, i, WITH_SELF);
            while (next_strip(&partners, memberships, K))
                for (int e = 0; e < partners.n; e += LANES) {
                    const vec is_edge = vmin(load(partners.count + e), splat(1));
                    const vec link = is_edge * strip_dot(to_link, partners.features, e, K) + (1 - is_edge);
                    const vec miss = strip_dot(to_miss, partners.features, e, K) + load(partners.spare + e);
                    const vec over_miss = 1 / miss;
                    add_strip(is_edge / link, partners.features, e, K, linked);
                    add_strip(over_miss, partners.features, e, K, excess);
                    if (side == 0) multiply(&likelihood_ratio, link * over_miss);
                }
            for (int l = 0; l < K; l++) {
                const double over_edges = total(linked[l]);
                double over_non_edges = swept[l] - total(excess[l]);
                if (over_non_edges < 0) over_non_edges = 0; /* rounding, where no non-edge is left */
                for (int k = 0; k < K; k++)
                    counts[k] += own[k] * (B[k * K + l] * over_edges + (1 - B[k * K + l]) * over_non_edges);
                if (side > 0) continue; /* the other side holds the same pairs */
                for (int k = 0; k < K; k++) {
                    edge_sums[k * K + l] += own[k] * over_edges;
                    non_edge_sums[k * K + l] += own[k] * over_non_edges;
                }
            }
        }
    }
    *log_likelihood = log_of(likelihood_ratio);
    return release(&scratch);
}

ROUTINE int pair_statistics(const void *arguments, Block block, double *sums)
{
    const PairStatisticsTask *task = arguments;
#define CALL(k) pair_statistics_for(k, task, block, sums)
    SPECIALISE(CALL, task->n_roles)
#undef CALL
}

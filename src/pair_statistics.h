/* Turns a sweep of all pairs as non-edges into the paper's statistics, by taking
 * out the edges, the unobserved pairs and the diagonal, and putting the edges
 * back in as edges.
 *
 * sums: sum of pi_i R_i' over edges (K, K), the same over non-edges (K, K), and
 * the change to the log-likelihood, all over the outgoing side. */
#include "partners.h"

INLINE int pair_statistics_for(const int K, const PairStatistics *task, Block block, double *sums)
{
    const Graph *graph = &task->graph;
    const int64_t offset = block.snapshot * graph->n_nodes;
    const double *memberships = task->memberships + offset * K;
    Scratch scratch = {0};
    Partners partners = new_partners(&scratch, K);
    const double *sides = by_side(&scratch, task->compatibility + block.snapshot * K * K, K);
    double *restrict to_link = take_doubles(&scratch, K), *restrict to_miss = take_doubles(&scratch, K);
    vec *restrict linked = take(&scratch, K), *restrict removed = take(&scratch, K);
    if (scratch.failed) return release(&scratch);

    Product ratio = empty_product();
    for (int64_t i = block.begin; i < block.end; i++) {
        const double *own = memberships + i * K;
        double *restrict counts = task->role_counts + (offset + i) * K;
        for (int k = 0; k < K; k++) counts[k] = 0;
        if (!graph->present[offset + i]) continue;
        for (int side = 0; side < graph->n_sides; side++) {
            const double *B = sides + side * K * K, *swept = task->swept[side] + (offset + i) * K;
            for (int l = 0; l < K; l++) {
                double link = 0, miss = 0;
                for (int k = 0; k < K; k++) {
                    link += own[k] * B[k * K + l];
                    miss += own[k] * (1 - B[k * K + l]);
                }
                to_link[l] = link;
                to_miss[l] = miss;
                linked[l] = removed[l] = splat(0);
            }
            visit(&partners, graph, side, block.snapshot, i);
            while (next_strip(&partners, memberships, K))
                for (int e = 0; e < partners.n; e += LANES) {
                    vec is_edge = vmin(load(partners.count + e), splat(1));
                    vec link = is_edge * strip_dot(to_link, partners.features, e, K) + (1 - is_edge);
                    vec w = 1 / (strip_dot(to_miss, partners.features, e, K) + load(partners.spare + e));
                    add_strip(is_edge / link, partners.features, e, K, linked);
                    add_strip(w, partners.features, e, K, removed);
                    if (side == 0) multiply(&ratio, link * w);
                }
            for (int l = 0; l < K; l++) {
                double on = total(linked[l]), off = swept[l] - total(removed[l]);
                if (off < 0) off = 0; /* rounding, where no non-edge is left */
                for (int k = 0; k < K; k++)
                    counts[k] += own[k] * (B[k * K + l] * on + (1 - B[k * K + l]) * off);
                for (int k = 0; side == 0 && k < K; k++) {
                    sums[k * K + l] += own[k] * on;
                    sums[(K + k) * K + l] += own[k] * off;
                }
            }
        }
    }
    sums[2 * K * K] = log_of(ratio);
    return release(&scratch);
}

ROUTINE int pair_statistics(const PairStatistics *task, Block block, double *sums)
{
#define CALL(k) pair_statistics_for(k, task, block, sums)
    SPECIALISE(CALL, task->n_roles)
#undef CALL
}

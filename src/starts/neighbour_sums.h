/* The product of adjacency matrices with some columns. */
#include "edges/partners.h"
#include "starts/tasks.h"

/* The sums of node i in C vectors of columns, from `first`. A vector that would pass the last
 * column is moved back, so that it overlaps the one before. */
INLINE void sum_columns(const int C, const NeighbourSumsTask *task, int64_t snapshot, int64_t i, int first)
{
    const int width = task->width, last = MIN(first + (C - 1) * LANES, width - LANES) - first;
    vec sums[8];
    for (int c = 0; c < C; c++) sums[c] = splat(0);
    for (int64_t t = snapshot; t < snapshot + task->n_pooled; t++) {
        const double *values = task->values + t * task->snapshot_stride + first;
        for (const Links *links = task->sides; links < task->sides + task->n_sides; links++) {
            const int64_t *start = links->start + t * task->n_nodes + i;
            for (int64_t e = start[0]; e < start[1]; e++) {
                const double *partner = values + (int64_t)links->node[e] * width;
                const double *upcoming = values + (int64_t)links->node[MIN(e + LOOK_AHEAD, links->size - 1)] * width;
                for (int k = 0; k < (C - 1) * LANES; k += 8) PREFETCH(upcoming + k);
                PREFETCH(upcoming + last + LANES - 1);
                const double weight = links->count ? links->count[e] : 1;
                for (int c = 0; c < C; c++) sums[c] += weight * load(partner + (c < C - 1 ? c * LANES : last));
            }
        }
    }
    const int64_t row = snapshot * task->n_nodes + i;
    for (int c = 0; c < C; c++)
        store(task->out + row * width + first + (c < C - 1 ? c * LANES : last), task->scale[row] * sums[c]);
}

/* For fewer columns than a vector holds. */
INLINE void sum_few_columns(const NeighbourSumsTask *task, int64_t snapshot, int64_t i)
{
    const int64_t row = snapshot * task->n_nodes + i;
    for (int k = 0; k < task->width; k++) {
        double sum = 0;
        for (int64_t t = snapshot; t < snapshot + task->n_pooled; t++)
            for (const Links *links = task->sides; links < task->sides + task->n_sides; links++) {
                const int64_t *start = links->start + t * task->n_nodes + i;
                const double *column = task->values + t * task->snapshot_stride + k;
                for (int64_t e = start[0]; e < start[1]; e++)
                    sum += (links->count ? links->count[e] : 1) * column[(int64_t)links->node[e] * task->width];
            }
        task->out[row * task->width + k] = task->scale[row] * sum;
    }
}

ROUTINE int neighbour_sums(const void *arguments, Block block, double *no_sums)
{
    const NeighbourSumsTask *task = arguments;
    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position);
        if (task->width < LANES) {
            sum_few_columns(task, block.snapshot, i);
            continue;
        }
        for (int first = 0, C; first < task->width; first += C * LANES) {
            const int left = VECTORS(task->width - first);
            C = left >= 8 ? 8 : left >= 6 ? 6 : MIN(left, 4);
#define CHUNK(n) case n: sum_columns(n, task, block.snapshot, i, first); break
            switch (C) { CHUNK(1); CHUNK(2); CHUNK(3); CHUNK(4); CHUNK(6); CHUNK(8); }
#undef CHUNK
        }
    }
    return 0;
}

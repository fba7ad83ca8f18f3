/* The product of adjacency matrices with some columns. Those and the result are floats or doubles. */
#include "edges/partners.h"
#include "simd/floats.h"
#include "starts/tasks.h"

/* The sums of node i in C vectors of columns, from `first`. A vector that would pass the last
 * column is moved back, so that it overlaps the one before. */
#define DEFINE_SUM_COLUMNS(name, number, vector, lanes)                                                                  \
    INLINE void name(const int C, const NeighbourSumsTask *task, int64_t snapshot, int64_t i, int first)                 \
    {                                                                                                                    \
        const int width = task->width, last = MIN(first + (C - 1) * lanes, width - lanes) - first;                       \
        vector sums[8] = {0};                                                                                            \
        for (int64_t t = snapshot; t < snapshot + task->n_pooled; t++) {                                                 \
            const number *values = (const number *)task->values + t * task->snapshot_stride + first;                     \
            for (const Links *links = task->sides; links < task->sides + task->n_sides; links++) {                       \
                const int64_t *start = links->start + t * task->n_nodes + i;                                             \
                for (int64_t e = start[0]; e < start[1]; e++) {                                                          \
                    const number *partner = values + (int64_t)links->node[e] * width;                                    \
                    const number *upcoming = values + (int64_t)links->node[MIN(e + LOOK_AHEAD, links->size - 1)] * width; \
                    for (int k = 0; k < (C - 1) * lanes; k += 64 / sizeof(number)) PREFETCH(upcoming + k);               \
                    PREFETCH(upcoming + last + lanes - 1);                                                               \
                    const number weight = links->count ? (number)links->count[e] : 1;                                    \
                    for (int c = 0; c < C; c++) sums[c] += weight * *(const vector *)(partner + (c < C - 1 ? c * lanes : last)); \
                }                                                                                                        \
            }                                                                                                            \
        }                                                                                                                \
        const int64_t row = snapshot * task->n_nodes + i;                                                                \
        number *out = (number *)task->out + row * width + first;                                                         \
        for (int c = 0; c < C; c++) *(vector *)(out + (c < C - 1 ? c * lanes : last)) = (number)task->scale[row] * sums[c]; \
    }

DEFINE_SUM_COLUMNS(sum_vectors_of_doubles, double, vec, LANES)
DEFINE_SUM_COLUMNS(sum_vectors_of_floats, float, fvec, FLANES)
DEFINE_SUM_COLUMNS(sum_doubles, double, double, 1)
DEFINE_SUM_COLUMNS(sum_floats, float, float, 1)

ROUTINE int neighbour_sums(const void *arguments, Block block, double *no_sums)
{
    const NeighbourSumsTask *task = arguments;
    const int lanes = task->is_single ? FLANES : LANES;
    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), t = block.snapshot;
        for (int k = 0; task->width < lanes && k < task->width; k++)
            task->is_single ? sum_floats(1, task, t, i, k) : sum_doubles(1, task, t, i, k);
        for (int first = 0, C; task->width >= lanes && first < task->width; first += C * lanes) {
            const int left = (task->width - first + lanes - 1) / lanes;
            C = left >= 8 ? 8 : left >= 6 ? 6 : MIN(left, 4);
#define CHUNK(n) \
    case n: task->is_single ? sum_vectors_of_floats(n, task, t, i, first) : sum_vectors_of_doubles(n, task, t, i, first); break
            switch (C) { CHUNK(1); CHUNK(2); CHUNK(3); CHUNK(4); CHUNK(6); CHUNK(8); }
#undef CHUNK
        }
    }
    return 0;
}

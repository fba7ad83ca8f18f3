/* The sweep in linear time. A polynomial in p = a_i . pi_j separates into monomials
 * of a_i and of pi_j, so the partners are summed once, into moments, and each node
 * then evaluates them.
 *
 * Monomials are numbered so that each tile of STRIP holds one degree. */
#include "pairs/tasks.h"
#include "simd/scratch.h"
#include "simd/tiles.h"

#define BATCH 4 /* vectors of nodes */

/* Lists the next marked nodes of a block and lays their memberships out as a panel. */
INLINE int next_batch(const SeriesTask *task, Block *block, int32_t *nodes, vec *panel)
{
    const int64_t first = block->snapshot * task->n_nodes;
    int n = 0;
    for (; n < BATCH * LANES && block->begin < block->end; block->begin++) {
        nodes[n] = (int32_t)node_at(*block, block->begin);
        n += task->marked[first + nodes[n]]; /* an unmarked node is overwritten by the next */
    }
    if (n < BATCH * LANES) clear(panel, BATCH * task->n_roles);
    pack_panel(task->memberships + first * task->n_roles, nodes, n, task->n_roles, panel);
    return n;
}

/* Fills one tile: each monomial is an earlier one times a variable. */
INLINE vec *fill_monomials(const SeriesTask *task, int tile, const vec *variables, vec *monomials)
{
    const int K = task->n_roles;
    vec *out = monomials + (int64_t)tile * BATCH * STRIP;
    for (int row = 0; row < task->tile_size[tile]; row++) {
        const int64_t parent = task->parent[tile * STRIP + row], k = task->variable[tile * STRIP + row];
        const vec *before = monomials + parent / STRIP * BATCH * STRIP + parent % STRIP;
        for (int v = 0; v < BATCH; v++)
            out[v * STRIP + row] = tile ? before[v * STRIP] * variables[v * K + k] : splat(1);
    }
    return out;
}

/* sums: each monomial of pi times pi, (tiles, K, STRIP). */
ROUTINE int series_moments(const void *arguments, Block block, double *sums)
{
    const SeriesTask *task = arguments;
    const int K = task->n_roles;
    int32_t nodes[BATCH * LANES];
    Scratch scratch = {0};
    vec *panel = take(&scratch, BATCH * K), *moments = take(&scratch, (int64_t)task->n_tiles * STRIP * K);
    vec *monomials = take(&scratch, (int64_t)task->n_tiles * BATCH * STRIP);
    if (scratch.failed) return release(&scratch);

    while (next_batch(task, &block, nodes, panel))
        for (int tile = 0; tile < task->n_tiles; tile++)
            sum_along_rows(task->tile_size[tile], BATCH, fill_monomials(task, tile, panel, monomials), panel,
                           K, moments + tile * STRIP * K);
    for (int tile = 0; tile < task->n_tiles; tile++)
        for (int row = 0; row < task->tile_size[tile]; row++)
            for (int k = 0; k < K; k++)
                sums[(tile * K + k) * STRIP + row] = total(moments[(tile * STRIP + row) * K + k]);
    return release(&scratch);
}

/* Adds the sum of pi_j / (1 - p) to each marked node. The moments carry the
 * polynomial's coefficients. Its integral gives sums: the sum of log(1 - p). */
ROUTINE int series_sums(const void *arguments, Block block, double *sums)
{
    const SeriesTask *task = arguments;
    const int K = task->n_roles;
    const double *moments = task->moments + block.snapshot * task->n_tiles * K * STRIP;
    int32_t nodes[BATCH * LANES];
    Scratch scratch = {0};
    vec *panel = take(&scratch, BATCH * K), *mapped = take(&scratch, BATCH * K);
    vec *this_degree = take(&scratch, BATCH * K), *all_degrees = take(&scratch, BATCH * K);
    vec *monomials = take(&scratch, (int64_t)task->n_tiles * BATCH * STRIP), logs = splat(0);
    if (scratch.failed) return release(&scratch);

    for (int n; (n = next_batch(task, &block, nodes, panel));) {
        for (int v = 0; v < BATCH; v++)
            apply(task->matrix + block.snapshot * K * K, panel + v * K, K, mapped + v * K);
        for (int tile = 0, degree = 0; tile < task->n_tiles; tile++) {
            sum_down_columns(task->tile_size[tile], BATCH, fill_monomials(task, tile, mapped, monomials),
                             moments + tile * K * STRIP, K, this_degree);
            if (!task->ends_degree[tile]) continue;
            vec integral = splat(0);
            for (int k = 0; k < BATCH * K; k++) {
                integral += mapped[k] * this_degree[k];
                all_degrees[k] = degree ? all_degrees[k] + this_degree[k] : this_degree[k];
                this_degree[k] = splat(0);
            }
            degree++;
            logs -= integral * (1. / degree);
        }
        add_panel(all_degrees, 1, nodes, n, K, task->out + block.snapshot * task->n_nodes * K);
    }
    sums[0] = total(logs);
    return release(&scratch);
}

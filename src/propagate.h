/* Carries each node's Gaussian through a linear map, and adds noise. */
#include "matrices.h"
#include "scratch.h"

ROUTINE int propagate(const Propagate *task, Block block, double *sums)
{
    const int d = task->size;
    Scratch scratch = {0};
    vec *factor = take(&scratch, PACKED(d)), *mapped = take(&scratch, d * d), *over = take(&scratch, d);
    if (scratch.failed) return release(&scratch);

    for (int64_t i = block.begin; i < block.end; i += LANES) {
        const int n = (int)MIN(LANES, block.end - i);
        double *stored = task->factor + (block.snapshot * task->n_nodes + i) * PACKED(d);
        read_lanes(stored, n, PACKED(d), factor);
        clear(mapped, d * d);
        for (int r = 0; r < d; r++)
            for (int k = 0; k < d; k++)
                for (int c = 0; c <= k; c++) mapped[r * d + c] += task->matrix[r * d + k] * factor[AT(k, c)];
        for (int r = 0; r < d; r++)
            for (int c = 0; c <= r; c++)
                factor[AT(r, c)] = dot(mapped + r * d, mapped + c * d, d) + task->noise[r * d + c];
        cholesky(factor, d, over);
        write_lanes(factor, n, PACKED(d), stored);
    }
    return release(&scratch);
}

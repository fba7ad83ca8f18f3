/* Replaces each node's covariance S = L L' by M S M' + Q. */
#include "nodes/tasks.h"
#include "simd/matrices.h"
#include "simd/scratch.h"

ROUTINE int propagate(const void *arguments, Block block, double *no_sums)
{
    const PropagateTask *task = arguments;
    const int d = task->size;
    double *factors = task->factor + block.snapshot * task->n_nodes * PACKED(d);
    Scratch scratch = {0};
    vec *factor = take(&scratch, PACKED(d)), *over_diagonal = take(&scratch, d);
    vec *mapped = take(&scratch, d * d); /* M L */
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position += LANES) {
        const Lanes nodes = lanes_at(block, position);
        read_lanes(factors, &nodes, PACKED(d), factor);
        clear(mapped, d * d);
        for (int r = 0; r < d; r++)
            for (int k = 0; k < d; k++)
                for (int c = 0; c <= k; c++) mapped[r * d + c] += task->matrix[r * d + k] * factor[AT(k, c)];
        for (int r = 0; r < d; r++)
            for (int c = 0; c <= r; c++)
                factor[AT(r, c)] = dot(mapped + r * d, mapped + c * d, d) + task->noise[r * d + c];
        cholesky(factor, d, over_diagonal);
        write_lanes(factor, &nodes, PACKED(d), factors);
    }
    return release(&scratch);
}

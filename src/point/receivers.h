/* w = B v for each receiver, and the slopes in w back to v and B. */
#include "point/tasks.h"
#include "simd/float_products.h"

INLINE int64_t first_receiver(const ReceiversTask *task, Block block) { return block.snapshot * task->padded + block.begin; }

ROUTINE int map_receivers(const void *arguments, Block block, double *no_sums)
{
    const ReceiversTask *task = arguments;
    const int L = task->n_roles, width = task->width, n = (int)(block.end - block.begin);
    const int64_t first = first_receiver(task, block);
    Scratch scratch = {0};
    const float **columns = list_rows(&scratch, task->transposed + block.snapshot * task->v_width * width, L, width);
    if (scratch.failed) return release(&scratch);
    clear_floats(task->w + first * width, (int64_t)n * width);
    add_product(n, (Strided){task->v + first * task->v_width, task->v_width, 1}, columns, L, width, task->w + first * width);
    return release(&scratch);
}

/* sums: the slopes in B, (width, v_width). */
ROUTINE int carry_receivers(const void *arguments, Block block, double *sums)
{
    const ReceiversTask *task = arguments;
    const int K = task->n_sender_roles, width = task->width, v_width = task->v_width;
    Scratch scratch = {0};
    const float **rows = list_rows(&scratch, task->matrix + block.snapshot * width * v_width, K, v_width);
    const float **v_rows = TAKE(&scratch, const float *, FLOAT_BATCH);
    float *batch_sum = take_floats(&scratch, width * v_width);
    if (scratch.failed) return release(&scratch);
    for (int64_t first = first_receiver(task, block), end = first + block.end - block.begin; first < end; first += FLOAT_BATCH) {
        const int n = (int)MIN(FLOAT_BATCH, end - first);
        const float *w_slopes = task->w_slopes + first * width;
        add_product(n, (Strided){w_slopes, width, 1}, rows, K, v_width, task->v_slopes + first * v_width);
        for (int j = 0; j < n; j++) v_rows[j] = task->v + (first + j) * v_width;
        clear_floats(batch_sum, width * v_width);
        add_product(K, (Strided){w_slopes, 1, width}, v_rows, n, v_width, batch_sum);
        for (int at = 0; at < K * v_width; at++) sums[at] += batch_sum[at];
    }
    return release(&scratch);
}

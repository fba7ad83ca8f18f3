/* B v for each node, once, so that an edge costs K and not K^2. See PartnerTable in tasks.h. */
#include "diagonal/tasks.h"
#include "simd/float_products.h"

/* Floors, as shares of B's largest entry and of v's sum. They keep the squares of a pair's
 * value, and of its reciprocal, within the range of a float. */
#define LEAST_SHARE 1e-12

ROUTINE int partner_table(const void *arguments, Block block, double *no_sums)
{
    const PartnerTableTask *task = arguments;
    const int K = task->n_roles, width = ROUND_UP(K, OCTET);
    const int64_t t = block.snapshot;
    const double *B = task->compatibility + t * K * K, largest = task->largest[t];
    Scratch scratch = {0};
    float *transposed = take_floats(&scratch, K * width);
    const float **columns = list_rows(&scratch, transposed, K, width);
    float *restrict v = take_floats(&scratch, FLOAT_BATCH * width), *restrict a = take_floats(&scratch, FLOAT_BATCH * width);
    if (scratch.failed) return release(&scratch);

    for (int k = 0; k < K; k++)
        for (int l = 0; l < K; l++) transposed[l * width + k] = (float)MAX(B[k * K + l] / largest, LEAST_SHARE);
    for (int64_t first = t * task->n_nodes + block.begin, end = t * task->n_nodes + block.end; first < end; first += FLOAT_BATCH) {
        const int n = (int)MIN(FLOAT_BATCH, end - first);
        for (int j = 0; j < n; j++) {
            const double *restrict features = task->features + (first + j) * K;
            const double activity = sum_of(features, K), over_activity = 1 / activity;
            for (int k = 0; k < K; k++) v[j * width + k] = (float)MAX(features[k] * over_activity, LEAST_SHARE);
            task->table.scale[first + j] = largest * activity;
        }
        clear_floats(a, FLOAT_BATCH * width);
        add_product(n, (Strided){v, width, 1}, columns, K, width, a);
        for (int j = 0; j < n; j++) {
            float *row = task->table.rows + (first + j) * 2 * width;
            for (int k = 0; k < width; k += FLANES) {
                fstore(row + k, fload(a + j * width + k));
                fstore(row + width + k, fload(v + j * width + k));
            }
        }
    }
    return release(&scratch);
}

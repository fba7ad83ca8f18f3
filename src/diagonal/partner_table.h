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
    const int L = task->n_partner_roles, partner_width = ROUND_UP(L, OCTET);
    const int64_t t = block.snapshot;
    const double *B = task->compatibility + t * K * L, largest = task->largest[t];
    Scratch scratch = {0};
    float *transposed = take_floats(&scratch, L * width);
    const float **columns = list_rows(&scratch, transposed, L, width);
    float *restrict v = take_floats(&scratch, FLOAT_BATCH * partner_width);
    float *restrict a = take_floats(&scratch, FLOAT_BATCH * width);
    if (scratch.failed) return release(&scratch);

    for (int k = 0; k < K; k++)
        for (int l = 0; l < L; l++) transposed[l * width + k] = (float)MAX(B[k * L + l] / largest, LEAST_SHARE);
    for (int64_t first = t * task->n_nodes + block.begin, end = t * task->n_nodes + block.end; first < end; first += FLOAT_BATCH) {
        const int n = (int)MIN(FLOAT_BATCH, end - first);
        for (int j = 0; j < n; j++) {
            const double *restrict features = task->features + (first + j) * L;
            const double activity = sum_of(features, L), over_activity = 1 / activity;
            for (int l = 0; l < L; l++) v[j * partner_width + l] = (float)MAX(features[l] * over_activity, LEAST_SHARE);
            task->table.scale[first + j] = largest * activity;
        }
        clear_floats(a, FLOAT_BATCH * width);
        add_product(n, (Strided){v, partner_width, 1}, columns, L, width, a);
        for (int j = 0; j < n; j++) {
            float *row = task->table.rows + (first + j) * (width + partner_width);
            for (int k = 0; k < width; k += FLANES) fstore(row + k, fload(a + j * width + k));
            for (int l = 0; l < partner_width; l += FLANES) fstore(row + width + l, fload(v + j * partner_width + l));
        }
    }
    return release(&scratch);
}

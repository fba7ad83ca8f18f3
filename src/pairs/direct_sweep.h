/* Every pair of a rectangle as a non-edge. With Z_ij = pi_i' (1 - B) pi_j and
 * w = 1 / Z, row i gets the sum of w pi_j and column j the sum of w pi_i. */
#include "pairs/tasks.h"
#include "simd/scratch.h"
#include "simd/tiles.h"

#define TILE_VECTORS (96 / LANES)
#define SIDE_BY_SIDE (LANES == 8 ? 2 : 1) /* as many as the registers hold */

/* Four rows of one vector of columns. They share a division: their product is
 * inverted, and that product also feeds the log-likelihood. */
typedef struct {
    vec z[4], first, second, inverse;
} Quartet;

INLINE void begin_quartets(const int K, const double *restrict strip, const vec *restrict panel,
                           Quartet *restrict q, Product *likelihood)
{
    for (int c = 0; c < SIDE_BY_SIDE; c++)
        for (int m = 0; m < 4; m++) q[c].z[m] = splat(strip[K * STRIP + m]);
    for (int k = 0; k < K; k++, strip += STRIP)
        for (int m = 0; m < 4; m++)
            for (int c = 0; c < SIDE_BY_SIDE; c++) q[c].z[m] += strip[m] * panel[c * K + k];
    for (int c = 0; c < SIDE_BY_SIDE; c++) {
        q[c].first = q[c].z[0] * q[c].z[1];
        q[c].second = q[c].z[2] * q[c].z[3];
        const vec all = q[c].first * q[c].second; /* each factor is above 1e-16, and 16 are safe */
        q[c].inverse = 1 / all;
        likelihood->mantissa *= all;
    }
}

INLINE void finish_quartets(const Quartet *restrict q, vec *restrict out)
{
    for (int c = 0; c < SIDE_BY_SIDE; c++) {
        const vec over_first = q[c].inverse * q[c].second, over_second = q[c].inverse * q[c].first;
        out[c * STRIP] = over_first * q[c].z[1];
        out[c * STRIP + 1] = over_first * q[c].z[0];
        out[c * STRIP + 2] = over_second * q[c].z[3];
        out[c * STRIP + 3] = over_second * q[c].z[2];
    }
}

/* Fills a tile with 1 / Z. Quartets are finished a step late, so that nothing
 * waits for the division. */
INLINE int fill_reciprocals(const int K, int n_vectors, const double *strip, const vec *panel,
                            vec *tile, Product *likelihood)
{
    Product product = *likelihood;
    Quartet even[SIDE_BY_SIDE], odd[SIDE_BY_SIDE];
    const vec *end = panel + n_vectors * K;
    begin_quartets(K, strip, panel, even, &product);
    for (int64_t r = 0;;) {
        begin_quartets(K, strip + r + 4, panel, odd, &product);
        renormalise(&product);
        finish_quartets(even, tile);
        vec *out = tile + 4;
        tile += 8;
        if ((r += 8) == STRIP) {
            r = 0;
            tile += (SIDE_BY_SIDE - 1) * STRIP;
            if ((panel += SIDE_BY_SIDE * K) == end) {
                finish_quartets(odd, out);
                break;
            }
        }
        begin_quartets(K, strip + r, panel, even, &product);
        finish_quartets(odd, out);
    }
    *likelihood = product;
    return 0;
}

ROUTINE int reciprocals(int K, int n_vectors, const double *strip, const vec *panel, vec *tile,
                        Product *likelihood)
{
#define CALL(k) fill_reciprocals(k, n_vectors, strip, panel, tile, likelihood)
    if (K == 8) return CALL(8);
    if (K == 10) return CALL(10);
    SPECIALISE(CALL, K)
#undef CALL
}

ROUTINE int direct_sweep(const void *rectangle, double *log_likelihood)
{
    const Rectangle *task = rectangle;
    const int K = task->n_roles;
    const int64_t n_vectors = (VECTORS(task->n_columns) + 1) / 2 * 2;
    Scratch scratch = {0};
    vec *columns = take(&scratch, n_vectors * K), *mapped = take(&scratch, n_vectors * K);
    vec *column_sums = take(&scratch, n_vectors * K), *row_sums = take(&scratch, STRIP * K);
    vec *tile = take(&scratch, STRIP * MIN(n_vectors, TILE_VECTORS));
    double *strip = take_doubles(&scratch, (K + 1) * STRIP); /* the last row marks spares */
    if (scratch.failed) return release(&scratch);

    /* Spare rows and columns have no membership and Z = 1, so they add nothing. */
    pack_panel(task->memberships, task->columns, task->n_columns, K, columns);
    for (int64_t v = 0; v < n_vectors; v++) apply(task->no_link, columns + v * K, K, mapped + v * K);
    for (int64_t j = task->n_columns; j < n_vectors * LANES; j++)
        for (int k = 0; k < K; k++) LANE(mapped[j / LANES * K + k], j % LANES) = 1;

    Product likelihood = empty_product();
    for (int64_t first = 0; first < task->n_rows; first += STRIP) {
        const int32_t *rows = task->rows + first;
        const int n_rows = (int)MIN(STRIP, task->n_rows - first);
        for (int r = 0; r < STRIP; r++) {
            strip[K * STRIP + r] = r >= n_rows;
            for (int k = 0; k < K; k++)
                strip[k * STRIP + r] = r < n_rows ? task->memberships[(int64_t)rows[r] * K + k] : 0;
        }
        clear(row_sums, STRIP * K);
        for (int64_t v = 0; v < n_vectors; v += TILE_VECTORS) {
            const int width = (int)MIN(TILE_VECTORS, n_vectors - v);
            reciprocals(K, width, strip, mapped + v * K, tile, &likelihood);
            sum_along_rows(n_rows, width, tile, columns + v * K, K, row_sums);
            sum_down_columns(n_rows, width, tile, strip, K, column_sums + v * K);
        }
        for (int r = 0; r < n_rows; r++)
            for (int k = 0; k < K; k++)
                task->row_sums[(int64_t)rows[r] * K + k] += task->weight * total(row_sums[r * K + k]);
    }
    add_panel(column_sums, task->weight, task->columns, task->n_columns, K, task->column_sums);
    *log_likelihood += task->weight * log_of(likelihood);
    return release(&scratch);
}

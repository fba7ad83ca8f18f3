/* The two matrix products that nearly all flops go through.
 *
 * A tile is w[v * STRIP + row]: up to STRIP rows of vectors. A panel is
 * x[v][k], vectors that line up with a tile's. A strip is x[k * STRIP + row],
 * scalars that line up with a tile's rows. The k's are taken six or fewer at a
 * time so that the sums stay in registers, whatever their number. */
#ifndef DMMSB_TILES_H
#define DMMSB_TILES_H

#include "simd/simd.h"

/* out[m][k] += sum over s of w[m * w_m + s * w_s] * x(s, k), for m < M, k < C. */
INLINE void register_block(const int M, const int C, const int from_strip, int n_s,
                           const vec *restrict w, int w_m, int w_s, const double *restrict x,
                           int n_k, vec *restrict out)
{
    vec sum[4][6];
    for (int m = 0; m < M; m++)
        for (int k = 0; k < C; k++) sum[m][k] = out[m * n_k + k];
    for (int s = 0; s < n_s; s++, w += w_s, x += from_strip ? 1 : n_k * LANES) {
        vec weight[4];
        for (int m = 0; m < M; m++) weight[m] = w[m * w_m];
        for (int k = 0; k < C; k++) {
            vec value = from_strip ? splat(x[k * STRIP]) : load(x + k * LANES);
            for (int m = 0; m < M; m++) sum[m][k] += weight[m] * value;
        }
    }
    for (int m = 0; m < M; m++)
        for (int k = 0; k < C; k++) out[m * n_k + k] = sum[m][k];
}

INLINE void register_blocks(const int C, const int from_strip, int n_m, int n_s, const vec *w,
                            int w_m, int w_s, const double *x, int n_k, vec *out)
{
    int m = 0;
#define BLOCKS_OF(M)                                                           \
    for (; m + M <= n_m; m += M)                                               \
    register_block(M, C, from_strip, n_s, w + m * w_m, w_m, w_s, x, n_k, out + m * n_k)
    if (C <= 3 || LANES == 8) BLOCKS_OF(4);
    BLOCKS_OF(2);
    BLOCKS_OF(1);
#undef BLOCKS_OF
}

INLINE void tile_product(const int from_strip, int n_m, int n_s, const vec *w, int w_m, int w_s,
                         const double *x, int n_k, vec *out)
{
    for (int left = n_k; left > 0;) {
        int c = left <= 6 ? left : left <= 12 ? (left + 1) / 2 : 5;
#define CHUNK(C)                                                               \
    case C: register_blocks(C, from_strip, n_m, n_s, w, w_m, w_s, x, n_k, out); break
        switch (c) { CHUNK(1); CHUNK(2); CHUNK(3); CHUNK(4); CHUNK(5); CHUNK(6); }
#undef CHUNK
        x += c * (from_strip ? STRIP : LANES);
        out += c;
        left -= c;
    }
}

/* out[row][k] += sum over v of tile(row, v) * panel[v][k], lane by lane. */
ROUTINE void sum_along_rows(int n_rows, int n_vectors, const vec *tile, const vec *panel,
                            int n_k, vec *out)
{
    tile_product(0, n_rows, n_vectors, tile, 1, STRIP, (const double *)panel, n_k, out);
}

/* out[v][k] += sum over rows of tile(row, v) * strip[k][row]. */
ROUTINE void sum_down_columns(int n_rows, int n_vectors, const vec *tile, const double *strip,
                              int n_k, vec *out)
{
    tile_product(1, n_vectors, n_rows, tile, STRIP, 1, strip, n_k, out);
}

/* The same for an even number of vectors, with n_k a constant. */
INLINE void two_down_columns(int n_rows, int n_vectors, const vec *tile, const double *strip, const int n_k, vec *out)
{
    const int C = n_k <= 6 ? n_k : 5, rest = n_k % C;
    for (int v = 0; v < n_vectors; v += 2, tile += 2 * STRIP, out += 2 * n_k) {
        for (int k = 0; k + C <= n_k; k += C) register_block(2, C, 1, n_rows, tile, STRIP, 1, strip + k * STRIP, n_k, out + k);
        if (rest) register_block(2, rest, 1, n_rows, tile, STRIP, 1, strip + (n_k - rest) * STRIP, n_k, out + n_k - rest);
    }
}

/* The same for a tile one vector wide, with n_k a constant of at most 15. */
INLINE void few_down_columns(int n_rows, const vec *restrict tile, const double *restrict strip,
                             const int n_k, vec *restrict out)
{
    vec sum[15];
    for (int k = 0; k < n_k; k++) sum[k] = out[k];
    for (int row = 0; row < n_rows; row++)
        for (int k = 0; k < n_k; k++) sum[k] += tile[row] * strip[k * STRIP + row];
    for (int k = 0; k < n_k; k++) out[k] = sum[k];
}

/* Lays the listed rows of an (N, K) array out as a panel; spare lanes are zero. */
INLINE void pack_panel(const double *values, const int32_t *nodes, int64_t n, int K, vec *panel)
{
    if (n % LANES) clear(panel + n / LANES * K, K);
    for (int64_t j = 0; j < n; j++)
        for (int k = 0; k < K; k++)
            LANE(panel[j / LANES * K + k], j % LANES) = values[(int64_t)nodes[j] * K + k];
}

INLINE void add_panel(const vec *panel, double weight, const int32_t *nodes, int64_t n, int K,
                      double *values)
{
    for (int64_t j = 0; j < n; j++)
        for (int k = 0; k < K; k++)
            values[(int64_t)nodes[j] * K + k] += weight * LANE(panel[j / LANES * K + k], j % LANES);
}

/* out = matrix * in, for a K x K matrix and one vector of nodes or points. */
INLINE void apply(const double *restrict matrix, const vec *restrict in, int K, vec *restrict out)
{
    for (int k = 0; k < K; k++) {
        vec sum = matrix[k * K] * in[0];
        for (int l = 1; l < K; l++) sum += matrix[k * K + l] * in[l];
        out[k] = sum;
    }
}

#endif

/* Matrix products in single precision. The right-hand matrix is a list of pointers to
 * its rows, so that rows which are scattered over memory need no copy. */
#ifndef DMMSB_FLOAT_PRODUCTS_H
#define DMMSB_FLOAT_PRODUCTS_H

#include "simd/floats.h"

/* A matrix with any strides: entry (m, s) is at[m * down + s * across]. */
typedef struct {
    const float *at;
    int down, across;
} Strided;

/* Four rows by C vectors of the product, which stay in registers. */
INLINE void add_register_block(const int C, Strided left, const float *const *rows, int n_rows, int first_column,
                               int width, float *restrict out)
{
    fvec sum[4][3];
    for (int m = 0; m < 4; m++)
        for (int c = 0; c < C; c++) sum[m][c] = fload(out + m * width + c * FLANES);
    for (int s = 0; s < n_rows; s++) {
        fvec right[3];
        for (int c = 0; c < C; c++) right[c] = fload(rows[s] + first_column + c * FLANES);
        for (int m = 0; m < 4; m++) {
            const fvec weight = fsplat(left.at[m * left.down + s * left.across]);
            for (int c = 0; c < C; c++) sum[m][c] += weight * right[c];
        }
    }
    for (int m = 0; m < 4; m++)
        for (int c = 0; c < C; c++) fstore(out + m * width + c * FLANES, sum[m][c]);
}

/* out[m][k] += sum over s of left(m, s) * rows[s][k], for k < width, a multiple of eight.
 * `left` and `out` have room for n_out rounded up to a multiple of four. */
ROUTINE void add_product(int n_out, Strided left, const float *const *rows, int n_rows, int width, float *out)
{
    for (int k = 0; k < width;) {
        const int vectors_left = (width - k) / FLANES, C = vectors_left == 4 ? 2 : MIN(vectors_left, 3);
        for (int m = 0; m < n_out; m += 4) {
            const Strided from_m = {left.at + m * left.down, left.down, left.across};
            float *block = out + m * width + k;
            if (C == 3) add_register_block(3, from_m, rows, n_rows, k, width, block);
            else if (C == 2) add_register_block(2, from_m, rows, n_rows, k, width, block);
            else add_register_block(1, from_m, rows, n_rows, k, width, block);
        }
        k += C * FLANES;
    }
}

/* Pointers to the rows of a matrix (n_rows, width). */
ROUTINE const float **list_rows(Scratch *scratch, const float *matrix, int n_rows, int width)
{
    const float **rows = TAKE(scratch, const float *, n_rows);
    for (int s = 0; !scratch->failed && s < n_rows; s++) rows[s] = matrix + s * width;
    return rows;
}

#define FLOAT_BATCH 64 /* vectors whose products are summed in single precision */

/* A long sum of outer products x y', in double precision between batches. The widths are K and L,
 * rounded up to eights. */
typedef struct {
    int K, L, x_width, y_width;
    int n;        /* that are waiting */
    float *x, *y; /* (FLOAT_BATCH, width) */
    const float **y_rows;
    float *batch_sum; /* (x_width, y_width) */
    double weight;    /* of each product */
    double *sum;      /* (K, L), added to */
} OuterSum;

ROUTINE OuterSum new_outer_sum(Scratch *scratch, int K, int L, double weight, double *sum)
{
    const int x_width = ROUND_UP(K, OCTET), y_width = ROUND_UP(L, OCTET);
    float *x = take_floats(scratch, FLOAT_BATCH * x_width), *y = take_floats(scratch, FLOAT_BATCH * y_width);
    const float **y_rows = list_rows(scratch, y, FLOAT_BATCH, y_width);
    return (OuterSum){K, L, x_width, y_width, 0, x, y, y_rows, take_floats(scratch, x_width * y_width), weight, sum};
}

ROUTINE void flush_outer_sum(OuterSum *outer)
{
    const int K = outer->K, L = outer->L, y_width = outer->y_width;
    if (!outer->n) return;
    clear_floats(outer->batch_sum, outer->x_width * y_width);
    add_product(K, (Strided){outer->x, 1, outer->x_width}, outer->y_rows, outer->n, y_width, outer->batch_sum);
    for (int k = 0; k < K; k++)
        for (int l = 0; l < L; l++) outer->sum[k * L + l] += outer->weight * outer->batch_sum[k * y_width + l];
    outer->n = 0;
}

/* x and y are padded with zeros to their widths. */
INLINE void add_outer(OuterSum *outer, const float *x, const float *y)
{
    for (int k = 0; k < outer->x_width; k += FLANES) fstore(outer->x + outer->n * outer->x_width + k, fload(x + k));
    for (int l = 0; l < outer->y_width; l += FLANES) fstore(outer->y + outer->n * outer->y_width + l, fload(y + l));
    if (++outer->n == FLOAT_BATCH) flush_outer_sum(outer);
}

#endif

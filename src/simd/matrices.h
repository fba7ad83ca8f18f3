/* Small dense matrices, a node to a lane. */
#ifndef DMMSB_MATRICES_H
#define DMMSB_MATRICES_H

#include "simd/simd.h"

/* Replaces a packed positive definite matrix by its Cholesky factor, and fills
 * `over_diagonal` with one over its diagonal. A pivot that is lost to rounding is
 * held at the rounding error of its entry. */
INLINE void cholesky(vec *restrict a, int d, vec *restrict over_diagonal)
{
    for (int r = 0; r < d; r++)
        for (int c = 0; c <= r; c++) {
            vec sum = a[AT(r, c)];
            for (int k = 0; k < c; k++) sum -= a[AT(r, k)] * a[AT(c, k)];
            if (c < r) {
                a[AT(r, c)] = sum * over_diagonal[c];
            } else {
                a[AT(r, r)] = vsqrt(vmax(sum, 1e-15 * a[AT(r, r)]));
                over_diagonal[r] = 1 / a[AT(r, r)];
            }
        }
}

/* The full inverse of L L', from what `cholesky` left. L is overwritten. */
INLINE void invert(vec *restrict a, const vec *restrict over_diagonal, int d, vec *restrict inverse)
{
    for (int r = 0; r < d; r++) {
        for (int c = 0; c < r; c++) {
            vec sum = splat(0);
            for (int k = c; k < r; k++) sum -= a[AT(r, k)] * a[AT(k, c)];
            a[AT(r, c)] = sum * over_diagonal[r];
        }
        a[AT(r, r)] = over_diagonal[r];
    }
    for (int r = 0; r < d; r++)
        for (int c = 0; c <= r; c++) {
            vec sum = splat(0);
            for (int k = r; k < d; k++) sum += a[AT(k, r)] * a[AT(k, c)];
            inverse[r * d + c] = inverse[c * d + r] = sum;
        }
}

INLINE vec dot(const vec *a, const vec *b, int n)
{
    vec sum = splat(0);
    for (int k = 0; k < n; k++) sum += a[k] * b[k];
    return sum;
}

/* The same against numbers that all lanes share. */
INLINE vec dot_shared(const double *a, const vec *b, int n)
{
    vec sum = splat(0);
    for (int k = 0; k < n; k++) sum += a[k] * b[k];
    return sum;
}

/* The rows of an array that fill one vector. Spare lanes repeat the last row. */
typedef struct {
    int n;
    int64_t row[LANES];
} Lanes;

INLINE Lanes lanes_at(Block block, int64_t position)
{
    Lanes lanes = {.n = (int)MIN(LANES, block.end - position)};
    for (int l = 0; l < LANES; l++) lanes.row[l] = node_at(block, position + MIN(l, lanes.n - 1));
    return lanes;
}

INLINE void read_lanes(const double *restrict rows, const Lanes *restrict lanes, int width, vec *restrict out)
{
    for (int k = 0; k < width; k++) {
        vec v = splat(0);
        for (int l = 0; l < LANES; l++) LANE(v, l) = rows[lanes->row[l] * width + k];
        out[k] = v;
    }
}

INLINE void write_lanes(const vec *restrict in, const Lanes *restrict lanes, int width, double *restrict rows)
{
    for (int l = 0; l < lanes->n; l++)
        for (int k = 0; k < width; k++) rows[lanes->row[l] * width + k] = LANE(in[k], l);
}

#endif

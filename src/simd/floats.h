/* Vectors of FLANES floats, for the kernels to which single precision is enough.
 *
 * An octet is eight floats in a row, which is one vector or several. */
#ifndef DMMSB_FLOATS_H
#define DMMSB_FLOATS_H

#include "simd/scratch.h"

#define OCTET 8
#define ROUND_UP(n, multiple) (((n) + (multiple) - 1) / (multiple) * (multiple))

#if LANES > 1
#define FLANES (LANES > 2 ? 8 : 4)
typedef float fvec __attribute__((vector_size(4 * FLANES), aligned(4)));
typedef uint32_t fbits __attribute__((vector_size(4 * FLANES), aligned(4)));
INLINE fbits to_fbits(fvec v) { return (fbits)v; }
INLINE fvec from_fbits(fbits b) { return (fvec)b; }
INLINE fvec fvmax(fvec a, fvec b)
{
#if FLANES == 8
    return __builtin_ia32_maxps256(a, b);
#else
    for (int l = 0; l < FLANES; l++) a[l] = a[l] > b[l] ? a[l] : b[l];
    return a;
#endif
}
#else
#define FLANES 1
typedef float fvec;
typedef uint32_t fbits;
INLINE fbits to_fbits(fvec v) { fbits b; memcpy(&b, &v, 4); return b; }
INLINE fvec from_fbits(fbits b) { fvec v; memcpy(&v, &b, 4); return v; }
INLINE fvec fvmax(fvec a, fvec b) { return a > b ? a : b; }
#endif

INLINE fvec fvmin(fvec a, fvec b) { return -fvmax(-a, -b); }
INLINE fvec fsplat(float x) { return x - (fvec){0}; }
INLINE fvec fload(const float *p) { return *(const fvec *)p; }
INLINE void fstore(float *p, fvec v) { *(fvec *)p = v; }
INLINE void fadd_to(float *p, fvec v) { *(fvec *)p += v; }

/* LANES floats, to and from a vector of doubles. */
INLINE vec load_floats(const float *p)
{
    vec v = splat(0);
    for (int l = 0; l < LANES; l++) LANE(v, l) = p[l];
    return v;
}

INLINE void store_floats(float *p, vec v)
{
    for (int l = 0; l < LANES; l++) p[l] = (float)LANE(v, l);
}

INLINE float *take_floats(Scratch *scratch, int64_t n) { return TAKE(scratch, float, n); }
INLINE void clear_floats(float *values, int64_t n) { memset(values, 0, sizeof(float) * (size_t)n); }

/* exp(x) to about 2e-7, for |x| < 80. */
INLINE fvec fvexp(fvec x)
{
    const float rounder = 12582912.f; /* leaves the nearest whole number in the low bits */
    const fvec rounded = x * (float)(1 / LN2) + rounder, r = x - (rounded - rounder) * (float)LN2;
    fvec sum = r * (1.f / 720) + 1.f / 120;
    sum = (((sum * r + 1.f / 24) * r + 1.f / 6) * r + 0.5f) * r + 1;
    return from_fbits(to_fbits(sum * r + 1) + (to_fbits(rounded) << 23));
}

INLINE float octet_total(const float *x) { return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7])); }

/* The total of each of n octets. Both arrays have room for a multiple of four. */
ROUTINE void octet_totals(const float *restrict octets, int n, float *restrict totals)
{
#if LANES > 1
    typedef float four __attribute__((vector_size(16), aligned(4)));
    const four *halves = (const four *)octets;
    for (int k = 0; k < n; k += 4, halves += 8) {
        const four a = halves[0] + halves[1], b = halves[2] + halves[3];
        const four c = halves[4] + halves[5], d = halves[6] + halves[7];
        const four ab = (four){a[0], b[0], a[1], b[1]} + (four){a[2], b[2], a[3], b[3]};
        const four cd = (four){c[0], d[0], c[1], d[1]} + (four){c[2], d[2], c[3], d[3]};
        *(four *)(totals + k) = (four){ab[0], ab[1], cd[0], cd[1]} + (four){ab[2], ab[3], cd[2], cd[3]};
    }
#else
    for (int k = 0; k < n; k++) totals[k] = octet_total(octets + k * OCTET);
#endif
}

#endif

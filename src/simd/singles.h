/* Vectors of floats that fill a whole register. An axis of them is padded to MOST_SLANES. */
#ifndef DMMSB_SINGLES_H
#define DMMSB_SINGLES_H

#include "simd/floats.h"

#define MOST_SLANES 16

#if LANES > 1
#define SLANES (2 * LANES)
typedef float svec __attribute__((vector_size(4 * SLANES), aligned(4)));
typedef uint32_t sbits __attribute__((vector_size(4 * SLANES), aligned(4)));
INLINE sbits to_sbits(svec v) { return (sbits)v; }
INLINE svec from_sbits(sbits b) { return (svec)b; }
INLINE svec s_if_less(svec a, svec b, svec yes, svec no)
{
    const sbits less = (sbits)(a < b);
#if LANES == 4
    return __builtin_ia32_blendvps256(no, yes, (svec)less);
#else
    return (svec)((less & (sbits)yes) | (~less & (sbits)no));
#endif
}
#else
#define SLANES 1
typedef float svec;
typedef uint32_t sbits;
INLINE sbits to_sbits(svec v) { return to_fbits(v); }
INLINE svec from_sbits(sbits b) { return from_fbits(b); }
INLINE svec s_if_less(svec a, svec b, svec yes, svec no) { return a < b ? yes : no; }
#endif

INLINE svec ssplat(float x) { return x - (svec){0}; }
INLINE svec sload(const float *p) { return *(const svec *)p; }
INLINE void sstore(float *p, svec v) { *(svec *)p = v; }
#if LANES == 4 /* as for vmax */
INLINE svec smax(svec a, svec b) { return __builtin_ia32_maxps256(b, a); }
INLINE svec smin(svec a, svec b) { return __builtin_ia32_minps256(a, b); }
#else
INLINE svec smax(svec a, svec b) { return s_if_less(a, b, b, a); }
INLINE svec smin(svec a, svec b) { return s_if_less(a, b, a, b); }
#endif

INLINE double stotal(svec v)
{
#if LANES > 1
    typedef float half __attribute__((vector_size(4 * LANES), aligned(4)));
    half halves[2];
    memcpy(halves, &v, sizeof v);
    return total(__builtin_convertvector(halves[0], vec) + __builtin_convertvector(halves[1], vec));
#else
    return v;
#endif
}

/* In single precision. */
INLINE float quick_total(svec v)
{
#if LANES > 1
    typedef float four __attribute__((vector_size(16)));
    four parts[SLANES / 4];
    memcpy(parts, &v, sizeof v);
    for (int n = SLANES / 8; n > 0; n /= 2)
        for (int k = 0; k < n; k++) parts[k] += parts[k + n];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
#else
    return v;
#endif
}

#define SINGLE_ROUNDER 12582912.f /* added to a small number, leaves its nearest whole one in the low bits */

/* exp(x) to about 2e-7, for |x| < 80. */
INLINE svec sexp(svec x)
{
    const svec rounded = x * (float)(1 / LN2) + SINGLE_ROUNDER, r = x - (rounded - SINGLE_ROUNDER) * (float)LN2, r2 = r * r;
    const svec high = (1.f / 24 + r * (1.f / 120)) + r2 * (1.f / 720);
    return from_sbits(to_sbits((1 + r) + r2 * ((0.5f + r * (1.f / 6)) + r2 * high)) + (to_sbits(rounded) << 23));
}

/* For a positive, normal x, as vlog finds it. */
INLINE svec slog(svec x)
{
    const sbits exponent = to_sbits(x * 1.41421356f) >> 23;
    const svec m = from_sbits(to_sbits(x) + 0x3f800000u - (exponent << 23));
    const svec e = from_sbits(exponent + to_sbits(ssplat(SINGLE_ROUNDER))) - (SINGLE_ROUNDER + 127);
    const svec s = (m - 1) / (m + 1), square = s * s;
    return e * (float)LN2 + s * (2 + square * (2.f / 3 + square * (2.f / 5 + square * (2.f / 7))));
}

#endif

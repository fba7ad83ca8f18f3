/* A vector of LANES doubles, on the compiler's own vector types. */
#ifndef DMMSB_SIMD_H
#define DMMSB_SIMD_H

#include <math.h>
#include <string.h>

#include "runtime/blocks.h"

#ifndef TARGET
#define TARGET
#endif

#ifdef __GNUC__
#define INLINE static inline TARGET __attribute__((always_inline, unused))
#define INLINE_ARGUMENT static inline TARGET /* passed by pointer, so it cannot be forced */
#define ROUTINE static TARGET __attribute__((noinline, unused))
#define PREFETCH(address) __builtin_prefetch(address)
#define IS_CONSTANT(x) __builtin_constant_p(x)
#else
#define INLINE static __forceinline
#define INLINE_ARGUMENT static inline
#define ROUTINE static
#define PREFETCH(address)
#define IS_CONSTANT(x) 0
#define restrict __restrict
#endif

#if LANES > 1
typedef double vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES), aligned(8)));
#define LANE(v, l) ((v)[l])
INLINE bits to_bits(vec v) { return (bits)v; }
INLINE vec from_bits(bits b) { return (vec)b; }
INLINE vec if_less(vec a, vec b, vec yes, vec no)
{
    bits less = (bits)(a < b);
    return (vec)((less & (bits)yes) | (~less & (bits)no));
}
#else
typedef double vec;
typedef uint64_t bits;
#define LANE(v, l) (v)
INLINE bits to_bits(vec v) { bits b; memcpy(&b, &v, 8); return b; }
INLINE vec from_bits(bits b) { vec v; memcpy(&v, &b, 8); return v; }
INLINE vec if_less(vec a, vec b, vec yes, vec no) { return a < b ? yes : no; }
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define VECTORS(n) (((n) + LANES - 1) / LANES)
#define PACKED(n) ((n) * ((n) + 1) / 2)
#define AT(row, column) (PACKED(row) + (column))

/* Returns call(n) with n a constant where it is small, so that loops unroll. That is most of
 * the time that a build takes, so the table for old x86 processors goes without. */
#ifdef SELDOM_USED
#define SPECIALISE(call, n) return call(n);
#else
#define SPECIALISE(call, n)                                                    \
    switch (n) {                                                               \
    case 2: return call(2);                                                    \
    case 3: return call(3);                                                    \
    case 4: return call(4);                                                    \
    case 5: return call(5);                                                    \
    case 6: return call(6);                                                    \
    default: return call(n);                                                   \
    }
#endif

INLINE vec splat(double x) { return x - (vec){0}; }
INLINE vec load(const double *p) { return *(const vec *)p; }
INLINE void store(double *p, vec v) { *(vec *)p = v; }
#if LANES == 4 /* compilers do not find these instructions by themselves */
INLINE vec vmax(vec a, vec b) { return __builtin_ia32_maxpd256(b, a); }
INLINE vec vmin(vec a, vec b) { return __builtin_ia32_minpd256(a, b); }
#else
INLINE vec vmax(vec a, vec b) { return if_less(a, b, b, a); }
INLINE vec vmin(vec a, vec b) { return if_less(a, b, a, b); }
#endif

INLINE void clear(vec *v, int64_t n)
{
    for (int64_t i = 0; i < n; i++) v[i] = splat(0);
}

INLINE double total(vec v)
{
#if LANES > 2
    typedef double pair __attribute__((vector_size(16)));
#if LANES == 8
    typedef double four __attribute__((vector_size(32)));
    const four f = (four){v[0], v[1], v[2], v[3]} + (four){v[4], v[5], v[6], v[7]};
#else
    const vec f = v;
#endif
    const pair p = (pair){f[0], f[1]} + (pair){f[2], f[3]};
    return p[0] + p[1];
#elif LANES == 2
    return v[0] + v[1];
#else
    return v;
#endif
}

/* The total of each of LANES vectors. */
INLINE vec totals(const vec *v)
{
#if LANES == 4
    const vec ab = (vec){v[0][0], v[1][0], v[0][2], v[1][2]} + (vec){v[0][1], v[1][1], v[0][3], v[1][3]};
    const vec cd = (vec){v[2][0], v[3][0], v[2][2], v[3][2]} + (vec){v[2][1], v[3][1], v[2][3], v[3][3]};
    return (vec){ab[0], ab[1], cd[0], cd[1]} + (vec){ab[2], ab[3], cd[2], cd[3]};
#else
    vec out = splat(0);
    for (int l = 0; l < LANES; l++) LANE(out, l) = total(v[l]);
    return out;
#endif
}

INLINE double sum_of(const double *values, int n)
{
    vec lanes = splat(0);
    double rest = 0;
    int k = 0;
    for (; k + LANES <= n; k += LANES) lanes += load(values + k);
    for (; k < n; k++) rest += values[k];
    return total(lanes) + rest;
}

INLINE vec vsqrt(vec v)
{
    for (int l = 0; l < LANES; l++) LANE(v, l) = sqrt(LANE(v, l));
    return v;
}

#define LN2 0.6931471805599453
#define MANTISSA 0x000fffffffffffffULL
#define ONE_BITS 0x3ff0000000000000ULL

/* A long product of positive numbers, for one logarithm at its end. The factors
 * between two calls of `renormalise` must multiply to within 1e-300 and 1e300. */
typedef struct {
    vec mantissa;
    bits exponent;
} Product;

INLINE Product empty_product(void) { return (Product){splat(1), to_bits(splat(0))}; }

INLINE void renormalise(Product *p)
{
    bits b = to_bits(p->mantissa);
    p->exponent += (b >> 52) - 1023;
    p->mantissa = from_bits((b & MANTISSA) | ONE_BITS);
}

INLINE void multiply(Product *p, vec factor)
{
    p->mantissa *= factor;
    renormalise(p);
}

INLINE double log_of(Product p)
{
    double mantissa = 1;
    int64_t exponent = 0;
    for (int l = 0; l < LANES; l++) {
        /* Centred on one, so that a product just below one keeps its digits. */
        const int high = LANE(p.mantissa, l) > 1.5;
        mantissa *= LANE(p.mantissa, l) * (high ? 0.5 : 1);
        exponent += (int64_t)LANE(p.exponent, l) + high;
    }
    return log(mantissa) + LN2 * (double)exponent;
}

#endif

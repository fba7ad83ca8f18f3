/* The loops over a strip of pairs and over the roles, where most of a fit's time goes.
 *
 * `a` lists each partner's B v. The node in hand has the memberships pi, an octet of points
 * for each role. Roles and pairs are taken four at a time, so both are padded. */
#ifndef DMMSB_PAIR_SUMS_H
#define DMMSB_PAIR_SUMS_H

#include "simd/floats.h"

/* value[pair] = pi . a, an octet. Even and odd roles add up apart, to hide the latency. */
ROUTINE void values_at_points(int K, const float *restrict pi, const float *const *a, int n, float *restrict value)
{
    for (int p = 0; p < OCTET; p += FLANES)
        for (int first = 0; first < n; first += 4) {
            fvec even[4], odd[4];
            for (int e = 0; e < 4; e++) even[e] = odd[e] = fsplat(0);
            for (int k = 0; k < K; k += 2) {
                const fvec even_pi = fload(pi + k * OCTET + p), odd_pi = fload(pi + (k + 1) * OCTET + p);
                for (int e = 0; e < 4; e++) {
                    even[e] += even_pi * a[first + e][k];
                    odd[e] += odd_pi * a[first + e][k + 1];
                }
            }
            for (int e = 0; e < 4; e++) fstore(value + (first + e) * OCTET + p, even[e] + odd[e]);
        }
}

/* value[pair] = u . a, for one u of length `width`. `partial` is scratch, an octet a pair. */
ROUTINE void values_at_mean(int width, const float *restrict u, const float *const *a, int n,
                            float *restrict partial, float *restrict value)
{
    for (int p = 0; p < OCTET; p += FLANES)
        for (int first = 0; first < n; first += 4) {
            fvec sum[4];
            for (int e = 0; e < 4; e++) sum[e] = fsplat(0);
            for (int k = p; k < width; k += OCTET)
                for (int e = 0; e < 4; e++) sum[e] += fload(u + k) * fload(a[first + e] + k);
            for (int e = 0; e < 4; e++) fstore(partial + (first + e) * OCTET + p, sum[e]);
        }
    octet_totals(partial, n, value);
}

/* For each role, slope_sums += sum of slope a, and curvature_sums += sum of curvature
 * (a - value)^2. Expanding that square would cancel all of a float's digits for a pure node. */
ROUTINE void add_derivatives(int K, const float *const *a, int n, const float *restrict value,
                             const float *restrict slope, const float *restrict curvature,
                             float *restrict slope_sums, float *restrict curvature_sums)
{
    for (int p = 0; p < OCTET; p += FLANES)
        for (int first = 0; first < K; first += 4) {
            fvec slopes[4], curvatures[4];
            for (int k = 0; k < 4; k++) slopes[k] = curvatures[k] = fsplat(0);
            for (int e = 0; e < n; e++) {
                const int at = e * OCTET + p;
                const fvec own_value = fload(value + at), own_slope = fload(slope + at);
                const fvec own_curvature = fload(curvature + at);
                for (int k = 0; k < 4; k++) {
                    const fvec entry = fsplat(a[e][first + k]), gap = entry - own_value;
                    slopes[k] += own_slope * entry;
                    curvatures[k] += own_curvature * gap * gap;
                }
            }
            for (int k = 0; k < 4; k++) {
                fadd_to(slope_sums + (first + k) * OCTET + p, slopes[k]);
                fadd_to(curvature_sums + (first + k) * OCTET + p, curvatures[k]);
            }
        }
}

/* The same for slopes alone. */
ROUTINE void add_slopes(int K, const float *const *a, int n, const float *restrict slope, float *restrict slope_sums)
{
    for (int p = 0; p < OCTET; p += FLANES)
        for (int first = 0; first < K; first += OCTET) {
            fvec slopes[OCTET];
            for (int k = 0; k < OCTET; k++) slopes[k] = fload(slope_sums + (first + k) * OCTET + p);
            for (int e = 0; e < n; e++)
                for (int k = 0; k < OCTET; k++) slopes[k] += fload(slope + e * OCTET + p) * a[e][first + k];
            for (int k = 0; k < OCTET; k++) fstore(slope_sums + (first + k) * OCTET + p, slopes[k]);
        }
}

#endif

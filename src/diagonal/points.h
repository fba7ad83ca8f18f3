/* Eight quadrature points of one node's diagonal Gaussian, an octet for each coordinate. */
#ifndef DMMSB_DIAGONAL_POINTS_H
#define DMMSB_DIAGONAL_POINTS_H

#include "diagonal/tasks.h"
#include "nodes/points.h"
#include "simd/floats.h"

/* A logit's floor below the largest. It keeps products clear of slow subnormal numbers. */
#define LEAST_LOGIT -25.f

typedef struct {
    float *memberships; /* (width, 8); zero past the last role */
    double activity[2][OCTET];
    float *centre, *sd; /* (width): of the logits */
} Points;

INLINE Points new_points(Scratch *scratch, int K)
{
    const int width = ROUND_UP(K, OCTET);
    Points points = {.memberships = take_floats(scratch, width * OCTET),
                     .centre = take_floats(scratch, width),
                     .sd = take_floats(scratch, width)};
    for (int p = 0; p < OCTET; p++) points.activity[0][p] = points.activity[1][p] = 1;
    return points;
}

ROUTINE void place_octet(const DiagonalQuadrature *q, int64_t snapshot, int64_t node, int octet, Points *points)
{
    const int K = q->n_roles, d = K + q->n_activities;
    const int64_t row = snapshot * q->n_nodes + node;
    const double *restrict mean = q->mean + row * d, *restrict sd = q->sd + row * d;
    const float *design = q->designs + (design_of(snapshot, node) * q->n_octets + octet) * d * OCTET;
    float *restrict memberships = points->memberships;
    float *restrict logit_centre = points->centre, *restrict logit_sd = points->sd;

    for (int k = 0; k < K; k++) {
        logit_centre[k] = (float)(mean[k] - mean[0]); /* their common level would only cost digits */
        logit_sd[k] = (float)sd[k];
    }
    for (int p = 0; p < OCTET; p += FLANES) {
        fvec largest = fsplat(-1e30f), sum = fsplat(0);
        for (int k = 0; k < K; k++) {
            const fvec logit = logit_centre[k] + logit_sd[k] * fload(design + k * OCTET + p);
            fstore(memberships + k * OCTET + p, logit);
            largest = fvmax(largest, logit);
        }
        for (int k = 0; k < K; k++) {
            const fvec share = fvexp(fvmax(fload(memberships + k * OCTET + p) - largest, fsplat(LEAST_LOGIT)));
            fstore(memberships + k * OCTET + p, share);
            sum += share;
        }
        const fvec over_sum = 1 / sum;
        for (int k = 0; k < K; k++) fstore(memberships + k * OCTET + p, over_sum * fload(memberships + k * OCTET + p));
    }
    for (int r = K; r < d; r++) {
        double *activity = points->activity[r - K];
        for (int p = 0; p < OCTET; p++) activity[p] = mean[r] + sd[r] * design[r * OCTET + p];
        for (int p = 0; p < OCTET; p += LANES) store(activity + p, activity_of(load(activity + p)));
    }
}

#endif

/* The arguments of the sweep over pair covariates. effects.pyx describes each one. */
#ifndef DMMSB_EFFECT_TASKS_H
#define DMMSB_EFFECT_TASKS_H

#include "runtime/blocks.h"

/* How a pair's x is found: in a matrix, or from a value of each of its nodes. */
enum { FROM_MATRIX, AS_SAME, AS_GAP, AS_MIN, AS_MAX, AS_PRODUCT };

typedef struct {
    int kind;
    float coefficient;
    float offset; /* is taken from a product */
    int64_t n_times;
    const float *values; /* (n_times, partners, padded), or (n_times, N + 8) */
} SweptColumn;

typedef struct {
    int64_t n_nodes;
    int64_t first_node, padded;          /* of the nodes that get sums; how many, rounded up to eights */
    int64_t first_partner, end_partners; /* of those that are summed */
    int n_roles, n_columns;
    int n_pooled; /* snapshots that share their factors, and are swept together */
    const SweptColumn *columns;
    const int64_t *times;    /* (T): of each snapshot's covariates */
    const uint8_t *patterns; /* (T, N), or NULL */
    const float *by_pattern; /* (T, 256): a further factor, for the bits that two patterns share */
    const double *partners;  /* (T, N, K) */
    const double *own;       /* (T, N, K), or NULL */
    double *swept;           /* (T, N, K), written */
} FactorSweepTask;

#endif

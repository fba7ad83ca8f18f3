/* The arguments of the kernels that work on each node's Gaussian. gaussians.pyx
 * describes each one. */
#ifndef DMMSB_NODE_TASKS_H
#define DMMSB_NODE_TASKS_H

#include "runtime/blocks.h"

#define N_DESIGNS 61

/* q of every node and time, with its quadrature rule. A state is K - 1 logits,
 * then the log activities. */
typedef struct {
    int64_t n_nodes;
    int n_roles, n_activities, n_points;
    const double *mean;    /* (T, N, d) */
    const double *factor;  /* (T, N, packed): Cholesky factor of each covariance */
    const double *designs; /* (N_DESIGNS, d, n_points): standard normal points */
} Quadrature;

typedef struct {
    int64_t n_snapshots, n_nodes;
    int size;
    const double *gradient;   /* (T, N, d) */
    const double *precision;  /* (T, N, packed) */
    const double *prior_mean; /* (T, N, d), or (T, d) if not by node */
    int prior_mean_by_node;
    const double *diagonal; /* (T, d, d): blocks of the prior's precision */
    const double *coupling; /* (T, d, d): minus the block between t - 1 and t; NULL if 0 */
    const uint8_t *counted; /* (T, N): who enters the sums */
    double damping, max_step;
    double *mean;   /* (T, N, d), updated */
    double *factor; /* (T, N, packed) */
} NodeStepTask;

typedef struct {
    int64_t n_nodes;
    int size;
    const double *matrix, *noise; /* (d, d) */
    double *factor;               /* (T, N, packed), updated */
} PropagateTask;

typedef struct {
    Quadrature q;
    const uint8_t *present; /* (T, N) */
    double *memberships;    /* (T, N, K), updated */
    double *features[2];    /* (T, N, K), one for each activity */
} ExpectationsTask;

typedef struct {
    Quadrature q;
    double z;
    double *lower, *upper; /* (T, N, K) */
} IntervalsTask;

#endif

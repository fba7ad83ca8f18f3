/* The arguments of the kernels for the density at one point. point.pyx describes each one.
 *
 * A *panel* has nodes along its last axis, padded to sixteen. *Rows* have a node's features side by
 * side, padded to eight. Both are in single precision. */
#ifndef DMMSB_POINT_TASKS_H
#define DMMSB_POINT_TASKS_H

#include "ties/tasks.h"

/* The tables of a path, each (T, D). */
enum { USUAL_KEPT, OVER_USUAL_SD, KEPT, SD, MEAN, N_TABLES };

typedef struct {
    int64_t n_snapshots, padded;
    int n_roles, n_activities, n_sides, width;
    const float *position, *carried, *fresh; /* (T, D, padded) */
    const float *tables;                     /* (N_TABLES, T, D) */
    const float *offsets;                    /* (T, D, padded), or NULL */
    const float *precision;                  /* (T, D, D), or (T, 1, D) if it is diagonal */
    int is_diagonal;
    const float *present;                        /* (T, padded) */
    float *innovations, *deviations, *exponents; /* (T, D, padded) */
    float *features;                             /* (sides, T, padded, width) */
    const float *feature_slopes;                 /* likewise */
    float *state_slopes, *gradient;              /* (T, D, padded) */
} PathsTask;

typedef struct {
    int64_t padded;
    int n_sender_roles, n_roles, width, v_width;
    const float *matrix, *transposed; /* B, (T, width, v_width); and its transpose */
    const float *v, *w_slopes;
    float *w, *v_slopes;
} ReceiversTask;

typedef struct {
    int law, n_covariates, width, wants_value;
    int is_counted; /* whether every listed pair has been counted as a non-edge */
    Urn urn;
    const double *fresh; /* (T) */
    int64_t n_listed;
    const int64_t *tiles;               /* (tiles, 3): a snapshot, and the first and end of its pairs */
    const int32_t *senders, *receivers; /* (listed): rows */
    const float *counts;                /* (listed) */
    const float *pasts;                 /* (N_REMEMBERED, listed), or NULL */
    const double *covariates;           /* (n_covariates, listed), with any log overlaps as the last */
    const double *coefficients;
    const float *u, *w;
    float *u_slopes, *w_slopes;
} ListedTask;

enum { N_ROWS = 4 }; /* senders that share each load of w; it divides their padding */

typedef struct {
    int64_t n_snapshots, n_senders, padded_senders, padded;
    int n_roles, width, n_covariates, wants_value, is_symmetric, has_pasts;
    Urn urn;
    const double *decays, *fades; /* (T) */
    double fade, reverse_share;
    const double *fadings, *chances; /* (T), if all pairs share them; or NULL */
    const float *states, *reverse, *overlaps; /* (T, senders, padded); the last two may be NULL */
    const float *covariates;                  /* (n_covariates, n_times, senders, padded) */
    int64_t n_times;
    const int64_t *times; /* (T) */
    const double *coefficients;
    const float *u, *w; /* rows; a panel (T, roles, padded) */
    float *u_slopes;
} AllPairsTask;

#endif

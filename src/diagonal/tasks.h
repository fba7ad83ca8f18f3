/* The arguments of the kernels for Gaussians with a diagonal covariance. diagonal.pyx
 * describes each one. */
#ifndef DMMSB_DIAGONAL_TASKS_H
#define DMMSB_DIAGONAL_TASKS_H

#include "edges/tasks.h"

/* q of every node and time, with its quadrature rule. A state is K logits, then the log
 * activities. */
typedef struct {
    int64_t n_nodes;
    int n_roles, n_activities, n_octets;
    const double *mean, *sd; /* (T, N, d) */
    const float *designs;    /* (N_DESIGNS, n_octets, d, 8): standard normal points */
} DiagonalQuadrature;

/* What a node's edges need of each partner, in units that suit single precision. A row has
 * B v and then v, padded from K and from L to multiples of eight. */
typedef struct {
    float *rows;   /* (T, M, row): both for B's largest entry and v's sum at one */
    double *scale; /* (T, M): the product of those two */
} PartnerTable;

typedef struct {
    int64_t n_nodes;
    int n_roles, n_partner_roles;
    const double *features;      /* (T, M, L): v */
    const double *compatibility; /* (T, K, L) */
    const double *largest;       /* (T): of B's entries */
    PartnerTable table;
} PartnerTableTask;

/* A relation, and what has been worked out from its B. */
typedef struct {
    EdgeTerm term;
    PartnerTable partners[2];     /* by the side of the node in hand */
    const double *largest;        /* (T): of B's entries */
    const double *swept_slope[2]; /* B times the term's `swept`, by side */
} DiagonalTerm;

typedef struct {
    const DiagonalTerm *terms;
    int n_terms;
    Ends ends;
    DiagonalQuadrature q;
    double precision_weight, skew_discount;
    double *gradient, *precision; /* (T, N, d), added to */
} DiagonalEdgesTask;

typedef struct {
    int64_t n_snapshots, n_nodes;
    int size;
    const double *gradient, *precision; /* (T, N, d) */
    const double *prior_mean;           /* (T, N, d), or (T, d) if not by node */
    int prior_mean_by_node;
    const double *diagonal; /* (T, d): of the prior's precision */
    const double *coupling; /* (T + 1, d): minus its entry between t - 1 and t; zero at the ends */
    const uint8_t *counted; /* (T, N): who enters the sums */
    double damping, max_step;
    double *mean, *sd; /* (T, N, d), updated */
} DiagonalStepTask;

typedef struct {
    DiagonalQuadrature q;
    const uint8_t *present; /* (T, N) */
    double *memberships;    /* (T, N, K), updated */
    double *features[2];    /* (T, N, K), one for each activity */
} DiagonalExpectationsTask;

typedef struct {
    DiagonalQuadrature q;
    double z;
    double *lower, *upper; /* (T, N, K) */
} DiagonalIntervalsTask;

#endif

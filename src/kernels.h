/* What the Cython modules see of the vectorised code: argument structs, and one
 * table of functions for each instruction set.
 *
 * A function works on one block of one call and never starts a thread. It
 * returns 0, or 1 when it could not allocate its scratch. Arrays are C-ordered
 * float64. Symmetric and triangular matrices are packed by rows of the lower
 * triangle. T is snapshots, N nodes, K roles, d the size of a node's state. */
#ifndef DMMSB_KERNELS_H
#define DMMSB_KERNELS_H

#include <stdint.h>

/* Sparse rows of all snapshots: row t * N + i lists the partners of i at t. */
typedef struct {
    const int64_t *start;
    const int32_t *node;
    const double *count; /* NULL: every count is one */
    int64_t size;
} Links;

/* Side 0 is outgoing and side 1 incoming. An undirected graph has one side,
 * which lists each pair from both ends. */
typedef struct {
    int64_t n_snapshots, n_nodes;
    int n_sides;
    Links edges[2], hidden[2];
    const uint8_t *present; /* (T, N) */
} Graph;

/* Nodes [begin, end) of one snapshot. */
typedef struct {
    int64_t snapshot, begin, end;
} Block;

/* A rectangle of pairs, all taken as non-edges. */
typedef struct {
    int n_roles;
    const double *memberships; /* (N, K) */
    const double *no_link;     /* (K, K): 1 - B */
    const int32_t *rows, *columns;
    int64_t n_rows, n_columns;
    double weight;
    double *row_sums, *column_sums; /* (N, K), added to */
} Rectangle;

typedef struct {
    Graph graph;
    int n_roles;
    const double *memberships;   /* (T, N, K) */
    const double *compatibility; /* (T, K, K) */
    const double *swept[2];      /* (T, N, K): sum of w pi over all pairs, by side */
    double *role_counts;         /* (T, N, K) */
} PairStatistics;

/* One Newton step for every node's chain of states. */
typedef struct {
    int64_t n_snapshots, n_nodes;
    int size;
    const double *gradient;   /* (T, N, d) */
    const double *precision;  /* (T, N, packed) */
    const double *prior_mean; /* (T, d) */
    const double *diagonal;   /* (T, d, d): blocks of the prior's precision */
    const double *coupling;   /* (T, d, d): minus the block between t - 1 and t; NULL if 0 */
    const uint8_t *counted;   /* (T, N): who enters the sums */
    double damping, max_step;
    double *mean;   /* (T, N, d), updated */
    double *factor; /* (T, N, packed): Cholesky factor of each covariance */
} NodeStep;

/* Replaces each node's covariance S by M S M' + Q. */
typedef struct {
    int64_t n_nodes;
    int size;
    const double *matrix, *noise; /* (d, d) */
    double *factor;               /* (T, N, packed), updated */
} Propagate;

typedef struct {
    const char *name;
    int (*direct_sweep)(const Rectangle *, double *log_likelihood);
    int (*pair_statistics)(const PairStatistics *, Block, double *sums);
    int (*node_step)(const NodeStep *, Block, double *sums);
    int (*propagate)(const Propagate *, Block, double *sums);
} Kernels;

/* The tables that this processor can run, best first. Returns their number. */
int dmmsb_supported(const Kernels *tables[3]);

#if defined(__GNUC__) && defined(__x86_64__)
#define DMMSB_X86 1
#endif

#endif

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

#define STRIP 24 /* rows of a tile: a multiple of 8; a power of two would crowd the cache */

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

typedef struct {
    int64_t n_nodes;
    int n_roles, n_tiles;
    const double *memberships;        /* (T, N, K) */
    const uint8_t *marked;            /* (T, N) */
    const int32_t *parent, *variable; /* (tiles, STRIP) */
    const int32_t *tile_size;         /* (tiles) */
    const uint8_t *ends_degree;       /* (tiles) */
    const double *matrix;             /* (T, K, K): from a node's pi to its a */
    const double *moments;            /* (T, tiles, K, STRIP) */
    double *out;                      /* (T, N, K), added to */
} Series;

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

#define N_DESIGNS 61

/* q of every node and time. A state is K - 1 logits, then the log activities. */
typedef struct {
    int64_t n_nodes;
    int n_roles, n_activities, n_points;
    const double *mean;    /* (T, N, d) */
    const double *factor;  /* (T, N, packed) */
    const double *designs; /* (N_DESIGNS, d, n_points): standard normal points */
} Gaussians;

typedef struct {
    Gaussians q;
    const uint8_t *present; /* (T, N) */
    double *memberships;    /* (T, N, K), updated */
    double *features[2];    /* (T, N, K), one for each activity */
} Expectations;

typedef struct {
    Gaussians q;
    double z;
    double *lower, *upper; /* (T, N, K) */
} Intervals;

typedef struct {
    Graph graph;
    Gaussians q;
    const double *features[2];   /* (T, N, K): each node's mean u, by its own side */
    const double *compatibility; /* (T, K, K) */
    /* All pairs as non-edges, by side. Their gradient in u is -B swept, and their
     * curvature is second times the square of over_n times the sum of swept. */
    const double *swept[2]; /* (T, N, K), or (T, K) if not by node */
    int swept_by_node;
    const double *second; /* (T, sides, K, K) */
    const double *over_n; /* (T) */
    double damping;
    double *gradient;  /* (T, N, d) */
    double *precision; /* (T, N, packed), updated */
} EdgeTerms;

typedef struct {
    const char *name;
    int (*direct_sweep)(const Rectangle *, double *log_likelihood);
    int (*pair_statistics)(const PairStatistics *, Block, double *sums);
    int (*node_step)(const NodeStep *, Block, double *sums);
    int (*propagate)(const Propagate *, Block, double *sums);
    int (*expectations)(const Expectations *, Block, double *sums);
    int (*intervals)(const Intervals *, Block, double *sums);
    int (*bernoulli_terms)(const EdgeTerms *, Block, double *sums);
    int (*thinned_terms)(const EdgeTerms *, Block, double *sums);
    int (*poisson_terms)(const EdgeTerms *, Block, double *sums);
    int (*series_moments)(const Series *, Block, double *sums);
    int (*series_sums)(const Series *, Block, double *sums);
} Kernels;

/* The tables that this processor can run, best first. Returns their number. */
int dmmsb_supported(const Kernels *tables[3]);

#if defined(__GNUC__) && defined(__x86_64__)
#define DMMSB_X86 1
#endif

#endif

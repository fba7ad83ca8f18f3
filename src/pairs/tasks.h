/* The arguments of the kernels that visit all pairs. pairs.pyx and series.pyx
 * describe each one. */
#ifndef DMMSB_PAIR_TASKS_H
#define DMMSB_PAIR_TASKS_H

#include "runtime/blocks.h"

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
    const double *swept[2];      /* (T, N, K): sum of pi_j / (1 - p) over all pairs, by side */
    double *role_counts;         /* (T, N, K) */
} PairStatisticsTask;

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
} SeriesTask;

#endif

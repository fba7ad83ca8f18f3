/* The arguments of the kernels that find starts. The .pyx files beside this describe each one. */
#ifndef DMMSB_START_TASKS_H
#define DMMSB_START_TASKS_H

#include "runtime/blocks.h"

#define N_CANDIDATES 8 /* for each centre that k-means++ draws */

typedef struct {
    Links sides[2];
    int n_sides, width, is_single;
    int64_t n_nodes, n_pooled, snapshot_stride;
    const double *scale;
    const void *values; /* floats if `is_single`, and otherwise doubles */
    void *out;          /* likewise */
} NeighbourSumsTask;

/* A "snapshot" is one run, and it has one "node". */
typedef struct {
    int64_t n_points, runs_a_set;
    int width, n_clusters;
    const float *points; /* (G, n, m) */
    const double *draws; /* (G, R, K, N_CANDIDATES) */
    float *centres;      /* (G, R, K, m) */
} KMeansTask;

/* A "snapshot" is one set of points. */
typedef struct {
    int64_t n_points;
    int width, n_clusters;
    const float *points;  /* (G, n, m) */
    const float *centres; /* (G, K, m) */
    int32_t *labels;      /* (G, n) */
} NearestTask;

#endif

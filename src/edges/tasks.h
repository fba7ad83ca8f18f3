/* The arguments of the edge kernel. edges.pyx describes each one. */
#ifndef DMMSB_EDGE_TASKS_H
#define DMMSB_EDGE_TASKS_H

#include "nodes/tasks.h"

typedef struct {
    int law; /* a position in the table's law_names */
    Graph graph;
    Quadrature q;
    const double *features[2];   /* (T, N, K): each node's mean u, by its own side */
    const double *compatibility; /* (T, K, K) */
    const double *swept[2];      /* (T, N, K) by side, or (T, K) if not by node */
    int swept_by_node;
    const double *partner_products; /* (T, sides, K, K) */
    const double *partner_share;    /* (T) */
    double precision_weight, skew_discount;
    double *gradient;  /* (T, N, d), added to */
    double *precision; /* (T, N, packed), added to */
} EdgeTermsTask;

#endif

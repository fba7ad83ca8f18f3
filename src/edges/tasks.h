/* The arguments of the edge kernel. edges.pyx describes each one. */
#ifndef DMMSB_EDGE_TASKS_H
#define DMMSB_EDGE_TASKS_H

#include "nodes/tasks.h"
#include "ties/tasks.h"

/* A law, and what the edges remember. See EdgeLaw in model/edge_terms.py. */
typedef struct {
    int position; /* in the table's law_names */
    const Dispersion *dispersions; /* (T) */
    Urn urn;
    const float *remembered[2]; /* (N_REMEMBERED, edges) by side; NULL if nothing is remembered */
    const double *fresh;        /* (T) */
    /* With pair covariates, an edge's value has the factor level * exp(coefficients . x). */
    int n_covariates;
    const double *covariates[2]; /* (n_covariates, edges) by side: x */
    const double *coefficients;
    double level;
    double *events; /* OUT, for each edge of side 0: r f'(r) at the means; NULL without covariates */
} EdgeLaw;

/* The means of the nodes in hand, and of their partners. In a two-mode network those are the other
 * mode's M nodes, with L roles; otherwise they are the same N nodes, with the same K. */
typedef struct {
    const double *own[2];      /* (T, N, K): each node's mean u, by its side */
    const double *partners[2]; /* (T, M, L): each partner's mean v, by the side of the node in hand */
    int64_t n_partners;
    int n_partner_roles;
    int has_selves; /* whether a node is among its own partners, and was counted with itself */
} Ends;

/* By side. See NodeFactors in model/edge_terms.py. */
typedef struct {
    const double *own[2], *partners[2]; /* (N), (M); NULL if all are one */
    double *events[2], *expected[2];    /* (T, N), added to; NULL if they are not wanted */
} NodeFactors;

/* One relation. See EdgeTerm in model/edge_terms.py. */
typedef struct {
    EdgeLaw law;
    Graph graph;
    const double *compatibility; /* (T, K, L) */
    const double *swept[2];      /* (T, N, L) by side, or (T, L) if not by node */
    int swept_by_node;
    const double *partner_products[2]; /* (T, K, K) by side */
    const double *partner_share;       /* (T) */
    NodeFactors node_factors;
} EdgeTerm;

/* Where a term's sums are, among those of a block. See EdgeSums in edges.pyx. */
typedef struct {
    double *by_side;             /* (2, K, L) */
    double *at_means, *exposure; /* (K, L) */
    double *log_likelihood;
} EdgeSums;

/* `size` is K L. */
static inline EdgeSums sums_of_term(double *sums, int64_t position, int size)
{
    double *first = sums + position * (4 * size + 1);
    return (EdgeSums){first, first + 2 * size, first + 3 * size, first + 4 * size};
}

typedef struct {
    int n_terms;
    const EdgeTerm *terms;
    Ends ends;
    Quadrature q;
    double precision_weight, skew_discount;
    double *gradient;  /* (T, N, d), added to */
    double *precision; /* (T, N, packed), added to */
} EdgeTermsTask;

#endif

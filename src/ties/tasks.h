/* The arguments of the kernels for pairs with a past. ties.pyx describes each one. */
#ifndef DMMSB_TIE_TASKS_H
#define DMMSB_TIE_TASKS_H

#include "runtime/blocks.h"

/* What an edge law takes as a pair's value: P(edge), -log P(no edge), or the mean number of bursts. */
enum { AS_PROBABILITY, AS_HAZARD, AS_COUNT };

/* The rows of what each edge remembers. REVERSE is negative where the reverse pair is not observed. */
enum { LINKS, CHANCES, FADING, REVERSE, N_REMEMBERED };

/* Of counts: see Law.for_kernel in model/laws.py. */
typedef struct {
    double step, event_share, shape;
} Dispersion;

/* See KernelUrn in model/edge_terms.py. */
typedef struct {
    int kind, is_swept;
    double constant, proportional, reciprocity;
    const Dispersion *dispersions; /* (T) */
    double event_share;            /* of the snapshot in hand; see urn_at */
} Urn;

/* One side of a graph, and how its pairs forget. See Forgetting in model/pasts.py. */
typedef struct {
    int64_t n_snapshots, n_nodes, period;
    const uint8_t *present;
    Links edges, hidden, reverse, reverse_hidden;
    int has_reverse;
    const double *decays, *fades; /* (T): over the step to each snapshot */
    double fade, reverse_share;
} Timeline;

typedef struct {
    Timeline timeline;
    Urn urn;
    Links partners;    /* of one snapshot: every pair that ever links, either way */
    float *remembered; /* (N_REMEMBERED, edges) */
} RememberTask;

typedef struct {
    Timeline timeline;
    Urn urn;
    int64_t first_snapshot; /* of the timeline, that the arrays below begin at */
    int64_t first_partner, n_partners, padded;
    int n_roles, n_partner_roles, n_windows, is_symmetric;
    const double *senders, *mapped; /* (T, N, K): u; (T, N, L): u' B */
    const double *receivers;        /* (T, L, padded): v */
    const double *fresh;            /* (T) */
    const double *timing, *partner_timing; /* (T, N, windows), (T, windows, padded) */
    const double *factors;                 /* (times, senders, padded), or NULL */
    const int64_t *times;                  /* (T): in `factors` */
    int64_t n_senders;
    double *exposed; /* as `factors`, added to */
    double *swept;   /* (T, N, L) */
} BondSweepTask;

#endif

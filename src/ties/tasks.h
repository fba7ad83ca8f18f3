/* The arguments of the kernel for pairs with a past. ties.pyx describes each one. */
#ifndef DMMSB_TIE_TASKS_H
#define DMMSB_TIE_TASKS_H

#include "runtime/blocks.h"

enum {
    REACH = 6,            /* a pair forgets a state that is more snapshots ago than this */
    N_GAPS = REACH + 1,   /* a gap is the snapshots since a pair was last observed; 0 if it has no past */
    N_PASTS = 2 * N_GAPS, /* a past is twice its gap, plus one if the pair was linked then */
    UNOBSERVED = N_PASTS  /* in the place of the past, for a pair that is unobserved now */
};

typedef struct {
    int64_t n_nodes;
    int n_roles, n_partner_roles; /* K, L */
    Links pairs;
    const uint8_t *past, *assumed_gap, *has_ended; /* for each pair; the last may be NULL */
    const double *own, *partners;                  /* (T, N, K), (T, N, L) */
    const double *compatibility;                   /* (T, K, L) */
    const double *exposure, *fresh;                /* (T, N_PASTS), (T) */
    int is_expanded, wants_log_likelihood;
    double *swept; /* (T, N, L), added to */
} ExceptionsTask;

#endif

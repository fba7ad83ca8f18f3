/* What the laws share under which a pair's value p is a probability. */
#ifndef DMMSB_PROBABILITY_LAW_H
#define DMMSB_PROBABILITY_LAW_H

#include "edges/law.h"

/* An edge adds log(carried + scale p), which is log(p + offset) + log(scale). For the vector of
 * pairs from e, this counts the last term, and stores and returns the offsets. */
INLINE vec find_offsets(Pairs *pairs, int e, vec is_edge, double *offset)
{
    const vec scale = load(pairs->scale + e);
    multiply(&pairs->at_means.product, is_edge * scale + (1 - is_edge));
    store(offset + e, load(pairs->carried + e) / scale);
    return load(offset + e);
}

#endif

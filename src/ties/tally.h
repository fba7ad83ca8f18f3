/* Follows the pairs of one node through the snapshots. Each pair has a *place*. */
#ifndef DMMSB_TALLY_H
#define DMMSB_TALLY_H

#include "simd/scratch.h"
#include "ties/urn.h"

/* The partners that have places: a run of nodes, or those that `listed` has for the node in hand. */
typedef struct {
    int64_t node, first, n;
    const Links *listed;
} Places;

/* Or -1. */
INLINE int64_t place_of(const Places *places, int64_t partner)
{
    if (!places->listed) return partner - places->first;
    const int64_t at = find_partner(places->listed, places->node, partner);
    return at < 0 ? -1 : at - places->first;
}

/* Of a vector of pairs. `carry` is the decay that has built up since they were last observed. */
typedef struct {
    vec links, chances, carry, fading;
} Tally;

/* The pairs at one snapshot, by place. Between snapshots, all but `observed` are zero. */
typedef struct {
    double *observed, *edge, *reverse, *reverse_hidden;
} PairRow;

INLINE PairRow new_pair_row(Scratch *scratch, int64_t n)
{
    return (PairRow){take_doubles(scratch, n), take_doubles(scratch, n), take_doubles(scratch, n), take_doubles(scratch, n)};
}

/* Sets the places of a row's pairs to their counts times `factor`. */
INLINE void mark(const Links *links, int64_t row, const Places *places, double factor, double *by_place)
{
    for (int64_t e = links->size ? links->start[row] : 0; links->size && e < links->start[row + 1]; e++) {
        const int64_t place = place_of(places, links->node[e]);
        if (place >= 0) by_place[place] = factor * (links->count ? links->count[e] : 1);
    }
}

/* The caller has set `observed` by presence. */
INLINE void fill_row(const Timeline *timeline, int64_t t, const Places *places, PairRow row)
{
    const int64_t at = t * timeline->n_nodes + places->node;
    mark(&timeline->hidden, at, places, 0, row.observed);
    mark(&timeline->edges, at, places, 1, row.edge);
    if (!timeline->has_reverse) return;
    mark(&timeline->reverse, at, places, 1, row.reverse);
    mark(&timeline->reverse_hidden, at, places, 1, row.reverse_hidden);
}

/* The past of the vector of pairs from this place, at snapshot t. The tally then takes in that
 * snapshot, and the row is cleared. */
INLINE Past take_in(const int has_reverse, const Timeline *timeline, const Urn *urn, int64_t t, Tally *tally, PairRow row, int64_t place)
{
    const vec observed = load(row.observed + place), edge = load(row.edge + place);
    const vec carry = tally->carry * timeline->decays[t], fading = tally->fading * timeline->fades[t];
    Past past = {tally->links, tally->chances, vmin(fading, splat(1)), splat(0), splat(0)};
    vec seen = edge;
    if (has_reverse) {
        const vec is_seen = 1 - load(row.reverse_hidden + place);
        past.reverse = load(row.reverse + place);
        past.reciprocity = urn->reciprocity * is_seen;
        seen += timeline->reverse_share * is_seen * (past.reverse - edge);
        store(row.reverse + place, splat(0));
        store(row.reverse_hidden + place, splat(0));
    }
    /* The floors keep what is all but forgotten from becoming subnormal. */
    const vec unseen = 1 - observed, kept = observed * carry + unseen;
    const vec links = kept * past.links + observed * seen;
    *tally = (Tally){
        .links = if_less(links, splat(1e-30), splat(0), links),
        .chances = kept * past.chances + observed,
        .carry = vmax(observed + unseen * carry, splat(1e-30)),
        .fading = vmax(observed * (1 / timeline->fade) + unseen * fading, splat(1e-30)),
    };
    store(row.edge + place, splat(0));
    return past;
}

#endif

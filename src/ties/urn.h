/* The law of bonds: what a pair's past, and its reverse tie, make of its value. See model/urn.py. */
#ifndef DMMSB_URN_H
#define DMMSB_URN_H

#include "simd/elementary.h"
#include "ties/tasks.h"

#define LARGEST_RATE 200

/* For one snapshot, at which a count's value is in bursts. */
INLINE Urn urn_at(const Urn *urn, int64_t t)
{
    Urn own = *urn;
    own.event_share = urn->dispersions[t].event_share;
    own.proportional /= own.event_share;
    return own;
}

/* Of a vector of pairs. `reciprocity` is zero where the reverse pair is not observed. */
typedef struct {
    vec links, chances, fading, reverse, reciprocity;
} Past;

/* What is expected of a pair, one less that for a binary one, and its slope in the pair's value. */
typedef struct {
    vec mean, rest, slope;
} Expected;

/* The share of a pair's next state that is drawn from its past, is this times its chances. */
INLINE vec pull_of(Past past, vec c, vec *shrinking)
{
    *shrinking = 1 / (1 + past.chances * c);
    return past.fading * c * *shrinking;
}

INLINE Expected afresh_at(const int kind, vec value)
{
    if (kind != AS_HAZARD) return (Expected){value, 1 - value, splat(1)};
    vec power, part = exp_parts(-vmin(value, splat(LARGEST_RATE)), &power);
    return (Expected){(1 - power) - power * part, power + power * part, power + power * part};
}

INLINE Expected given_past(const int kind, const Urn *urn, Past past, vec value)
{
    const Expected fresh = afresh_at(kind, value);
    vec shrinking;
    const vec links = kind == AS_COUNT ? urn->event_share * past.links : past.links;
    const vec pull = pull_of(past, urn->constant + urn->proportional * fresh.mean, &shrinking);
    const vec afresh = 1 - pull * past.chances, surplus = links - past.chances * fresh.mean;
    return (Expected){
        .mean = afresh * fresh.mean + pull * links,
        .rest = vmax(afresh * fresh.rest + pull * vmax(past.chances - links, splat(0)), splat(1e-100)),
        .slope = (afresh + past.fading * urn->proportional * shrinking * shrinking * surplus) * fresh.slope,
    };
}

INLINE Expected given_reverse(const int kind, const Urn *urn, Past past, Expected alone)
{
    const vec own = 1 - past.reciprocity, reverse = kind == AS_COUNT ? urn->event_share * past.reverse : past.reverse;
    return (Expected){own * alone.mean + past.reciprocity * reverse, own * alone.rest + past.reciprocity * (1 - reverse),
                      own * alone.slope};
}

/* A pair's value as its edge law takes it, and the slope of that in its value without a past. */
typedef struct {
    vec value, slope;
} Tangent;

/* -log(1 - p). */
INLINE vec hazard_of(vec p, vec rest)
{
    return if_less(p, splat(1e-4), p * (1 + p * (0.5 + p * (1. / 3))), -vlog(vmax(rest, splat(1e-100))));
}

INLINE Tangent tangent_of(int kind, Expected expected)
{
    if (kind != AS_HAZARD) return (Tangent){expected.mean, expected.slope};
    return (Tangent){hazard_of(expected.mean, expected.rest), expected.slope / expected.rest};
}

/* Where pairs are not swept, a binary pair has no edge if neither its past nor its roles give it one.
 * That agrees with the urn to first order in the value, and keeps the past out of a non-edge's slope. */
INLINE void tangents_without_sweep(const Urn *urn, Past past, vec value, Tangent *alone, Tangent *with_reverse)
{
    vec shrinking;
    const vec pull = pull_of(past, splat(urn->constant), &shrinking), own = 1 - past.reciprocity;
    vec carried = pull * past.links, mirrored = past.reciprocity * past.reverse, slope = 1 - pull * past.chances;
    if (urn->kind == AS_PROBABILITY) slope *= 1 - carried;
    if (urn->kind == AS_HAZARD) carried = hazard_of(carried, 1 - carried);
    if (urn->kind == AS_HAZARD && urn->reciprocity > 0) mirrored = hazard_of(mirrored, 1 - mirrored);
    *alone = (Tangent){urn->event_share * carried + slope * value, slope};
    *with_reverse = (Tangent){urn->event_share * mirrored + own * alone->value, own * slope};
}

/* For some edges: given their past alone, and given their reverse ties too. */
INLINE void find_tangents(const Urn *urn, Past past, vec value, Tangent *alone, Tangent *with_reverse)
{
    if (!urn->is_swept) {
        tangents_without_sweep(urn, past, value, alone, with_reverse);
        return;
    }
    const Expected expected = given_past(urn->kind, urn, past, value);
    *with_reverse = *alone = tangent_of(urn->kind, expected);
    if (urn->reciprocity > 0) *with_reverse = tangent_of(urn->kind, given_reverse(urn->kind, urn, past, expected));
}

#endif

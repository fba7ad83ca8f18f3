/* Walks the pairs of one node that are not plain non-edges: its edges, then its
 * unobserved pairs, then itself. They come a strip at a time, a pair to a lane. */
#ifndef DMMSB_PARTNERS_H
#define DMMSB_PARTNERS_H

#include "simd/scratch.h"
#include "simd/tiles.h"

#define LOOK_AHEAD 24 /* edges; partners are scattered over memory */

typedef struct {
    double *features; /* strip of the partners' features; zero in spare lanes */
    double *count;    /* an edge's count; zero for the other pairs */
    double *spare;    /* one in the lanes past the last pair */
    int n, n_edges;   /* in this strip; the edges come first */
    const Links *edges, *hidden;
    int64_t next_edge, edges_end, next_hidden, hidden_end;
    int64_t self; /* the node itself; -1 once it has been gathered, which ends the walk */
} Partners;

INLINE Partners new_partners(Scratch *scratch, int K)
{
    return (Partners){.features = take_doubles(scratch, K * STRIP),
                      .count = take_doubles(scratch, STRIP),
                      .spare = take_doubles(scratch, STRIP)};
}

INLINE void begin_walk(Partners *p, const Graph *graph, int side, int64_t snapshot, int64_t node)
{
    const int64_t row = snapshot * graph->n_nodes + node;
    p->edges = &graph->edges[side];
    p->hidden = &graph->hidden[side];
    p->next_edge = p->edges->start[row];
    p->edges_end = p->edges->start[row + 1];
    p->next_hidden = p->hidden->size ? p->hidden->start[row] : 0;
    p->hidden_end = p->hidden->size ? p->hidden->start[row + 1] : 0;
    p->self = node;
}

INLINE void place(Partners *p, int lane, const double *features, int K, double count)
{
    for (int k = 0; k < K; k++) p->features[k * STRIP + lane] = features[k];
    p->count[lane] = count;
    p->spare[lane] = 0;
}

/* Gathers the next strip from the snapshot's (N, K) features; false at the end. */
INLINE int next_strip(Partners *p, const double *features, int K)
{
    if (p->self < 0) return 0;
    const Links *edges = p->edges;
    int n = (int)MIN(STRIP, p->edges_end - p->next_edge);
    for (int lane = 0; lane < n; lane++) {
        const int64_t e = p->next_edge + lane;
        const double *ahead = features + (int64_t)edges->node[MIN(e + LOOK_AHEAD, edges->size - 1)] * K;
        PREFETCH(ahead);
        PREFETCH(ahead + K - 1);
        place(p, lane, features + (int64_t)edges->node[e] * K, K, edges->count ? edges->count[e] : 1);
    }
    p->next_edge += n;
    p->n_edges = n;
    while (n < STRIP && p->next_hidden < p->hidden_end)
        place(p, n++, features + (int64_t)p->hidden->node[p->next_hidden++] * K, K, 0);
    if (n < STRIP) {
        place(p, n++, features + p->self * K, K, 0);
        p->self = -1;
    }
    p->n = n;
    for (; n % LANES; n++) {
        for (int k = 0; k < K; k++) p->features[k * STRIP + n] = 0;
        p->count[n] = 0;
        p->spare[n] = 1;
    }
    return 1;
}

/* weights . (column of a strip), for the vector of pairs that starts at `lane`. */
INLINE vec strip_dot(const double *weights, const double *strip, int lane, int K)
{
    vec sum = weights[0] * load(strip + lane);
    for (int k = 1; k < K; k++) sum += weights[k] * load(strip + k * STRIP + lane);
    return sum;
}

/* sums[k] += weight * (row k of a strip). */
INLINE void add_strip(vec weight, const double *strip, int lane, int K, vec *sums)
{
    for (int k = 0; k < K; k++) sums[k] += weight * load(strip + k * STRIP + lane);
}

/* B as each side sees it, own role first: B, then its transpose. */
INLINE double *by_side(Scratch *scratch, const double *compatibility, int K)
{
    double *both = take_doubles(scratch, 2 * K * K);
    for (int k = 0; both && k < K; k++)
        for (int l = 0; l < K; l++)
            both[k * K + l] = both[K * K + l * K + k] = compatibility[k * K + l];
    return both;
}

#endif

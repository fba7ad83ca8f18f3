/* Walks the pairs of one node that are not plain non-edges: its edges, then its
 * unobserved pairs, then itself if that is wanted. They come a strip at a time, a pair to a lane. */
#ifndef DMMSB_PARTNERS_H
#define DMMSB_PARTNERS_H

#include "simd/scratch.h"
#include "simd/tiles.h"

#define LOOK_AHEAD 24 /* edges; partners are scattered over memory */

typedef struct {
    int32_t node[STRIP];
    double *features; /* strip of the partners' features; zero in spare lanes */
    double *count;    /* an edge's count; zero for the other pairs */
    double *spare;    /* one in the lanes past the last pair */
    int n, n_edges;   /* in this strip; the edges come first */
    const Links *edges, *hidden;
    int64_t next_edge, edges_end, next_hidden, hidden_end;
    int64_t self; /* the node itself; -1 unless it is still to be listed */
} Partners;

INLINE Partners new_partners(Scratch *scratch, int K)
{
    return (Partners){.features = take_doubles(scratch, K * STRIP),
                      .count = take_doubles(scratch, STRIP),
                      .spare = take_doubles(scratch, STRIP)};
}

/* Whether the node in this row has an edge, or an unobserved pair. */
INLINE int has_partners(const Graph *graph, int side, int64_t row)
{
    const Links *edges = &graph->edges[side], *hidden = &graph->hidden[side];
    return edges->start[row] < edges->start[row + 1] || (hidden->size && hidden->start[row] < hidden->start[row + 1]);
}

enum { WITHOUT_SELF, WITH_SELF };

INLINE void begin_walk(Partners *p, const Graph *graph, int side, int64_t snapshot, int64_t node, int with_self)
{
    const int64_t row = snapshot * graph->n_nodes + node;
    p->edges = &graph->edges[side];
    p->hidden = &graph->hidden[side];
    p->next_edge = p->edges->start[row];
    p->edges_end = p->edges->start[row + 1];
    p->next_hidden = p->hidden->size ? p->hidden->start[row] : 0;
    p->hidden_end = p->hidden->size ? p->hidden->start[row + 1] : 0;
    p->self = with_self ? node : -1;
}

INLINE void place(Partners *p, int lane, int32_t node, double count)
{
    p->node[lane] = node;
    p->count[lane] = count;
    p->spare[lane] = 0;
}

/* Lists the next strip, without its features; false at the end. */
INLINE int list_partners(Partners *p)
{
    const Links *edges = p->edges;
    int n = p->n_edges = (int)MIN(STRIP, p->edges_end - p->next_edge);
    for (int lane = 0; lane < n; lane++)
        place(p, lane, edges->node[p->next_edge + lane], edges->count ? edges->count[p->next_edge + lane] : 1);
    p->next_edge += n;
    while (n < STRIP && p->next_hidden < p->hidden_end) place(p, n++, p->hidden->node[p->next_hidden++], 0);
    if (n < STRIP && p->self >= 0) {
        place(p, n++, (int32_t)p->self, 0);
        p->self = -1;
    }
    p->n = n;
    for (; n % LANES; n++) {
        p->node[n] = p->node[0];
        p->count[n] = 0;
        p->spare[n] = 1;
    }
    return n > 0;
}

/* The partner to prefetch while at the edge in this lane. */
INLINE int64_t upcoming_partner(const Partners *p, int lane)
{
    return p->edges->node[MIN(p->next_edge - p->n_edges + lane + LOOK_AHEAD, p->edges->size - 1)];
}

/* strip[k] = weight * (column k of a row to a lane). */
INLINE void gather_rows(const double *const *rows, vec weight, int K, double *restrict strip)
{
    for (int k = 0; k < K; k++) {
        vec column;
        for (int lane = 0; lane < LANES; lane++) LANE(column, lane) = rows[lane][k];
        store(strip + k * STRIP, weight * column);
    }
}

/* Lists the next strip, and gathers it from the snapshot's (N, K) features; false at the end. It
 * stores whole vectors, since a vector that is read from several fresh stores has to wait for them. */
INLINE int next_strip(Partners *p, const double *features, int K)
{
    if (!list_partners(p)) return 0;
    for (int e = 0; e < p->n; e += LANES) {
        const double *rows[LANES];
        for (int lane = 0; lane < LANES; lane++) rows[lane] = features + (int64_t)p->node[e + lane] * K;
        if (p->next_edge + LOOK_AHEAD + LANES <= p->edges->size && e < p->n_edges) {
            const int32_t *upcoming = p->edges->node + p->next_edge - p->n_edges + e + LOOK_AHEAD;
            for (int lane = 0; lane < LANES; lane++) {
                PREFETCH(features + (int64_t)upcoming[lane] * K);
                PREFETCH(features + (int64_t)upcoming[lane] * K + K - 1);
            }
        }
        gather_rows(rows, 1 - load(p->spare + e), K, p->features + e);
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

/* B (K, L) as each side sees it, own role first: B, then its transpose. */
INLINE double *by_side(Scratch *scratch, const double *compatibility, int K, int L)
{
    double *both = take_doubles(scratch, 2 * K * L);
    for (int k = 0; both && k < K; k++)
        for (int l = 0; l < L; l++)
            both[k * L + l] = both[K * L + l * K + k] = compatibility[k * L + l];
    return both;
}

#endif

/* What each edge remembers: see remember_edges in ties.pyx.
 *
 * sums: for each snapshot, over the observed pairs, what their pasts alone carry into it. That is
 * the sum of its mean, and of its hazard over the non-edges and over the edges. */
#include "ties/tally.h"

typedef struct {
    Tally *tallies;
    PairRow row;
    double *pasts[N_REMEMBERED]; /* by place */
    vec *carried;                /* (T) */
    Product *stayed_away;        /* (T, 2): of non-edges, and of edges */
} RememberWork;

INLINE void remember_snapshot(const RememberTask *task, RememberWork *work, const Places *places, int64_t t)
{
    const Timeline *timeline = &task->timeline;
    const uint8_t *present = timeline->present + t * timeline->n_nodes;
    const int32_t *partners = task->partners.node + places->first;
    const PairRow row = work->row;
    for (int64_t place = 0; place < VECTORS(places->n) * LANES; place++)
        row.observed[place] = place < places->n && present[places->node] & present[partners[place]];
    fill_row(timeline, t, places, row);
    for (int64_t place = 0; place < places->n; place += LANES) {
        const vec is_edge = vmin(load(row.edge + place), splat(1)), is_hidden = load(row.reverse_hidden + place);
        const Past past = take_in(timeline->has_reverse, timeline, &task->urn, t, work->tallies + place / LANES, row, place);
        store(work->pasts[LINKS] + place, past.links);
        store(work->pasts[CHANCES] + place, past.chances);
        store(work->pasts[FADING] + place, past.fading);
        store(work->pasts[REVERSE] + place, past.reverse - is_hidden);
        if (task->urn.is_swept) continue;
        vec shrinking;
        const vec carried = load(row.observed + place) * pull_of(past, splat(task->urn.constant), &shrinking) * past.links;
        work->carried[t] += carried;
        multiply(work->stayed_away + 2 * t, vmax(1 - (1 - is_edge) * carried, splat(1e-100)));
        multiply(work->stayed_away + 2 * t + 1, vmax(1 - is_edge * carried, splat(1e-100)));
    }
    const Links *edges = &timeline->edges;
    const int64_t *start = edges->start + t * timeline->n_nodes + places->node;
    for (int64_t e = start[0]; e < start[1]; e++) {
        const int64_t place = place_of(places, edges->node[e]);
        for (int k = 0; k < N_REMEMBERED; k++) task->remembered[k * edges->size + e] = (float)work->pasts[k][place];
    }
}

ROUTINE int remember_edges(const void *arguments, Block block, double *sums)
{
    const RememberTask *task = arguments;
    const int64_t T = task->timeline.n_snapshots, *start = task->partners.start;
    int64_t most = 0;
    for (int64_t i = block.begin; i < block.end; i++) most = MAX(most, VECTORS(start[i + 1] - start[i]) * LANES);
    Scratch scratch = {0};
    RememberWork work = {
        .tallies = TAKE(&scratch, Tally, most / LANES),
        .row = new_pair_row(&scratch, most),
        .carried = take(&scratch, T),
        .stayed_away = TAKE(&scratch, Product, 2 * T),
    };
    for (int k = 0; k < N_REMEMBERED; k++) work.pasts[k] = take_doubles(&scratch, most);
    if (scratch.failed) return release(&scratch);
    for (int64_t at = 0; at < 2 * T; at++) work.stayed_away[at] = empty_product();

    for (int64_t i = block.begin; i < block.end; i++) {
        const Places places = {i, start[i], start[i + 1] - start[i], &task->partners};
        for (int64_t t = 0; places.n && t < T; t++) {
            if (t % task->timeline.period == 0) memset(work.tallies, 0, VECTORS(places.n) * sizeof(Tally));
            remember_snapshot(task, &work, &places, t);
        }
    }
    for (int64_t t = 0; t < T; t++) {
        sums[3 * t] = total(work.carried[t]);
        for (int k = 0; k < 2; k++) sums[3 * t + 1 + k] = -log_of(work.stayed_away[2 * t + k]);
    }
    return release(&scratch);
}

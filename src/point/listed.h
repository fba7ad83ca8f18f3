/* The listed pairs' own terms at one point: see listed_pairs in point.pyx. Each is visited once, and
 * adds to the slopes of both its ends. No two tiles of one call share a sender or a receiver.
 *
 * sums: the log-likelihood, and its slopes in the coefficients. */
#include "edges/laws.h"
#include "point/tasks.h"
#include "simd/floats.h"

#define AT_ONCE 64

typedef struct {
    int64_t first;
    int n;
    Urn urn;
    Dispersion dispersion;
    double fresh;
    float values[AT_ONCE], slopes[AT_ONCE]; /* x = u . w, and the log-likelihood's slope in that */
    vec sum, *by_covariate;
} Batch;

INLINE vec factor_of_listed(const ListedTask *task, int64_t first)
{
    if (!task->n_covariates) return splat(1);
    vec logs = splat(0);
    for (int p = 0; p < task->n_covariates; p++) logs += task->coefficients[p] * load(task->covariates + p * task->n_listed + first);
    return vexp(vmin(vmax(logs, splat(-40)), splat(40)));
}

INLINE Past past_of_listed(const ListedTask *task, int64_t first)
{
    const float *own = task->pasts + first;
    const vec reverse = load_floats(own + REVERSE * task->n_listed);
    return (Past){load_floats(own + LINKS * task->n_listed), load_floats(own + CHANCES * task->n_listed),
                  load_floats(own + FADING * task->n_listed), vmax(reverse, splat(0)),
                  if_less(reverse, splat(0), splat(0), splat(task->urn.reciprocity))};
}

/* An edge's own term, and its slope in x, where the law takes this for x. */
INLINE Tangent own_term(EdgeFunction *g, const ListedTask *task, const Batch *batch, Tangent taken, vec count)
{
    const OwnTerm own = g(vmax(taken.value, splat(LEAST_RATE)), count, batch->dispersion);
    return (Tangent){task->wants_value ? vlog(own.factor) + own.addend : splat(0), own.slope * taken.slope};
}

/* Beyond what a non-edge adds, for the law's own value. */
INLINE Tangent term_of_counted(EdgeFunction *g, const ListedTask *task, const Batch *batch, int64_t at, vec value, vec count)
{
    Tangent alone = {value, splat(1)}, with_reverse = alone;
    if (task->pasts) find_tangents(&batch->urn, past_of_listed(task, at), value, &alone, &with_reverse);
    const Tangent first = own_term(g, task, batch, alone, count);
    if (!(task->urn.reciprocity > 0)) return first;
    const Tangent second = own_term(g, task, batch, with_reverse, count);
    return (Tangent){0.5 * (first.value + second.value), 0.5 * (first.slope + second.slope)};
}

/* A binary edge that no sum has counted as a non-edge adds the logarithm of its chance. */
INLINE Tangent term_of_uncounted(const ListedTask *task, const Batch *batch, int64_t at, vec value)
{
    const Past past = task->pasts ? past_of_listed(task, at) : (Past){0};
    const Expected alone = task->pasts ? given_past(task->urn.kind, &batch->urn, past, value) : afresh_at(task->urn.kind, value);
    const Expected second = given_reverse(task->urn.kind, &batch->urn, past, alone);
    const vec p = vmax(alone.mean, splat(LEAST_RATE)), q = vmax(second.mean, splat(LEAST_RATE));
    return (Tangent){task->wants_value ? 0.5 * vlog(p * q) : splat(0), 0.5 * (alone.slope * q + second.slope * p) / (p * q)};
}

INLINE void score_listed(EdgeFunction *g, const ListedTask *task, Batch *batch)
{
    for (int e = 0; e < batch->n; e += LANES) {
        const int64_t at = batch->first + e;
        const vec code = load_floats(task->counts + at), count = vmax(code, splat(0)), is_edge = vmin(count, splat(1));
        const vec x = load_floats(batch->values + e), factor = factor_of_listed(task, at);
        const Tangent term = task->is_counted ? term_of_counted(g, task, batch, at, factor * x, count) : term_of_uncounted(task, batch, at, factor * x);
        vec height = is_edge * term.value, slope = is_edge * factor * term.slope;
        for (int p = 0; p < task->n_covariates; p++) batch->by_covariate[p] += x * slope * load(task->covariates + p * task->n_listed + at);
        if (task->is_counted) { /* as -r; or under a law of probabilities as -p - p^2 / 2, and an edge adds p */
            const vec share = vmax(-code, splat(0)), counted = batch->fresh * x;
            const vec linear = task->urn.kind == AS_PROBABILITY ? share + is_edge : share;
            const vec bent = task->urn.kind == AS_PROBABILITY ? share * counted : splat(0);
            height += (linear + 0.5 * bent) * counted;
            slope += (linear + bent) * batch->fresh;
        }
        batch->sum += height;
        store_floats(batch->slopes + e, slope);
    }
}

#define SCORER(name) \
    ROUTINE void score_##name(const ListedTask *task, Batch *batch) { score_listed(name##_edge, task, batch); }
#define SCORER_NAME(name) score_##name,
FOR_EACH_LAW(SCORER)
static void (*const SCORERS[])(const ListedTask *, Batch *) = {FOR_EACH_LAW(SCORER_NAME)};

INLINE void visit_batch(const int width, const ListedTask *task, Batch *batch)
{
    const int32_t *restrict senders = task->senders + batch->first, *restrict receivers = task->receivers + batch->first;
    const float *restrict u = task->u, *restrict w = task->w;
    float *restrict u_slopes = task->u_slopes, *restrict w_slopes = task->w_slopes, products[AT_ONCE * OCTET];
    for (int e = 0; e < batch->n; e++) {
        const int64_t i = (int64_t)senders[e] * width, j = (int64_t)receivers[e] * width;
        PREFETCH(w_slopes + j);
        for (int part = 0; part < OCTET; part += FLANES) {
            fvec sum = fload(u + i + part) * fload(w + j + part);
            for (int k = OCTET + part; k < width; k += OCTET) sum += fload(u + i + k) * fload(w + j + k);
            fstore(products + e * OCTET + part, sum);
        }
    }
    octet_totals(products, batch->n, batch->values);
    SCORERS[task->law](task, batch);
    for (int e = 0; e < batch->n; e++) {
        const int64_t i = (int64_t)senders[e] * width, j = (int64_t)receivers[e] * width;
        for (int k = 0; k < width; k += FLANES) {
            fadd_to(u_slopes + i + k, batch->slopes[e] * fload(w + j + k));
            fadd_to(w_slopes + j + k, batch->slopes[e] * fload(u + i + k));
        }
    }
}

/* A block's "snapshot" is a tile, whose length is a multiple of eight. */
ROUTINE int listed_pairs(const void *arguments, Block block, double *sums)
{
    const ListedTask *task = arguments;
    const int64_t *tile = task->tiles + 3 * block.snapshot, t = tile[0];
    Batch batch = {.urn = urn_at(&task->urn, t), .dispersion = task->urn.dispersions[t], .fresh = task->fresh[t]};
    Scratch scratch = {0};
    batch.by_covariate = take(&scratch, task->n_covariates);
    if (scratch.failed) return release(&scratch);
    for (batch.first = tile[1]; batch.first < tile[2]; batch.first += AT_ONCE) {
        batch.n = (int)MIN(AT_ONCE, tile[2] - batch.first);
        if (task->width == OCTET)
            visit_batch(OCTET, task, &batch);
        else
            visit_batch(task->width, task, &batch);
    }
    sums[0] = total(batch.sum);
    for (int p = 0; p < task->n_covariates; p++) sums[1 + p] = total(batch.by_covariate[p]);
    return release(&scratch);
}

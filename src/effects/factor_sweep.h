/* For each node i, the sum over all other nodes of w_ij v_j, where w = exp(beta . x).
 *
 * A tile of w has a row for each of some partners, and the block's nodes along its lanes. It is
 * computed once, and serves every role of every pooled snapshot: those are its "features".
 *
 * sums: for each column, the sum of x_ij w_ij (own_i . v_j), if `own` is given. */
#include "effects/tasks.h"
#include "simd/float_products.h"

#define TILE_WIDTH 192    /* nodes; a multiple of the 24 that add_product takes at once */
#define TILE_HEIGHT 24    /* partners */
#define TILES_IN_FLOATS 16 /* that are summed in single precision, before the sums pass to double */
#define LARGEST_LOG 40.f

typedef struct {
    int64_t snapshot, first, n; /* the nodes in hand */
    int width, n_features, stride; /* `stride` is n_features rounded up */
    float *factors, *values;       /* (TILE_HEIGHT, width): w, and own . v */
    float *x;                      /* (width): scratch */
    float *partners;               /* (TILE_HEIGHT, stride) */
    float *own, *sums;             /* (stride, width) */
    const float **factor_rows, **own_rows;
} FactorTile;

/* One column's x, between a partner and each node in hand. */
INLINE const float *covariate_row(const FactorSweepTask *task, const SweptColumn *column, FactorTile *tile, int64_t partner)
{
    const int64_t time = MIN(task->times[tile->snapshot], column->n_times - 1);
    if (column->kind == FROM_MATRIX) {
        const int64_t row = time * (task->end_partners - task->first_partner) + partner - task->first_partner;
        return column->values + row * task->padded + tile->first - task->first_node;
    }
    const float *restrict of_nodes = column->values + time * (task->n_nodes + OCTET) + tile->first;
    const float of_partner = column->values[time * (task->n_nodes + OCTET) + partner];
    float *restrict x = tile->x;
    const int width = tile->width;
    const float offset = column->offset;
    if (column->kind == AS_SAME)
        for (int i = 0; i < width; i++) x[i] = of_nodes[i] == of_partner ? 1.f : 0.f;
    else if (column->kind == AS_GAP)
        for (int i = 0; i < width; i++) x[i] = fabsf(of_nodes[i] - of_partner);
    else if (column->kind == AS_MIN)
        for (int i = 0; i < width; i++) x[i] = MIN(of_nodes[i], of_partner);
    else if (column->kind == AS_MAX)
        for (int i = 0; i < width; i++) x[i] = MAX(of_nodes[i], of_partner);
    else
        for (int i = 0; i < width; i++) x[i] = of_nodes[i] * of_partner - offset;
    return x;
}

INLINE void find_factors(const FactorSweepTask *task, FactorTile *tile, int64_t partner, float *restrict w)
{
    const int width = tile->width;
    for (int p = 0; p < task->n_columns; p++) {
        const SweptColumn *column = task->columns + p;
        const float *x = covariate_row(task, column, tile, partner), beta = column->coefficient;
        if (column->kind == FROM_MATRIX && partner + TILE_HEIGHT < task->end_partners)
            for (int i = 0; i < width; i += 16) PREFETCH(x + TILE_HEIGHT * task->padded + i);
        for (int i = 0; i < width; i += FLANES) fstore(w + i, (p ? fload(w + i) : fsplat(0)) + beta * fload(x + i));
    }
    for (int i = 0; i < width; i += FLANES)
        fstore(w + i, fvexp(fvmin(fvmax(fload(w + i), fsplat(-LARGEST_LOG)), fsplat(LARGEST_LOG))));
    if (task->patterns) {
        const uint8_t *patterns = task->patterns + tile->snapshot * task->n_nodes;
        const float *by_pattern = task->by_pattern + tile->snapshot * 256;
        for (int i = 0; i < tile->n; i++) w[i] *= by_pattern[patterns[partner] & patterns[tile->first + i]];
    }
    if (tile->first <= partner && partner < tile->first + tile->n) w[partner - tile->first] = 0;
}

/* Where a node's feature is, in an array (T, N, K). */
INLINE int64_t feature_at(const FactorSweepTask *task, const FactorTile *tile, int64_t node, int pooled, int k)
{
    return ((tile->snapshot + pooled) * task->n_nodes + node) * task->n_roles + k;
}

INLINE void add_moments(const FactorSweepTask *task, FactorTile *tile, int64_t first_partner, int height, double *sums)
{
    const int width = tile->width;
    clear_floats(tile->values, TILE_HEIGHT * width);
    add_product(height, (Strided){tile->partners, tile->stride, 1}, tile->own_rows, tile->n_features, width, tile->values);
    for (int p = 0; p < task->n_columns; p++) {
        float lanes[OCTET] = {0};
        for (int row = 0; row < height; row++) {
            const float *x = covariate_row(task, task->columns + p, tile, first_partner + row);
            const float *w = tile->factors + row * width, *values = tile->values + row * width;
            fvec sum = fsplat(0);
            for (int i = 0; i < width; i += FLANES) sum += fload(w + i) * fload(values + i) * fload(x + i);
            fadd_to(lanes, sum);
        }
        sums[p] += octet_total(lanes);
    }
}

INLINE void add_tile(const FactorSweepTask *task, FactorTile *tile, int64_t first_partner, double *sums)
{
    const int height = (int)MIN(TILE_HEIGHT, task->end_partners - first_partner), K = task->n_roles;
    for (int row = 0; row < height; row++) {
        find_factors(task, tile, first_partner + row, tile->factors + row * tile->width);
        for (int pooled = 0; pooled < task->n_pooled; pooled++) {
            const double *v = task->partners + feature_at(task, tile, first_partner + row, pooled, 0);
            for (int k = 0; k < K; k++) tile->partners[row * tile->stride + pooled * K + k] = (float)v[k];
        }
    }
    add_product(tile->n_features, (Strided){tile->partners, 1, tile->stride}, tile->factor_rows, height, tile->width, tile->sums);
    if (task->own) add_moments(task, tile, first_partner, height, sums);
}

ROUTINE void sweep_nodes_in_hand(const FactorSweepTask *task, FactorTile *tile, double *sums)
{
    const int K = task->n_roles, width = tile->width;
    for (int row = 0; row < TILE_HEIGHT; row++) tile->factor_rows[row] = tile->factors + row * width;
    clear_floats(tile->own, tile->stride * width);
    for (int f = 0; task->own && f < tile->n_features; f++) {
        const double *own = task->own + feature_at(task, tile, tile->first, f / K, f % K);
        tile->own_rows[f] = tile->own + f * width;
        for (int i = 0; i < tile->n; i++) tile->own[f * width + i] = (float)own[i * K];
    }
    for (int64_t begin = task->first_partner; begin < task->end_partners; begin += TILES_IN_FLOATS * TILE_HEIGHT) {
        const int64_t end = MIN(begin + TILES_IN_FLOATS * TILE_HEIGHT, task->end_partners);
        clear_floats(tile->sums, tile->stride * width);
        for (int64_t partner = begin; partner < end; partner += TILE_HEIGHT) add_tile(task, tile, partner, sums);
        for (int f = 0; f < tile->n_features; f++) {
            double *swept = task->swept + feature_at(task, tile, tile->first, f / K, f % K);
            for (int i = 0; i < tile->n; i++) swept[i * K] += tile->sums[f * width + i];
        }
    }
}

/* A block's "snapshot" counts runs of `n_pooled`. */
ROUTINE int factor_sweep(const void *arguments, Block block, double *sums)
{
    const FactorSweepTask *task = arguments;
    const int n_features = task->n_pooled * task->n_roles, stride = ROUND_UP(n_features, 4);
    Scratch scratch = {0};
    FactorTile tile = {
        .snapshot = block.snapshot * task->n_pooled,
        .n_features = n_features,
        .stride = stride,
        .factors = take_floats(&scratch, TILE_HEIGHT * TILE_WIDTH),
        .values = take_floats(&scratch, TILE_HEIGHT * TILE_WIDTH),
        .x = take_floats(&scratch, TILE_WIDTH),
        .partners = take_floats(&scratch, TILE_HEIGHT * stride),
        .own = take_floats(&scratch, stride * TILE_WIDTH),
        .sums = take_floats(&scratch, stride * TILE_WIDTH),
        .factor_rows = TAKE(&scratch, const float *, TILE_HEIGHT),
        .own_rows = TAKE(&scratch, const float *, n_features),
    };
    if (scratch.failed) return release(&scratch);
    const int64_t end = task->first_node + block.end;
    for (tile.first = task->first_node + block.begin; tile.first < end; tile.first += TILE_WIDTH) {
        tile.n = MIN(TILE_WIDTH, end - tile.first);
        tile.width = (int)ROUND_UP(tile.n, OCTET);
        sweep_nodes_in_hand(task, &tile, sums);
    }
    return release(&scratch);
}

/* k-means. Distances come from a matrix product, as |x|^2 - 2 x . c + |c|^2. */
#include "simd/float_products.h"
#include "starts/tasks.h"

#define MOST_ROUNDS 30

/* Some centres, laid out for that product, and its result for a batch of points. */
typedef struct {
    int m, n, width;   /* coordinates; centres; those rounded up to a multiple of eight */
    float *transposed; /* (m, width): -2 c */
    const float **rows;
    float *squares;    /* (width): |c|^2, and huge past the last centre */
    float *last_batch; /* (FLOAT_BATCH, m): a copy of points that do not fill their last rows of four */
    float *scores;     /* (FLOAT_BATCH, width): squared distances, less |x|^2 */
} Centres;

ROUTINE Centres new_centres(Scratch *scratch, int m, int n)
{
    const int width = ROUND_UP(n, OCTET);
    float *transposed = take_floats(scratch, m * width);
    const float **rows = list_rows(scratch, transposed, m, width);
    Centres centres = {.m = m, .n = n, .width = width, .transposed = transposed, .rows = rows};
    centres.squares = take_floats(scratch, width);
    centres.last_batch = take_floats(scratch, FLOAT_BATCH * m);
    centres.scores = take_floats(scratch, FLOAT_BATCH * width);
    for (int k = n; !scratch->failed && k < width; k++) centres.squares[k] = 1e38f;
    return centres;
}

ROUTINE float squared_length(const float *x, int m)
{
    float sum = 0;
    for (int c = 0; c < m; c++) sum += x[c] * x[c];
    return sum;
}

ROUTINE void set_centre(Centres *centres, int k, const float *centre)
{
    for (int c = 0; c < centres->m; c++) centres->transposed[c * centres->width + k] = -2 * centre[c];
    centres->squares[k] = squared_length(centre, centres->m);
}

/* Fills the scores of n <= FLOAT_BATCH points. */
ROUTINE void score_batch(Centres *centres, const float *points, int n)
{
    const int m = centres->m, width = centres->width;
    if (n % 4) points = memcpy(centres->last_batch, points, sizeof(float) * (size_t)(n * m));
    for (int i = 0; i < ROUND_UP(n, 4); i++)
        for (int k = 0; k < width; k += FLANES) fstore(centres->scores + i * width + k, fload(centres->squares + k));
    add_product(n, (Strided){points, m, 1}, centres->rows, m, width, centres->scores);
}

/* Writes each point's closest centre. Returns the sum of their scores. */
ROUTINE double assign(Centres *centres, const float *points, int64_t n, int32_t *labels)
{
    double cost = 0;
    for (int64_t first = 0; first < n; first += FLOAT_BATCH) {
        const int n_batch = (int)MIN(FLOAT_BATCH, n - first);
        score_batch(centres, points + first * centres->m, n_batch);
        for (int i = 0; i < n_batch; i++) {
            const float *scores = centres->scores + i * centres->width;
            fvec highest = -fload(scores); /* of minus the scores */
            float lanes[FLANES], least = scores[0];
            for (int k = FLANES; k < centres->n; k += FLANES) highest = fvmax(highest, -fload(scores + k));
            fstore(lanes, -highest);
            for (int l = 0; l < FLANES; l++) least = MIN(least, lanes[l]);
            int label = 0;
            for (int k = 1; k < centres->n; k++) label = MAX(label, scores[k] == least ? k : 0);
            labels[first + i] = label;
            cost += least;
        }
    }
    return cost;
}

/* The first point at which the running total of the gaps passes the target. */
INLINE int64_t point_at(const double *running, int64_t n, double target)
{
    int64_t low = 0, high = n - 1;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (running[middle] > target) high = middle;
        else low = middle + 1;
    }
    return low;
}

/* Greedy k-means++: each centre is the best of eight that are drawn by squared distance.
 * Returns the sum of the points' squared lengths. */
ROUTINE double seed_centres(const KMeansTask *task, const float *points, const double *draws, Scratch *scratch, float *out)
{
    const int64_t n = task->n_points;
    const int m = task->width;
    Centres candidates = new_centres(scratch, m, N_CANDIDATES);
    float *squares = take_floats(scratch, n), *gaps = take_floats(scratch, n);
    float *gaps_with = take_floats(scratch, n * OCTET); /* if each candidate were taken */
    double *running = take_doubles(scratch, n), all_squares = 0;
    if (scratch->failed) return 0;

    for (int64_t i = 0; i < n; i++) {
        all_squares += squares[i] = squared_length(points + i * m, m);
        gaps[i] = 1e38f;
        running[i] = (double)(i + 1);
    }
    for (int k = 0; k < task->n_clusters; k++, draws += N_CANDIDATES) {
        int64_t picks[N_CANDIDATES];
        float costs[N_CANDIDATES] = {0};
        for (int c = 0; c < N_CANDIDATES; c++) { /* the first centre is any point */
            picks[c] = point_at(running, n, draws[k ? c : 0] * running[n - 1]);
            set_centre(&candidates, c, points + picks[c] * m);
        }
        for (int64_t first = 0; first < n; first += FLOAT_BATCH) {
            const int n_batch = (int)MIN(FLOAT_BATCH, n - first);
            score_batch(&candidates, points + first * m, n_batch);
            for (int64_t i = first; i < first + n_batch; i++)
                for (int c = 0; c < N_CANDIDATES; c += FLANES) {
                    const fvec distance = fvmax(fload(candidates.scores + (i - first) * OCTET + c) + squares[i], fsplat(0));
                    const fvec gap = fvmin(distance, fsplat(gaps[i]));
                    fstore(gaps_with + i * OCTET + c, gap);
                    fadd_to(costs + c, gap);
                }
        }
        int best = 0;
        for (int c = 1; c < N_CANDIDATES; c++) best = costs[c] < costs[best] ? c : best;
        memcpy(out + k * m, points + picks[best] * m, sizeof(float) * (size_t)m);
        double total_gap = 0;
        for (int64_t i = 0; i < n; i++) running[i] = total_gap += gaps[i] = gaps_with[i * OCTET + best];
    }
    return all_squares;
}

/* sums: the run's sum of squared distances. */
ROUTINE int k_means(const void *arguments, Block block, double *sums)
{
    const KMeansTask *task = arguments;
    const int64_t n = task->n_points, run = block.snapshot;
    const int m = task->width, K = task->n_clusters;
    const float *points = task->points + run / task->runs_a_set * n * m;
    float *out = task->centres + run * K * m;
    Scratch scratch = {0};
    Centres centres = new_centres(&scratch, m, K);
    int32_t *labels = TAKE(&scratch, int32_t, n);
    float *totals = take_floats(&scratch, K * m + K), *sizes = totals + K * m;
    const double all_squares = seed_centres(task, points, task->draws + run * K * N_CANDIDATES, &scratch, out);
    if (scratch.failed) return release(&scratch);

    double cost = INFINITY, before;
    for (int round = 0; round < MOST_ROUNDS; round++) {
        for (int k = 0; k < K; k++) set_centre(&centres, k, out + k * m);
        before = cost;
        cost = all_squares + assign(&centres, points, n, labels);
        clear_floats(totals, K * m + K);
        for (int64_t i = 0; i < n; i++) {
            float *restrict own = totals + labels[i] * m;
            for (int c = 0; c < m; c++) own[c] += points[i * m + c];
            sizes[labels[i]] += 1;
        }
        for (int k = 0; k < K; k++)
            for (int c = 0; sizes[k] > 0 && c < m; c++) out[k * m + c] = totals[k * m + c] / sizes[k];
        if (cost >= before * 0.999) break;
    }
    *sums = cost;
    return release(&scratch);
}

ROUTINE int nearest_centres(const void *arguments, Block block, double *no_sums)
{
    const NearestTask *task = arguments;
    const int m = task->width, K = task->n_clusters;
    const int64_t first = block.snapshot * task->n_points + block.begin;
    Scratch scratch = {0};
    Centres centres = new_centres(&scratch, m, K);
    if (scratch.failed) return release(&scratch);
    for (int k = 0; k < K; k++) set_centre(&centres, k, task->centres + (block.snapshot * K + k) * m);
    assign(&centres, task->points + first * m, block.end - block.begin, task->labels + first);
    return release(&scratch);
}

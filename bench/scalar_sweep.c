/* The paper's loop as one would first write it: form each pair's K x K table.
 * Covers rows [0, n_rows). */
#include <math.h>
#include <stdint.h>

double scalar_sweep(int64_t n_rows, int64_t N, int64_t K, const int64_t *start,
                    const int32_t *partner, const double *pi, const double *B, double *counts,
                    double *edge_mass, double *pair_mass)
{
    double log_likelihood = 0, delta[K * K];
    for (int64_t i = 0; i < n_rows; i++)
        for (int64_t j = 0, next = start[i]; j < N; j++) {
            if (j == i) continue;
            int edge = next < start[i + 1] && partner[next] == j;
            next += edge;
            double sum = 0;
            for (int64_t u = 0; u < K; u++)
                for (int64_t v = 0; v < K; v++) {
                    double link = B[u * K + v];
                    sum += delta[u * K + v] = pi[i * K + u] * pi[j * K + v] * (edge ? link : 1 - link);
                }
            log_likelihood += log(sum);
            double over = 1 / sum;
            for (int64_t u = 0; u < K; u++)
                for (int64_t v = 0; v < K; v++) {
                    double share = delta[u * K + v] * over;
                    counts[i * K + u] += share;
                    counts[j * K + v] += share;
                    pair_mass[u * K + v] += share;
                    if (edge) edge_mass[u * K + v] += share;
                }
        }
    return log_likelihood;
}

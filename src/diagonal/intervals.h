/* Central intervals of each membership, by the method of nodes/intervals.h. */
#include "diagonal/points.h"
#include "nodes/intervals.h"

ROUTINE int diagonal_intervals(const void *arguments, Block block, double *no_sums)
{
    const DiagonalIntervalsTask *task = arguments;
    const DiagonalQuadrature *q = &task->q;
    const int K = q->n_roles;
    Scratch scratch = {0};
    Points points = new_points(&scratch, K);
    vec *memberships = take(&scratch, K), *later_sums = take(&scratch, K), *powers = take(&scratch, 3 * K);
    if (scratch.failed) return release(&scratch);

    for (int64_t position = block.begin; position < block.end; position++) {
        const int64_t i = node_at(block, position), at = (block.snapshot * q->n_nodes + i) * K;
        clear(powers, 3 * K);
        for (int octet = 0; octet < q->n_octets; octet++) {
            place_octet(q, block.snapshot, i, octet, &points);
            for (int p = 0; p < OCTET; p += LANES) {
                for (int k = 0; k < K; k++) memberships[k] = load_floats(points.memberships + k * OCTET + p);
                add_powers(K, memberships, later_sums, powers);
            }
        }
        write_intervals(K, powers, q->n_octets * OCTET, task->z, task->lower + at, task->upper + at);
    }
    return release(&scratch);
}

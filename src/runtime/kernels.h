/* The vectorised kernels, as one table for each instruction set. Their arguments
 * are in the tasks.h of their folders. */
#ifndef DMMSB_KERNELS_H
#define DMMSB_KERNELS_H

#include "runtime/blocks.h"

typedef struct {
    const char *name;
    const char *const *law_names; /* ends with NULL; edge_terms takes a position in it */
    int (*direct_sweep)(const void *rectangle, double *log_likelihood);
    BlockKernel pair_statistics, series_moments, series_sums;
    BlockKernel edge_terms, remember_edges, bond_sweep, factor_sweep;
    BlockKernel node_step, propagate, expectations, intervals;
    BlockKernel partner_table, diagonal_edge_terms, diagonal_step, diagonal_expectations, diagonal_intervals;
    BlockKernel neighbour_sums, k_means, nearest_centres;
    BlockKernel unfold_paths, fold_paths, map_receivers, carry_receivers, listed_pairs, all_pairs;
} Kernels;

/* The tables that this processor can run, best first. Returns their number. */
int dmmsb_supported(const Kernels *tables[3]);

#if defined(__GNUC__) && defined(__x86_64__)
#define DMMSB_X86 1
#endif

#endif

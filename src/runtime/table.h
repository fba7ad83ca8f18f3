/* Builds every kernel for the instruction set that the including file names. */
#include "diagonal/edge_terms.h"
#include "diagonal/expectations.h"
#include "diagonal/intervals.h"
#include "diagonal/partner_table.h"
#include "diagonal/step.h"
#include "edges/edge_terms.h"
#include "effects/factor_sweep.h"
#include "nodes/expectations.h"
#include "nodes/intervals.h"
#include "nodes/node_step.h"
#include "nodes/propagate.h"
#include "pairs/direct_sweep.h"
#include "pairs/pair_statistics.h"
#include "pairs/series.h"
#include "runtime/kernels.h"
#include "starts/k_means.h"
#include "starts/neighbour_sums.h"
#include "ties/bond_sweep.h"
#include "ties/remember.h"

const Kernels TABLE = {
    .name = TABLE_NAME,
    .law_names = LAW_NAMES,
    .direct_sweep = direct_sweep,
    .pair_statistics = pair_statistics,
    .series_moments = series_moments,
    .series_sums = series_sums,
    .edge_terms = edge_terms,
    .remember_edges = remember_edges,
    .bond_sweep = bond_sweep,
    .factor_sweep = factor_sweep,
    .node_step = node_step,
    .propagate = propagate,
    .expectations = expectations,
    .intervals = intervals,
    .partner_table = partner_table,
    .diagonal_edge_terms = diagonal_edge_terms,
    .diagonal_step = diagonal_step,
    .diagonal_expectations = diagonal_expectations,
    .diagonal_intervals = diagonal_intervals,
    .neighbour_sums = neighbour_sums,
    .k_means = k_means,
    .nearest_centres = nearest_centres,
};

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
#include "point/listed.h"
#include "point/paths.h"
#include "point/receivers.h"
#include "runtime/kernels.h"
#include "starts/k_means.h"
#include "starts/neighbour_sums.h"
#include "ties/all_pairs.h"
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
    .unfold_paths = unfold_paths,
    .fold_paths = fold_paths,
    .map_receivers = map_receivers,
    .carry_receivers = carry_receivers,
    .listed_pairs = listed_pairs,
    .all_pairs = all_pairs,
};

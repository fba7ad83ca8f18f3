/* Builds every kernel for the instruction set that the including file names. */
#include "edges/edge_terms.h"
#include "nodes/expectations.h"
#include "nodes/intervals.h"
#include "nodes/node_step.h"
#include "nodes/propagate.h"
#include "pairs/direct_sweep.h"
#include "pairs/pair_statistics.h"
#include "pairs/series.h"
#include "runtime/kernels.h"

const Kernels TABLE = {
    .name = TABLE_NAME,
    .law_names = LAW_NAMES,
    .direct_sweep = direct_sweep,
    .pair_statistics = pair_statistics,
    .series_moments = series_moments,
    .series_sums = series_sums,
    .edge_terms = edge_terms,
    .node_step = node_step,
    .propagate = propagate,
    .expectations = expectations,
    .intervals = intervals,
};

/* Builds every kernel for the instruction set that the including file names. */
#include "direct_sweep.h"
#include "node_step.h"
#include "pair_statistics.h"
#include "propagate.h"

const Kernels TABLE = {
    .name = TABLE_NAME,
    .direct_sweep = direct_sweep,
    .pair_statistics = pair_statistics,
    .node_step = node_step,
    .propagate = propagate,
};

/* Builds every kernel for the instruction set that the including file names. */
#include "bernoulli_terms.h"
#include "direct_sweep.h"
#include "expectations.h"
#include "intervals.h"
#include "node_step.h"
#include "pair_statistics.h"
#include "propagate.h"
#include "rate_terms.h"
#include "series.h"

const Kernels TABLE = {
    .name = TABLE_NAME,
    .direct_sweep = direct_sweep,
    .pair_statistics = pair_statistics,
    .node_step = node_step,
    .propagate = propagate,
    .expectations = expectations,
    .intervals = intervals,
    .bernoulli_terms = bernoulli_terms,
    .thinned_terms = thinned_terms,
    .poisson_terms = poisson_terms,
    .series_moments = series_moments,
    .series_sums = series_sums,
};

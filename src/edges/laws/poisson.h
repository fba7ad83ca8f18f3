/* A Poisson count at the rate r: g(r) = count log r. */
#include "edges/rate_law.h"

INLINE_ARGUMENT OwnTerm poisson_edge(vec rate, vec count, Dispersion none)
{
    const vec over_rate = 1 / rate, slope = count * over_rate;
    return (OwnTerm){.factor = splat(1), .addend = count * vlog(rate), .slope = slope, .curvature = slope * over_rate};
}

ROUTINE void poisson_law(Pairs *pairs) { rate_law(poisson_edge, 1, pairs); }

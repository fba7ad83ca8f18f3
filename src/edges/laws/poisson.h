/* A Poisson count at the rate r: g(r) = count log r. */
#include "edges/rate_law.h"

INLINE_ARGUMENT Derivatives poisson_edge(vec rate, vec count, double no_parameter, int sign, LogSum *logs)
{
    const vec over_rate = 1 / rate;
    logs->sum += (double)sign * count * vlog(rate);
    return (Derivatives){.slope = count * over_rate, .curvature = count * over_rate * over_rate};
}

ROUTINE void poisson_law(Pairs *pairs) { rate_law(poisson_edge, 1, pairs); }

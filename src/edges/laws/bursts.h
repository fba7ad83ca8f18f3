/* A count that comes in bursts, at the rate r: see Counts in model/counts.py. With the
 * step s = log(1 + theta), g(r) = log r + log(r + s) + ... , with a term for each of the count.
 *
 * The first few terms are exact. The rest are an integral, with Euler and Maclaurin's first
 * correction, which leaves an error below 1e-4. */
#include "edges/rate_law.h"

#define EXACT_TERMS 4

INLINE_ARGUMENT OwnTerm bursts_edge(vec rate, vec count, Dispersion dispersion)
{
    const double step = dispersion.step;
    OwnTerm out = {splat(1), splat(0), splat(0), splat(0)};
    vec left = count;
    for (int n = 0; n < EXACT_TERMS && total(left) > 0; n++) {
        const vec has_term = vmin(left, splat(1)), term = has_term * (rate + n * step) + (1 - has_term);
        const vec over_term = has_term / term;
        out.factor *= term;
        out.slope += over_term;
        out.curvature += over_term * over_term;
        left -= has_term;
    }
    if (total(left) == 0) return out;

    const vec low = rate + (EXACT_TERMS - 0.5) * step, high = low + left * step;
    const vec a = 1 / low, b = 1 / high, integral = vlog(high * a) * (1 / step);
    out.slope += integral - step / 24 * (a * a - b * b);
    out.curvature += left * a * b - step / 12 * (a * a * a - b * b * b);
    out.addend = left * (vlog(high) - 1) + low * integral + step / 24 * (a - b);
    return out;
}

ROUTINE void bursts_law(Pairs *pairs) { rate_law(bursts_edge, 1, pairs); }

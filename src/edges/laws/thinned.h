/* An edge appears with probability p = 1 - exp(-r): g(r) = log p + r, so that
 * g' = 1 / p. The count is zero or one. */
#include "edges/rate_law.h"

INLINE_ARGUMENT OwnTerm thinned_edge(vec rate, vec count, Dispersion none)
{
    const vec p = count * one_minus_exp(rate) + (1 - count), over_p = 1 / p;
    return (OwnTerm){.factor = p, .addend = count * rate, .slope = count * over_p, .curvature = over_p * (over_p - 1)};
}

ROUTINE void thinned_law(Pairs *pairs) { rate_law(thinned_edge, 0, pairs); }

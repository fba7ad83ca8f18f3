/* A count of one, plus a negative binomial of the shape k: see WideCounts in model/counts.py. With
 * p = 1 - exp(-r), and m = r / (event share p) - 1 for the mean of that second part,
 *     g(r) = log p + r + (count - 1) log(m / (m + k)) + k log(k / (m + k)).
 * The curvature of the last two terms is their expected one. */
#include "edges/rate_law.h"

INLINE_ARGUMENT OwnTerm wide_edge(vec rate, vec count, Dispersion dispersion)
{
    const double k = dispersion.shape;
    const vec is_edge = vmin(count, splat(1)), more = count - is_edge, p = one_minus_exp(rate), over_p = 1 / p;
    const vec size = (1 / dispersion.event_share) * over_p, m = rate * size - 1, m_slope = size * (1 - rate * (over_p - 1));
    const vec over_sum = 1 / (m + k), information = k * over_sum / m;
    return (OwnTerm){
        .factor = is_edge * p + (1 - is_edge),
        .addend = is_edge * (rate + k * vlog(k * over_sum)) + more * vlog(m * over_sum),
        .slope = is_edge * (over_p + m_slope * information * (more - m)),
        .curvature = over_p * (over_p - 1) + m_slope * m_slope * information,
    };
}

ROUTINE void wide_law(Pairs *pairs) { rate_law(wide_edge, 1, pairs); }

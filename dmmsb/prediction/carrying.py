"""Carries the fitted states forward in time."""

import numpy as np

from ..inference.families import Gaussians
from ..inference.means import Means
from ..inference.prior import Prior


def known_time(t: int, steps: int, n_snapshots: int) -> int:
    """That of the attributes for a forecast. One from within the data rehearses what is usual,
    which is that the later ones are not known."""
    return t + steps if t == n_snapshots - 1 else t


def carry(known: Gaussians, prior: Prior, t: int, steps: int, n_threads: int) -> Gaussians:
    """From q at snapshot t, which is all that `known` holds, to q `steps` later.

    The drift of the mean logits widens the result. That of the mean log activity does not, as
    it would only multiply every expected rate, without bound.
    """
    rho, layout = prior.persistence, known.layout
    centre, drift = carry_mean(prior, t, steps)
    drift[layout.activities] = drift[:, layout.activities] = 0
    n_innovations = steps if rho == 1 else (1 - rho ** (2 * steps)) / (1 - rho**2)
    noise = n_innovations * prior.covariance[1:].mean(axis=0) + drift
    ahead = known.snapshots(slice(None))
    kept = rho**steps
    means_now = prior.node_means()[t]
    ahead.propagate(kept * np.eye(layout.size), noise, n_threads)
    ahead.mean = centre + kept * (known.mean - means_now)
    if prior.effects is not None:
        ahead.mean += prior.effects.at(np.array([known_time(t, steps, len(prior.mean))])).offsets()
    return ahead


def carry_mean(prior: Prior, t: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of μ, `steps` after snapshot t, by repeated squaring of A."""
    mean, covariance = prior.mean[t], prior.mean_covariance[t].copy()
    power, noise = prior.transition, prior.drift
    while steps:
        if steps % 2:
            mean, covariance = power @ mean, power @ covariance @ power.T + noise
        if max(np.abs(power).max(initial=0), np.abs(mean).max(initial=0)) > 1e12:
            break  # an explosive transition: the memberships have long since saturated
        steps, power, noise = steps // 2, power @ power, power @ noise @ power.T + noise
    return mean, covariance


def means_of(q: Gaussians, n_threads: int) -> Means:
    """A forecast is wide, so it takes more quadrature points than a fit does."""
    return q.means(n_threads, least_points=64)

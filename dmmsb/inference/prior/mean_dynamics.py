"""The M-step for μ, and for its own model ν, Φ and A (the paper's sections 4.3 and 4.4)."""

from dataclasses import replace

import numpy as np

from ..._native.kalman import Smoothed, smooth
from ..matrices import outer, symmetric
from .gaussian import Prior
from .moments import Moments
from .transition import Transition

LEAST_VARIANCE = 1e-9  # without a prior, EM can shrink Σ and Φ to nothing


def smooth_means(prior: Prior, averages: np.ndarray, n: np.ndarray) -> Smoothed:
    """The posterior of μ, given the average state Y_t of n_t nodes at each time."""
    observations = averages.copy()  # Y_t - ρ Y_(t-1) observes μ_t - ρ μ_(t-1)
    observations[1:] -= prior.persistence * averages[:-1]
    return smooth(
        initial_mean=np.ascontiguousarray(prior.initial_mean),
        transition=np.ascontiguousarray(prior.transition),
        drift=np.ascontiguousarray(prior.drift),
        persistence=prior.persistence,
        observations=observations,
        errors=np.ascontiguousarray(prior.covariance / np.maximum(n, 1)[:, None, None]),
        observed=n > 0,
    )


def update_dynamics(prior: Prior, smoothed: Smoothed) -> Prior:
    """Take the smoothed μ, and the EM steps for ν and Φ."""
    mean, covariance, lag = smoothed
    A, identity = prior.transition, np.eye(mean.shape[1])
    jumps = mean[1:] - mean[:-1] @ A.T
    steps = outer(jumps, jumps) + covariance[1:] - 2 * A @ lag + A @ covariance[:-1] @ A.T
    drift = symmetric(covariance[0] + steps.sum(axis=0)) / len(mean) + LEAST_VARIANCE * identity
    # The paper's step is ν = μ_1|T. That is linear in ν, so go straight to its fixed point,
    # which plain steps reach ever more slowly as Φ shrinks.
    derivative = np.linalg.solve(prior.drift, covariance[0]).T  # of μ_1|T in ν
    move = np.linalg.solve((1 + 1e-9) * identity - derivative, mean[0] - prior.initial_mean)
    return replace(
        prior,
        mean=mean,
        mean_covariance=covariance,
        initial_mean=prior.initial_mean + move,
        drift=drift,
    )


def update_means(prior: Prior, moments: Moments, transition: Transition) -> tuple[Prior, Moments]:
    """Update μ and its dynamics. Returns the moments about the new μ as well."""
    averages = prior.mean + moments.first / np.maximum(moments.n, 1)[:, None]
    if len(averages) == 1:  # the static model, in which μ is a parameter
        smoothed = Smoothed(averages, np.zeros_like(prior.covariance), prior.covariance[:0])
        updated = replace(prior, mean=averages, initial_mean=averages[0])
    else:
        smoothed = smooth_means(prior, averages, moments.n)
        matrix = transition.update(prior.transition, smoothed)
        updated = update_dynamics(replace(prior, transition=matrix), smoothed)
    return updated, moments.about(updated.mean - prior.mean).widened(smoothed)

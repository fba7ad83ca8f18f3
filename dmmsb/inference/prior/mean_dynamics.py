"""The M-step for μ, and for its own model ν, Φ and A (the paper's sections 4.3 and 4.4)."""

from dataclasses import replace

import numpy as np

from ..matrices import outer, symmetric
from .gaussian import Prior
from .kalman import Smoothed, StateSpace, rts_smoother
from .moments import Moments
from .transition import Transition

LEAST_VARIANCE = 1e-9  # without a prior, EM can shrink Σ and Φ to nothing


def smooth_means(prior: Prior, averages: np.ndarray, n: np.ndarray) -> Smoothed:
    """The posterior of μ, given the average state Y_t of n_t nodes at each time."""
    d = averages.shape[1]
    seen, identity = (n > 0)[:, None, None], np.eye(d)
    error = prior.covariance / np.maximum(n, 1)[:, None, None]
    if not prior.persistence:
        model = StateSpace(
            prior.initial_mean, prior.drift, prior.transition, prior.drift, seen * identity, error
        )
        return rts_smoother(model, averages)
    # Y_t - ρ Y_(t-1) observes μ_t - ρ μ_(t-1), so the state holds both.
    transition, noise, initial = np.zeros((2 * d, 2 * d)), np.zeros((2 * d, 2 * d)), np.eye(2 * d)
    transition[:d, :d], transition[d:, :d] = prior.transition, identity
    noise[:d, :d] = initial[:d, :d] = prior.drift
    emission = seen * np.hstack([identity, -prior.persistence * identity])
    emission[0, :, d:] = 0
    observations = averages.copy()
    observations[1:] -= prior.persistence * averages[:-1]
    start = np.concatenate([prior.initial_mean, np.zeros(d)])
    both = rts_smoother(
        StateSpace(start, initial, transition, noise, emission, error), observations
    )
    return Smoothed(
        both.mean[:, :d].copy(), both.covariance[:, :d, :d].copy(), both.lag_covariance[:, :d, :d]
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

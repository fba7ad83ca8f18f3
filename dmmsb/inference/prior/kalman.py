"""The Kalman filter and the Rauch-Tung-Striebel smoother (the paper's section 4.3)."""

from typing import NamedTuple

import numpy as np

from ..matrices import symmetric


class StateSpace(NamedTuple):
    """s_1 ~ N(initial), s_t ~ N(transition s_(t-1), noise), y_t ~ N(emission_t s_t, error_t).

    An emission of zeros makes a time unobserved.
    """

    initial_mean: np.ndarray  # (n,)
    initial_covariance: np.ndarray  # (n, n)
    transition: np.ndarray  # (n, n)
    noise: np.ndarray  # (n, n)
    emission: np.ndarray  # (T, m, n)
    error: np.ndarray  # (T, m, m)


class Filtered(NamedTuple):
    mean: np.ndarray  # (T, n), given y up to t
    covariance: np.ndarray
    predicted_mean: np.ndarray  # given y before t
    predicted_covariance: np.ndarray


class Smoothed(NamedTuple):
    mean: np.ndarray  # (T, n), given all of y
    covariance: np.ndarray
    lag_covariance: np.ndarray  # (T - 1, n, n): Cov(s_t, s_(t+1))


def kalman_filter(model: StateSpace, observations: np.ndarray) -> Filtered:
    mean, covariance = model.initial_mean, model.initial_covariance
    steps = []
    for y, emission, error in zip(observations, model.emission, model.error, strict=True):
        cross = emission @ covariance
        gain = np.linalg.solve(cross @ emission.T + error, cross).T
        updated = mean + gain @ (y - emission @ mean)
        narrowed = symmetric(covariance - gain @ cross)
        steps.append((updated, narrowed, mean, covariance))
        mean = model.transition @ updated
        covariance = model.transition @ narrowed @ model.transition.T + model.noise
    return Filtered(*map(np.array, zip(*steps, strict=True)))


def rts_smoother(model: StateSpace, observations: np.ndarray) -> Smoothed:
    mean, covariance, predicted_mean, predicted_covariance = kalman_filter(model, observations)
    gains = np.linalg.solve(predicted_covariance[1:], model.transition @ covariance[:-1]).mT
    for t in reversed(range(len(gains))):
        mean[t] += gains[t] @ (mean[t + 1] - predicted_mean[t + 1])
        covariance[t] += gains[t] @ (covariance[t + 1] - predicted_covariance[t + 1]) @ gains[t].T
    return Smoothed(mean, symmetric(covariance), gains @ covariance[1:])

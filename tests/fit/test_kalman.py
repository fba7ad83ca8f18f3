from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.stats import multivariate_normal

from dmmsb.fit.steps.prior import smooth_means, update_dynamics
from dmmsb.model.prior import Prior
from tests import cases


def chain(T, transition, first_mean, covariances):
    """Mean and covariance of a whole Markov chain, stacked."""
    d = len(first_mean)
    by_step = block_diag(*np.broadcast_to(transition, (T, d, d)))
    spread = np.linalg.inv(np.eye(T * d) - by_step @ np.eye(T * d, k=-d))
    return spread[:, :d] @ first_mean, spread @ block_diag(*covariances) @ spread.T


def condition(mean, covariance, emission, error, y):
    gain = covariance @ emission.T @ np.linalg.inv(emission @ covariance @ emission.T + error)
    return mean + gain @ (y - emission @ mean), covariance - gain @ emission @ covariance


def assert_blocks(found, mean, covariance):
    T, d = found.mean.shape
    blocks, t = covariance.reshape(T, d, T, d), np.arange(T)
    assert_allclose(found.mean.ravel(), mean, atol=1e-10)
    assert_allclose(found.covariance, blocks[t, :, t], atol=1e-10)
    assert_allclose(found.lag_covariance, blocks[t[:-1], :, t[1:]], atol=1e-10)


def random_prior(rng, T, d, persistence):
    return Prior(
        np.zeros((T, d)), np.zeros((T, d, d)), cases.covariance(rng, d, T), rng.normal(size=d),
        cases.covariance(rng, d), np.eye(d) + rng.normal(0, 0.2, (d, d)), persistence, np.ones(T),
    )  # fmt: skip


@pytest.mark.parametrize("persistence", [0.0, 0.8])
@pytest.mark.parametrize(("T", "d"), [(1, 2), (2, 1), (6, 3), (5, 9)])
def test_mean_state_is_smoothed_exactly(persistence, T, d):
    rng, n = np.random.default_rng(0), 9
    prior, averages = random_prior(rng, T, d, persistence), rng.normal(size=(T, d))
    joint = chain(T, prior.transition, prior.initial_mean, [prior.drift] * T)
    _, error = chain(T, persistence * np.eye(d), np.zeros(d), prior.covariance / n)
    expected = condition(*joint, np.eye(T * d), error, averages.ravel())
    assert_blocks(smooth_means(prior, averages, np.full(T, n)), *expected)


@pytest.mark.parametrize("empty", [[0], [2, 3], [5]])
def test_a_time_without_nodes_says_nothing_of_the_mean_state(empty):
    rng, T, d = np.random.default_rng(0), 6, 3
    prior, averages = random_prior(rng, T, d, 0.0), rng.normal(size=(T, d))
    n = np.where(np.isin(range(T), empty), 0, 4)
    joint = chain(T, prior.transition, prior.initial_mean, [prior.drift] * T)
    emission, error = np.diag(np.repeat(n > 0, d) * 1.0), block_diag(*prior.covariance / 4)
    expected = condition(*joint, emission, error, averages.ravel())
    assert_blocks(smooth_means(prior, averages, n), *expected)


@pytest.mark.parametrize("persistence", [0.0, 0.3, 0.999])
def test_marginal_covariances_are_those_of_the_chain(persistence):
    T, d, t = 37, 2, np.arange(37)
    prior = random_prior(np.random.default_rng(0), T, d, persistence)
    _, whole = chain(T, persistence * np.eye(d), np.zeros(d), prior.covariance)
    assert_allclose(prior.marginal_covariance(), whole.reshape(T, d, T, d)[t, :, t])


def test_uneven_steps_and_a_persistence_for_activities_are_exact():
    rng, T, d, t = np.random.default_rng(0), 6, 3, np.arange(6)
    steps, averages = np.array([1, 1, 10, 2.5, 1, 4]), rng.normal(size=(T, d))
    prior = replace(random_prior(rng, T, d, 0.9), steps=steps, activity_persistence=(0.3,))
    kept = [np.diag(np.array([0.9, 0.9, 0.3]) ** step) for step in steps]
    _, of_nodes = chain(T, kept, np.zeros(d), prior.covariance)
    assert_allclose(prior.marginal_covariance(), of_nodes.reshape(T, d, T, d)[t, :, t])
    joint = chain(T, prior.transition, prior.initial_mean, [step * prior.drift for step in steps])
    expected = condition(*joint, np.eye(T * d), of_nodes / 9, averages.ravel())
    assert_blocks(smooth_means(prior, averages, np.full(T, 9)), *expected)


def test_every_step_for_the_dynamics_raises_the_exact_likelihood():
    rng, T, d = np.random.default_rng(1), 12, 2
    prior, averages = random_prior(rng, T, d, 0.0), rng.normal(size=(T, d)).cumsum(axis=0)
    likelihoods = []
    for _ in range(25):
        mean, covariance = chain(T, prior.transition, prior.initial_mean, [prior.drift] * T)
        covariance += block_diag(*prior.covariance / 5)
        likelihoods.append(multivariate_normal(mean, covariance).logpdf(averages.ravel()))
        smoothed = smooth_means(prior, averages, np.full(T, 5))
        prior = update_dynamics(prior, smoothed)
    assert (np.diff(likelihoods) > -1e-7).all()
    assert likelihoods[-1] > likelihoods[0] + 1
    assert_allclose(prior.initial_mean, smoothed.mean[0], atol=1e-3)

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from dmmsb.fit.families import Evidence
from dmmsb.fit.gaussians import FullGaussians
from dmmsb.fit.steps.prior import Moments
from dmmsb.model.matrices import pack
from dmmsb.model.states import Layout
from tests import cases
from tests.cases import as_effects
from tests.fit.test_kalman import chain, random_prior


@pytest.mark.parametrize("persistence", [0.0, 0.6, 1.0])
@pytest.mark.parametrize(("T", "d"), [(1, 2), (4, 1), (5, 4), (3, 9)])
@pytest.mark.parametrize("own_means", [False, True])
def test_node_smoother_matches_a_dense_solve(instruction_set, T, d, persistence, own_means):
    rng, N = np.random.default_rng(T + d), 11
    prior = replace(random_prior(rng, T, d, persistence), mean=rng.normal(size=(T, d)))
    offsets = rng.normal(size=(T, N, d)) if own_means else np.zeros((T, N, d))
    prior = replace(prior, effects=as_effects(offsets) if own_means else None)
    before, gradient = rng.normal(size=(2, T, N, d))
    precision = cases.covariance(rng, d, T, N)
    q, everyone = FullGaussians.at(before.copy(), Layout(d + 1)), np.ones((T, N), dtype=bool)
    moments = q.step(Evidence(gradient, pack(precision)), prior, everyone, 2, max_step=1e9)
    covariances = (q.roots() @ q.roots().mT)[:, :, 0]

    prior_precision = np.linalg.inv(
        chain(T, persistence * np.eye(d), np.zeros(d), prior.covariance)[1]
    )
    t, squares, divergence = np.arange(T), 0, 0
    for i in range(N):
        S = np.linalg.inv(prior_precision + block_diag(*precision[:, i]))
        centre = prior.mean + offsets[:, i]
        x = (before[:, i] - centre).ravel()
        x += S @ (gradient[:, i].ravel() - prior_precision @ x)
        assert_allclose(q.mean[:, i], x.reshape(T, d) + centre, atol=1e-9)
        assert_allclose(covariances[:, i], S.reshape(T, d, T, d)[t, :, t], atol=1e-9)
        squares += (S + np.outer(x, x)).reshape(T, d, T, d)
        ratio = prior_precision @ S
        divergence += (
            np.trace(ratio) + x @ prior_precision @ x - T * d - np.linalg.slogdet(ratio)[1]
        ) / 2

    assert_allclose(moments.second, squares[t, :, t], atol=1e-8)
    if persistence:
        assert_allclose(moments.lagged[1:], squares[t[:-1], :, t[1:]], atol=1e-8)
    assert_allclose(moments.divergence(prior), divergence)


def test_moments_move_with_the_mean():
    rng = np.random.default_rng(0)
    x, shift = rng.normal(size=(3, 20, 2)), rng.normal(size=(3, 2))

    def moments(x):
        lagged = np.concatenate([np.zeros((1, 2, 2)), x[:-1].mT @ x[1:]])
        return Moments(np.full(3, 20), x.sum(axis=1), x.mT @ x, lagged, 0.0)

    for got, want in zip(moments(x).about(shift), moments(x - shift[:, None]), strict=True):
        assert_allclose(got, want, atol=1e-12)


def test_propagate_maps_each_covariance(instruction_set):
    rng = np.random.default_rng(0)
    S, matrix, noise = (
        cases.covariance(rng, 4, 2, 13),
        rng.normal(size=(4, 4)),
        cases.covariance(rng, 4),
    )
    q = FullGaussians(Layout(5), np.zeros((2, 13, 4)), pack(np.linalg.cholesky(S)))
    q.propagate(matrix, noise, 2)
    assert_allclose((q.roots() @ q.roots().mT)[:, :, 0], matrix @ S @ matrix.T + noise, atol=1e-12)

"""A chain's gradient, its moves on known distributions, and the measures of mixing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats
from scipy.special import expit, softmax

import dmmsb
from dmmsb.fit.sampler.banded import chain_precision, draw_chain
from dmmsb.fit.sampler.chain import Chain, Target
from dmmsb.fit.sampler.draws import SampledShares
from dmmsb.fit.sampler.hamiltonian import trajectory
from dmmsb.fit.sampler.mixing import effective_size, r_hat
from dmmsb.fit.sampler.spreads import Scatter, Shape, Spread
from dmmsb.models.estimator import fit_of
from tests.planted.attributed import Recipe, attributed
from tests.planted.settings import TWO_MODE_B, sparse_setting, with_propensities

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
SMALL = attributed(Recipe(50, 3, 0.8, tie_memory=0.4, within=0.5), 0).network
FITS = {
    "plain": (lambda: SMALL, {}),
    "activities": (lambda: SMALL, {"degree_corrected": True}),
    "diagonal": (lambda: SMALL, {"covariance": "diagonal", "counts": True}),
    "a changing B": (lambda: SMALL, {"dynamic_compatibility": True}),
    "covariates": (lambda: SMALL, {"role_covariates": "score", "pair_covariates": "distance"}),
    "two modes": (lambda: dmmsb.simulate((40, 30), TWO_MODE_B, 2, random_state=0).network, {}),
    "propensities": (lambda: with_propensities(50, 1, 0)[0], {"degree_corrected": True}),
    "large and sparse": (lambda: sparse_setting(2500, 3, 4).draw(0).network, {}),
}


@pytest.mark.parametrize("name", FITS)
def test_the_gradient_is_that_of_the_density_in_each_part(name):
    network, options = FITS[name]
    options = {"degree_corrected": False, "random_state": 0, "n_init": 1, "max_iter": 15} | options
    estimate = fit_of(dmmsb.DMMSB(3, **options).fit(network())).solved
    rng = np.random.default_rng(0)
    chain = Chain(Target.of(estimate, True), estimate, rng, 1)
    chain.advance()
    chain._settle()
    here, n, h = chain._position, len(chain._collective), 0.01
    gradient = chain.density(here, True)[1].copy()
    for part in slice(n), slice(n, len(chain._start)), *chain._panel_slices:
        step = np.zeros_like(here)
        step[part] = np.sign(gradient[part]) * (rng.random(len(here)) < 0.5)[part]
        up, down = (chain.density(here + way * step, True)[0] for way in (h, -h))
        assert_allclose((up - down) / (2 * h), gradient @ step, rtol=0.02, atol=0.05)


def test_the_prior_is_drawn_alike_wherever_the_logits_level_has_drifted():
    estimate = fit_of(dmmsb.DMMSB(3, random_state=0, n_init=1, max_iter=15).fit(SMALL)).solved
    found = []
    for drift in 0, 300:
        rng = np.random.default_rng(0)
        [nodes] = Chain(Target.of(estimate, True), estimate, rng, 1).modes
        nodes.deviations[:, :3] += drift * rng.standard_normal(nodes.deviations[:, :1].shape)
        nodes.draw_prior(rng)
        found.append(nodes.spreads[0].covariance)
    assert_allclose(*found, rtol=1e-3)


def test_trajectories_leave_a_known_distribution_as_it_is():
    """The logarithm of a Gamma variable, with steps so long that a third are refused."""
    rng, x, found, chances = np.random.default_rng(0), np.zeros(1, np.float32), [], []
    for _ in range(4000):
        moved, momentum = x.copy(), rng.standard_normal(1, np.float32)
        with np.errstate(all="ignore"):
            chances.append(
                trajectory(
                    lambda x, _: (float(3 * x[0] - np.exp(x[0])), 3 - np.exp(x)),
                    *(moved, momentum, rng.uniform(0.7, 1.3), 3),
                )
            )
        found.append(x := moved if rng.random() < chances[-1] else x)
    assert np.mean(chances) < 0.8
    assert stats.kstest(np.exp(found)[::5, 0], stats.gamma(3).cdf).pvalue > 0.01


def test_a_chain_of_means_is_drawn_from_the_dense_normal():
    rng, (T, D) = np.random.default_rng(0), (3, 2)
    roots, kept = rng.normal(size=(T, D, D)), rng.normal(0, 0.5, (T, D, D))
    inverses, linear = roots @ roots.mT + np.eye(D), rng.normal(size=(T, D))
    innovations, precision = np.eye(T * D), np.zeros((T * D, T * D))
    for t in range(T):
        own = slice(t * D, (t + 1) * D)
        precision[own, own] = inverses[t]
        if t:
            innovations[own, (t - 1) * D : t * D] = -kept[t]
    covariance = np.linalg.inv(innovations.T @ precision @ innovations)
    draws = [draw_chain(*chain_precision(inverses, kept), linear, rng).ravel() for _ in range(4000)]
    assert_allclose(np.mean(draws, axis=0), covariance @ linear.ravel(), atol=0.05)
    assert_allclose(np.cov(np.transpose(draws)), covariance, atol=0.05)


@pytest.mark.parametrize("shape", Shape)
def test_without_nodes_a_scale_is_drawn_from_its_half_t_prior(shape):
    rng, found = np.random.default_rng(0), []
    spread = Spread(slice(2), np.eye(2), shape, 4.0, np.ones(1), 0.0, np.eye(2), np.ones(1))
    for _ in range(3000):
        spread.draw(Scatter(np.zeros((3, 1, 2, 2)), 0), rng)
        found.append(spread.covariance[0, 0] ** 0.5)
    assert stats.kstest(2 * stats.t(2, scale=2).cdf(found[::10]) - 1, "uniform").pvalue > 0.003


def test_a_covariance_is_drawn_from_its_inverse_wishart():
    rng, products = np.random.default_rng(0), np.zeros((3, 1, 2, 2))
    products[0, 0] = [[30, 12], [12, 9]]
    spread = Spread(slice(2), np.eye(2), Shape.FULL, 4.0, np.ones(1), 0.0, np.eye(2), np.ones(1))
    found = []
    for _ in range(1500):
        spread._typicals[...] = 4
        spread.draw(Scatter(products, 10), rng)
        found.append(spread.covariance)
    expected = stats.invwishart(13, products[0, 0] + 8 * np.eye(2)).rvs(1500, random_state=rng)
    assert stats.ks_2samp(found, expected).pvalue.min() > 0.003


def test_three_moments_give_the_quantiles_of_a_share():
    shares = softmax(np.random.default_rng(0).normal([1, 0, -1], 1.5, (50_000, 3)), axis=1)
    logits = np.log(shares / (1 - shares))
    moments = logits.mean(axis=0), logits.std(axis=0), stats.skew(logits)
    lower, upper = SampledShares(*(one[None, None] for one in 2 * moments)).intervals(0.9)
    assert_allclose((shares < lower[0]).mean(axis=0), 0.05, atol=0.005)
    assert_allclose((shares > upper[0]).mean(axis=0), 0.05, atol=0.005)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("length", [25, 100, 401])
def test_effective_sizes_and_r_hat_are_arviz_s(length):
    arviz, rng = pytest.importorskip("arviz"), np.random.default_rng(length)
    noise = rng.standard_normal((4, length))
    cases = [signal.lfilter([1], [1, -rho], noise) for rho in (-0.5, 0, 0.6, 0.95)]
    cases += [
        noise + np.arange(4)[:, None],
        expit(9 * noise).round(1),
        noise * [[1], [1], [1], [5]],
    ]
    draws = np.stack(cases, axis=2)
    assert_allclose(effective_size(draws), [arviz.ess(one) for one in cases], rtol=1e-6)
    assert_allclose(r_hat(draws), [arviz.rhat(one) for one in cases], rtol=1e-6)

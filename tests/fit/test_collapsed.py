"""The collapsed solver's kernels, against dense NumPy and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb.fit.gaussians import FullGaussians, designs
from dmmsb.model.matrices import pack
from dmmsb.model.states import Layout
from dmmsb.models.estimator import fit_of
from tests import cases, paper
from tests.fit.dense import BERNOULLI, MODELS, Case


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("K", [1, 2, 5, 9])
@pytest.mark.parametrize("model", MODELS)
def test_gradients_match_finite_differences(instruction_set, model, K, directed):
    # The plain model's non-edges are expanded about the mean, which is exact only for a narrow q.
    case = Case(model, K, directed, sd=1e-6 if model in BERNOULLI else 0.7)
    for i in range(0, 31, 8):
        expected = np.mean([case.slope(i, point) for point in case.points(i)], axis=0)
        assert_allclose(case.evidence.gradient[0, i], expected, rtol=1e-6, atol=1e-6)
        assert_allclose(case.u[i], case.ends(case.points(i))[0].mean(axis=0), rtol=1e-11)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("discount", [0.0, 0.85])
def test_plain_terms_match_the_literal_recipe_for_a_wide_q(instruction_set, directed, discount):
    case, K = Case("plain", 4, directed, sd=1.5, skew_discount=discount), 4
    means, present = case.u, case.solver.graph.present[0]
    for i in np.flatnonzero(present)[:6]:
        gradient, precision = 0, 0
        sides = [
            (case.B, case.dense[i], case.observed[i]),
            (case.B.T, case.dense[:, i], case.observed[:, i]),
        ]
        for pi in paper.softmax(case.points(i)):
            G, H = 0, 0
            for B, e, observed in sides[: 1 + directed]:
                a = means @ B.T
                w, on, off = 1 / (1 - a @ means[i]), observed & (e == 1), observed & (e == 0)
                bend, scaled = (
                    w[present].mean() ** 2 * a[off].T @ a[off],
                    a[on] / (a[on] @ pi)[:, None],
                )
                G += scaled.sum(axis=0) - w[off] @ a[off] - bend @ (pi - means[i])
                H += scaled.T @ scaled + bend
            D = (np.eye(K) - pi)[:, :-1]
            J = pi[:, None] * D
            gradient += J.T @ G / 8
            own = np.maximum(0, pi * (pi @ G - G))
            own *= 1 - discount * (own / (own + pi**2 * np.diag(H))) ** 2
            precision += (J.T @ H @ J + D.T * own @ D) / 8
        assert_allclose(case.evidence.gradient[0, i], gradient, rtol=1e-9, atol=1e-11)
        assert_allclose(case.evidence.precision[0, i], pack(precision), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("covariance", "rounding"), [("full", 1e-9), ("diagonal", 1e-6)])
def test_sums_for_b_give_the_gradient_of_the_likelihood(
    instruction_set, model, directed, covariance, rounding
):
    case = Case(model, 3, directed, sd=1e-7, covariance=covariance)

    def log_likelihood(B):
        return case.pair_terms(case.u @ B @ case.v.T, case.dense)[case.observed].sum() / (
            2 - directed
        )

    assert_allclose(case.found.log_likelihood, log_likelihood(case.B), rtol=rounding)
    score = case.found.events[0] / case.B - case.found.trials[0]
    score /= 1 - case.B if model in BERNOULLI else 1
    for step in 1e-6 * np.eye(9).reshape(9, 3, 3):
        difference = (log_likelihood(case.B + step) - log_likelihood(case.B - step)) / 2
        assert_allclose((score * step).sum(), difference, rtol=1e-5, atol=1e-4 * rounding)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_the_expected_log_likelihood_is_close_to_monte_carlo(model, covariance):
    case = Case(model, 3, True, sd=0.4, covariance=covariance)
    noise = np.random.default_rng(0).standard_normal((2000, 31, case.d, 1))
    u, v = case.ends(case.estimate.q.mean + (case.lower @ np.concatenate([noise, -noise]))[..., 0])
    drawn = case.pair_terms(u @ case.B @ v.mT, case.dense)[:, case.observed].sum(axis=1).mean()
    at_means = case.pair_terms(case.u @ case.B @ case.v.T, case.dense)[case.observed].sum()
    assert abs(case.found.log_likelihood - drawn) < 0.35 * abs(at_means - drawn)


@pytest.mark.parametrize("d", [1, 4, 7, 30])
def test_designs_have_a_standard_normals_moments(d):
    for points in (designs(d), designs(d, 128)):
        assert_allclose(points.mean(axis=2), 0, atol=1e-12)
        assert_allclose(points @ points.mT / points.shape[2] - np.eye(d), 0, atol=1e-12)


@pytest.mark.parametrize("K", [2, 6])
def test_intervals_hold_their_share_of_sampled_memberships(instruction_set, K):
    rng = np.random.default_rng(K)
    mean, lower = (
        rng.normal(0, 2, (1, 20, K - 1)),
        np.linalg.cholesky(2 * cases.covariance(rng, K - 1, 1, 20)),
    )
    drawn = paper.softmax(mean + (lower @ rng.standard_normal((4000, 20, K - 1, 1)))[..., 0])
    low, high = FullGaussians(Layout(K), mean, pack(lower)).intervals(0.9, 2)
    for tail in ((drawn < low).mean(axis=0), (drawn > high).mean(axis=0)):
        assert_allclose(tail.mean(), 0.05, atol=0.005)
        assert_allclose(tail, 0.05, atol=0.035)


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
@pytest.mark.parametrize(
    ("N", "K", "T", "truth", "persistence"),
    [
        (60, 20, 3, 0.9, "auto"),
        (40, 3, 8, 1.0, "auto"),
        (40, 3, 8, 1.0, 1.0),
        (20, 2, 200, 0.999, "auto"),
    ],
)
def test_covariances_stay_positive_definite(N, K, T, truth, persistence):
    drawn = dmmsb.simulate(N, 0.6 * np.eye(K) + 0.02, T, persistence=truth, random_state=0)
    model = dmmsb.DMMSB(K, persistence=persistence, n_init=1, max_iter=60, tol=0, random_state=0)
    estimate = fit_of(model.fit(drawn.network)).estimate
    roots = estimate.q.roots()
    for matrices in (roots @ roots.mT, estimate.prior.covariance, estimate.prior.drift):
        assert np.linalg.eigvalsh(matrices).min() > 1e-10


@pytest.mark.parametrize("covariance", ["full", "diagonal"])
def test_renumbering_roles_keeps_the_posterior(covariance):
    case = Case("activity", 4, True, sd=0.5, covariance=covariance)
    estimate, order = case.estimate, np.array([2, 3, 1, 0])
    before = estimate.q.intervals(0.8, 1)
    estimate.reorder([order], 1)
    for old, new in zip(before, estimate.q.intervals(0.8, 1), strict=True):
        assert_allclose(new, old[..., order], atol=0.01)
    B = estimate.likelihood.terms[0].compatibility
    values = estimate.means.senders @ B @ estimate.means.receivers.mT
    assert_allclose(values[0], case.u @ case.B @ case.v.T)

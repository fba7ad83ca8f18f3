"""The collapsed solver's kernels, against dense NumPy and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb.inference.families import Evidence, FullGaussians
from dmmsb.inference.families.full import designs
from dmmsb.inference.layout import Layout
from dmmsb.inference.likelihood import Likelihood
from dmmsb.inference.matrices import pack
from dmmsb.inference.solvers import Start
from tests import cases, paper

MODELS = {
    "plain": (False, False),
    "activity": (False, True),
    "counts": (True, False),
    "counts and activity": (True, True),
}


class Case:
    """A random state of the solver, and the same in dense arrays."""

    def __init__(self, model, K, directed, sd, N=31, skew_discount=0.0):
        rng, (counts, corrected) = np.random.default_rng(K), MODELS[model]
        _, dense, present = cases.dense_network(rng, N, directed, 0.5, hidden=0.15, absent=0.1)
        tally = np.triu(rng.integers(1, 4, (N, N)))
        self.dense = dense[0] * (tally + tally.T if counts else 1)
        self.observed = paper.observed_pairs(self.dense, present[0])
        network = dmmsb.Network.from_arrays(self.dense, directed, present=present)
        self.solver = cases.solver_for(network, K, 2, counts=counts, degree_corrected=corrected)
        self.K, self.directed, self.B = K, directed, cases.compatibility(rng, K, directed)
        self.term = self.solver.likelihood.terms[0].with_compatibility(self.B)
        start = Start(rng.dirichlet(np.ones(K), (1, N)), Likelihood([self.term]))
        self.estimate = self.solver.begin(start).estimate
        q, means = self.estimate.q, self.estimate.means
        self.d = q.mean.shape[2]
        self.lower = sd * np.linalg.cholesky(cases.covariance(rng, self.d, N))
        q.factor = pack(self.lower)[None]
        q.expect(means, present, 2)
        self.evidence = Evidence(np.zeros(q.mean.shape), np.zeros(q.precision_shape))
        self.evidence.skew_discount = skew_discount
        self.found = self.term.add_evidence(
            self.evidence, q, means, means.totals(present), self.solver.resources
        )
        self.u, self.v = means.senders[0], means.receivers[0]

    def points(self, i):
        pool = designs(self.d)
        return self.estimate.q.mean[0, i] + (self.lower[i] @ pool[i % len(pool)]).T

    def ends(self, states):
        shares, activity = (
            paper.softmax(states[..., : self.K - 1]),
            np.exp(states[..., self.K - 1 :]),
        )
        return (
            (activity[..., :1] * shares, activity[..., -1:] * shares)
            if activity.size
            else (shares, shares)
        )

    def pair_terms(self, value, e):
        if self.term.law.name == "bernoulli":
            return e * np.log(value) + (1 - e) * np.log1p(-value)
        if self.term.law.name == "poisson":
            return e * np.log(value) - value
        return e * np.log(-np.expm1(-value)) - (1 - e) * value

    def node_terms(self, i, state):
        """The log-likelihood of node i's pairs, with its partners at their means."""
        u, v = self.ends(state)
        total = self.pair_terms(u @ self.B @ self.v.T, self.dense[i])[self.observed[i]].sum()
        incoming = self.pair_terms(self.u @ self.B @ v, self.dense[:, i])[self.observed[:, i]].sum()
        return total + self.directed * incoming

    def slope(self, i, state, h=1e-5):
        steps = h * np.eye(self.d)
        return np.array(
            [self.node_terms(i, state + s) - self.node_terms(i, state - s) for s in steps]
        ) / (2 * h)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("K", [1, 2, 5, 9])
@pytest.mark.parametrize("model", MODELS)
def test_gradients_match_finite_differences(instruction_set, model, K, directed):
    # The plain model's non-edges are expanded about the mean, which is exact only for a narrow q.
    case = Case(model, K, directed, sd=1e-6 if model == "plain" else 0.7)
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
def test_sums_for_b_give_the_gradient_of_the_likelihood(instruction_set, model, directed):
    case = Case(model, 3, directed, sd=1e-7)

    def log_likelihood(B):
        return case.pair_terms(case.u @ B @ case.v.T, case.dense)[case.observed].sum() / (
            2 - directed
        )

    assert_allclose(case.found.log_likelihood, log_likelihood(case.B), rtol=1e-9)
    score = case.found.events[0] / case.B - case.found.trials[0]
    score /= 1 - case.B if model == "plain" else 1
    for step in 1e-6 * np.eye(9).reshape(9, 3, 3):
        difference = (log_likelihood(case.B + step) - log_likelihood(case.B - step)) / 2
        assert_allclose((score * step).sum(), difference, rtol=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_the_expected_log_likelihood_is_close_to_monte_carlo(model):
    case = Case(model, 3, True, sd=0.4)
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
    estimate = model.fit(drawn.network)._fitted.estimate
    roots = estimate.q.roots()
    for matrices in (roots @ roots.mT, estimate.prior.covariance, estimate.prior.drift):
        assert np.linalg.eigvalsh(matrices).min() > 1e-10


def test_renumbering_roles_keeps_the_posterior():
    case = Case("activity", 4, True, sd=0.5)
    estimate, order = case.estimate, np.array([2, 3, 1, 0])
    before = estimate.q.intervals(0.8, 1)
    estimate.reorder(order, 1)
    for old, new in zip(before, estimate.q.intervals(0.8, 1), strict=True):
        assert_allclose(new, old[..., order], atol=0.01)
    B = estimate.likelihood.terms[0].compatibility
    values = estimate.means.senders @ B @ estimate.means.receivers.mT
    assert_allclose(values[0], case.u @ case.B @ case.v.T)

"""The Dirichlet model, and likelihoods against quadrature."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, roots_hermitenorm, roots_sh_jacobi

import dmmsb
from dmmsb import DMMSB, LNMMSB, DirichletMMSB, FitWarning
from dmmsb.fit.paper import updated_alpha
from dmmsb.model.prior import DirichletPrior
from dmmsb.model.sampling import bernoulli_edges
from dmmsb.models.estimator import fit_of
from tests.planted.scores import error

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
TINY = np.array([[0, 1, 0, 0], [1, 0, 0, 1], [0, 0, 0, 1], [0, np.nan, 1, 0]])


def integrate(model, edges, shares, weights):
    """Over every node's share of the first role, on the rule (points, T) with these weights."""
    T, N, _ = edges.shape
    pi = np.stack([shares, 1 - shares], axis=-1)
    p = np.einsum("atk,kl,btl->tab", pi, model.compatibility_, pi)
    operands = [part for i in range(N) for part in (weights, [i])]
    for t, i, j in product(range(T), range(N), range(N)):
        if i != j and not np.isnan(edges[t, i, j]):
            operands += [p[t] if edges[t, i, j] else 1 - p[t], [i, j]]
    return np.log(np.einsum(*operands, [], optimize="greedy"))


def assert_matches(model, exact):
    for n_samples, n_temperatures in ((20_000, 1), (None, None)):
        found = model.marginal_log_likelihood(n_samples, n_temperatures)
        assert found.standard_error < 0.1
        assert abs(found.log_likelihood - exact) < 4 * found.standard_error
        assert 100 < found.effective_sample_size <= found.n_samples


@pytest.mark.parametrize("options", [{}, {"solver": "laplace", "max_iter": 12}])
def test_logistic_normal_marginal_matches_quadrature(options):
    model = LNMMSB(2, random_state=0, **options).fit(TINY)
    prior, (z, weights) = fit_of(model).solved.prior, roots_hermitenorm(40)
    shares = expit(prior.mean[0, 0] + z * np.sqrt(prior.covariance[0, 0, 0]))
    assert_matches(model, integrate(model, TINY[None], shares[:, None], weights / weights.sum()))


def test_persistent_marginal_matches_quadrature():
    edges = np.array([TINY[:3, :3], TINY[1:, 1:]])
    model = DMMSB(2, persistence=0.7, random_state=0).fit(edges)
    prior, (z, weights) = fit_of(model).solved.prior, roots_hermitenorm(16)
    x = np.array(list(product(z, z))) * np.sqrt(prior.covariance[:, 0, 0])
    x[:, 1] += 0.7 * x[:, 0]
    weights = np.outer(weights, weights).ravel()
    assert_matches(
        model, integrate(model, edges, expit(prior.mean[:, 0] + x), weights / weights.sum())
    )


def test_dirichlet_marginal_matches_quadrature():
    model = DirichletMMSB(2, random_state=0).fit(TINY)
    a, b = 0.7, 1.4
    fit_of(model).estimate.modes[0].prior = DirichletPrior(np.array([a, b]))
    shares, weights = roots_sh_jacobi(10, a + b - 1, a)
    assert_matches(model, integrate(model, TINY[None], shares[:, None], weights / weights.sum()))


def test_annealing_takes_over_where_plain_sampling_degenerates():
    network = dmmsb.simulate(35, 0.6 * np.eye(3) + 0.02, random_state=0).network
    model = LNMMSB(3, random_state=0).fit(network)
    with pytest.warns(FitWarning, match="raise n_temperatures"):
        model.marginal_log_likelihood(n_temperatures=1)
    first, second = (model.marginal_log_likelihood(32, random_state=seed) for seed in (0, 1))
    assert first.n_temperatures > 1
    assert first.effective_sample_size > 10
    assert abs(first.log_likelihood - second.log_likelihood) < 4 * np.hypot(
        first.standard_error, second.standard_error
    )


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("counts", "corrected"), list(product([False, True], repeat=2)))
def test_the_likelihood_at_the_memberships_is_the_sum_over_pairs(counts, corrected, directed):
    network = dmmsb.simulate(
        40, np.eye(2) + 0.1, 2, directed=directed, counts=True, random_state=0
    ).network
    with pytest.warns(dmmsb.DataWarning) if not counts else np.errstate():
        options = {"counts": counts, "degree_corrected": corrected, "tie_memory": 0}
        model = DMMSB(2, random_state=0, **options).fit(network)
    expected, pairs = 0, ~np.eye(40, dtype=bool) if directed else ~np.tri(40, dtype=bool)
    for t, pi in enumerate(model.memberships_):
        value = pi @ model.compatibility_ @ pi.T
        value *= np.outer(model.out_activity_[t], model.in_activity_[t]) if corrected else 1
        law = (
            stats.poisson(value)
            if counts
            else stats.bernoulli(-np.expm1(-value) if corrected else value)
        )
        if counts and model.dispersion_ > 1:
            law = stats.nbinom(value / (model.dispersion_ - 1), 1 / model.dispersion_)
        expected += law.logpmf(network.adjacency(t, weighted=counts).toarray())[pairs].sum()
    assert_allclose(model.log_likelihood(), expected, rtol=1e-9)


@pytest.mark.parametrize("directed", [True, False])
def test_the_dirichlet_model_recovers_memberships_and_its_bound_never_falls(directed):
    rng = np.random.default_rng(0)
    memberships = rng.dirichlet([0.3, 0.2, 0.1], 150)
    edges = bernoulli_edges(memberships, 0.7 * np.eye(3) + 0.01, memberships, directed, rng)
    network = dmmsb.Network.from_edges(*edges, nodes=range(150), directed=directed)
    model = DirichletMMSB(3, n_init=2, random_state=0).fit(network)
    assert model.converged_
    assert error(model.memberships_, memberships) < 0.12
    assert (np.diff(model.history_) > -1e-6).all()
    assert (np.diff(model.alpha_) < 0).all()
    assert_allclose(model.alpha_, [0.3, 0.2, 0.1], atol=0.15)
    lower, upper = model.membership_intervals(0.999)
    assert ((lower <= model.memberships_) & (model.memberships_ <= upper)).all()


def test_alpha_converges_to_the_maximum_likelihood():
    logs, alpha = (
        np.log(np.random.default_rng(0).dirichlet([0.5, 2, 6], 20_000)).mean(axis=0),
        np.ones(3),
    )
    for _ in range(20):
        alpha = updated_alpha(DirichletPrior(alpha), logs).alpha
    assert_allclose(alpha, [0.5, 2, 6], rtol=0.03)

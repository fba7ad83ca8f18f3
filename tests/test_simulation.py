import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logit

from dmmsb import InputError, simulate
from dmmsb.model.sampling import bernoulli_edges


@pytest.mark.parametrize("directed", [True, False])
def test_each_pair_links_with_its_own_probability(directed):
    rng, n, draws = np.random.default_rng(0), 8, 1500
    memberships = rng.dirichlet([0.4] * 3, n)
    B = np.array([[1.0, 0.3, 0.0], [0.05, 0.6, 0.9], [0.2, 0.0, 0.5]])
    B = B if directed else (B + B.T) / 2
    seen = np.zeros((n, n))
    for _ in range(draws):
        seen[bernoulli_edges(memberships, B, memberships, directed, rng)[:2]] += 1
    pairs = ~np.eye(n, dtype=bool) if directed else np.triu(np.ones((n, n), dtype=bool), 1)
    p = (memberships @ B @ memberships.T)[pairs]
    z = (seen[pairs] - draws * p) / np.sqrt(draws * p * (1 - p))
    assert np.abs(z).max() < 4
    assert not seen[~pairs].any()


def test_states_have_the_spread_persistence_and_mean_asked_for():
    covariance = np.array([[4, 1, 0], [1, 2, 0], [0, 0, 1.0]])
    drawn = simulate(
        20_000, 1e-5 * np.eye(3), 3, spread=covariance, persistence=0.7, mean=[1, 0, 0],
        transition=0.5 * np.eye(3), random_state=0,
    )  # fmt: skip
    ratio = np.log(drawn.memberships[..., 0] / drawn.memberships[..., 1])
    assert_allclose(ratio.mean(axis=1), [1, 0.5, 0.25], atol=0.05)
    assert_allclose(ratio.var(axis=1), 4 + 2 - 2, rtol=0.04)
    assert_allclose(np.corrcoef(ratio)[0], [1, 0.7, 0.49], atol=0.02)


def test_the_mean_and_the_compatibility_follow_their_state_space_models():
    drawn = simulate(
        2, np.full((3, 3), 0.3), 600, drift=0.4, compatibility_drift=0.2, compatibility_decay=0.8,
        random_state=0,
    )  # fmt: skip
    eta = logit(drawn.compatibility)
    assert_allclose((eta[1:] - 0.8 * eta[:-1]).std(), 0.2, rtol=0.05)
    assert_allclose(np.diff(drawn.prior_mean, axis=0).std(), 0.4, rtol=0.05)


def test_a_large_sparse_network_is_drawn_without_visiting_its_pairs():
    drawn = simulate(400_000, 3e-6 * np.eye(2), random_state=0)
    assert_allclose(drawn.network.n_edges, 400_000**2 * 1.5e-6, rtol=0.02)


def test_a_seed_fixes_the_draw():
    a, b, c = (simulate(30, np.eye(2) / 2, 2, random_state=seed) for seed in (1, 1, 2))
    assert_array_equal(a.network.adjacency(1).toarray(), b.network.adjacency(1).toarray())
    assert (a.network.adjacency(1) != c.network.adjacency(1)).nnz


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"compatibility": np.ones((2, 3))}, "shape"),
        ({"compatibility": 2 * np.eye(2)}, "from 0 to 1"),
        ({"compatibility": np.tri(2), "directed": False}, "symmetric"),
        ({"spread": -np.eye(2)}, "semi-definite"),
        ({"persistence": 2}, "persistence"),
        ({"n_nodes": 10**6}, "fewer nodes"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"n_nodes": 10, "compatibility": np.eye(2) / 2} | options)

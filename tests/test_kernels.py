import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import InputError, kernels
from tests import cases, paper


def check_against_paper(rng, n, K, directed, B=None, alpha=0.5, **network):
    net, edges, present = cases.dense_network(rng, n, directed, **network)
    memberships = rng.dirichlet(np.full(K, alpha), n)
    B = cases.compatibility(rng, K, directed) if B is None else B
    found = kernels.pair_statistics(net, 0, memberships, B, method="direct")
    expected = paper.pair_statistics(edges[0], memberships, B, directed, present[0])
    for got, want in zip(found[:3], expected[:3], strict=True):
        assert_allclose(got, want, rtol=1e-9, atol=1e-11)
    # A log-likelihood near zero is a difference of large sums.
    assert_allclose(found.log_likelihood, expected[3], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("K", range(1, 24))
def test_sweep_matches_the_paper_for_every_k(instruction_set, K, directed):
    check_against_paper(np.random.default_rng(K), 37, K, directed, hidden=0.1, absent=0.1)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("n", [1, 2, 3, 7, 33, 65, 131, 301])
def test_sweep_matches_the_paper_at_sizes_that_fill_no_tile(instruction_set, n, directed):
    check_against_paper(np.random.default_rng(n), n, 3, directed)


@pytest.mark.parametrize("directed", [True, False])
def test_sweep_matches_the_paper_across_a_grid_of_rectangles(directed):
    check_against_paper(np.random.default_rng(0), 1601, 2, directed, density=0.01, absent=0.02)


@pytest.mark.parametrize("density", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("gap", [1e-6, 1e-12])
def test_sweep_keeps_its_digits_with_b_near_zero_and_one(instruction_set, gap, density):
    for B in (np.where(np.eye(4), 1 - gap, gap), np.full((4, 4), gap), np.full((4, 4), 1 - gap)):
        check_against_paper(np.random.default_rng(1), 45, 4, True, B, 0.2, density=density)


@given(st.integers(0, 2**32), st.integers(1, 70), st.integers(1, 9), st.booleans(), st.floats(0, 1))
def test_sweep_matches_the_paper_on_any_small_network(seed, n, K, directed, density):
    rng = np.random.default_rng(seed)
    check_against_paper(rng, n, K, directed, density=density, hidden=rng.random() / 2, absent=0.1)


def test_impossible_pairs_stay_finite():
    net, _, _ = cases.dense_network(np.random.default_rng(0), 40)
    found = kernels.pair_statistics(net, 0, np.eye(2)[np.arange(40) % 2], np.eye(2))
    assert all(np.isfinite(part).all() for part in found)


@pytest.mark.parametrize("directed", [True, False])
def test_sweep_gives_the_same_bits_on_any_number_of_threads(directed):
    B = 0.004 * np.eye(4) + 0.001
    drawn = dmmsb.simulate(5000, B, directed=directed, random_state=0)
    first, *others = (
        kernels.pair_statistics(drawn.network, 0, drawn.memberships[0], B, "direct", n_threads)
        for n_threads in (1, 2, 5)
    )
    for other in others:
        for a, b in zip(first, other, strict=True):
            assert_array_equal(a, b)


def test_python_runs_during_a_kernel():
    from dmmsb._native.clusters import CANDIDATES, k_means

    rng = np.random.default_rng(0)
    arguments = rng.random((1, 40000, 8), dtype=np.float32), rng.random((1, 4, 20, CANDIDATES)), 1
    worker, ticks = threading.Thread(target=k_means, args=arguments), 0
    worker.start()
    while worker.is_alive():
        time.sleep(0.0005)
        ticks += 1
    assert ticks > 10


def test_pair_roles_are_the_papers_delta():
    rng = np.random.default_rng(0)
    net, edges, _ = cases.dense_network(rng, 12, hidden=0.2)
    memberships, B = rng.dirichlet(np.ones(3), 12), cases.compatibility(rng, 3)
    i, j = np.nonzero(paper.observed_pairs(edges[0]))
    expected = paper.delta(edges[0], memberships, B)[0][i, j]
    assert_allclose(kernels.pair_roles(net, 0, memberships, B, i, j), expected, rtol=1e-12)
    i, j = np.argwhere(np.isnan(edges[0]))[0]
    prior = np.outer(memberships[i], memberships[j])
    assert_allclose(kernels.pair_roles(net, 0, memberships, B, i, j), prior)


@pytest.mark.parametrize("K", range(1, 24))
def test_laplace_update_matches_the_paper(instruction_set, K):
    rng = np.random.default_rng(K)
    logits, counts = rng.normal(0, 2, (13, K - 1)), 60 * rng.dirichlet(np.ones(K), 13)
    mu, sigma = rng.normal(size=K - 1), cases.covariance(rng, K - 1)
    found = kernels.laplace_update(logits, counts, mu, sigma)
    for i in range(13):
        mean, covariance = paper.laplace_update(logits[i], counts[i], mu, sigma)
        assert_allclose(found.mean[i], mean, rtol=1e-9, atol=1e-11)
        assert_allclose(found.covariance[i], covariance, rtol=1e-9, atol=1e-12)


def test_laplace_step_can_be_capped():
    arguments = [[8.0, 0.0]], [[1.0, 100.0, 1.0]], [0, 0], 10 * np.eye(2)
    full = kernels.laplace_update(*arguments).mean - arguments[0]
    capped = kernels.laplace_update(*arguments, max_step=1.5).mean - arguments[0]
    assert_allclose(capped, full * 1.5 / np.abs(full).max())


@pytest.mark.parametrize(
    ("memberships", "B", "message"),
    [
        (np.full((4, 2), 0.5), np.eye(2), r"shape \(5, K\)"),
        (np.full(5, 0.5), np.eye(2), r"shape \(5, K\)"),
        (np.full((5, 2), 0.5), np.eye(3), r"shape \(2, 2\)"),
        (np.full((5, 2), 0.7), np.eye(2), "sum to 1"),
        (np.full((5, 2), np.nan), np.eye(2), "NaN"),
        (np.full((5, 2), 0.5), 2 * np.eye(2), "from 0 to 1"),
        (np.full((5, 2), 0.5), np.tri(2), "symmetric"),
    ],
)
def test_wrong_arguments_are_named(memberships, B, message):
    net = dmmsb.Network.from_arrays(np.ones((5, 5)), directed=False)
    with pytest.raises(InputError, match=message):
        kernels.pair_statistics(net, 0, memberships, B)


def test_wrong_shapes_for_the_laplace_update_are_named():
    with pytest.raises(InputError, match=r"role_counts must have shape \(4, 3\)"):
        kernels.laplace_update(np.zeros((4, 2)), np.ones((4, 2)), np.zeros(2), np.eye(2))
    with pytest.raises(InputError, match="positive definite"):
        kernels.laplace_update(np.zeros((4, 2)), np.ones((4, 3)), np.zeros(2), -np.eye(2))


def test_the_environment_forces_an_instruction_set():
    def run(name):
        code = "import dmmsb; print(dmmsb.kernels.instruction_set())"
        env = os.environ | {"DMMSB_SIMD": name}
        return subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)

    assert run("baseline").stdout.strip() == "baseline"
    assert "choose from" in run("mmx").stderr

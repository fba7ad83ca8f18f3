import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb._native.neighbours import empty_on_line, neighbour_sums
from dmmsb.fit.search.alignment import align_snapshots
from dmmsb.fit.search.clustering import k_means
from dmmsb.fit.search.spectral import leading_vectors
from tests import cases
from tests.planted.settings import SETTINGS


@pytest.mark.parametrize("width", [1, 8, 11])
def test_neighbour_sums_are_sparse_products(width):
    rng = np.random.default_rng(0)
    net, edges, _ = cases.dense_network(rng, 70, n_snapshots=3)
    sides, values, scale = (
        net.graph().edges,
        rng.random((3, 70, width)),
        rng.random((3, 70)),
    )
    assert_allclose(
        neighbour_sums(sides[1:], values, scale, 2), scale[..., None] * (edges.mT @ values)
    )
    pooled = scale[0, :, None] * ((edges + edges.mT).sum(axis=0) @ values[0])
    assert_allclose(neighbour_sums(sides, values[:1], scale[:1], 2)[0], pooled)


@pytest.mark.parametrize("width", [1, 5, 8, 11, 72])
def test_neighbour_sums_of_floats_are_floats(width):
    rng = np.random.default_rng(0)
    net, edges, _ = cases.dense_network(rng, 70, n_snapshots=3)
    values, scale = rng.random((3, 70, width), np.float32), rng.random((3, 70))
    found = neighbour_sums(net.graph().edges[:1], values, scale, 2)
    assert found.dtype == np.float32
    assert_allclose(found, scale[..., None] * (edges @ values.astype(float)), rtol=1e-5)


def test_blocks_for_those_products_begin_on_a_cache_line():
    blocks = {(2, n, 3): empty_on_line((2, n, 3)) for n in range(1, 40)}
    for shape, block in blocks.items():
        assert block.shape == shape and block.flags.c_contiguous and block.ctypes.data % 64 == 0


def test_leading_vectors_match_a_dense_eigensolver():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(2, 200, 200)))[0]
    spectrum = np.concatenate([[1, 0.8, 0.7], rng.uniform(-0.9, 0.45, 197)])
    matrices = basis * spectrum @ basis.mT
    first, products = rng.normal(size=(2, 200, 8)), []

    def operator(block):
        products.append(block)
        return matrices @ block

    _, rough = leading_vectors(operator, first, -1, 6, n_wanted=3)
    assert len(products) <= 14  # two rounds of the four
    assert np.abs((rough[..., :3] * basis[..., :3]).sum(axis=1)).min() > np.cos(0.2)
    values, vectors = leading_vectors(operator, first, -1, 6, n_wanted=3, angle=0)
    assert_allclose(values[:, :3], [spectrum[:3]] * 2, atol=1e-4)
    assert_allclose(np.abs((vectors[..., :3] * basis[..., :3]).sum(axis=1)), 1, atol=1e-4)


def test_k_means_finds_separate_clusters():
    rng = np.random.default_rng(0)
    truth = rng.integers(7, size=(2, 3000))
    points = np.eye(7)[truth] + rng.normal(0, 0.05, (2, 3000, 7))
    labels, centres = k_means(points, np.ones((2, 3000), dtype=bool), 7, rng, 2)
    assert (np.take_along_axis(centres.argmax(axis=2), labels, axis=1) == truth).all()


@pytest.mark.parametrize(
    ("B", "persistence"),
    [
        (SETTINGS["II"].compatibility, 0.0),  # only B tells the roles apart
        (0.3 * np.eye(3) + 0.01, 0.8),  # only the nodes' pasts do
        (0.3 * np.eye(8) + 0.01, 0.8),
        (np.diag(np.linspace(0.2, 0.95, 6)) + 0.01, 0.0),
    ],
)
def test_shuffled_roles_are_put_back_in_line(B, persistence):
    drawn = dmmsb.simulate(300, B, 6, persistence=persistence, random_state=0)
    shuffles = np.random.default_rng(0).permuted(np.tile(np.arange(len(B)), (6, 1)), axis=1)
    shuffled = np.take_along_axis(drawn.memberships, shuffles[:, None, :], axis=2)
    likelihood = cases.solver_for(drawn.network, len(B)).likelihood
    [orders] = align_snapshots(likelihood, [shuffled], 2)
    restored = np.take_along_axis(shuffles, orders, axis=1)
    assert (restored == restored[0]).all()

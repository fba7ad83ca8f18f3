import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dmmsb.kernels import pair_statistics
from dmmsb.model import series
from dmmsb.model.sweep import TOLERANCE, sweep
from tests import cases
from tests.planted.settings import dense_role, sparse_setting


def assert_agree(net, memberships, B, method="series"):
    direct, fast = (pair_statistics(net, 0, memberships, B, m) for m in ("direct", method))
    for got, want in zip(fast, direct, strict=True):
        assert_allclose(got, want, rtol=1e-7, atol=1e-12)


def plan(drawn, forced=False):
    net, B = drawn.network, drawn.compatibility[None]
    return series.plan(drawn.memberships, B, (net.present,) * 2, net.directed, TOLERANCE, forced, 1)


@pytest.mark.parametrize("degree", [0, 1, 2, 5, 12])
@pytest.mark.parametrize("limit", [0.01, 0.3, 0.9])
def test_the_error_bound_holds_and_is_tight(limit, degree):
    x = np.linspace(0, 1, 500)
    error = np.abs(
        np.polyval(series.coefficients(limit, degree)[::-1], x) - 1 / (1 - limit * x)
    ).max()
    assert_allclose(error, series.error_bound(limit, degree), rtol=1e-6, atol=1e-12)


@given(
    st.integers(0, 2**32), st.integers(20, 150), st.integers(1, 12), st.booleans(), st.floats(-9, 0)
)
def test_series_and_direct_sweeps_agree(seed, n, K, directed, log_scale):
    rng = np.random.default_rng(seed)
    net, _, _ = cases.dense_network(rng, n, directed, rng.random() / 3, hidden=0.05, absent=0.1)
    B = cases.compatibility(rng, K, directed) * 10**log_scale
    B[0, 0] = rng.choice([B[0, 0], 0.9])
    assert_agree(net, rng.dirichlet(np.full(K, rng.uniform(0.05, 1)), n), B)


@pytest.mark.parametrize("directed", [True, False])
def test_only_a_small_dense_role_is_swept_directly(instruction_set, directed):
    drawn = dense_role(4000, 50, directed=directed)
    assert [high.sum() for high in plan(drawn).high] == [50, 50]
    assert_agree(drawn.network, drawn.memberships[0], drawn.compatibility, "auto")


def test_a_role_that_is_dense_only_one_way_is_split_by_side():
    rng = np.random.default_rng(0)
    net, _, _ = cases.dense_network(rng, 300, density=0.02)
    B = np.full((3, 3), 1e-3)
    B[1, 2] = 0.95
    assert_agree(net, np.eye(3)[rng.choice(3, 300, p=[0.8, 0.1, 0.1])] * 0.997 + 0.001, B)


def test_auto_takes_the_series_only_where_it_pays():
    assert plan(sparse_setting(20_000).draw(0)).high is None
    assert plan(sparse_setting(100).draw(0)) is None
    assert plan(sparse_setting(1500, degree=300).draw(0)) is None
    assert plan(sparse_setting(100, degree=1).draw(0), forced=True).degree > 1


def test_each_snapshot_has_its_own_b_and_threads_change_nothing():
    drawn = sparse_setting(3000).draw(0, 3, compatibility_drift=1.0)
    arguments = drawn.network.graph(), drawn.memberships, drawn.compatibility
    one, three, direct = (
        sweep(*arguments, 1, "series"),
        sweep(*arguments, 3, "series"),
        sweep(*arguments, 1, "direct"),
    )
    assert_array_equal(one.sums, three.sums)
    assert_allclose(one.sums, direct.sums, rtol=TOLERANCE)
    assert_allclose(one.log_likelihood, direct.log_likelihood, rtol=TOLERANCE)

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmmsb import Network
from dmmsb.model.counts import Counts
from dmmsb.predict.totals import PairSample, density_after


@pytest.mark.parametrize("n", [2, 40, 1500])
def test_a_sample_of_pairs_gives_the_total_among_hubs(n):
    u, v = np.random.default_rng(n).lognormal(-4, 2, (2, n, 3))
    values = (u @ v.T)[~np.eye(n, dtype=bool)]
    sample = PairSample.of(Counts(), u, v, (np.arange(n),) * 2)
    n_edges = -np.expm1(-0.3 * values).sum()
    assert_allclose(sample.expected_edges(0.3), n_edges, rtol=0.02)
    assert_allclose(sample.scale_for(n_edges), 0.3, rtol=0.03)


@pytest.mark.parametrize(
    ("n_edges", "expected"), [([40, 60, 40, 60, 40, 60], 50), ([10, 20, 40, 60, 80, 90], 90)]
)
def test_the_density_averages_noise_and_follows_a_trend(n_edges, expected):
    cells = np.flatnonzero(~np.eye(11, dtype=bool))
    edges = np.array([np.isin(np.arange(121), cells[:n]).reshape(11, 11) for n in n_edges])
    assert_allclose(density_after(Network.from_arrays(edges).graph(), 5), expected / 110, rtol=0.02)

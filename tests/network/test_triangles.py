"""The ways in which people write an undirected matrix."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import dmmsb
from dmmsb import DataWarning, Network
from tests import cases

pytestmark = pytest.mark.filterwarnings("error::dmmsb.DataWarning")
N = 14
LOWER = np.tri(N, k=-1, dtype=bool)


def symmetric(seed, **options):
    return cases.dense_network(np.random.default_rng(seed), N, directed=False, **options)[1]


def assert_same(network, expected):
    assert_array_equal(network.present, expected.present)
    for a, b in zip(network.times, expected.times, strict=True):
        assert_array_equal(network.adjacency(a).toarray(), expected.adjacency(b).toarray())
        assert_array_equal(network.unobserved(a).toarray(), expected.unobserved(b).toarray())


def assert_read_as(written, whole):
    assert_same(*(Network.from_arrays(matrix, directed=False) for matrix in (written, whole)))


@given(
    seed=st.integers(0, 999),
    hidden=st.sampled_from([0, 0.1, 0.6]),
    filler=st.sampled_from([np.nan, 0]),
    unused=st.sampled_from([LOWER, LOWER.T]),
    diagonal=st.sampled_from([np.nan, 0]),
    shuffled=st.booleans(),
)
def test_one_triangle_is_the_whole_matrix(seed, hidden, filler, unused, diagonal, shuffled):
    whole = symmetric(seed, hidden=hidden, n_snapshots=3)
    whole[1] *= 0  # a snapshot without edges
    written = np.where(np.eye(N), diagonal, np.where(unused, filler, whole))
    order = np.random.default_rng(seed).permutation(N) if shuffled and filler else np.arange(N)
    assert_read_as(written[:, order][:, :, order], whole[:, order][:, :, order])


def test_each_snapshot_may_be_written_in_its_own_way():
    whole = symmetric(0, hidden=0.1, n_snapshots=3)
    written = [np.where(LOWER, np.nan, whole[0]), whole[1], np.where(LOWER.T, 0, whole[2])]
    assert_read_as(written, whole)


@pytest.mark.parametrize("line", [np.s_[0, 3], np.s_[0, :, 3]], ids=["row", "column"])
def test_someone_who_did_not_answer_has_the_ties_that_others_name(line):
    whole = symmetric(0)
    written = whole.copy()
    written[line] = np.nan
    assert_read_as(written, whole)


def test_scattered_nans_hide_only_non_edges_and_that_is_said():
    whole = symmetric(0)
    scattered = LOWER & (np.random.default_rng(1).random((N, N)) < 0.3)
    with pytest.warns(DataWarning, match=f"{scattered.sum()} pairs have NaN in one cell"):
        network = Network.from_arrays(np.where(scattered, np.nan, whole), directed=False)
    expected = np.where((scattered | scattered.T) & (whole == 0), np.nan, whole)
    assert_same(network, Network.from_arrays(expected, directed=False))


@pytest.mark.parametrize("missing", ["NA", "NaN", "nan"])
def test_a_file_with_a_triangle_of_na(tmp_path, missing):
    whole = symmetric(0)[0]
    cells = np.where(LOWER, whole.astype(int).astype(str), missing)
    lines = [["", *map(str, range(N))]] + [[str(i), *row] for i, row in enumerate(cells)]
    (tmp_path / "ties.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    network = dmmsb.read_network(tmp_path / "ties.csv", directed=False)
    assert_same(network, Network.from_arrays(whole, directed=False))


def test_b_comes_back_from_a_triangle():
    B = np.array([[0.6, 0.05], [0.05, 0.6]])
    whole = dmmsb.simulate(120, B, directed=False, random_state=0).network.adjacency(0).toarray()
    network = Network.from_arrays(np.where(np.tri(120), np.nan, whole), directed=False)
    assert_allclose(dmmsb.LNMMSB(2, random_state=0).fit(network).compatibility_, B, atol=0.1)

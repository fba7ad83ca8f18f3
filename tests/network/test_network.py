import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

from dmmsb import DataWarning, InputError, Network
from tests import cases

edge_lists = st.lists(
    st.tuples(st.integers(0, 8), st.integers(0, 8), st.integers(0, 2)), min_size=1
)


@given(edge_lists, st.booleans())
def test_edges_match_a_dense_tally(rows, directed):
    source, target, time = np.array(rows).T
    net = Network.from_edges(source, target, time, range(9), directed, times=range(3))
    tally = np.zeros((3, 9, 9))
    np.add.at(tally, (time, source, target), source != target)
    n_kept, tally = tally.sum(), tally if directed else tally + tally.mT
    for t in range(3):
        assert_array_equal(net.adjacency(t, weighted=True).toarray(), tally[t])
        assert_array_equal(net.adjacency(t).toarray(), tally[t] > 0)
    assert_array_equal(net.n_edges, (tally > 0).sum(axis=(1, 2)) / (1 if directed else 2))
    assert net.n_self_loops == (source == target).sum()
    assert net.n_repeats == n_kept - net.n_edges.sum()
    assert_array_equal(net.all_ties.edges.values(tuple(np.indices(tally.shape))), tally)
    assert_array_equal(
        net.all_ties.edges.transposed().values(tuple(np.indices(tally.shape))), tally.mT
    )


def test_dropped_and_merged_edges_are_reported():
    net = Network.from_edges(list("aabcd"), list("abcca"), weight=[1, 1, 2, 1, 0])
    assert "dropped 2 self-loops" in net.describe()
    assert "dropped 1 row of weight zero" in net.describe()
    assert "merged 1 repeated edge" in Network.from_edges([1, 2], [2, 1], directed=False).describe()


def test_labels_keep_their_type_and_take_their_natural_order():
    net = Network.from_edges(
        ["n10", "007", 3], ["n2", "7", (1, 2)], ["wave 10", "wave 2", "wave 2"]
    )
    assert set(net.nodes) == {"n10", "007", 3, "n2", "7", (1, 2)}
    assert list(net.nodes).index("n2") < list(net.nodes).index("n10")
    assert list(net.times) == ["wave 2", "wave 10"]
    assert net.adjacency("wave 2").nnz == 2


def test_times_are_labels_and_never_positions():
    net = Network.from_edges([0, 1, 2], [1, 2, 0], [2001, 2003, 2003])
    assert net.adjacency(2003).nnz == net.adjacency("2003").nnz == 2
    with pytest.raises(InputError, match=r"unknown time '0'.*2001, 2003"):
        net.adjacency(0)
    with pytest.raises(InputError, match="name a time"):
        net.adjacency()


def test_dates_are_found_by_their_spelling():
    net = Network.from_edges([0, 1], [1, 2], np.array(["2020-01-02", "2020-01-01"], "M8[ns]"))
    assert net.adjacency("2020-01-02")[0, 1] == 1


@pytest.mark.parametrize("directed", [True, False])
def test_nan_is_an_unobserved_pair(directed):
    net, edges, _ = cases.dense_network(
        np.random.default_rng(0), 15, directed, hidden=0.2, n_snapshots=2
    )
    for t in range(2):
        assert_array_equal(net.unobserved(t).toarray(), np.isnan(edges[t]))
        assert_array_equal(net.adjacency(t).toarray(), edges[t] == 1)


def test_a_node_with_only_nan_is_absent():
    edges = np.ones((2, 4, 4))
    edges[1, 2] = edges[1, :, 2] = np.nan
    net = Network.from_arrays(edges)
    assert np.argwhere(~net.present).tolist() == [[1, 2]]
    assert net.unobserved(1).nnz == 0


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csr_matrix])
def test_every_sparse_layout_is_read(kind, layout):
    dense = np.array([[0, 2, 0], [0, 0, -1], [1, 0, 0]], dtype=np.int8)
    for given_as in (kind(dense).asformat(layout), [kind(dense).asformat(layout)] * 2):
        assert_array_equal(
            Network.from_arrays(given_as).adjacency(0, weighted=True).toarray(), dense
        )


def test_stored_zeros_are_not_edges():
    assert Network.from_arrays(sparse.coo_array(([0.0, 1], ([0, 1], [1, 0])))).n_edges == 1


def test_sparse_input_stays_sparse():
    n = 300_000
    ring = sparse.eye_array(n, k=1, format="csr")
    tracemalloc.start()
    net = Network.from_arrays([ring, ring], directed=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert net.n_edges.tolist() == [n - 1, n - 1]
    assert peak < 600 * n


def test_an_asymmetric_matrix_taken_as_undirected_says_so():
    with pytest.warns(DataWarning, match="not symmetric for 2 pairs"):
        net = Network.from_arrays([[0, 1, 0], [0, 0, 0], [3, 0, 0]], directed=False)
    assert net.adjacency(weighted=True).toarray().tolist() == [[0, 1, 3], [1, 0, 0], [3, 0, 0]]


def test_hiding_presence_and_slicing_leave_the_original_alone():
    net = Network.from_edges(list("abc"), list("bca"), [1, 1, 2], directed=False)
    hidden = net.with_unobserved(["b", "a"], ["a", "c"], 1)
    assert (hidden.n_edges.tolist(), hidden.unobserved(1).nnz) == ([1, 1], 4)
    assert net.with_presence(list("abcac"), [1, 1, 1, 2, 2]).present.sum() == 5
    assert_array_equal(net.at(2).adjacency().toarray(), net.adjacency(2).toarray())
    assert (net.n_edges.tolist(), net.present.all()) == ([2, 1], True)
    assert pickle.loads(pickle.dumps(hidden)).describe() == hidden.describe()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Network.from_arrays(np.ones((3, 4))), "must be square"),
        (lambda: Network.from_arrays(np.ones(3)), "must be square"),
        (lambda: Network.from_arrays([np.ones((3, 3)), np.ones((2, 2))]), "same nodes"),
        (lambda: Network.from_arrays("edges.csv"), "read_network"),
        (lambda: Network.from_arrays([[0, np.inf], [0, 0]]), "infinity"),
        (lambda: Network.from_arrays(np.ones((2, 2)), nodes=["a"]), "needs 2"),
        (lambda: Network.from_arrays(np.ones((2, 2)), present=[True, False]), "not present"),
        (lambda: Network.from_arrays(sparse.coo_array((10**9, 10**9))), "limit"),
        (lambda: Network.from_edges([], []), "no nodes"),
        (lambda: Network.from_edges([1, 2], [2]), "one value for each edge"),
        (lambda: Network.from_edges([1, None], [2, 3]), "missing"),
        (lambda: Network.from_edges([1], [2], [np.nan]), "missing"),
        (lambda: Network.from_edges([1], [2], nodes=[1]), "does not list"),
        (lambda: Network.from_edges([1], [2], nodes=[1, 2, 2]), "listed twice"),
        (lambda: Network.from_edges([1], [2], directed="no"), "True or False"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build()

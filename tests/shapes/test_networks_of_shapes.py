"""Networks with two sets of nodes, or several relations, hold what they were given."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from dmmsb import InputError, Network
from dmmsb.network.holdout import folds
from tests.shapes.planted import bills, both


def test_a_source_and_a_target_with_one_id_are_two_nodes():
    network = Network.from_edges([1, 1, 2], [1, 3, 1], bipartite=True)
    assert (network.nodes.tolist(), network.target_nodes.tolist()) == ([1, 2], [1, 3])
    assert network.adjacency().toarray().tolist() == [[1, 1], [1, 0]]
    assert network.n_self_loops == 0


@given(st.integers(0, 2**32), st.integers(1, 6), st.integers(1, 6))
def test_edges_and_arrays_give_the_same_relations(seed, N, M):
    counts = np.random.default_rng(seed).integers(0, 3, (2, 3, N, M))
    counts[:, :, 0, 0] = 1
    layer, t, i, j = np.nonzero(counts)
    listed = {"nodes": range(N), "target_nodes": range(M), "bipartite": True}
    for network in (
        Network.from_edges(i, j, t, weight=counts[layer, t, i, j], layer=layer, **listed),
        Network.from_arrays(dict(enumerate(counts)), **listed),
    ):
        for time in range(3):
            for name in 0, 1:
                for one in (
                    network.adjacency(time, weighted=True, layer=name),
                    network.only(name).adjacency(time, weighted=True),
                ):
                    assert_array_equal(one.toarray(), counts[name, time])
            whole = network.merged().adjacency(time, weighted=True)
            assert_array_equal(whole.toarray(), counts[:, time].sum(axis=0))


def test_a_pair_can_be_hidden_in_one_relation():
    network = Network.from_edges([0, 0, 1], [1, 1, 2], layer=["a", "b", "a"])
    hidden = network.with_unobserved(0, 1, layer="a")
    assert [hidden.adjacency(layer=name)[0, 1] for name in "ab"] == [0, 1]
    assert [hidden.unobserved(layer=name)[0, 1] for name in "ab"] == [1, 0]
    assert hidden.merged().unobserved().nnz == 0


def test_a_busy_relation_with_no_row_at_a_time_was_not_recorded_then():
    whole = both().network
    rows = [
        (i, j, t, name)
        for name, times in (("for", [0, 1, 2]), ("against", [0, 2]))
        for t in times
        for i, j in zip(*whole.adjacency(t, layer=name).nonzero(), strict=True)
    ]
    i, j, t, layer = zip(*rows, strict=True)
    network = Network.from_edges(i, j, t, layer=layer, bipartite=True)
    assert network.only("against").present.any(axis=1).tolist() == [True, False, True]
    assert network.with_layer_times("against", [0, 1, 2]).only("against").present.all()
    zero = Network.from_edges(
        (*i, 0),
        (*j, 0),
        (*t, 1),
        layer=(*layer, "against"),
        weight=[1] * len(i) + [0],
        bipartite=True,
    )
    assert zero.only("against").present.all()
    with pytest.raises(InputError, match="has edges at time 2"):
        network.with_layer_times("against", [0])


def test_nodes_that_pass_through_are_present_only_then_and_others_always():
    network = bills(5)[0]
    assert network.present.all()
    assert network.target_present.sum(axis=0).max() == 1
    assert "first edge to its last" in network.describe()


def test_a_fold_hides_pairs_of_a_source_and_a_target_whole():
    network = both().network
    [fold] = folds(network, 1, 0.2, np.random.default_rng(0))
    _, i, j = fold.triples
    assert i.max() < 60 <= j.min()
    assert set(np.unique(fold.pairs, return_counts=True)[1]) == {3}
    assert len(i) == pytest.approx(0.2 * 3 * 60 * 70, rel=0.01)

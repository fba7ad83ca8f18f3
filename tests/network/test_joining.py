"""Attributes of pairs, when a later network is joined to an earlier one."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from dmmsb import DataWarning, Network
from dmmsb.network.attributes import as_matrices
from dmmsb.network.joining import joined
from dmmsb.network.later import as_later
from dmmsb.network.links import Links

FORMS = {"list": sparse.csr_array, "matrix": np.asarray}
KINDS = {"directed": {}, "undirected": {"directed": False}, "two modes": {"bipartite": True}}


def network(n, T, trade=None, **kind):
    edges = np.tile(1 - np.eye(n), (T, 1, 1))
    edges[:, 0, n - 1] = edges[:, n - 1, 0] = 0  # or it would seem to repeat the last snapshot
    bare = Network.from_arrays(edges, **{"directed": True} | kind)
    return bare if trade is None else bare.with_attributes(pairs={"trade": trade})


def followed_by(whole, *later):
    parts = [whole]
    for one in later:
        parts.append(as_later(one, whole, whole.time_axis))
        whole = joined(parts)
    return whole


def trade_in(whole):
    values, n = whole.pair_attributes["trade"].values, len(whole.nodes)
    return as_matrices(values, np.zeros((n, n))) if isinstance(values, Links) else values


def symmetric(n, **cells):
    """`p01=3` puts a 3 between nodes 0 and 1."""
    matrix = np.zeros((n, n))
    for (_, i, j), value in cells.items():
        matrix[int(i), int(j)] = matrix[int(j), int(i)] = value
    return matrix


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("later_form", FORMS)
@pytest.mark.parametrize("first_form", FORMS)
def test_a_fixed_value_stays_even_if_it_is_zero_and_new_nodes_get_theirs(
    first_form, later_form, kind
):
    first = network(4, 2, FORMS[first_form](symmetric(4, p01=3)), **KINDS[kind])
    later = network(5, 1, FORMS[later_form](symmetric(5, p01=3, p12=5, p24=7)), **KINDS[kind])
    n_pairs = "1 pair" if kind == "undirected" else "2 pairs"
    with pytest.warns(DataWarning, match=f"'trade' was fixed.* {n_pairs} to"):
        whole = followed_by(first, later)
    assert_array_equal(trade_in(whole), [symmetric(5, p01=3, p24=7)])


@pytest.mark.parametrize("later_form", FORMS)
@pytest.mark.parametrize("first_form", FORMS)
def test_values_for_new_nodes_alone_are_no_change(first_form, later_form):
    first = network(4, 2, FORMS[first_form](symmetric(4, p01=3)))
    with warnings.catch_warnings(action="error"):
        whole = followed_by(first, network(5, 1, FORMS[later_form](symmetric(5, p01=3, p24=7))))
    assert_array_equal(trade_in(whole), [symmetric(5, p01=3, p24=7)])


def test_a_node_is_new_only_once():
    first = network(4, 2, sparse.csr_array(symmetric(4, p01=3)))
    third = network(6, 1, sparse.csr_array(symmetric(6, p24=7, p45=9)))
    with pytest.warns(DataWarning, match="2 pairs"):
        whole = followed_by(first, network(5, 1), third)
    assert_array_equal(trade_in(whole), [symmetric(6, p01=3, p45=9)])


@pytest.mark.parametrize("later_form", FORMS)
def test_one_that_changes_takes_each_network_s_values_or_else_the_last(later_form):
    past = [symmetric(4, p01=1), symmetric(4, p01=2)]
    now = symmetric(5, p12=5, p24=7)
    with warnings.catch_warnings(action="error"):
        later = network(5, 1, FORMS[later_form](now))
        found = trade_in(followed_by(network(4, 2, past), later, network(6, 2)))
    assert_array_equal(found[:2, :4, :4], past)
    assert_array_equal(found[2:, :5, :5], [now] * 3)
    assert np.isnan(found[:2, 4]).all() and np.isnan(found[:, 5]).all()


def test_values_for_times_ahead_are_used_as_those_times_come():
    known = [symmetric(4, p01=t) for t in range(5)]
    whole = followed_by(network(4, 2, known), network(5, 1))
    assert (len(whole.times), trade_in(whole)[:, 0, 1].tolist()) == (3, [0, 1, 2, 3, 4])


def test_one_that_comes_late_gives_its_first_values_to_the_past():
    later = network(5, 2, [symmetric(5, p01=1), symmetric(5, p01=2)])
    assert trade_in(followed_by(network(4, 2), later))[:, 0, 1].tolist() == [1, 1, 1, 2]

"""Tables of attributes with codes, totals, and ids that do not match."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dmmsb import DMMSB, DataWarning, InputError, read_network
from tests.io.helpers import INPUTS, quietly, read


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(INPUTS)


def distances(name, **options):
    network = read_network("near_ties.csv", pairs=f"distance_{name}.pairs.csv", **options)
    return network.pair_attributes["distance"].values[0]


def test_codes_are_warned_of_and_can_be_named():
    with pytest.warns(DataWarning, match=r"'age'.* -99 may be a code.*missing=\[-99\]"):
        read_network("ties.csv", nodes="age_minus_99.nodes.csv")
    network = quietly(read_network, "ties.csv", nodes="age_minus_99.nodes.csv", missing=[-99])
    assert (network.node_attributes["age"] == "").sum() == 3
    with pytest.warns(DataWarning, match="-9 may be a code"):
        distances("minus_9")
    found, clean = quietly(distances, "minus_9", missing=[-9]), distances("clean")
    assert np.isnan(found).sum() - np.isnan(clean).sum() == 36
    assert_array_equal(found[~np.isnan(found)], clean[~np.isnan(found)])


@pytest.mark.parametrize(
    ("values", "is_code"),
    [
        ([20, 35, 60, 999], True),
        ([1, 3, 5, 99], True),
        ([-10, 0, 10, -88], True),
        ([0, 2, 40, -1], True),
        ([12, 50, 85, 99], False),
        ([-10, -9, 3, 10], False),
        ([-1, 0, 1, 1], False),
    ],
)
def test_only_a_value_that_stands_apart_is_a_code(values, is_code, recwarn):
    read("a,b\nb,c\nc,d\n", nodes=pd.DataFrame({"id": list("abcd"), "x": values}))
    assert any("may be a code" in str(one.message) for one in recwarn) == is_code


def test_a_code_of_the_edges_may_be_a_real_attribute():
    nodes = pd.DataFrame({"id": list("abc"), "age": [9, 10, 12]})
    network = read("source,target,weight\na,b,1\nb,c,9\n", missing=[9, 10], nodes=nodes)
    assert network.node_attributes["age"].tolist() == [9, 10, 12]


def test_a_total_is_no_node():
    with pytest.warns(DataWarning, match="left out the rows Total"):
        network = read_network("ties.csv", nodes="age_total_row.nodes.csv")
    clean = read_network("ties.csv", nodes="age_clean.nodes.csv")
    assert_array_equal(network.node_attributes["age"], clean.node_attributes["age"])
    firms = quietly(read, "Shell,Total\n", nodes=io.StringIO("id,size\nShell,3\nTotal,3\n"))
    assert list(firms.nodes) == ["Shell", "Total"]


def test_ids_that_do_not_match():
    with pytest.warns(DataWarning) as caught:
        found = distances("other_ids")
    assert "no row for 12 nodes, such as 'n000', but has unknown ids" in str(caught[0].message)
    assert np.isnan(found[:12]).all()
    ages = pd.read_csv("age_clean.nodes.csv").replace("n003", "n3")
    with pytest.warns(DataWarning, match="'n003', but has unknown ids, such as 'n3'"):
        read_network("ties.csv").with_attributes(ages)


def test_half_a_table_that_lacks_nodes_holds_both_ways():
    with pytest.warns(DataWarning, match="no rows for 5 nodes"):
        found = distances("half_lacks_nodes")
    assert_array_equal(found[5:, 5:], distances("clean")[5:, 5:])
    assert np.isnan(found[:5]).all()


def test_a_matrix_of_pairs_is_named_and_the_advice_works():
    with pytest.raises(InputError, match="is a matrix"):
        distances("matrix")
    frame = pd.read_csv("distance_matrix.pairs.csv", index_col=0).iloc[::-1]
    network = read_network("near_ties.csv", pairs={"distance": frame})
    found, apart = network.pair_attributes["distance"].values[0], ~np.eye(36, dtype=bool)
    assert_array_equal(found[apart], distances("clean")[apart])


def test_numbers_that_were_read_as_text_are_quoted():
    network = read_network("ties.csv", nodes="bracket_negatives.nodes.csv")
    with pytest.raises(InputError, match=r"such as .*\(\d+\.\d+\)"):
        DMMSB(2, role_covariates=["balance"]).fit(network)


def test_tables_of_one_kind_must_agree():
    tables = [pd.DataFrame({"id": ["a", "b"], "age": [n, 5]}) for n in (1, 2)]
    with pytest.raises(InputError, match="different values of 'age'"):
        read("a,b\n", nodes=tables)

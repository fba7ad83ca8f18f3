"""Tables of attributes, laid on a network."""

import io
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from dmmsb import DataWarning, InputError, Network
from dmmsb.covariates import Remarks, pair_columns
from tests.io.helpers import quietly, read

NAN = np.nan


def over(times, directed=True, nodes="abc"):
    return Network.from_edges(["a"], ["b"], times[:1], list(nodes), directed, times=times)


def table(text):
    return io.StringIO(text)


def values(network, name, t=0):
    """The covariate of each ordered pair, in the user's units, and what was remarked."""
    (column,) = pair_columns(network, [name], remarks := Remarks())
    i, j = np.indices((len(network.nodes),) * 2)
    return column.at(np.full(i.shape, t), i, j) * column.scale, " ".join(remarks.all())


def test_read_network_takes_fixed_and_changing_tables(tmp_path):
    (tmp_path / "who.csv").write_text("id,label\nc,Cy\nb,Bo\na,Al\n")
    (tmp_path / "when.csv").write_text(
        "id;year;rank;post\na;2001;1,5;x\na;2002;2;y\nb;2002;NA;y\nb;2001;4;\n"
    )
    edges, pairs = "source,target,time\na,b,2001\nb,c,2002\n", table("from,to,km\na,b,3\n")
    network = quietly(read, edges, nodes=[tmp_path / "who.csv", tmp_path / "when.csv"], pairs=pairs)
    assert list(network.node_attributes["label"]) == ["Cy", "Bo", "Al"]
    assert_array_equal(network.node_sets[0].changing["rank"].values, [[NAN, 4, 1.5], [NAN, 4, 2]])
    assert (
        network.node_sets[0].changing["post"].levels,
        network.node_sets[0].changing["rank"].n_carried,
    ) == (
        ("x", "y"),
        1,
    )
    assert "over time: rank, post; attributes of pairs: km" in network.describe()
    with pytest.warns(DataWarning, match="lacks 1 node"):
        assert set(read(edges, nodes=tmp_path / "when.csv").node_sets[0].changing) == {
            "rank",
            "post",
        }


@pytest.mark.parametrize(
    ("snapshots", "times", "expected"),
    [
        ([1, 2, 3], [1, 3], [0, 0, 1]),
        ([1, 2, 3], [2, 5], [0, 0, 0, 0, 1]),
        ([2000, 2005], [1990, 1999, 2005, 2007], [1, 2]),
        (["2020-11", "2020-12", "2021-01"], [2020, 2021], [0, 0, 1]),
        (["2020-12", "2021-01"], ["2020-12-31", "2021-01-31", "2021-02-01"], [0, 1, 2]),
        ([2020, 2021], ["2020-06-01", "2021-06-01"], [0, 1]),
        (["2024-Q1", "2024-Q2"], pd.to_datetime(["2024-03-31", "2024-04-01"]), [0, 1]),
        (["wave 1", "wave 2"], ["wave 2", "wave 1", "wave 3"], [1, 0, 2]),
    ],
)
def test_a_row_belongs_to_the_snapshot_that_holds_its_time(snapshots, times, expected):
    frame = pd.DataFrame({"id": "a", "time": times, "x": range(len(times))})
    assert (
        over(snapshots).with_attributes(frame).node_sets[0].changing["x"].values[:, 0].tolist()
        == expected
    )


def test_cutting_a_network_keeps_its_future_attributes_from_it():
    frame = pd.DataFrame({"id": "a", "time": [1, 2, 3, 4], "x": [1, 2, 3, 4]})
    network = over([1, 2, 3]).with_attributes(frame)
    assert network.at([1, 2]).node_sets[0].changing["x"].values[:, 0].tolist() == [1, 2]
    assert network.at([2, 3]).node_sets[0].changing["x"].values[:, 0].tolist() == [2, 3, 4]
    cut = read(
        "source,target,time\na,b,1\na,b,2\na,b,3\n",
        nodes=[pd.DataFrame({"id": ["a", "b"]}), frame],
        end=2,
    )
    assert cut.node_sets[0].changing["x"].n_times == 2


def test_a_sparse_table_is_zero_elsewhere_and_says_so():
    x, said = values(
        over([1], directed=False).with_attributes(pairs=table("source,target,kin\nc,a,2\n")), "kin"
    )
    assert x.tolist() == [[0, 0, 2], [0, 0, 0], [2, 0, 0]]
    assert "zero for the 2 pairs with no row" in said


@pytest.mark.parametrize("listing", [permutations, combinations])
def test_a_complete_table_lacks_what_it_does_not_list(listing):
    rows = [(a, b, abs(ord(a) - ord(b))) for a, b in listing("abcdef", 2) if {a, b} != {"a", "f"}]
    frame = pd.DataFrame(rows, columns=["source", "target", "km"])
    x, said = values(over([1], nodes="abcdef").with_attributes(pairs=frame), "km")
    assert x[0, 5] == x[5, 0] == 0
    assert x[4, 0] == pytest.approx(4 - frame["km"].mean())
    assert "missing for 2 pairs, which take the mean" in said
    with pytest.warns(DataWarning, match="zero for the rest"):
        over([1], False, "abcdef").with_attributes(pairs=frame[frame["km"] < 3])


def test_a_yearly_table_of_pairs_holds_through_each_year():
    rows = "source,target,time,ally\na,b,{},1\nb,c,{},1\n"
    monthly = over(["2020-11", "2020-12", "2021-01"]).with_attributes(
        pairs=table(rows.format(2020, 2021))
    )
    assert [values(monthly, "ally", t)[0][0, 1] for t in range(3)] == [1, 1, 0]
    waves = over([1, 2, 3]).with_attributes(pairs=table(rows.format(1, 3)))
    assert [values(waves, "ally", t)[0].sum() for t in range(3)] == [1, 0, 1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"nodes": table("id,x\na,1\na,2\n")}, "line 2 .* line 3 .* different values of 'x'"),
        ({"nodes": table("id,x\nq,1\n")}, "no row .* network's nodes"),
        ({"nodes": table("id,time,x\na,spring,1\n")}, "times such as spring"),
        ({"nodes": table("id,time,x\na,2001,1\n")}, "times such as 2001"),
        ({"nodes": table("id,time,x\na,1,1\na,,1\n")}, "line 3 .* no time"),
        ({"nodes": {"x": [1, 2]}}, r"shape \(2,\)"),
        ({"pairs": table("source,target\na,b\n")}, "no attribute of pairs"),
        ({"pairs": table("source,target,x\na,b,1\nb,a,2\n")}, "different values"),
        ({"pairs": {"x": np.tri(3)}}, "must be symmetric"),
        ({"pairs": {"x": np.eye(4)}}, "has shape"),
        ({}, "needs nodes"),
    ],
)
def test_tables_that_do_not_fit_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        over([1, 2], directed=False).with_attributes(**given)


@pytest.mark.parametrize("twin", ["KIN", "kin.", "\uff4bin"])
def test_levels_that_look_alike_are_remarked(twin):
    network = over([1]).with_attributes(
        {"tie": ["kin", "kin", twin]}, table(f"source,target,tie\na,b,kin\nb,c,{twin}\n")
    )
    for term in ("same(tie)", "tie"):
        pair_columns(network, [term], remarks := Remarks())
        assert "count as two levels" in remarks.warnings[0]


def test_rows_about_an_id_that_is_nearly_a_node_are_not_left_out_in_silence():
    with pytest.warns(DataWarning, match="about 'C' are left out, as the network's node is 'c'"):
        over([1]).with_attributes(pairs=table("source,target,x\na,b,1\nb,C,2\n"))

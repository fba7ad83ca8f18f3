"""Reading networks whose sources and targets are two sets of nodes."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io
from scipy import sparse

from dmmsb import DataWarning, InputError, Network, read_network
from tests.io.helpers import INPUTS, arrows, edges_of, quietly, read, sizes

CELLS = np.array([[1, 0, 1], [0, 1, 0]])
VISITS = "source,target,time\nann,chess,1\nbob,chess,1\nann,golf,2\n"
PAJEK = '*Vertices 4 2\n1 "a"\n2 "b"\n3 "x"\n4 "y"\n'


def two_mode(content, **options):
    return quietly(read, content, bipartite=True, **options)


def table(text):
    return io.StringIO(text)


def saved(save, *arguments, **named):
    save(out := io.BytesIO(), *arguments, **named)
    return out.getvalue()


def clubs(kind=nx.Graph):
    graph = kind()
    graph.add_node("x", bipartite=1, fee=5)
    graph.add_nodes_from("abc", bipartite=0, age=30)
    graph.add_node("y", bipartite=1, fee=9)
    graph.add_edges_from([("x", "a"), ("x", "b"), ("b", "y")])
    return graph


def test_each_column_has_its_own_ids():
    network = two_mode("user,item,time,weight\n1,1,5,2\n2,1,5,1\n1,3,6,1\n1,1,5,1\n")
    assert (list(network.nodes), list(network.target_nodes)) == (["1", "2"], ["1", "3"])
    assert edges_of(network, True) == {("1", "1", 5, 3), ("2", "1", 5, 1), ("1", "3", 6, 1)}


def test_a_row_without_a_target_lists_only_a_source():
    network = two_mode("source,target\na,x\nb,\n")
    assert (list(network.nodes), list(network.target_nodes)) == (["a", "b"], ["x"])
    assert arrows(two_mode("ego,c1,c2\n1,1,2\n2,2,\n", target=["c1", "c2"])) == "1>1 1>2 2>2"


def test_separate_ids_still_make_one_set():
    for content in ("source,target\n1,1\n", "% bip unweighted\n1 1\n"):
        network = quietly(read, content, ids="separate")
        assert list(network.nodes) == ["source 1", "target 1"]
        assert not network.bipartite


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("% bip unweighted\n1 1\n2 1\n", "1>1 2>1"),
        ("dl nr=2 nc=3\ndata:\n1 0 1\n0 1 0\n", "0>0 0>2 1>1"),
        ("dl nr=2 nc=2\nrow labels:\na b\ncol labels:\nx y\ndata:\n1 1 0 1\n", "a>x a>y b>y"),
        ("dl nr=1 nc=2\nlabels embedded\ndata:\nx a\na 0 1\n", "a>a"),
        ("dl nr=2 nc=2 format=edgelist2\nlabels embedded\ndata:\na a\nb y\n", "a>a b>y"),
        ("dl nr=2 nc=3 format=nodelist2\ncol labels:\nx y z\ndata:\n2 1 3\n", "1>x 1>z"),
    ],
)
def test_a_file_that_can_only_have_two_modes_needs_no_option(content, expected):
    network = quietly(read, content)
    assert network.bipartite
    assert arrows(network) == arrows(two_mode(content)) == expected
    with pytest.raises(InputError, match="--one-mode"):
        read(content, bipartite=False)


def test_a_square_dl_file_that_counts_rows_and_columns_apart_is_doubted():
    with pytest.warns(DataWarning, match="NR and NC.*bipartite=True"):
        assert not read("dl nr=2 nc=2\ndata:\n0 1 0 0\n").bipartite
    quietly(read, "dl nr=2 nc=2\nlabels:\na b\ndata:\n0 1 0 0\n")
    with pytest.raises(InputError, match="bipartite=True"):
        read("dl nr=2 nc=2 labels embedded\ndata:\nx y\na 0 1\nb 0 0\n")


def test_konects_removals_do_not_confuse_the_sides():
    content = "% bip dynamic\n1 2 1 1\n2 1 1 1\n2 1 -1 2\n1 1 1 3\n"
    assert arrows(quietly(read, content)) == "1>2 2>1 | 1>2 | 1>1 1>2"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (",x,y,z\na,1,0,1\nb,0,1,0\n", "a>x a>z b>y"),
        (",a,b\na,1,0\nb,4,1\n", "a>a b>a b>b"),
        ("name;x;y\na;1;0\nb;0;1\n", "a>x b>y"),
        ("id,x,y,z\n7,1,0,1\n9,0,1,0\n", "7>x 7>z 9>y"),
        ("x,y,z\n1,0,1\n0,1,0\n", "0>x 0>z 1>y"),
        ("1 0 1\n0 1 0\n", "0>0 0>2 1>1"),
        ("a 1 0 1\nb 0 1 0\n", "a>0 a>2 b>1"),
        (",2001,2002\na,0,3\nb,2,0\n", "a>2002 b>2001"),
        (",10,20\n1,3,2\n2,4,0\n", "1>10 1>20 2>10"),
        (",x,y\n1,1,0\n2,0,1\n", "1>x 2>y"),
        ("5 1 0\n0 0 1\n2 0 0\n", "0>0 0>1 1>2 2>0"),
        (",0,1\n0,5,6\n1,6,6\n", "5>6 6>6"),
        ("user,item\n1,0\n2,1\n3,1\n", "1>0 2>1 3>1"),
        (",user,item\n0,5,6\n1,6,6\n2,7,5\n", "5>6 6>6 7>5"),
        ("user,item,weight\n1,0,1\n2,1,1\n3,1,1\n", "1>0 2>1 3>1"),
        ("dl n=2\ndata:\n1 0 1 1\n", "0>0 1>0 1>1"),
    ],
)
def test_a_matrix_is_told_from_an_edge_list(content, expected):
    assert arrows(two_mode(content)) == expected


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, CELLS),
        saved(np.savez, members=CELLS, years=np.arange(3)),
        saved(sparse.save_npz, sparse.csr_array(CELLS)),
        saved(scipy_io.mmwrite, sparse.coo_array(CELLS)),
        saved(scipy_io.savemat, {"members": CELLS, "n": 2}),
    ],
    ids=["npy", "npz", "sparse", "mtx", "mat"],
)
def test_rectangular_arrays(content):
    assert arrows(two_mode(content)) == "0>0 0>2 1>1"
    named = two_mode(content, nodes=["a", "b"], target_nodes=["x", "y", "z"])
    assert arrows(named) == "a>x a>z b>y"
    with pytest.raises(InputError, match="bipartite=True"):
        read(content)


def test_time_is_first_for_numpy_and_last_for_matlab():
    stack, expected = np.array([CELLS, 1 - CELLS]), "0>0 0>2 1>1 | 0>1 1>0 1>2"
    assert arrows(two_mode(saved(np.save, stack))) == expected
    assert arrows(two_mode(saved(scipy_io.savemat, {"A": np.moveaxis(stack, 0, 2)}))) == expected


def test_frames_and_workbooks_of_cells():
    frame = pd.DataFrame(CELLS, index=["a", "b"], columns=["x", "y", "z"])
    for given in (frame, frame.reset_index(), io.BytesIO(saved(frame.to_excel))):
        assert arrows(quietly(read_network, given, bipartite=True)) == "a>x a>z b>y"
    edges = pd.DataFrame({"user": [5, 6, 7], "item": [1, 1, 2]}, index=[4, 9, 11])
    assert arrows(quietly(read_network, edges, bipartite=True)) == "5>1 6>1 7>2"


def test_gaps_and_margins_of_a_matrix():
    network = two_mode(",x,y,z\na,1,NA,0\nb,9,0,1\n", missing=[9])
    assert network.unobserved().toarray().tolist() == [[0, 1, 0], [1, 0, 0]]
    with pytest.warns(DataWarning, match="margins"):
        network = read(",x,y,Total\na,1,0,1\nb,1,1,2\nTotal,2,1,3\n", bipartite=True)
    assert arrows(network) == "a>x b>x b>y"
    with pytest.warns(DataWarning, match="empty cells .* zeros"):
        assert arrows(read(",x,y\na,1,\nb,,1\n", bipartite=True)) == "a>x b>y"


def test_each_waves_matrix_says_who_was_there():
    waves = [table(",x,y\na,1,0\nb,0,1\n"), table(",y,z\nb,1,0\nc,0,1\n")]
    network = quietly(read_network, waves, bipartite=True)
    assert arrows(network) == "a>x b>y | b>y c>z"
    assert network.present.tolist() == network.target_present.tolist() == [[1, 1, 0], [0, 1, 1]]


def test_so_does_a_table_of_all_pairs():
    rows = [(i, j, t, int(i == j)) for t in (1, 2) for i in range(3) for j in range(1 + t)]
    frame = pd.DataFrame(rows, columns=["source", "target", "time", "weight"])
    network = quietly(read_network, frame, bipartite=True)
    assert network.target_present.tolist() == [[1, 1, 0], [1, 1, 1]]


@pytest.mark.parametrize("links", ["*Edges\n3 1\n2 3\n2 4\n", "*Matrix\n1 0\n1 1\n"])
def test_pajek_has_two_modes_when_asked(links):
    assert arrows(two_mode(PAJEK + links)) == "a>x b>x b>y"
    with pytest.warns(DataWarning, match="bipartite=True"):
        assert arrows(read(PAJEK + links)) == "a-x b-x b-y"
    assert arrows(quietly(read, PAJEK + links, bipartite=False)) == "a-x b-x b-y"


def test_each_mode_keeps_its_own_spells():
    content = '*Vertices 3 1\n1 "a"\n2 "x" [1]\n3 "y" [2]\n*Edges\n1 2 [1-2]\n1 3 [2]\n'
    network = two_mode(content)
    assert (arrows(network), network.target_present.tolist()) == ("a>x | a>y", [[1, 0], [0, 1]])


@pytest.mark.parametrize("write", [None, nx.write_graphml, nx.write_gexf, nx.write_gml])
def test_networkx_marks_the_modes_in_an_attribute(write):
    def given():
        return clubs() if write is None else io.BytesIO(saved(lambda out: write(clubs(), out)))

    network = quietly(read_network, given(), bipartite=True)
    assert (arrows(network), list(network.nodes)) == ("a>x b>x b>y", ["a", "b", "c"])
    assert list(network.target_attributes["fee"]) == [5, 9]
    assert "fee" not in network.node_attributes
    with pytest.warns(DataWarning, match="bipartite=True"):
        assert not read_network(given()).bipartite


def test_graphs_that_do_not_fit_two_modes():
    with pytest.warns(DataWarning, match="both ways"):
        read_network(clubs(nx.DiGraph), bipartite=True)
    assert arrows(quietly(read_network, nx.DiGraph(["ax", "bx"]), bipartite=True)) == "a>x b>x"
    with pytest.raises(InputError, match="which nodes are of which kind"):
        read_network(nx.path_graph(3), bipartite=True)
    (graph := clubs()).add_edge("a", "b")
    with pytest.raises(InputError, match=r"'a' to 'b' .* of one kind"):
        read_network(graph, bipartite=True)


def test_edges_that_all_run_one_way_are_doubted():
    content = "source,target\n" + "".join(f"p{k % 12},c{k % 13}\n" for k in range(40))
    with pytest.warns(DataWarning, match="no node both sends and receives.*bipartite=True"):
        read(content)
    for settled in ({"bipartite": True}, {"bipartite": False}, {"ids": "separate"}):
        quietly(read, content, **settled)
    quietly(read, content + "c1,p1\n")


def test_each_side_has_its_own_tables():
    network = two_mode(
        "source,target,time\n1,1,1\n2,1,1\n1,2,2\n",
        nodes=table("id,age\n2,30\n1,40\n3,50\n"),
        target_nodes=table("id,time,fee\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n"),
        presence=table("id,time\n1,1\n2,1\n1,2\n3,2\n"),
        target_presence=table("id,start,end\n1,1,2\n2,2,2\n"),
    )
    assert list(network.node_attributes["age"]) == ["30", "40", "50"]
    assert network.node_sets[1].changing["fee"].values.tolist() == [[5, 7], [6, 8]]
    assert network.present.tolist() == [[1, 1, 0], [0, 1, 1]]
    assert network.target_present.tolist() == [[1, 0], [1, 1]]


def test_one_table_may_cover_both_sides():
    nodes = "id,age,fee\nann,30,\nbob,40,\ngolf,,9\nchess,,5\n"
    presence = "id,time\nann,1\nann,2\nbob,1\nchess,1\ngolf,2\n"
    network = two_mode(VISITS, nodes=table(nodes), presence=table(presence))
    assert (list(network.nodes), list(network.target_nodes)) == (["ann", "bob"], ["golf", "chess"])
    assert (list(network.node_attributes), list(network.target_attributes)) == (["age"], ["fee"])
    assert network.present.tolist() == [[1, 1], [1, 0]]
    assert network.target_present.tolist() == [[0, 1], [1, 0]]
    with pytest.warns(DataWarning, match="'cy', which could be a source or a target"):
        read(VISITS, bipartite=True, presence=table(presence + "cy,1\n"))
    with pytest.warns(DataWarning, match="share some ids.*target_presence"):
        read(VISITS + "ann,bob,1\n", bipartite=True, presence=table(presence))


def test_a_source_without_edges_may_have_a_targets_id():
    network = two_mode("source,target\n7,1\n8,2\n8,3\n", nodes=[1, 7, 8], target_nodes=[1, 2, 3])
    assert list(network.nodes) == [1, 7, 8]


def test_targets_that_pass_through_are_present_only_then():
    rows = [(f"s{i}", f"bill{j}", j % 2) for i in range(3) for j in range(30) if (i + j) % 3]
    frame = pd.DataFrame(rows, columns=["source", "target", "time"])
    expected = Network.from_edges(frame.source, frame.target, frame.time, bipartite=True)
    sitting = frame[["source", "time"]].drop_duplicates()
    for options in ({}, {"presence": sitting}):
        network = quietly(read_network, frame, bipartite=True, **options)
        assert np.array_equal(network.target_present, expected.target_present)
        assert network.target_present.sum() == 30
    always = pd.DataFrame([(j, t) for j in frame.target for t in (0, 1)], columns=["id", "time"])
    assert read_network(frame, bipartite=True, target_presence=always).target_present.all()


def test_attributes_of_targets_and_of_pairs():
    network = two_mode("source,target\n1,1\n2,3\n2,2\n")
    values = np.arange(1.0, 7).reshape(2, 3)
    rows = [(i + 1, j + 1, value) for (i, j), value in np.ndenumerate(values)]
    frame = pd.DataFrame(rows, columns=["source", "target", "km"])
    shuffled = pd.DataFrame(values, index=[1, 2], columns=[1, 2, 3]).iloc[::-1, ::-1]
    for pairs in (frame, {"km": values}, {"km": shuffled}):
        grid = network.with_attributes(pairs=pairs).pair_attributes["km"].values
        assert np.array_equal(grid, values[None])
    for pairs in (frame[:1], {"km": sparse.csr_array(values == 1)}):
        links = network.with_attributes(pairs=pairs).pair_attributes["km"].values
        assert np.transpose(links.triples()).tolist() == [[0, 0, 2]]
    priced = network.with_attributes(target_nodes={"fee": [4, 5, 6]})
    assert (list(priced.target_attributes["fee"]), priced.node_attributes) == ([4, 5, 6], {})
    with pytest.raises(InputError, match="target_nodes is for a two-mode"):
        read(VISITS).with_attributes(target_nodes={"fee": [4]})


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (VISITS, {"bipartite": True, "ids": "separate"}, "leave one out"),
        (VISITS, {"bipartite": True, "directed": False}, "directed=False"),
        (VISITS, {"bipartite": "yes"}, "True or False"),
        (VISITS, {"target_nodes": ["golf"]}, "target_nodes.*bipartite=True"),
        (VISITS, {"target_presence": "any.csv"}, "target_presence.*bipartite=True"),
        ("id,1,2,3\na,0,1,0\nb,1,0,0\n", {"bipartite": True}, "header=True"),
        ("who,x,y\na,2,3\nb,4,5\n", {"bipartite": True}, "format='matrix'"),
        (",x,y\na,1,0\nb,no idea,1\nc,0,1\n", {"bipartite": True}, "line 3 .* cell 2"),
        (",x,y\na,1,0\na,0,1\n", {"bipartite": True}, "'a' is listed twice"),
        ("dl n=2 format=lh\ndata:\n0\n1 0\n", {"bipartite": True}, "half"),
        ("1 0 1 0 0\n0 1 0 0 1\n", {}, "bipartite=True"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize("name", ["two_mode_incidence", "two_mode_incidence_two_columns"])
def test_the_advice_for_an_incidence_matrix_reads_it(name):
    with pytest.raises(InputError, match="bipartite=True"):
        read_network(INPUTS / f"{name}.csv")
    assert sizes(quietly(read_network, INPUTS / f"{name}.csv", bipartite=True))[0] == 5


def test_states_and_organisations(shared):
    folder = shared / "data/igo_members"
    network = quietly(
        read_network,
        folder / "edges.csv.gz",
        bipartite=True,
        nodes=folder / "states.csv",
        target_nodes=folder / "organisations.csv",
        presence=folder / "presence.csv",
    )
    assert (*sizes(network), len(network.target_nodes)) == (201, 11, 96_195, 466)
    n_present = network.present.sum() + network.target_present.sum()
    assert n_present == len(pd.read_csv(folder / "presence.csv"))

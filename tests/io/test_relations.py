"""Reading several relations among the same nodes."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import io as scipy_io

from dmmsb import DataWarning, InputError, read_network
from tests.io.helpers import arrows, quietly, read, sizes

TIES = "source,target,type\na,b,work\nb,c,kin\na,b,kin\n"
WORK, KIN = np.array([[0, 1, 0], [0, 0, 0], [0, 0, 0]]), np.array([[0, 0, 0], [0, 0, 1], [1, 0, 0]])


def by_layer(network):
    return [(name, arrows(network, name)) for name in network.layers]


def workbook(**sheets):
    with pd.ExcelWriter(out := io.BytesIO()) as writer:
        for name, cells in sheets.items():
            pd.DataFrame(cells, list("abc"), list("abc")).to_excel(writer, sheet_name=name)
    return io.BytesIO(out.getvalue())


def test_a_column_of_relations():
    expected = [("kin", "a>b b>c"), ("work", "a>b")]
    with pytest.warns(DataWarning, match=r"layer='type' \(--layer type\)"):
        read(TIES)
    assert by_layer(quietly(read, TIES, layer="type")) == expected
    assert by_layer(quietly(read, TIES.replace("type", "layer"), layer=True)) == expected
    assert by_layer(quietly(read, "work a b\nkin b c\nkin a b\n", layer=0)) == expected
    assert quietly(read, TIES, layer=False).layers is None
    assert list(read(TIES, layer="type", keep={"type": "kin"}).layers) == ["kin"]


def test_relations_keep_the_order_of_their_categories():
    frame = pd.read_csv(io.StringIO(TIES))
    frame["type"] = pd.Categorical(frame["type"], ["work", "kin"], ordered=True)
    assert list(read_network(frame, layer="type").layers) == ["work", "kin"]


def test_relations_follow_their_rows():
    content = "ego,f1,f2,kind,start,end\na,b,c,kin,1,2\nb,a,,work,2,2\nd,,,,1,1\n"
    network = quietly(read, content, source="ego", target=["f1", "f2"], layer="kind")
    assert by_layer(network) == [("kin", "a>b a>c | a>b a>c"), ("work", " | b>a")]
    assert "d" in network.nodes
    mixed = "source,target,type,kind\na,b,Undirected,kin\nb,c,Directed,work\n"
    assert by_layer(read(mixed, layer="kind", directed=True)) == [
        ("kin", "a>b b>a"),
        ("work", "b>c"),
    ]
    both = quietly(read, "source,target,kind\n1,1,buy\n1,2,see\n", layer="kind", bipartite=True)
    assert by_layer(both) == [("buy", "1>1"), ("see", "1>2")]


def test_a_row_needs_its_relation():
    with pytest.raises(InputError, match=r"line 5 .* no relation"):
        read(TIES + "c,a,\n", layer="type")
    network = quietly(read, TIES + "c,a,NA\n", layer="type", skip_incomplete=True)
    assert (list(network.layers), arrows(network)) == (["kin", "work"], "a>b b>c")


def test_weights_and_gaps_are_judged_in_each_relation():
    content = "source,target,type,weight\na,b,kin,1\na,b,work,1\nb,c,kin,1\nb,c,kin,1\n"
    network = quietly(read, content, layer="type", min_weight=2)
    assert by_layer(network) == [("kin", "b>c"), ("work", "")]
    assert "left out 2 edges" in network.describe()
    network = quietly(read, content + "b,c,kin,NA\nb,c,work,NA\n", layer="type", missing=["NA"])
    assert [network.unobserved(layer=name).nnz for name in network.layers] == [0, 1]


def test_a_relation_without_rows_at_a_time_was_not_recorded_then():
    waves = [("kin", 1), ("work", 1), ("work", 2)]
    rows = "".join(f"{k},{k + 1},{t},{name},1\n" for name, t in waves for k in range(12))
    content = "source,target,time,type,weight\n" + rows
    assert "kin is taken as not recorded" in read(content, layer="type").describe()
    assert "not recorded" not in read(content + "0,1,2,kin,0\n", layer="type").describe()


def test_the_relations_that_a_file_names():
    pajek = '*Vertices 2\n1 "a"\n2 "b"\n*Arcs :1 "work"\n1 2\n*Arcs :2 "kin"\n2 1\n'
    dl = "dl n=2 nm=2\nlabels:\na b\nmatrix labels:\nwork kin\ndata:\n0 1 0 0\n0 0 1 0\n"
    for content in (pajek, dl):
        assert by_layer(quietly(read, content, layer=True)) == [("work", "a>b"), ("kin", "b>a")]
        waves = quietly(read_network, [io.StringIO(content), io.StringIO(content)], layer=True)
        assert by_layer(waves) == [("work", "a>b | a>b"), ("kin", "b>a | b>a")]
    with pytest.warns(DataWarning, match=r"layer=True \(--layer all\)"):
        read(dl)


def test_sheets_as_relations():
    with pytest.raises(InputError, match="layer=True"):
        read_network(workbook(work=WORK, kin=KIN))
    network = quietly(read_network, workbook(work=WORK, kin=KIN), layer=True)
    assert by_layer(network) == [("work", "a>b"), ("kin", "b>c c>a")]
    waves = [workbook(work=WORK, kin=KIN), workbook(kin=WORK, work=0 * KIN)]
    network = quietly(read_network, waves, layer=True)
    assert by_layer(network) == [("work", "a>b | "), ("kin", "b>c c>a | a>b")]
    with pytest.raises(InputError, match="no matrix for kin"):
        read_network([workbook(work=WORK, kin=KIN), workbook(work=WORK)], layer=True)


def test_variables_as_relations(tmp_path):
    scipy_io.savemat(tmp_path / "one.mat", {"work": WORK, "kin": KIN})
    network = quietly(read_network, tmp_path / "one.mat", layer=True)
    assert by_layer(network) == [("work", "0>1"), ("kin", "1>2 2>0")]
    np.savez(tmp_path / "two.npz", work=[WORK, KIN], kin=[KIN, np.full((3, 3), np.nan)])
    network = quietly(read_network, tmp_path / "two.npz", layer=True)
    assert by_layer(network) == [("work", "0>1 | 1>2 2>0"), ("kin", "1>2 2>0 | ")]
    assert "kin is taken as not recorded" in network.describe()
    np.savez(tmp_path / "uneven.npz", work=[WORK, KIN], kin=KIN)
    with pytest.raises(InputError, match="different snapshots"):
        read_network(tmp_path / "uneven.npz", layer=True)


def test_files_as_relations(tmp_path):
    (tmp_path / "kin.csv").write_text("source,target,time\na,b,1\nb,c,2\n")
    (tmp_path / "work.csv").write_text("source,target,time\nc,a,2\n")
    network = quietly(read_network, str(tmp_path / "*.csv"), layer=True)
    assert by_layer(network) == [("kin", "a>b | b>c"), ("work", " | c>a")]
    network = quietly(read_network, str(tmp_path / "*.csv"), layer=True, time=False)
    assert by_layer(network) == [("kin", "a>b b>c"), ("work", "c>a")]


def test_a_mapping_names_its_relations():
    network = quietly(read_network, {"work": WORK, "kin": KIN}, layer=True)
    assert by_layer(network) == [("work", "0>1"), ("kin", "1>2 2>0")]
    with pytest.raises(InputError, match="layer=True"):
        read_network({"work": WORK, "kin": KIN})


def test_matrices_of_relations_should_list_the_same_nodes():
    files = [io.StringIO(",a,b\na,0,1\nb,0,0\n"), io.StringIO(",a,c\na,0,1\nc,0,0\n")]
    with pytest.warns(DataWarning, match="different nodes"):
        read_network(files, layer=True)


def test_signs_as_relations():
    content = "source,target,weight\na,b,2\nb,c,-3\na,b,-1\nc,a,NA\nb,c,NA\nc,b,0\n"
    with pytest.warns(DataWarning, match=r"signed=True \(--signed\)"):
        read(content)
    network = quietly(read, content, signed=True)
    assert by_layer(network) == [("positive", "a>b"), ("negative", "a>b b>c")]
    assert network.adjacency(weighted=True, layer="negative").data.tolist() == [1, 3]
    assert [network.unobserved(layer=name).nnz for name in network.layers] == [1, 1]
    strong = quietly(read, content, signed=True, min_weight=2)
    assert by_layer(strong) == [("positive", "a>b"), ("negative", "b>c")]
    matrix = quietly(read_network, WORK - KIN, signed=True, directed=True)
    assert by_layer(matrix) == [("positive", "0>1"), ("negative", "1>2 2>0")]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TIES, {"layer": "kind"}, "no column 'kind'"),
        (TIES, {"layer": "source", "source": "source"}, "columns of their own"),
        (TIES, {"layer": True}, "found no relations"),
        (TIES, {"layer": "type", "signed": True}, "layer.*signed=True"),
        (TIES, {"signed": True}, "needs weights"),
        ("dl n=2\ndata:\n0 1 0 0\n", {"layer": "type"}, "no column of relations"),
        ("dl n=2\ndata:\n0 1 0 0\n", {"layer": True}, "found no relations"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_real_relations(shared):
    for name, n_layers in (("icews/edges.csv.gz", 4), ("lazega/edges.csv", 3)):
        path = shared / "data" / name
        network = quietly(read_network, path, layer="layer", nodes=path.with_name("nodes.csv"))
        assert (len(network.layers), sizes(network)[2]) == (n_layers, len(pd.read_csv(path)))
    monks = quietly(read_network, shared / "formats/Sampson.paj", sheet="Sampson", signed=True)
    assert list(monks.layers) == ["positive", "negative"]


@pytest.mark.parametrize("twin", ["CAFÉ", "cafe\u0301", "café.", "ｃafé"])
def test_relations_that_look_alike_are_doubted(twin):
    content = f"source,target,type\na,b,café\nb,c,{twin}\nc,a,kin\n"
    with pytest.warns(DataWarning, match="look alike but are two relations"):
        assert len(read(content, layer="type").layers) == 3

"""Matrices, graphs, frames, real files, and limits."""

import csv
import gzip
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from scipy import sparse

from dmmsb import DataWarning, InputError, Network, read_network
from tests.io.test_edge_lists import EXPECTED, HEADER, ROWS, edges_of, read

MATRIX = np.array([[0, 1, 0], [2, 0, 1], [0, 0, 0]])


@pytest.mark.parametrize(
    "content",
    [
        ",a,b,c\na,0,1,NA\nb,2,0,1\nc,0,0,0\n",
        "name;a;b;c\na;-;1;NA\nb;2,0;-;1\nc;0;0;-\n",
        "a b c\na 0 1 NA\nb 2 0 1\nc 0 0 0\n",
        "\tc\ta\tb\na\tnan\t0\t1\nb\t1\t2\t0\nc\t0\t0\t0\n",
        "a,b,c\n0,1,NA\n2,0,1\n0,0,0\n",
        "Ties,,,\n,a,b,c\na,0,1,NA\nb,2,0,1\nc,0,0,0\n",
        ",A,B,C\na,0,1,NA\nb,2,0,1\nc,0,0,0\n",
        "c,b,a,\nNA,1,0,a\n1,0,2,b\n0,0,0,c\n",
        "0 1 NA\n2 0 1\n0 0 0\n",
        ",1,2,3\n1,0,1,NA\n2,2,0,1\n3,0,0,0\n",
    ],
)
def test_a_matrix_as_text(content):
    network = read(content)
    assert_array_equal(network.adjacency(weighted=True).toarray(), MATRIX)
    assert np.argwhere(network.unobserved().toarray()).tolist() == [[0, 2]]
    assert list(network.nodes) in (["a", "b", "c"], [0, 1, 2], ["1", "2", "3"])


def test_a_square_edge_list_is_no_matrix():
    assert read("source,target,time\n0,1,1\n1,0,1\n1,2,0\n").n_edges.tolist() == [1, 2]


def test_empty_cells_are_read_aloud():
    with pytest.warns(DataWarning, match="as zeros"):
        assert read(",a,b,c\na,,1,\nb,2,,1\nc,,,\n").n_edges == 3
    with pytest.warns(DataWarning, match="as unobserved"):
        assert read(",a,b,c\na,0,1,\nb,2,0,1\nc,0,0,0\n").unobserved().nnz == 1


@pytest.mark.parametrize(
    "write",
    [
        lambda file: np.save(file, MATRIX),
        lambda file: np.savez(file, A=MATRIX, other=np.arange(3)),
        lambda file: sparse.save_npz(file, sparse.csr_array(MATRIX)),
        lambda file: scipy.io.mmwrite(file, sparse.coo_array(MATRIX)),
        lambda file: scipy.io.savemat(file, {"G": sparse.csc_array(MATRIX * 1.0), "n": 3}),
    ],
)
def test_binary_matrices_whole_and_cut_short(write):
    write(file := io.BytesIO())
    assert_array_equal(read(file.getvalue()).adjacency(weighted=True).toarray(), MATRIX)
    with pytest.raises(InputError, match="cut short"):
        read(file.getvalue()[: -12 if b"MATLAB" not in file.getvalue() else 200])


def test_a_file_for_each_snapshot_is_in_natural_order(tmp_path):
    for t in (1, 2, 10):
        (tmp_path / f"t{t}.csv").write_text(
            "source,target\n" + "".join(f"a,{k}\n" for k in range(t))
        )
    network = read_network(tmp_path / "t*.csv")
    assert (list(network.times), network.n_edges.tolist()) == (["t1", "t2", "t10"], [1, 2, 10])
    assert read_network([tmp_path / "t10.csv", tmp_path / "t1.csv"]).n_edges.tolist() == [10, 1]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("writer", ["graphml", "gexf", "gml", "pajek", None])
def test_graphs_through_networkx(writer, directed):
    nx = pytest.importorskip("networkx")
    graph = (nx.DiGraph if directed else nx.Graph)([("a", "b", {"weight": 2.0}), ("b", "Zoë", {})])
    graph.add_node("alone")
    if writer:
        getattr(nx, f"write_{writer}")(graph, file := io.BytesIO())
    network = read(file.getvalue()) if writer else read_network(graph)
    assert (list(network.nodes), network.directed) == (list(graph), directed)
    assert_array_equal(network.adjacency(weighted=True).toarray(), nx.to_numpy_array(graph))


def test_graphs_over_time():
    nx = pytest.importorskip("networkx")
    graph = nx.MultiDiGraph([(a, b, {"date": day}) for a, b, day in ROWS])
    assert edges_of(read_network(graph, period="month")) == EXPECTED
    assert read_network([nx.path_graph(3), nx.path_graph(5)]).n_edges.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2 1 [3]\n', "time sets"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n*Edges\n2 1\n', "both arcs and edges"),
        ("*Vertices 3\n*Arcslist\n1 2 3\n", "arcslist"),
        (
            '<gexf><graph><edges><edge source="a" target="b" start="1"/></edges></graph></gexf>',
            "dynamic GEXF",
        ),
        ("<graphml><graph", "GraphML"),
        (",a,b\na,0,1\nc,1,0\n", "differ in 'b'"),
        ("%%MatrixMarket matrix coordinate pattern general\n999999999 999999999 1\n1 2\n", "limit"),
    ],
)
def test_features_that_are_not_read_are_named(content, message):
    pytest.importorskip("networkx")
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("kind", ["text", "datetime", "zoned", "category", "polars"])
def test_frames(kind):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    if kind in ("datetime", "zoned"):
        frame["date"] = pd.to_datetime(frame["date"]).dt.tz_localize(
            "Asia/Tokyo" if kind == "zoned" else None
        )
    elif kind == "category":
        frame = frame.astype("category")
    elif kind == "polars":
        polars = pytest.importorskip("polars")
        frame = polars.DataFrame(ROWS, schema=HEADER, orient="row").with_columns(
            polars.col("date").str.to_date()
        )
    assert edges_of(read_network(frame, period="month")) == EXPECTED


def test_a_labelled_frame_is_a_matrix():
    frame = pd.DataFrame(MATRIX, index=list("abc"), columns=list("abc"))[list("cab")]
    for network in (read_network(frame), Network.from_arrays(frame)):
        assert edges_of(network, weighted=True) == {
            ("a", "b", 0, 1),
            ("b", "a", 0, 2),
            ("b", "c", 0, 1),
        }


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint32", "uint64", ">i4", "float32"])
def test_arrays_of_any_width_and_layout(dtype):
    rows = np.array([[0, 127, 1], [127, 5, 1], [5, 0, 2]], dtype=dtype)
    rows.flags.writeable = False
    assert edges_of(Network.from_edges(*rows.T)) == {(0, 127, 1), (127, 5, 1), (5, 0, 2)}
    assert_array_equal(
        Network.from_arrays(MATRIX.astype(dtype).T).adjacency().toarray(), MATRIX.T > 0
    )


def test_every_real_file_reads_as_expected(shared):
    pytest.importorskip("networkx")
    for row in csv.DictReader((shared / "formats/expected.csv").read_text().splitlines()):
        net = read_network(shared / "formats" / row["file"], **json.loads(row["options"]))
        found = [len(net.nodes), len(net.times), net.n_edges.sum(), net.directed]
        assert found == [
            json.loads(row[key]) for key in ("nodes", "snapshots", "edges", "directed")
        ], row["file"]
    for name, message in [
        ("Sampson.paj", "time sets"),
        ("NEWFRAT.DAT", "UCINET"),
        ("ht2009_15min.gexf.gz", "dynamic GEXF"),
    ]:
        with pytest.raises(InputError, match=message):
            read_network(shared / "formats" / name)


CAPPED = """
import pathlib, resource, sys
import pandas, dmmsb
used = int(pathlib.Path("/proc/self/status").read_text().split("VmSize:")[1].split()[0]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
for name in ("bomb.gz", "stray.csv", "id.csv", "wide.csv"):
    try:
        network = dmmsb.read_network(name, period="hour" if name == "stray.csv" else None)
        print(dmmsb.DMMSB(2 if name == "id.csv" else 100, n_threads=1).fit(network).network_)
    except dmmsb.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory through Linux's limits")
def test_limits_hold_under_a_cap_on_memory(tmp_path):
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"1 2\n" * 2**22) * 60)
    (tmp_path / "stray.csv").write_text("source,target,time\na,b,0001-01-01\nb,c,2024-01-01\n")
    (tmp_path / "id.csv").write_text("1 99999999999999\n2 1\n")
    (tmp_path / "wide.csv").write_text("".join(f"{k} {k + 1}\n" for k in range(50_000)))
    done = subprocess.run(
        [sys.executable, "-c", CAPPED], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    bomb, stray, huge_id, wide = done.stdout.splitlines()
    assert "times a file's compressed size" in bomb
    assert "snapshots, and the limit is 10,000" in stray
    assert "3 nodes" in huge_id
    assert "GiB of memory" in wide
